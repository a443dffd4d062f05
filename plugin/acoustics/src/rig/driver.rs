//! One loudspeaker of a rig.

use std::f32::consts::TAU;

use bsann_dsp::{db_to_gain, delay_phasor};
use glam::Vec3;
use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use super::response::Response;
use crate::{OUTPUTS, within};

/// One loudspeaker on one output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Driver {
    /// 1 to 24.
    pub channel: usize,
    /// The name of the driver's group, such as "woofer".
    pub kind: String,
    /// The centre of the cone or dome.
    pub position_m: Vec3,
    /// A unit vector along the driver's axis.
    pub aim: Vec3,
    /// Of the cone or dome.
    pub radius_m: f32,
    /// Where the driver may be used.
    pub band_hz: [f32; 2],
    /// On the axis, once the trim is applied.
    pub response: Response,
    /// The correction to its feed.
    pub trim: Trim,
}

/// A correction to a driver's feed. The hardware is taken to have the opposite error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trim {
    /// Positive makes the feed louder.
    pub gain_db: f32,
    /// Positive makes the feed later.
    pub delay_ms: f32,
    /// Whether the feed's polarity is inverted.
    pub invert: bool,
    /// A delay line after the filters, for what is too long for them. Only a calibration sets it.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub output_delay_ms: f32,
}

fn is_zero(value: &f32) -> bool {
    *value == 0.0
}

impl Trim {
    /// One channel may be 50 ms early and another as late, with their paths on top.
    pub const MOST_OUTPUT_DELAY_MS: f32 = 120.0;

    /// The output delay in seconds.
    pub fn output_delay_s(self) -> f64 {
        f64::from(self.output_delay_ms) / 1000.0
    }

    /// The transfer function of the part that the filters hold, which is all but the output delay.
    pub fn at(self, hz: f32) -> Complex32 {
        let polarity = if self.invert { -1.0 } else { 1.0 };
        let gain = db_to_gain(self.gain_db) * polarity;
        let phase_rad = -TAU * hz * self.delay_ms / 1000.0;
        Complex32::from_polar(gain, phase_rad)
    }
}

impl Driver {
    /// Pressure on the axis at 1 m for a unit feed into its output delay, without the travel time.
    pub fn sensitivity(&self, hz: f32) -> Complex32 {
        self.response.at(hz) / self.trim.at(hz)
    }

    /// Likewise from the output itself, after that delay.
    pub fn output_sensitivity(&self, hz: f32) -> Complex32 {
        self.sensitivity(hz) * delay_phasor(hz, -self.trim.output_delay_s())
    }

    /// Whether it is a finished loudspeaker, whose maker has voiced it: by its kind, or by a band
    /// that no small bare driver has.
    pub fn is_whole_loudspeaker(&self) -> bool {
        let kind = self.kind.to_lowercase();
        let is_called_one = kind.contains("speaker") || kind.contains("monitor");
        let [low_hz, high_hz] = self.band_hz;
        high_hz >= 10_000.0 && low_hz <= if is_called_one { 400.0 } else { 80.0 }
    }

    /// Why this driver cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        within("channel", self.channel as f32, 1.0, OUTPUTS as f32)?;
        for (axis, value_m) in ["x", "y", "z"].into_iter().zip(self.position_m.to_array()) {
            let name = format!("the {axis} position in metres");
            within(&name, value_m, -10.0, 10.0)?;
        }
        if !self.aim.is_normalized() {
            return Err("the aim has no direction: give a vector that is not zero".into());
        }
        within("the radius in metres", self.radius_m, 0.001, 0.3)?;
        let [low_hz, high_hz] = self.band_hz;
        within("the band's lower edge in Hz", low_hz, 20.0, 15_000.0)?;
        let least_hz = 1.25 * low_hz;
        within("the band's upper edge in Hz", high_hz, least_hz, 100_000.0)?;
        within("the gain trim in dB", self.trim.gain_db, -24.0, 12.0)?;
        within("the delay trim in ms", self.trim.delay_ms, -5.0, 5.0)?;
        let output_delay_ms = self.trim.output_delay_ms;
        let most_ms = Trim::MOST_OUTPUT_DELAY_MS;
        within("the output delay in ms", output_delay_ms, 0.0, most_ms)?;
        self.response.check()
    }
}
