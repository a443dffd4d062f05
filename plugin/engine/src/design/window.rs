//! The span of time that a band's filters cover.

use bsann_dsp::raised_cosine;

use crate::model::{Band, Register};
use crate::timing::{NOMINAL_RATE_HZ, Timing};

/// Time counts from the filter's first tap.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub length_s: f32,
    /// The band's own modelling delay.
    pub lead_s: f32,
    rise_s: f32,
    fall_s: f32,
}

impl Window {
    pub(crate) fn new(band: &Band, timing: Timing) -> Self {
        let length_s = band.taps as f32 / NOMINAL_RATE_HZ;
        // The low band's long taper keeps its crossovers clean. The high band's short one leaves
        // room for travel times.
        let (lead_samples, tapered_share) = match band.register {
            Register::Low => ((timing.modelling_delay() - timing.resampling()) as f32, 0.9),
            Register::High => ((length_s / 2.0 * timing.rate_hz).round(), 0.3),
        };
        let lead_s = lead_samples / timing.rate_hz;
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
        raised_cosine(time_s / self.rise_s) * raised_cosine((self.length_s - time_s) / self.fall_s)
    }
}
