//! Held-out scenes with the full physical model: directivity and the head on every reflection.

use std::array;
use std::ops::Range;

use bsann_acoustics::{
    EarPower, Filters, Image, Isolation, Physics, Propagation, Rig, Room, Rooms, Source, Sphere,
    log_spaced_hz,
};
use bsann_dsp::{ComplexLanes, LANES, Lanes, in_lanes};
use bsann_engine::{EARS, INPUTS, OUTPUTS, Pose};
use num_complex::Complex32;

use super::build_errors::BuildErrors;
use super::measured_head::MeasuredHead;
use crate::atf::{Atf, Paths, Reflections};
use crate::random::{Random, jitter, uniform};

/// 24 an octave over the paper's range.
const FREQUENCIES: usize = 184;
const PAPER_BOTTOM_HZ: f32 = 100.0;
/// Even a rig that plays only bass is scored over this ratio of frequencies, a third of an octave.
const LEAST_RANGE_RATIO: f32 = 1.25;
/// Reflections are traced until the room has decayed by this much.
const DECAY_KEPT_DB: f32 = 25.0;
/// Standard deviations, on each axis.
pub const TRACKING_ERROR_M: f32 = 0.005;
pub const TRACKING_ERROR_DEG: f32 = 2.0;
/// Not the head that steering assumes.
const HEAD: Sphere = Sphere {
    radius_m: 0.09,
    ear_offset_m: 0.0,
    ear_azimuth_deg: 94.0,
};

/// A room with two heads in it.
#[derive(Clone, Copy)]
pub struct Scene {
    pub room: Room,
    /// What the trackers report.
    pub tracked: [Pose; 2],
    pub real: [Pose; 2],
    /// `[driver]`
    pub errors: [BuildErrors; OUTPUTS],
}

impl Scene {
    pub fn draw(random: &mut Random, rig: &Rig, rooms: &Rooms, tracked: [Pose; 2]) -> Self {
        let room = Room::new(rig, rooms, |range| uniform(random, range));
        let real = tracked.map(|pose| jitter(random, pose, TRACKING_ERROR_M, TRACKING_ERROR_DEG));
        Self {
            room,
            tracked,
            real,
            errors: BuildErrors::of_matched_drivers(random),
        }
    }
}

/// Turns scenes into plants, for one rig at some frequencies.
pub struct Simulator {
    pub rig: Rig,
    pub hz: Vec<f32>,
    /// In place of the sphere.
    pub measured_head: Option<MeasuredHead>,
    propagation: Propagation,
}

impl Simulator {
    /// At the frequencies of the metrics: the paper's range, as far as the rig plays it.
    pub fn new(rig: &Rig, reference_m: f32) -> Self {
        let [bottom_hz, top_hz] = rig.range_hz();
        let wanted_bottom_hz = PAPER_BOTTOM_HZ.min(top_hz / LEAST_RANGE_RATIO);
        let range_hz = [bottom_hz.max(wanted_bottom_hz), top_hz];
        Self::at(rig, reference_m, log_spaced_hz(range_hz, FREQUENCIES))
    }

    pub fn at(rig: &Rig, reference_m: f32, hz: Vec<f32>) -> Self {
        Self {
            rig: rig.clone(),
            propagation: Propagation::new(rig, in_lanes(&hz), HEAD, Physics::FULL, reference_m),
            measured_head: None,
            hz,
        }
    }

    /// The frequencies, in groups that fill the SIMD lanes.
    pub fn groups(&self) -> &[Lanes] {
        self.propagation.hz()
    }

    pub fn plant(&self, scene: &Scene) -> Plant {
        let drivers = || self.rig.drivers.iter().zip(&scene.errors);
        let sources: Vec<Source> = drivers()
            .map(|(driver, errors)| errors.source(driver))
            .collect();
        // Only the responses' errors, since the rest is already in what the drivers radiate.
        let responses_at = |hz: &Lanes| {
            drivers()
                .map(|(driver, errors)| hz.map_complex(|hz| errors.response(driver, hz)))
                .collect()
        };
        let responses: Vec<Vec<ComplexLanes>> = self.groups().iter().map(responses_at).collect();
        let images = scene.room.images_to_decay(DECAY_KEPT_DB);
        let atfs = match &self.measured_head {
            Some(head) => head.atfs(&self.propagation, &sources, &images, scene.real, &responses),
            None => self.sphere_atfs(&sources, &images, scene.real, &responses),
        };
        Plant {
            drivers: sources.len(),
            listeners: self.rig.area.seats_m.as_slice().len(),
            atfs,
        }
    }

    /// `responses` is `[group][driver]`.
    fn sphere_atfs(
        &self,
        sources: &[Source],
        images: &[Image],
        poses: [Pose; 2],
        responses: &[Vec<ComplexLanes>],
    ) -> Vec<Atf> {
        let mut paths = Paths::default();
        paths.trace(
            &self.propagation,
            sources,
            images,
            &HEAD.ears(poses),
            Reflections::Shaded,
        );
        let mut atfs = vec![Atf::default(); responses.len()];
        for (group, atf) in atfs.iter_mut().enumerate() {
            paths.transfer(&self.propagation, group, &responses[group], atf);
        }
        atfs
    }
}

/// From what the drivers radiate to the four ears.
pub struct Plant {
    drivers: usize,
    /// 1 or 2. The ears of one who is absent hold nothing of use.
    pub listeners: usize,
    /// One for each group of the simulator's frequencies.
    atfs: Vec<Atf>,
}

impl Plant {
    /// The indices of the simulator's frequencies, and of any that fill its last group.
    pub fn frequencies(&self) -> Range<usize> {
        0..self.atfs.len() * LANES
    }

    /// The direct sound and the reflections together.
    pub fn path(&self, frequency: usize, driver: usize, ear: usize) -> Complex32 {
        let atf = &self.atfs[frequency / LANES];
        let lane = frequency % LANES;
        atf.direct[driver][ear].get(lane) + atf.reflected[driver][ear].get(lane)
    }

    /// The metrics at each frequency.
    pub fn isolation(&self, radiated: &[Filters]) -> Vec<Isolation> {
        let at = |frequency: usize| {
            let power: EarPower = array::from_fn(|ear| self.power_at(radiated, frequency, ear));
            Isolation::new(&power)
        };
        self.frequencies().map(at).collect()
    }

    /// `[ear][frequency]`: each input's direct sound at its own ear.
    pub fn direct(&self, radiated: &[Filters]) -> [Vec<Complex32>; EARS] {
        array::from_fn(|ear| {
            self.frequencies()
                .map(|frequency| self.direct_at(radiated, frequency, ear))
                .collect()
        })
    }

    /// Each input's power at one ear.
    fn power_at(&self, radiated: &[Filters], frequency: usize, ear: usize) -> [f32; INPUTS] {
        let filters = &radiated[frequency / LANES];
        let lane = frequency % LANES;
        let mut pressures = [Complex32::ZERO; INPUTS];
        for driver in 0..self.drivers {
            let path = self.path(frequency, driver, ear);
            for input in 0..INPUTS {
                pressures[input] += path * filters[driver][input].get(lane);
            }
        }
        pressures.map(|pressure| pressure.norm_sqr())
    }

    fn direct_at(&self, radiated: &[Filters], frequency: usize, ear: usize) -> Complex32 {
        let paths = &self.atfs[frequency / LANES].direct;
        let filters = &radiated[frequency / LANES];
        let lane = frequency % LANES;
        // An input has the index of the ear that it is meant for.
        let input = ear;
        (0..self.drivers)
            .map(|driver| paths[driver][ear].get(lane) * filters[driver][input].get(lane))
            .sum()
    }
}
