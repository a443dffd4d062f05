//! A short, quiet part of the sweep, from whose recording the sweep's level is set.

use bsann_acoustics::{Rig, power_db};

use crate::recording::deconvolve;
use crate::signal::{Audio, median, peak};
use crate::sweep::{Chirp, Sweep};

/// Spread over the channels, so that each kind of driver is likely to be among them.
const MOST_DRIVERS: usize = 4;
/// The nearest driver may be 12 dB louder at another place than in the test, and still not clip.
const WANTED_PEAK_DBFS: f32 = -15.0;
const CLIPPED: f32 = 0.98;
/// The peak of a response over its median magnitude. Noise alone reaches about 7.
const LEAST_PROMINENCE: f64 = 16.0;

/// What a level test showed. Inputs are counted as the recording's channels, from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LevelVerdict {
    /// The chirps cannot be heard on this channel.
    NoSignal(usize),
    /// This channel reaches full scale.
    Clips(usize),
    /// Every channel has them.
    Good {
        /// The peak at which to play the sweep. It is never above the sweep's own.
        level_dbfs: f32,
        /// The peak that the microphones would then have.
        input_dbfs: f32,
    },
}

/// The stimulus of the test, at one rate.
pub struct LevelTest {
    /// At the sweep's own level, so they must be turned down to [`LEVEL_DBFS`](Self::LEVEL_DBFS).
    pub chirps: Vec<Chirp>,
}

impl LevelTest {
    /// The peak at which it is played.
    pub const LEVEL_DBFS: f32 = -36.0;

    /// For the rig as its table has it.
    pub fn new(rig: &Rig, rate_hz: u32) -> Self {
        let all = Sweep::new(rig).chirps(rate_hz);
        let stride = rig.drivers.len().div_ceil(MOST_DRIVERS);
        let chosen = all[..rig.drivers.len()].iter().step_by(stride);
        // They move up into the first slots.
        let moved = |(chirp, slot): (&Chirp, &Chirp)| Chirp {
            start: slot.start,
            ..chirp.clone()
        };
        Self {
            chirps: chosen.zip(&all).map(moved).collect(),
        }
    }

    /// From a recording of it that starts no later than it does.
    pub fn judge(&self, recording: &Audio) -> LevelVerdict {
        let channels = &recording.channels;
        if let Some(channel) = channels.iter().position(|samples| peak(samples) >= CLIPPED) {
            return LevelVerdict::Clips(channel);
        }
        if let Some(channel) = channels
            .iter()
            .position(|samples| !self.is_heard_in(samples))
        {
            return LevelVerdict::NoSignal(channel);
        }
        let loudest = channels
            .iter()
            .map(|samples| peak(samples))
            .fold(0.0, f32::max);
        let gain_db = power_db(loudest * loudest) - Self::LEVEL_DBFS;
        let level_dbfs = (WANTED_PEAK_DBFS - gain_db).floor().min(Sweep::LEVEL_DBFS);
        LevelVerdict::Good {
            level_dbfs,
            input_dbfs: level_dbfs + gain_db,
        }
    }

    /// One driver is enough. Dead ones are for the take to name.
    fn is_heard_in(&self, samples: &[f32]) -> bool {
        self.chirps.iter().any(|chirp| {
            let response = deconvolve(samples, &chirp.samples);
            // Past this, the chirp would not fit into the recording, and the noise thins out.
            let response = &response[..samples.len().saturating_sub(chirp.samples.len())];
            let background = median(response.iter().map(|sample| f64::from(sample.abs())));
            f64::from(peak(response)) > LEAST_PROMINENCE * background
        })
    }
}
