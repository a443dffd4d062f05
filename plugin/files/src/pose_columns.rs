//! What all tables of poses share.

use anyhow::{Result, ensure};
use bsann_acoustics::Pose;

use crate::table::Column;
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
