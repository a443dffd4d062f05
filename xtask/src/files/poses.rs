//! Poses on the command line, and tables of poses over time.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use bsann_engine::Pose;

use super::{Column, Quantity, Table, read_text_up_to};

/// Farther than this, a position is surely in the wrong unit.
const FARTHEST_M: f32 = 10.0;

/// The ways to name one axis of one listener.
macro_rules! pose_columns {
    ($(($listener:literal, $axis:literal, $quantity:ident)),*) => {
        [
            Column { names: &["time", "t", "timestamp", "s", "seconds", "ms"], quantity: Quantity::Time },
            $(Column {
                names: &[
                    concat!($axis, $listener),
                    concat!("listener", $listener, $axis),
                    concat!("l", $listener, $axis),
                    concat!("pose", $listener, $axis),
                ],
                quantity: Quantity::$quantity,
            }),*
        ]
    };
}

#[rustfmt::skip]
const COLUMNS: [Column; 13] = pose_columns![
    (1, "x", Length), (1, "y", Length), (1, "z", Length), (1, "yaw", Angle), (1, "pitch", Angle), (1, "roll", Angle),
    (2, "x", Length), (2, "y", Length), (2, "z", Length), (2, "yaw", Angle), (2, "pitch", Angle), (2, "roll", Angle)
];

/// `x,y`, `x,y,yaw` or `x,y,z,yaw,pitch,roll`.
pub fn parse_pose(text: &str) -> Result<Pose> {
    const FORMS: &str = "a pose is x,y or x,y,yaw or x,y,z,yaw,pitch,roll, in metres and degrees";
    let number = |part: &str| {
        part.trim()
            .parse::<f32>()
            .ok()
            .filter(|value| value.is_finite())
    };
    let pose = match text
        .split(',')
        .map(number)
        .collect::<Option<Vec<f32>>>()
        .context(FORMS)?[..]
    {
        [x_m, y_m] => Pose::at(x_m, y_m),
        [x_m, y_m, yaw_deg] => Pose {
            yaw_deg,
            ..Pose::at(x_m, y_m)
        },
        [x, y, z, yaw, pitch, roll] => Pose::from_array([x, y, z, yaw, pitch, roll]),
        _ => bail!(FORMS),
    };
    ensure!(
        is_near(pose),
        "a head is more than {FARTHEST_M} m from the array: give its position in metres"
    );
    Ok(pose)
}

fn is_near(pose: Pose) -> bool {
    pose.position_m().abs().max_element() <= FARTHEST_M
}

/// Both heads over time. Between rows they move in straight lines; before the first and after the
/// last they rest.
pub struct PoseTrack {
    /// At rising times. Two rows at one time make a jump.
    rows: Vec<(f64, [Pose; 2])>,
}

impl PoseTrack {
    /// An hour of both heads at 250 Hz is about 100 MB.
    pub const MOST_BYTES: u64 = 256 << 20;

    pub fn fixed(poses: [Pose; 2]) -> Self {
        Self {
            rows: vec![(0.0, poses)],
        }
    }

    /// An axis with no column stays as in `seats`.
    pub fn read(path: &Path, seats: [Pose; 2]) -> Result<Self> {
        let text = read_text_up_to(path, Self::MOST_BYTES)?;
        let read = || {
            let table = Table::parse(&text, &COLUMNS, 0)?;
            let track = Self::from_table(&table, seats)?;
            table.note_unknown_headings(path);
            anyhow::Ok(track)
        };
        read().with_context(|| path.display().to_string())
    }

    /// Whether `text` has a header that names a time and a listener's axis.
    pub fn recognises(text: &str) -> bool {
        Table::named_columns(text, &COLUMNS)
            .is_some_and(|named| named[0] && named[1..].contains(&true))
    }

    fn from_table(table: &Table, seats: [Pose; 2]) -> Result<Self> {
        ensure!(
            table.has(0) && (1..COLUMNS.len()).any(|column| table.has(column)),
            "line {}: the header must name `time` and at least one of x1, y1, z1, yaw1, pitch1, \
             roll1, x2, … roll2",
            table.header_line.unwrap_or(table.lines[0])
        );
        let mut order = (0..table.lines.len())
            .map(|row| Ok((table.required(0, row, "time")?, row)))
            .collect::<Result<Vec<_>>>()?;
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        ensure!(
            order[0].0 < 86_400.0,
            "line {}: the first time is {} s: count times in seconds from the start of the audio",
            table.lines[order[0].1],
            order[0].0
        );
        // An empty cell keeps the value of the row before, as when one tracker misses a frame.
        let mut values = seats.map(Pose::to_array);
        let mut rows = Vec::with_capacity(order.len());
        for (time_s, row) in order {
            for (column, value) in values.as_flattened_mut().iter_mut().enumerate() {
                *value = table
                    .number(column + 1, row)
                    .map_or(*value, |number| number as f32);
            }
            let poses = values.map(Pose::from_array);
            ensure!(
                poses.into_iter().all(is_near),
                "line {}: a head is more than {FARTHEST_M} m from the array: put the unit in the \
                 header, as in `x1 (cm)`",
                table.lines[row]
            );
            rows.push((time_s, poses));
        }
        rows.dedup();
        Ok(Self { rows })
    }

    pub fn rows(&self) -> &[(f64, [Pose; 2])] {
        &self.rows
    }

    pub fn at(&self, time_s: f64) -> [Pose; 2] {
        let after = self.rows.partition_point(|row| row.0 <= time_s);
        let (from_s, from) = self.rows[after.saturating_sub(1)];
        let Some(&(to_s, to)) = self.rows.get(after).filter(|_| after > 0) else {
            return from;
        };
        let share = ((time_s - from_s) / (to_s - from_s)) as f32;
        [0, 1].map(|listener| {
            from[listener].moved_by(
                from[listener]
                    .change_to(to[listener])
                    .map(|change| change * share),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(text: &str) -> Result<PoseTrack> {
        PoseTrack::from_table(&Table::parse(text, &COLUMNS, 0)?, Pose::SEATS)
    }

    #[test]
    fn the_three_forms_of_a_pose_are_read_and_others_refused() {
        assert_eq!(
            parse_pose("-0.5,-1").unwrap().to_array(),
            [-0.5, -1.0, 0.0, 0.0, 0.0, 0.0]
        );
        assert_eq!(
            parse_pose("1,2,30").unwrap().to_array(),
            [1.0, 2.0, 0.0, 30.0, 0.0, 0.0]
        );
        assert_eq!(
            parse_pose("1,2,3,4,5,6").unwrap().to_array(),
            [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
        );
        assert!(
            ["1", "1,2,3,4", "nan,1", "a,b", "50,-100"]
                .iter()
                .all(|text| parse_pose(text).is_err())
        );
    }

    #[test]
    fn rows_are_sorted_converted_and_interpolated() {
        let track =
            track("Listener 2 Yaw;X1 (cm);Time [ms]\n-170;-70;3000\n170;-30;1000\n170;-30;1000\n")
                .unwrap();
        assert_eq!(track.rows().len(), 2);
        assert_eq!(track.at(0.0)[0], Pose::at(-0.3, -1.0));
        let [first, second] = track.at(1.5);
        assert!(
            (first.x_m + 0.4).abs() < 1e-6
                && second
                    == Pose {
                        yaw_deg: 175.0,
                        ..Pose::SEATS[1]
                    }
        );
        assert_eq!(track.at(9.0)[1].yaw_deg, -170.0);
    }

    #[test]
    fn centimetres_without_a_unit_and_a_missing_header_are_refused() {
        assert!(
            track("time,x1\n0,-50\n")
                .err()
                .unwrap()
                .to_string()
                .contains("line 2: a head is more than")
        );
        assert!(
            track("0,1\n1,2\n")
                .err()
                .unwrap()
                .to_string()
                .contains("the header must name")
        );
    }
}
