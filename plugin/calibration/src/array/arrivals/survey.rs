//! The takes as one list of arrivals: each driver at each microphone or ear.

use std::f32::consts::TAU;

use bsann_acoustics::{Driver, Pose, Receiver, Rig, SPEED_OF_SOUND_M_S, Sphere};
use bsann_dsp::{extent, peak, raised_cosine};
use glam::{Quat, Vec3};

use super::path::Path;
use crate::signal::{envelope_power, refined_peak};
use crate::takes::miking::Miking;
use crate::takes::take::{LEAD_S, Take};

/// First arrivals are looked for this far either side of a response's onset.
const SEARCHED_S: f64 = 0.02;
/// The envelope is interpolated by this factor, so that a parabola fits its peak.
const OVERSAMPLING: usize = 4;
/// The first zero of a piston's directivity.
const FIRST_NULL_KA: f32 = 3.83;
/// The first peak with this share of the strongest one's power is the direct sound.
const FIRST_ARRIVAL_SHARE: f32 = 0.25;
/// One period of this is about the least time by which a floor or a desk answers.
const SHARP_TOP_HZ: f32 = 1000.0;
const CONVERTER_CHANNELS: usize = 8;

/// One microphone or one head in one take.
#[derive(Clone, Copy)]
pub struct MeasuringPoint {
    pub take: usize,
    /// Among the take's used channels.
    pub first_channel: usize,
    /// `None` for a microphone.
    pub listener: Option<usize>,
    /// Where the user said it was.
    pub stated: Option<Pose>,
    /// Whether that is only a hint.
    pub is_by_eye: bool,
}

/// One driver's direct sound at one microphone or ear.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub point: usize,
    /// 0 for a microphone or a left ear, and 1 for a right ear.
    pub side: usize,
    pub driver: usize,
    /// On the take's time base.
    pub time_s: f64,
}

pub struct Survey<'a> {
    /// As specified.
    pub rig: &'a Rig,
    pub sphere: Sphere,
    pub takes: &'a [&'a Take],
    /// `[driver]`: drivers of one kind and band share a group, counted from 0.
    pub groups: Vec<usize>,
    pub points: Vec<MeasuringPoint>,
    pub arrivals: Vec<Arrival>,
    /// Pairs of takes that are held to one round trip.
    pub ties: Vec<[usize; 2]>,
}

impl MeasuringPoint {
    pub fn receiver(self, pose: Pose) -> Receiver {
        match self.listener {
            Some(_) => Receiver::Head(pose),
            None => Receiver::Microphone(pose.position_m()),
        }
    }

    /// Where a tape measure or a tracker has it.
    pub fn measured(self) -> Option<Pose> {
        self.stated.filter(|_| !self.is_by_eye)
    }

    pub fn sides(self) -> usize {
        if self.listener.is_some() { 2 } else { 1 }
    }
}

impl<'a> Survey<'a> {
    pub fn new(rig: &'a Rig, sphere: Sphere, takes: &'a [&'a Take]) -> Self {
        let points: Vec<MeasuringPoint> = takes
            .iter()
            .enumerate()
            .flat_map(|(index, take)| points(index, take.miking))
            .collect();
        let mut arrivals = Vec::new();
        for (index, point) in points.iter().enumerate() {
            for side in 0..point.sides() {
                for (driver, about) in rig.drivers.iter().enumerate() {
                    let time_s = first_arrival_s(
                        takes[point.take],
                        point.first_channel + side,
                        driver,
                        about,
                    );
                    arrivals.push(Arrival {
                        point: index,
                        side,
                        driver,
                        time_s,
                    });
                }
            }
        }
        Self {
            rig,
            sphere,
            takes,
            groups: numbered(
                rig.drivers
                    .iter()
                    .map(|driver| (&driver.kind, driver.band_hz)),
            ),
            points,
            arrivals,
            ties: Vec::new(),
        }
    }

    pub fn group_count(&self) -> usize {
        count_of(&self.groups)
    }

    pub fn drivers_of(&self, group: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.groups.len()).filter(move |&driver| self.groups[driver] == group)
    }

    /// How well a driver's arrival is timed as a rule: a fiftieth of its shortest period. In the
    /// bass the first reflections pull it by up to a tenth.
    pub fn timing_floor_s(&self, driver: usize) -> f64 {
        let top_hz = self.rig.drivers[driver].band_hz[1].min(10_000.0);
        let blur = (SHARP_TOP_HZ / top_hz).clamp(1.0, 5.0);
        f64::from(0.02 * blur / top_hz)
    }

    /// How well its first arrival is timed before that.
    pub fn rough_timing_s(&self, arrival: &Arrival) -> f64 {
        // A real head is no sphere.
        let is_at_ear = self.points[arrival.point].listener.is_some();
        let floors = if is_at_ear { 10.0 } else { 5.0 };
        floors * self.timing_floor_s(arrival.driver)
    }

    /// Nothing was measured above this in any take.
    pub fn top_hz(&self) -> f32 {
        let [_, top_hz] = extent(self.takes.iter().map(|take| take.top_hz));
        top_hz
    }

    pub fn has_ears(&self) -> bool {
        self.points.iter().any(|point| point.listener.is_some())
    }

    pub fn has_microphone(&self) -> bool {
        self.points.iter().any(|point| point.listener.is_none())
    }

    pub fn take_of(&self, arrival: &Arrival) -> usize {
        self.points[arrival.point].take
    }

    pub fn channel_of(&self, driver: usize) -> usize {
        self.rig.drivers[driver].channel
    }

    /// The drivers in the order of their channels.
    pub fn by_channel(&self) -> Vec<usize> {
        let mut drivers: Vec<usize> = (0..self.rig.drivers.len()).collect();
        drivers.sort_by_key(|&driver| self.rig.drivers[driver].channel);
        drivers
    }

    /// `[driver]`: its converter, if an interface has one for every eight channels as most do.
    pub fn converters(&self) -> Vec<usize> {
        let drivers = self.rig.drivers.iter();
        numbered(drivers.map(|driver| (driver.channel - 1) / CONVERTER_CHANNELS))
    }

    /// At ear height.
    pub fn middle_of_area(&self) -> Pose {
        let area = &self.rig.area;
        let [x_m, y_m] = [area.x_m, area.y_m].map(|[low_m, high_m]| low_m.midpoint(high_m));
        Pose::from_parts(Vec3::new(x_m, y_m, area.seats()[0].z_m), Quat::IDENTITY)
    }

    /// `[point]`: where each is said to be, or else the middle of the area.
    pub fn centres(&self) -> Vec<Pose> {
        let stated = self.points.iter().map(|point| point.stated);
        stated
            .map(|pose| pose.unwrap_or(self.middle_of_area()))
            .collect()
    }

    pub fn path(&self, source_m: Vec3, receiver: Receiver, side: usize) -> Path {
        Path::new(self.sphere, source_m, receiver, side)
    }
}

/// Whether a driver reaches high enough for its direct sound to arrive apart from the floor's.
pub fn is_sharp(driver: &Driver) -> bool {
    driver.band_hz[1] >= SHARP_TOP_HZ
}

/// Gives equal keys equal numbers, counted from 0 in the order in which they first come.
pub fn numbered<Key: PartialEq>(keys: impl Iterator<Item = Key>) -> Vec<usize> {
    let mut known = Vec::new();
    let mut numbers = Vec::new();
    for key in keys {
        let number = known.iter().position(|other| *other == key);
        numbers.push(number.unwrap_or(known.len()));
        if number.is_none() {
            known.push(key);
        }
    }
    numbers
}

/// How many different ones such `numbers` hold.
pub fn count_of(numbers: &[usize]) -> usize {
    numbers.iter().max().map_or(0, |last| last + 1)
}

fn points(take: usize, miking: Miking) -> Vec<MeasuringPoint> {
    match miking {
        Miking::Microphone { .. } | Miking::ByEye { .. } => {
            let position_m = miking.microphone_m();
            vec![MeasuringPoint {
                take,
                first_channel: 0,
                listener: None,
                stated: position_m.map(|position_m| Pose::from_parts(position_m, Quat::IDENTITY)),
                is_by_eye: matches!(miking, Miking::ByEye { .. }),
            }]
        }
        Miking::Ears(poses) => {
            let present = (0..2).filter(|&listener| poses[listener].is_some());
            let point = |(index, listener): (usize, usize)| MeasuringPoint {
                take,
                first_channel: 2 * index,
                listener: Some(listener),
                stated: poses[listener],
                is_by_eye: false,
            };
            present.enumerate().map(point).collect()
        }
    }
}

/// The first strong peak of the envelope.
fn first_arrival_s(take: &Take, channel: usize, driver: usize, about: &Driver) -> f64 {
    let from_s = LEAD_S - SEARCHED_S;
    let mut spectrum = take.spectrum_of(channel, driver, [from_s, LEAD_S + SEARCHED_S]);
    let length = 2 * (spectrum.len() - 1);
    // In the bass the direct sound and the first reflections are one.
    let [low_hz, high_hz] = about.band_hz;
    let clear_hz = (high_hz / 4.0).min(500.0);
    // Past its first null at the side, a piston's near and far edges arrive apart.
    let null_hz = FIRST_NULL_KA * SPEED_OF_SOUND_M_S / (TAU * about.radius_m);
    let blurred_hz = null_hz.max(4.0 * low_hz);
    for (bin, value) in spectrum.iter_mut().enumerate() {
        let hz = (bin as f64 * take.rate_hz / length as f64) as f32;
        *value *= raised_cosine(hz / clear_hz) * raised_cosine(2.0 * (1.0 - hz / blurred_hz));
    }
    let power = envelope_power(spectrum, OVERSAMPLING * length);
    let power = &power[..OVERSAMPLING * (2.0 * SEARCHED_S * take.rate_hz) as usize];
    let threshold = FIRST_ARRIVAL_SHARE * peak(power);
    let first = power
        .windows(2)
        .position(|pair| pair[0] >= threshold && pair[1] < pair[0])
        .unwrap_or(0);
    let samples =
        (from_s * take.rate_hz).trunc() + refined_peak(power, first) / OVERSAMPLING as f64;
    take.starts_s[driver] + samples / take.rate_hz
}
