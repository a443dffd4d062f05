//! A loudspeaker array, where people listen to it, and the rooms it may stand in.

mod area;
mod response;

use glam::Vec3;
use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use crate::{OUTPUTS, TOP_HZ, within};

pub use area::{Area, Rooms};
pub use response::{Response, log_position};

/// A rig with every default filled in and every file read, as a model holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rig {
    pub name: String,
    pub drivers: Vec<Driver>,
    pub area: Area,
    pub rooms: Rooms,
}

/// One loudspeaker on one output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Driver {
    /// 1 to 24.
    pub channel: usize,
    pub kind: String,
    pub position_m: Vec3,
    /// A unit vector along the driver's axis.
    pub aim: Vec3,
    pub radius_m: f32,
    /// Where the driver may be used.
    pub band_hz: [f32; 2],
    pub response: Response,
    pub trim: Trim,
}

/// A correction to a driver's feed. The hardware is taken to have the opposite error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trim {
    pub gain_db: f32,
    pub delay_ms: f32,
    pub invert: bool,
}

impl Trim {
    pub fn at(self, hz: f32) -> Complex32 {
        let gain = 10f32.powf(self.gain_db / 20.0) * if self.invert { -1.0 } else { 1.0 };
        Complex32::from_polar(gain, -std::f32::consts::TAU * hz * self.delay_ms / 1000.0)
    }
}

impl Driver {
    /// Pressure on the axis at 1 m for a unit feed, without the travel time.
    pub fn sensitivity(&self, hz: f32) -> Complex32 {
        self.response.at(hz) / self.trim.at(hz)
    }

    /// Why this driver cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        within("channel", self.channel as f32, 1.0, OUTPUTS as f32)?;
        for (axis, value) in ["x", "y", "z"].into_iter().zip(self.position_m.to_array()) {
            within(
                &format!("the {axis} position in metres"),
                value,
                -10.0,
                10.0,
            )?;
        }
        if !self.aim.is_normalized() {
            return Err("the aim has no direction: give a vector that is not zero".into());
        }
        within("the radius in metres", self.radius_m, 0.001, 0.3)?;
        let [low_hz, high_hz] = self.band_hz;
        within("the band's lower edge in Hz", low_hz, 20.0, 15_000.0)?;
        within(
            "the band's upper edge in Hz",
            high_hz,
            1.25 * low_hz,
            100_000.0,
        )?;
        within("the gain trim in dB", self.trim.gain_db, -24.0, 12.0)?;
        within("the delay trim in ms", self.trim.delay_ms, -5.0, 5.0)?;
        self.response.check()
    }
}

impl Rig {
    /// From the lowest band edge to the highest.
    pub fn range_hz(&self) -> [f32; 2] {
        let bands = self.drivers.iter().map(|driver| driver.band_hz);
        bands.fold([TOP_HZ, 0.0], |[low, high], band| {
            [low.min(band[0]), high.max(band[1].min(TOP_HZ))]
        })
    }

    /// Why this rig cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        if !(2..=OUTPUTS).contains(&self.drivers.len()) {
            return Err(format!(
                "a rig needs 2 to {OUTPUTS} drivers, and this one has {}",
                self.drivers.len()
            ));
        }
        for (index, driver) in self.drivers.iter().enumerate() {
            driver
                .check()
                .map_err(|fault| format!("channel {}: {fault}", driver.channel))?;
            if self.drivers[..index]
                .iter()
                .any(|other| other.channel == driver.channel)
            {
                return Err(format!(
                    "two drivers are on channel {}: give each its own",
                    driver.channel
                ));
            }
        }
        self.area.check()?;
        self.rooms.check()
    }
}
