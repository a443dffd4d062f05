//! The span of time that a band's filters cover.

use bsann_dsp::raised_cosine;

use crate::model::{Band, Register};
use crate::timing::{NOMINAL_RATE_HZ, Timing};

/// Time counts from the filter's first tap.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// From the first tap to the end of the taper.
    pub length_s: f32,
    /// The band's own modelling delay.
    pub lead_s: f32,
    /// How long the taper takes to rise at the start.
    rise_s: f32,
    /// How long it takes to fall at the end.
    fall_s: f32,
}

impl Window {
    pub(crate) fn new(band: &Band, timing: Timing) -> Self {
        let length_s = band.taps as f32 / NOMINAL_RATE_HZ;
        let lead_samples = match band.register {
            Register::Low => (timing.modelling_delay() - timing.resampling()) as f32,
            Register::High => (length_s / 2.0 * timing.rate_hz).round(),
        };
        let lead_s = lead_samples / timing.rate_hz;
        let tapered_share = match band.register {
            // A long taper keeps the crossovers clean.
            Register::Low => 0.9,
            // A short one leaves room for travel times.
            Register::High => 0.3,
        };
        Self {
            length_s,
            lead_s,
            rise_s: tapered_share * lead_s,
            fall_s: tapered_share * (length_s - lead_s),
        }
    }

    /// The window at 48 kHz.
    pub fn nominal(band: &Band) -> Self {
        Self::new(band, Timing::NOMINAL)
    }

    /// The taper: 1 around the modelling delay, 0 at both ends and beyond.
    pub fn at(self, time_s: f32) -> f32 {
        let rise = raised_cosine(time_s / self.rise_s);
        let fall = raised_cosine((self.length_s - time_s) / self.fall_s);
        rise * fall
    }
}
