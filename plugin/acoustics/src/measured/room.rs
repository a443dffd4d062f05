//! What a calibration keeps of a room.

use bsann_dsp::{Dft, interpolate_log};
use glam::Vec3;
use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use super::noise::Noise;
use super::octaves;
use crate::checks::{rises, within};
use crate::pose::Pose;

/// Something that hears.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Receiver {
    /// An omnidirectional microphone at this position, in metres.
    Microphone(Vec3),
    /// The left and the right ear of a head.
    Head(Pose),
}

impl Receiver {
    /// One for a microphone, and two for a head.
    pub fn channels(self) -> usize {
        match self {
            Self::Microphone(_) => 1,
            Self::Head(_) => 2,
        }
    }

    /// The microphone's position, or the head's centre.
    pub fn position_m(self) -> Vec3 {
        match self {
            Self::Microphone(position_m) => position_m,
            Self::Head(pose) => pose.position_m(),
        }
    }
}

/// A receiver as it stood in one take.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sensor {
    /// What it was, and where it was found.
    pub receiver: Receiver,
    /// The take, counted from 0.
    pub take: usize,
    /// The standard deviation of the position as found.
    pub uncertainty_m: f32,
}

/// The reflections of a room at its sensors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MeasuredRoom {
    /// In the order of the takes.
    pub sensors: Vec<Sensor>,
    /// Rising frequencies over the rig's whole range.
    pub reverberation_hz: Vec<f32>,
    /// At each of them, the reflections' mean power over the radiated power gᴴΓg.
    pub reverberation: Vec<f32>,
    /// `[sensor's channel][driver of the low band][tap]`: the impulse response from the driver's
    /// feed, less its direct sound. A model file keeps them as a tensor.
    #[serde(skip)]
    pub reflections: Vec<Vec<Vec<f32>>>,
    /// It follows from the rest, so a model file does not keep it.
    #[serde(skip)]
    pub noise: Noise,
}

impl MeasuredRoom {
    /// The sample rate of the reflections.
    pub const RATE_HZ: f64 = 4000.0;
    /// They start this long before the sound would have travelled the model's reference path.
    pub const LEAD_S: f64 = 0.032;
    /// The most taps that they may have, about half a second.
    pub const MOST_TAPS: usize = 2048;
    /// The highest frequency at which the room is known.
    pub const TOP_HZ: f32 = octaves::TOP_HZ;
    /// Two heads in each of 48 takes.
    pub const MOST_SENSORS: usize = 96;

    /// The microphones and ears, over all sensors.
    pub fn channels(&self) -> usize {
        self.sensors
            .iter()
            .map(|sensor| sensor.receiver.channels())
            .sum()
    }

    /// The reflections' mean power over the radiated power.
    pub fn reverberation_at(&self, hz: f32) -> f32 {
        interpolate_log(&self.reverberation_hz, &self.reverberation, hz)
    }

    /// Likewise for what no take can tell, mostly the sound that listeners' bodies scatter. Takes
    /// at the ears have the bodies in them, so they leave far less of it.
    pub fn unmeasurable_at(&self, hz: f32) -> f32 {
        let has_heads = self
            .sensors
            .iter()
            .any(|sensor| sensor.receiver.channels() == 2);
        if has_heads {
            0.018 * (hz / 400.0).powf(1.5)
        } else {
            0.045 * hz / 250.0
        }
    }

    /// `[sensor's channel][driver][frequency]`
    pub fn spectra(&self, hz: &[f32]) -> Vec<Vec<Vec<Complex32>>> {
        let dft = Dft::new(hz, Self::RATE_HZ);
        let of_channel = |drivers: &Vec<Vec<f32>>| {
            drivers
                .iter()
                .map(|taps| dft.of(taps, -Self::LEAD_S))
                .collect()
        };
        self.reflections.iter().map(of_channel).collect()
    }

    /// The room as the takes that pass `keep` know it.
    pub fn of_takes(&self, keep: impl Fn(usize) -> bool) -> Self {
        let mut sensors = Vec::new();
        let mut reflections = Vec::new();
        let mut first_channel = 0;
        for &sensor in &self.sensors {
            let channels = first_channel..first_channel + sensor.receiver.channels();
            first_channel = channels.end;
            if keep(sensor.take) {
                sensors.push(sensor);
                reflections.extend_from_slice(&self.reflections[channels]);
            }
        }
        Self {
            sensors,
            reflections,
            reverberation_hz: self.reverberation_hz.clone(),
            reverberation: self.reverberation.clone(),
            noise: self.noise,
        }
    }

    /// Why this room cannot be used with a low band of `drivers` drivers, if it cannot.
    pub fn check(&self, drivers: usize) -> Result<(), String> {
        within(
            "the number of sensors",
            self.sensors.len() as f32,
            1.0,
            Self::MOST_SENSORS as f32,
        )?;
        for sensor in &self.sensors {
            let distance_m = sensor.receiver.position_m().length();
            within("a sensor's distance in metres", distance_m, 0.0, 20.0)?;
            within(
                "a sensor's uncertainty in metres",
                sensor.uncertainty_m,
                0.0,
                20.0,
            )?;
        }
        let is_table = self.reverberation_hz.len() >= 2
            && self.reverberation_hz.len() == self.reverberation.len()
            && rises(&self.reverberation_hz)
            && self
                .reverberation
                .iter()
                .all(|power| (0.0..=1e3).contains(power));
        if !is_table {
            return Err("the room's reverberation is not a table at rising frequencies".into());
        }
        let fits = |channel: &Vec<Vec<f32>>| {
            channel.len() == drivers && channel.iter().all(|taps| taps.len() <= Self::MOST_TAPS)
        };
        if self.reflections.len() != self.channels() || !self.reflections.iter().all(fits) {
            return Err("the room's reflections do not fit its sensors and drivers".into());
        }
        Ok(())
    }
}
