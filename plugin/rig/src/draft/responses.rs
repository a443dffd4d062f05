//! The measured responses that a draft names.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_acoustics::{Driver, Response};
use bsann_dsp::gain_db;
use bsann_files::{DEFAULT_GATE_MS, Measurement, read_response};

use super::entry::Entry;

/// Real drivers in one array differ by less than this; files on different scales differ by more.
const MOST_LEVEL_SPREAD_DB: f32 = 30.0;

/// Reads each file once, however many drivers name it.
pub struct ResponseFiles<'a> {
    folder: &'a Path,
    /// By the file's name and the bits of the gate's length.
    measurements: HashMap<(String, u32), Measurement>,
    /// How the files were read, each note under its file's name.
    pub notes: Vec<String>,
}

impl<'a> ResponseFiles<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self {
            folder,
            measurements: HashMap::new(),
            notes: Vec::new(),
        }
    }

    /// From the file `name`, with the gate and the offset of `entry`.
    pub fn response(&mut self, name: &str, entry: &Entry, band_hz: [f32; 2]) -> Result<Response> {
        // A rig written on Windows should open anywhere.
        let path = self.folder.join(name.replace('\\', "/"));
        let gate_ms = entry.gate_ms.unwrap_or(DEFAULT_GATE_MS);
        let key = (name.to_owned(), gate_ms.to_bits());
        if !self.measurements.contains_key(&key) {
            let measurement = read_response(&path, gate_ms)?;
            let with_name = |note: &String| format!("{name}: {note}");
            self.notes.extend(measurement.notes.iter().map(with_name));
            self.measurements.insert(key.clone(), measurement);
        }
        let source = path.file_name().unwrap_or_default().to_string_lossy();
        let offset_db = entry.response_offset_db.unwrap_or(0.0);
        self.measurements[&key]
            .response(&source, band_hz, offset_db)
            .with_context(|| path.display().to_string())
    }
}

/// Shifts all measured responses by one amount, so that the least sensitive is at 0 dB and none
/// needs a boost for it.
pub fn level_measurements(drivers: &mut [Driver]) -> Result<()> {
    let mut levels = Vec::new();
    for driver in drivers.iter() {
        if matches!(driver.response, Response::Measured { .. }) {
            let level_db = gain_db(driver.response.usual_level(driver.band_hz));
            levels.push((level_db, driver.channel));
        }
    }
    if levels.is_empty() {
        return Ok(());
    }
    levels.sort_by(|(a_db, _), (b_db, _)| a_db.total_cmp(b_db));
    let (quietest_db, quietest_channel) = levels[0];
    let (loudest_db, loudest_channel) = levels[levels.len() - 1];
    let spread_db = loudest_db - quietest_db;
    ensure!(
        spread_db <= MOST_LEVEL_SPREAD_DB,
        "the response of channel {loudest_channel} is {spread_db:.0} dB above that of channel \
         {quietest_channel}, so the files are not on one scale: set response_offset_db to bring \
         them to their true relative levels"
    );
    for driver in drivers {
        if let Response::Measured { db, .. } = &mut driver.response {
            for level_db in db {
                *level_db -= quietest_db;
            }
        }
    }
    Ok(())
}
