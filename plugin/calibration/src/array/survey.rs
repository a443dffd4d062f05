//! The takes as one list of arrivals: each driver at each microphone or ear.

use std::f32::consts::TAU;

use bsann_acoustics::{
    Driver, Pose, Propagation, Receiver, Rig, SPEED_OF_SOUND_M_S, Source, Sphere,
};
use bsann_dsp::{LANES, raised_cosine};
use fearless_simd::{Level, dispatch};
use glam::{Quat, Vec3};
use num_complex::Complex32;

use crate::placing::Placing;
use crate::signal::{envelope_power, peak, refined_peak};
use crate::take::{LEAD_S, Take};

/// First arrivals are looked for this far either side of the take's median one.
const SEARCHED_S: f64 = 0.02;
/// The envelope is interpolated by this factor, so that a parabola fits its peak.
const OVERSAMPLING: usize = 4;
/// The first zero of a piston's directivity.
const FIRST_NULL_KA: f32 = 3.83;
/// The first peak with this share of the strongest one's power is the direct sound.
const FIRST_ARRIVAL_SHARE: f32 = 0.25;

/// One microphone or one head in one take.
#[derive(Clone, Copy)]
pub struct Placement {
    pub take: usize,
    /// Among the take's used channels.
    pub first_channel: usize,
    /// `None` for a microphone.
    pub listener: Option<usize>,
    /// Where the user said it was.
    pub stated: Option<Pose>,
}

/// One driver's direct sound at one microphone or ear.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub placement: usize,
    /// 0 for a microphone or a left ear, and 1 for a right ear.
    pub side: usize,
    pub driver: usize,
    /// Into the take's responses.
    pub time_s: f64,
}

pub struct Survey<'a> {
    /// As its table has it.
    pub rig: &'a Rig,
    pub sphere: Sphere,
    pub takes: &'a [&'a Take],
    /// `[driver]`: drivers of one kind and band share a group, counted from 0.
    pub groups: Vec<usize>,
    pub placements: Vec<Placement>,
    pub arrivals: Vec<Arrival>,
}

/// The direct path to a microphone or an ear.
pub struct Path {
    pub length_m: f32,
    /// How the length changes as the driver moves. The receiver's moving does the opposite.
    pub gradient: Vec3,
    /// How it changes as the head turns left.
    pub per_yaw_rad_m: f32,
    /// Where the driver is from the head's nose, positive to the left.
    pub azimuth_rad: f32,
    /// 0 unless the head is in the way, and 1 with the ear pointing straight away.
    pub shadow: f32,
}

impl Placement {
    pub fn receiver(self, pose: Pose) -> Receiver {
        match self.listener {
            Some(_) => Receiver::Head(pose),
            None => Receiver::Microphone(pose.position_m()),
        }
    }

    pub fn sides(self) -> usize {
        if self.listener.is_some() { 2 } else { 1 }
    }
}

impl<'a> Survey<'a> {
    pub fn new(rig: &'a Rig, sphere: Sphere, takes: &'a [&'a Take]) -> Self {
        let placements: Vec<Placement> = takes
            .iter()
            .enumerate()
            .flat_map(|(index, take)| placements(index, take.placing))
            .collect();
        let mut arrivals = Vec::new();
        for (index, placement) in placements.iter().enumerate() {
            for side in 0..placement.sides() {
                for (driver, about) in rig.drivers.iter().enumerate() {
                    let time_s = first_arrival_s(
                        takes[placement.take],
                        placement.first_channel + side,
                        driver,
                        about,
                    );
                    arrivals.push(Arrival {
                        placement: index,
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
            groups: groups(rig),
            placements,
            arrivals,
        }
    }

    pub fn group_count(&self) -> usize {
        self.groups.iter().max().map_or(0, |last| last + 1)
    }

    pub fn drivers_of(&self, group: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.groups.len()).filter(move |&driver| self.groups[driver] == group)
    }

    /// How well a driver's arrival is timed as a rule: a fiftieth of its shortest period.
    pub fn timing_floor_s(&self, driver: usize) -> f64 {
        0.02 / f64::from(self.rig.drivers[driver].band_hz[1].min(10_000.0))
    }

    /// With the head as a sphere, round which sound takes Woodworth's detour.
    pub fn path(&self, source_m: Vec3, receiver: Receiver, side: usize) -> Path {
        let to_source_m = source_m - receiver.position_m();
        let distance_m = to_source_m.length().max(1e-3);
        let direction = to_source_m / distance_m;
        let Receiver::Head(pose) = receiver else {
            return Path {
                length_m: distance_m,
                gradient: direction,
                per_yaw_rad_m: 0.0,
                azimuth_rad: 0.0,
                shadow: 0.0,
            };
        };
        let outward = self.sphere.ears([pose; 2])[side].outward;
        let cosine = direction.dot(outward).clamp(-1.0, 1.0);
        let sine = (1.0 - cosine.min(0.0).powi(2)).sqrt().max(0.2);
        let per_cosine_m = -self.sphere.radius_m / sine;
        let seen = Quat::from_rotation_z(-pose.yaw_deg.to_radians()) * direction;
        Path {
            length_m: distance_m + self.sphere.detour_m(cosine.acos(), cosine),
            gradient: direction + (outward - direction * cosine) * (per_cosine_m / distance_m),
            per_yaw_rad_m: per_cosine_m * direction.dot(Vec3::Z.cross(outward)),
            azimuth_rad: (-seen.x).atan2(seen.y),
            shadow: (-cosine).max(0.0),
        }
    }
}

/// `[receiver's channel][frequency]`: the direct sound from a source of unit pressure at 1 m.
pub fn receiver_waves(
    propagation: &Propagation,
    source: &Source,
    receiver: Receiver,
) -> Vec<Vec<Complex32>> {
    let rays = match receiver {
        Receiver::Microphone(position_m) => vec![propagation.ray_to_point(source, position_m)],
        Receiver::Head(pose) => {
            propagation.rays_to_ears(source, &propagation.sphere().ears([pose; 2]))[..2].to_vec()
        }
    };
    let mut waves = vec![Vec::new(); rays.len()];
    for (wave, ray) in waves.iter_mut().zip(&rays) {
        for group in 0..propagation.hz().len() {
            let values =
                dispatch!(Level::new(), simd => propagation.wave(simd, ray, group).store());
            wave.extend((0..LANES).map(|lane| values.get(lane)));
        }
    }
    waves
}

fn placements(take: usize, placing: Placing) -> Vec<Placement> {
    match placing {
        Placing::Microphone { place_m } => {
            let stated = place_m.map(|place_m| Pose::from_parts(place_m, Quat::IDENTITY));
            vec![Placement {
                take,
                first_channel: 0,
                listener: None,
                stated,
            }]
        }
        Placing::Ears(poses) => {
            let present = (0..2).filter(|&listener| poses[listener].is_some());
            let placement = |(index, listener): (usize, usize)| Placement {
                take,
                first_channel: 2 * index,
                listener: Some(listener),
                stated: poses[listener],
            };
            present.enumerate().map(placement).collect()
        }
    }
}

fn groups(rig: &Rig) -> Vec<usize> {
    let mut kinds = Vec::new();
    let mut groups = Vec::new();
    for driver in &rig.drivers {
        let kind = (&driver.kind, driver.band_hz);
        let group = kinds
            .iter()
            .position(|known| *known == kind)
            .unwrap_or(kinds.len());
        if group == kinds.len() {
            kinds.push(kind);
        }
        groups.push(group);
    }
    groups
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
    ((from_s * take.rate_hz).trunc() + refined_peak(power, first) / OVERSAMPLING as f64)
        / take.rate_hz
}
