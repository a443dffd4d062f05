//! A driver's anechoic response on its axis: the paper's A(ω).

use std::f32::consts::SQRT_2;

use bsann_dsp::{db_to_gain, interpolate_log, median};
use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use crate::{TOP_HZ, log_spaced_hz, rises, within};

/// The inverse lifts a dip or a roll-off by at most this factor (12 dB) against the driver's usual
/// level.
const MOST_BOOST: f32 = 4.0;
/// No driver is lifted by more than this factor (18 dB) in all.
const MOST_GAIN: f32 = 8.0;
/// The rows that a measured table may have.
const MOST_POINTS: usize = 4096;

/// 0 dB is unit pressure at 1 m.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Response {
    /// Flat between two second-order Butterworth corners. A corner of 0 is absent.
    Rolloff {
        /// The lower corner.
        highpass_hz: f32,
        /// The upper corner.
        lowpass_hz: f32,
    },
    /// A table at rising frequencies with unwrapped phase. Its first and last rows hold beyond its
    /// ends.
    Measured {
        /// Where the measurement came from, to show to users.
        source: String,
        /// The frequency of each row.
        hz: Vec<f32>,
        /// The level in each row.
        db: Vec<f32>,
        /// The phase in each row.
        phase_deg: Vec<f32>,
    },
}

impl Response {
    /// The frequencies at which a model holds a measured response: 24 an octave.
    pub fn grid_hz() -> Vec<f32> {
        log_spaced_hz([10.0, 24_000.0], 270)
    }

    /// The pressure at `hz`.
    pub fn at(&self, hz: f32) -> Complex32 {
        match self {
            &Self::Rolloff {
                highpass_hz,
                lowpass_hz,
            } => rolloff_at(highpass_hz, lowpass_hz, hz),
            Self::Measured {
                hz: table_hz,
                db,
                phase_deg,
                ..
            } => {
                let read = |column: &[f32]| interpolate_log(table_hz, column, hz);
                let level = db_to_gain(read(db));
                Complex32::from_polar(level, read(phase_deg).to_radians())
            }
        }
    }

    /// The median magnitude over `band_hz`, evenly in log frequency.
    pub fn usual_level(&self, [low_hz, high_hz]: [f32; 2]) -> f32 {
        let hz = log_spaced_hz([low_hz, high_hz.min(TOP_HZ)], 65);
        median(hz.into_iter().map(|hz| self.at(hz).norm()))
    }

    /// The equaliser for a driver used over `band_hz`: the inverse, with its boost limited.
    pub fn inverse(&self, band_hz: [f32; 2]) -> impl Fn(f32) -> Complex32 {
        let floor = (self.usual_level(band_hz) / MOST_BOOST).max(1.0 / MOST_GAIN);
        move |hz| {
            let (level, phase) = self.at(hz).to_polar();
            // 1 / max(level, floor), without the kink that would lengthen the filters.
            let gain = (level.powi(4) + floor.powi(4)).powf(-0.25);
            Complex32::from_polar(gain, -phase)
        }
    }

    /// Why it cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        match self {
            &Self::Rolloff {
                highpass_hz,
                lowpass_hz,
            } => check_corners(highpass_hz, lowpass_hz),
            Self::Measured {
                hz, db, phase_deg, ..
            } => check_table(hz, db, phase_deg),
        }
    }
}

/// A second-order Butterworth low-pass.
pub fn butterworth(corner_hz: f32, hz: f32) -> Complex32 {
    let s = Complex32::new(0.0, hz / corner_hz);
    (s * s + s * SQRT_2 + 1.0).inv()
}

fn rolloff_at(highpass_hz: f32, lowpass_hz: f32, hz: f32) -> Complex32 {
    let mut response = Complex32::ONE;
    if highpass_hz > 0.0 {
        response *= -(hz / highpass_hz).powi(2) * butterworth(highpass_hz, hz);
    }
    if lowpass_hz > 0.0 {
        response *= butterworth(lowpass_hz, hz);
    }
    response
}

fn check_corners(highpass_hz: f32, lowpass_hz: f32) -> Result<(), String> {
    for (name, corner_hz) in [("highpass_hz", highpass_hz), ("lowpass_hz", lowpass_hz)] {
        if corner_hz != 0.0 {
            within(name, corner_hz, 1.0, 200_000.0)?;
        }
    }
    if lowpass_hz > 0.0 && lowpass_hz <= highpass_hz {
        return Err("lowpass_hz is not above highpass_hz: swap them".into());
    }
    Ok(())
}

fn check_table(hz: &[f32], db: &[f32], phase_deg: &[f32]) -> Result<(), String> {
    let is_valid = (2..=MOST_POINTS).contains(&hz.len())
        && hz.len() == db.len()
        && hz.len() == phase_deg.len()
        && rises(hz)
        && db.iter().all(|db| db.abs() <= 150.0)
        && phase_deg.iter().all(|degrees| degrees.abs() < 1e7);
    if !is_valid {
        return Err("the measured response is not a table at rising frequencies".into());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_butterworth_corner_is_3_db_down_and_a_quarter_turn_off() {
        let rolloff = |highpass_hz, lowpass_hz| Response::Rolloff {
            highpass_hz,
            lowpass_hz,
        };
        let highpass = rolloff(80.0, 0.0).at(80.0);
        let lowpass = rolloff(0.0, 6000.0).at(6000.0);
        assert!((highpass - Complex32::new(0.0, 1.0 / SQRT_2)).norm() < 1e-6);
        assert!((lowpass - Complex32::new(0.0, -1.0 / SQRT_2)).norm() < 1e-6);
    }

    #[test]
    fn the_inverse_flattens_the_response_but_lifts_a_deep_dip_by_12_db_at_most() {
        let response = Response::Measured {
            source: String::new(),
            hz: vec![100.0, 900.0, 1000.0, 1100.0, 10_000.0],
            db: vec![6.0, 6.0, -40.0, 6.0, 6.0],
            phase_deg: vec![30.0; 5],
        };
        let inverse = response.inverse([100.0, 10_000.0]);
        assert!((inverse(300.0) * response.at(300.0) - 1.0).norm() < 0.01);
        assert!((20.0 * inverse(1000.0).norm().log10() - 6.0).abs() < 0.1);
    }
}
