//! What all tables of poses share.

use anyhow::{Result, ensure};
use bsann_acoustics::Pose;

use crate::table::{Column, Table};
use crate::units::Quantity;

/// Farther than this, a position is surely in the wrong unit.
pub const FARTHEST_M: f32 = 10.0;

/// One axis of one listener, with the ways to name it.
macro_rules! axis_column {
    ($listener:literal, $axis:literal, $quantity:ident) => {
        Column {
            names: &[
                concat!($axis, $listener),
                concat!("listener", $listener, $axis),
                concat!("l", $listener, $axis),
                concat!("pose", $listener, $axis),
            ],
            quantity: Quantity::$quantity,
        }
    };
}

/// Each listener's axes in the order of `Pose::to_array`.
pub const POSE_AXES: [Column; 12] = [
    axis_column!(1, "x", Length),
    axis_column!(1, "y", Length),
    axis_column!(1, "z", Length),
    axis_column!(1, "yaw", Angle),
    axis_column!(1, "pitch", Angle),
    axis_column!(1, "roll", Angle),
    axis_column!(2, "x", Length),
    axis_column!(2, "y", Length),
    axis_column!(2, "z", Length),
    axis_column!(2, "yaw", Angle),
    axis_column!(2, "pitch", Angle),
    axis_column!(2, "roll", Angle),
];

const TIME_COLUMN: Column = Column::new(
    Quantity::Time,
    &["time", "t", "timestamp", "s", "seconds", "ms"],
);
/// They are listener 1's in a table that numbers no axis.
const UNNUMBERED_AXES: [Column; 6] = [
    Column::new(Quantity::Length, &["x"]),
    Column::new(Quantity::Length, &["y"]),
    Column::new(Quantity::Length, &["z"]),
    Column::new(Quantity::Angle, &["yaw"]),
    Column::new(Quantity::Angle, &["pitch"]),
    Column::new(Quantity::Angle, &["roll"]),
];

/// The columns of a table of poses over time: the time, then the axes that `text` uses.
pub fn pose_table_columns(text: &str) -> Vec<Column> {
    let is_numbered = Table::named_columns(text, &POSE_AXES).is_some();
    let axes: &[Column] = if is_numbered {
        &POSE_AXES
    } else {
        &UNNUMBERED_AXES
    };
    [&[TIME_COLUMN], axes].concat()
}

/// Whether `text` has a header that names a time and a listener's axis.
pub fn is_pose_table(text: &str) -> bool {
    let named = Table::named_columns(text, &pose_table_columns(text));
    matches!(named.as_deref(), Some([true, axes @ ..]) if axes.contains(&true))
}

/// Whether it is within [`FARTHEST_M`] on each axis.
pub fn is_near(pose: Pose) -> bool {
    pose.position_m().abs().max_element() <= FARTHEST_M
}

/// Refuses a pose from `line` of a table that must be in the wrong unit.
pub fn check_near(pose: Pose, line: usize) -> Result<()> {
    ensure!(
        is_near(pose),
        "line {line}: a head is more than {FARTHEST_M} m from the array: put the unit in the \
         header, as in `x1 (cm)`"
    );
    Ok(())
}
