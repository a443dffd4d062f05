//! How real drivers differ from nominal.

use std::array;

use bsann_acoustics::{Driver, Response, Source, TOP_HZ, Trim};
use bsann_dsp::db_to_gain;
use glam::Vec3;
use num_complex::Complex32;

use crate::random::{Random, gaussian, gaussian_vector, uniform};

const RESONANCES: usize = 3;
const RESONANCE_QS: [f32; 2] = [2.0, 6.0];
/// A cone's rim moves less than its middle, so it beams as a smaller piston does.
const RADIUS_SHARES: [f32; 2] = [0.75, 1.0];
/// The standard deviation of a driver's aim, about each axis.
const AIM_RAD: f32 = 0.05;

/// How well an array is built. All but the last are standard deviations.
#[derive(Clone, Copy)]
pub struct Tolerances {
    position_m: f32,
    gain_db: f32,
    /// Of a roll-off's frequency.
    corner_share: f32,
    resonance_db: f32,
    /// How much warmer the air is than the rig assumes.
    pub(crate) warmth_k: f32,
}

/// What no rig can say of a driver.
#[derive(Clone, Copy)]
pub(crate) struct Quirks {
    radius_share: f32,
    aim_error: Vec3,
    resonances: [Resonance; RESONANCES],
}

/// A minimum-phase peak or dip.
#[derive(Clone, Copy)]
struct Resonance {
    centre_hz: f32,
    /// The square root of its gain at the centre.
    root_gain: f32,
    /// 1 / Q
    damping: f32,
}

impl Tolerances {
    /// Exactly as specified, of matched drivers.
    pub const MATCHED: Self = Self {
        gain_db: 0.3,
        ..Self::USUAL.times(0.0)
    };

    /// As people build.
    pub const USUAL: Self = Self {
        position_m: 0.005,
        gain_db: 1.0,
        corner_share: 0.1,
        resonance_db: 1.5,
        warmth_k: 3.4,
    };

    /// With every error scaled by `factor`.
    pub const fn times(self, factor: f32) -> Self {
        Self {
            position_m: factor * self.position_m,
            gain_db: factor * self.gain_db,
            corner_share: factor * self.corner_share,
            resonance_db: factor * self.resonance_db,
            warmth_k: factor * self.warmth_k,
        }
    }

    /// One driver, as it turns out.
    pub(crate) fn build(self, random: &mut Random, driver: &Driver) -> (Driver, Quirks) {
        let mut built = Driver {
            position_m: driver.position_m + gaussian_vector(random, self.position_m),
            trim: Trim {
                gain_db: driver.trim.gain_db + gaussian(random, self.gain_db),
                ..driver.trim
            },
            ..driver.clone()
        };
        // A measured response holds the driver's real corners.
        if let Response::Rolloff {
            highpass_hz,
            lowpass_hz,
        } = &mut built.response
        {
            *highpass_hz *= gaussian(random, self.corner_share).exp();
            *lowpass_hz *= gaussian(random, self.corner_share).exp();
        }
        let quirks = Quirks {
            radius_share: uniform(random, RADIUS_SHARES),
            aim_error: gaussian_vector(random, AIM_RAD),
            resonances: array::from_fn(|_| {
                Resonance::new(random, driver.band_hz, self.resonance_db)
            }),
        };
        (built, quirks)
    }
}

impl Quirks {
    pub fn source(&self, driver: &Driver) -> Source {
        Source {
            aim: (driver.aim + self.aim_error).normalize_or(driver.aim),
            radius_m: self.radius_share * driver.radius_m,
            ..driver.into()
        }
    }

    pub fn resonances_at(&self, hz: f32) -> Complex32 {
        let resonances = self.resonances.iter();
        resonances.map(|resonance| resonance.at(hz)).product()
    }
}

impl Resonance {
    /// Somewhere in a driver's band.
    fn new(random: &mut Random, [low_hz, high_hz]: [f32; 2], deviation_db: f32) -> Self {
        let band_share = uniform(random, [0.0, 1.0]);
        Self {
            centre_hz: low_hz * (high_hz.min(TOP_HZ) / low_hz).powf(band_share),
            root_gain: db_to_gain(gaussian(random, deviation_db) / 2.0),
            damping: uniform(random, RESONANCE_QS).recip(),
        }
    }

    fn at(&self, hz: f32) -> Complex32 {
        let s = Complex32::new(0.0, hz / self.centre_hz);
        let polynomial = |damping: f32| s * s + s * damping + 1.0;
        polynomial(self.damping * self.root_gain) / polynomial(self.damping / self.root_gain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resonance_has_its_gain_at_its_centre_and_none_two_octaves_away() {
        let resonance = Resonance {
            centre_hz: 400.0,
            root_gain: 10f32.powf(3.0 / 40.0),
            damping: 0.25,
        };
        let level_db = |hz| 20.0 * resonance.at(hz).norm().log10();
        assert!((level_db(400.0) - 3.0).abs() < 1e-3);
        assert!(level_db(1600.0).abs() < 0.05);
    }
}
