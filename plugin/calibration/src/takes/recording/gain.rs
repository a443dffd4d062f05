//! What the level of the driver that plays first and last tells.

use bsann_acoustics::log_spaced_hz;
use bsann_dsp::{Dft, excerpt, mean};

use crate::fault::TakeFault;
use crate::signal::db;
use crate::stimulus::passband::Passband;
use crate::takes::take::onset;

/// The two are compared over this stretch, from each one's arrival.
const COMPARED_S: [f64; 2] = [-0.005, 0.03];
/// A chirp rises through these in turn, so each is a stretch of its time.
const PARTS: usize = 3;
const FREQUENCIES_PER_PART: usize = 48;
/// A microphone that is still within its stand's play, and the noise, change a part by less.
const MOST_CHANGE_DB: f64 = 1.5;
/// A part that is this much quieter in the first chirp was not played.
const MISSING_DB: f64 = 10.0;

/// How much louder `last` is than `first` in each part of the band, the lowest first.
pub struct LevelChange([f64; PARTS]);

impl LevelChange {
    pub fn new(first: &[f32], last: &[f32], rate_hz: f64, passband: Passband, top_hz: f32) -> Self {
        let band_hz = [passband.low_hz, passband.high_hz.min(top_hz)];
        let hz = log_spaced_hz(band_hz, PARTS * FREQUENCIES_PER_PART);
        let dft = Dft::new(&hz, rate_hz);
        // The last's arrival for both, since the first may hold only noise.
        let start = onset(last) as isize + (COMPARED_S[0] * rate_hz) as isize;
        let length = ((COMPARED_S[1] - COMPARED_S[0]) * rate_hz) as usize;
        let [first, last] = [first, last].map(|taps| dft.of(&excerpt(taps, start, length), 0.0));
        Self(std::array::from_fn(|part| {
            let [before, after] = [&first, &last].map(|spectrum| {
                let values = &spectrum[part * FREQUENCIES_PER_PART..][..FREQUENCIES_PER_PART];
                values
                    .iter()
                    .map(|value| f64::from(value.norm_sqr()))
                    .sum::<f64>()
            });
            db(after) - db(before)
        }))
    }

    pub fn check_start(&self) -> Result<(), TakeFault> {
        if self.0[0] > MISSING_DB {
            return Err(TakeFault::StartMissing);
        }
        Ok(())
    }

    /// A microphone that moved changes the parts too, and rumble the lowest, but hardly all alike.
    pub fn check_steady(&self) -> Result<(), TakeFault> {
        let mean_db = mean(self.0);
        let is_in_all = self.0.iter().all(|change_db| change_db / mean_db > 0.25);
        if is_in_all && mean_db.abs() > MOST_CHANGE_DB {
            return Err(TakeFault::GainChanged(mean_db.abs()));
        }
        Ok(())
    }
}
