//! OpenTrack's CSV log. Its "mapped" pose is the one that it sends.

use anyhow::Result;
use bsann_engine::Pose;
use bsann_files::{Column, Quantity, Table};
use bsann_tracking::opentrack_reading;

use super::Rows;
use super::tracker_log::Log;

/// The seconds since the row before, then the pose.
const COLUMNS: [Column; 7] = [
    Column::new(Quantity::Plain, &["dt"]),
    Column::new(Quantity::Plain, &["mappedtx"]),
    Column::new(Quantity::Plain, &["mappedty"]),
    Column::new(Quantity::Plain, &["mappedtz"]),
    Column::new(Quantity::Plain, &["mappedyaw"]),
    Column::new(Quantity::Plain, &["mappedpitch"]),
    Column::new(Quantity::Plain, &["mappedroll"]),
];

pub fn recognises(text: &str) -> bool {
    Table::named_columns(text, &COLUMNS).is_some_and(|named| !named.contains(&false))
}

pub fn rows(text: &str, seats: [Pose; 2], notes: &mut Vec<String>) -> Result<Rows> {
    let table = Table::parse(text, &COLUMNS, 0)?;
    let mut log = Log::new(seats);
    let mut time_s = 0.0;
    for (row, &line) in table.lines.iter().enumerate() {
        time_s += table.number(0, row).unwrap_or(0.0);
        let values =
            std::array::from_fn(|axis| table.number(1 + axis, row).unwrap_or(f64::NAN) as f32);
        log.push(line, time_s, &[opentrack_reading(values).ok()]);
    }
    log.finish("OpenTrack's log of listener 1", notes)
}
