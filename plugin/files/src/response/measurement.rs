//! A response as its file has it.

use bsann_dsp::interpolate_log;

/// Finer detail than this differs from driver to driver, and would ring for longer than the filters
/// last.
pub(super) const SMOOTHING_OCTAVES: f32 = 1.0 / 6.0;

/// At two or more rising frequencies above 0.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// How the file was understood, in words.
    pub reading: String,
    /// What the user should know of that.
    pub notes: Vec<String>,
    /// The frequency of each row.
    pub hz: Vec<f32>,
    /// The level of each row.
    pub db: Vec<f32>,
    /// The phase of each row, if the file has one.
    pub phase_deg: Option<Vec<f32>>,
}

impl Measurement {
    /// The first and the last frequency.
    pub fn range_hz(&self) -> [f32; 2] {
        [self.hz[0], self.hz[self.hz.len() - 1]]
    }

    /// Adds a row at `hz`, which must be under the first, with that one's level and no phase.
    pub(super) fn hold_down_to(&mut self, hz: f32) {
        self.hz.insert(0, hz);
        self.db.insert(0, self.db[0]);
        if let Some(phase_deg) = &mut self.phase_deg {
            phase_deg.insert(0, 0.0);
        }
    }

    /// The level at any frequency.
    pub fn db_at(&self, hz: f32) -> f32 {
        interpolate_log(&self.hz, &self.db, hz)
    }
}
