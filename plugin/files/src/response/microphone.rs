//! A measurement microphone's calibration file.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_acoustics::{Response, log_spaced_hz};

use super::parse_frequency_table;
use crate::{extension, print_notes, read_text};

const LOWEST_HZ: f32 = 10.0;
const MIDDLE_HZ: f32 = 1000.0;
/// Any measurement microphone stays within `MOST_DEVIATION_DB` over this range.
const CHECKED_HZ: [f32; 2] = [100.0, 10_000.0];
const MOST_DEVIATION_DB: f32 = 12.0;

/// The file holds the microphone's own response, as REW and the makers have it. It is set to 0 dB
/// at 1 kHz.
pub fn read_microphone(path: &Path) -> Result<Response> {
    let name = path.display().to_string();
    let text = read_text(path)?;
    let mut measurement = parse_frequency_table(&text, &extension(path)).context(name.clone())?;
    print_notes(path, &measurement.notes);
    let [first_hz, last_hz] = measurement.range_hz();
    ensure!(
        first_hz <= MIDDLE_HZ && last_hz >= CHECKED_HZ[1],
        "{name} covers only {first_hz:.0} to {last_hz:.0} Hz: give the microphone's calibration \
         file, which covers at least 1 to 10 kHz"
    );
    // Some makers leave out the bass, where their microphones are flat.
    if first_hz > CHECKED_HZ[0] {
        measurement.hold_down_to(LOWEST_HZ);
    }
    let middle_db = measurement.db_at(MIDDLE_HZ);
    for hz in log_spaced_hz(CHECKED_HZ, 50) {
        let deviation_db = measurement.db_at(hz) - middle_db;
        ensure!(
            deviation_db.abs() <= MOST_DEVIATION_DB,
            "{name} is {deviation_db:+.0} dB at {hz:.0} Hz, which no measurement microphone is: \
             give the microphone's calibration file"
        );
    }
    measurement
        .response("microphone", CHECKED_HZ, -middle_db)
        .context(name)
}
