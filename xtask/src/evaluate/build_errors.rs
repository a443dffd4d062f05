//! How real drivers differ from their table.

use std::array;

use bsann_acoustics::{Driver, Response, Source, TOP_HZ};
use bsann_engine::OUTPUTS;
use glam::Vec3;
use num_complex::Complex32;

use crate::random::{Random, gaussian, uniform};

/// Standard deviations: of matched drivers, and then of an array as people build it.
const MATCHED_GAIN_DB: f32 = 0.3;
const GAIN_DB: f32 = 1.0;
const PLACE_M: f32 = 0.005;
const CORNER_SHARE: f32 = 0.1;
const RESONANCE_DB: f32 = 1.5;
const RESONANCES: usize = 3;
const RESONANCE_QS: [f32; 2] = [2.0, 6.0];

/// Of one driver. The default is no error at all.
#[derive(Clone, Copy, Default)]
pub struct BuildErrors {
    gain_db: f32,
    shift_m: Vec3,
    /// The natural logarithms of the factors on its high-pass and its low-pass.
    corners: [f32; 2],
    resonances: [Resonance; RESONANCES],
}

/// A minimum-phase peak or dip.
#[derive(Clone, Copy, Default)]
struct Resonance {
    /// From 0 to 1 over the driver's band, in log frequency.
    place: f32,
    gain_db: f32,
    /// 1 / Q
    damping: f32,
}

impl BuildErrors {
    pub fn of_matched_drivers(random: &mut Random) -> [Self; OUTPUTS] {
        array::from_fn(|_| Self {
            gain_db: gaussian(random, MATCHED_GAIN_DB),
            ..Self::default()
        })
    }

    pub fn of_a_usual_build(random: &mut Random) -> [Self; OUTPUTS] {
        array::from_fn(|_| Self {
            gain_db: gaussian(random, GAIN_DB),
            shift_m: Vec3::from(array::from_fn(|_| gaussian(random, PLACE_M))),
            corners: array::from_fn(|_| gaussian(random, CORNER_SHARE)),
            resonances: array::from_fn(|_| Resonance {
                place: uniform(random, [0.0, 1.0]),
                gain_db: gaussian(random, RESONANCE_DB),
                damping: uniform(random, RESONANCE_QS).recip(),
            }),
        })
    }

    pub fn source(&self, driver: &Driver) -> Source {
        Source {
            gain: 10f32.powf(self.gain_db / 20.0),
            position_m: driver.position_m + self.shift_m,
            ..driver.into()
        }
    }

    /// The real response over the table's, without the error in gain.
    pub fn response(&self, driver: &Driver, hz: f32) -> Complex32 {
        let mut ratio = Complex32::ONE;
        // A measured response holds the driver's real corners, and at 0 Hz there is no ratio.
        if let Response::Rolloff {
            highpass_hz,
            lowpass_hz,
        } = driver.response
            && hz > 0.0
        {
            let real = Response::Rolloff {
                highpass_hz: highpass_hz * self.corners[0].exp(),
                lowpass_hz: lowpass_hz * self.corners[1].exp(),
            };
            ratio = real.at(hz) / driver.response.at(hz);
        }
        for resonance in self
            .resonances
            .iter()
            .filter(|resonance| resonance.gain_db != 0.0)
        {
            ratio *= resonance.at(driver.band_hz, hz);
        }
        ratio
    }
}

impl Resonance {
    fn at(&self, [low_hz, high_hz]: [f32; 2], hz: f32) -> Complex32 {
        let centre_hz = low_hz * (high_hz.min(TOP_HZ) / low_hz).powf(self.place);
        let s = Complex32::new(0.0, hz / centre_hz);
        let root_gain = 10f32.powf(self.gain_db / 40.0);
        let polynomial = |damping: f32| s * s + s * damping + 1.0;
        polynomial(self.damping * root_gain) / polynomial(self.damping / root_gain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resonance_has_its_gain_at_its_centre_and_a_raised_corner_costs_bass() {
        let woofer = Driver {
            band_hz: [100.0, 1600.0],
            response: Response::Rolloff {
                highpass_hz: 100.0,
                lowpass_hz: 0.0,
            },
            ..crate::import::reference_rig().drivers[0].clone()
        };
        let level_db =
            |errors: &BuildErrors, hz| 20.0 * errors.response(&woofer, hz).norm().log10();
        let mut errors = BuildErrors::default();
        errors.resonances[1] = Resonance {
            place: 0.5,
            gain_db: 3.0,
            damping: 0.25,
        };
        assert!((level_db(&errors, 400.0) - 3.0).abs() < 1e-3);
        assert!(level_db(&errors, 1600.0).abs() < 0.05);

        // Far below a second-order corner, an octave costs 12 dB.
        let errors = BuildErrors {
            corners: [2f32.ln(), 0.0],
            ..BuildErrors::default()
        };
        assert!((level_db(&errors, 5.0) + 12.04).abs() < 0.01);
    }
}
