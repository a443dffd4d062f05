//! Held-out scenes with the full physical model: directivity and the head on every reflection.

use bsann_acoustics::{
    EarPower, Filters, Isolation, Physics, Propagation, Rig, Room, Rooms, Source, Sphere,
    log_spaced_hz, power_db,
};
use bsann_dsp::{LANES, Lanes, in_lanes};
use bsann_engine::{EARS, INPUTS, OUTPUTS, Pose};
use num_complex::Complex32;

use crate::atf::{Atf, Paths, Reflections};
use crate::random::{Random, gaussian, jitter, uniform};

/// 24 an octave over the paper's range.
const FREQUENCIES: usize = 184;
const PAPER_RANGE_HZ: [f32; 2] = [100.0, 20_000.0];
const DECAY_KEPT_DB: f32 = 25.0;
pub const TRACKING_ERROR_M: f32 = 0.005;
pub const TRACKING_ERROR_DEG: f32 = 2.0;
const GAIN_ERROR_DB: f32 = 0.3;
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
    gains: [f32; OUTPUTS],
}

impl Scene {
    pub fn draw(random: &mut Random, rig: &Rig, rooms: &Rooms, tracked: [Pose; 2]) -> Self {
        Self {
            room: Room::new(rig, rooms, |range| uniform(random, range)),
            tracked,
            real: tracked.map(|pose| jitter(random, pose, TRACKING_ERROR_M, TRACKING_ERROR_DEG)),
            gains: std::array::from_fn(|_| 10f32.powf(gaussian(random, GAIN_ERROR_DB) / 20.0)),
        }
    }
}

pub struct Simulator {
    pub rig: Rig,
    pub hz: Vec<f32>,
    pub propagation: Propagation,
}

/// From what the drivers radiate to the four ears, for each group of the simulator's frequencies.
pub struct Plant {
    drivers: usize,
    atfs: Vec<Atf>,
}

impl Simulator {
    /// At the frequencies of the metrics: the paper's range, as far as the rig plays it.
    pub fn new(rig: &Rig, reference_m: f32) -> Self {
        let [low_hz, high_hz] = rig.range_hz();
        Self::at(
            rig,
            reference_m,
            log_spaced_hz(
                [low_hz.max(PAPER_RANGE_HZ[0].min(high_hz / 1.25)), high_hz],
                FREQUENCIES,
            ),
        )
    }

    pub fn at(rig: &Rig, reference_m: f32, hz: Vec<f32>) -> Self {
        Self {
            rig: rig.clone(),
            propagation: Propagation::new(rig, in_lanes(&hz), HEAD, Physics::FULL, reference_m),
            hz,
        }
    }

    pub fn groups(&self) -> &[Lanes] {
        self.propagation.hz()
    }

    pub fn plant(&self, scene: &Scene) -> Plant {
        let drivers = self.rig.drivers.iter().zip(scene.gains);
        let sources: Vec<Source> = drivers
            .map(|(driver, gain)| Source {
                gain,
                ..driver.into()
            })
            .collect();
        let (mut paths, images) = (Paths::default(), scene.room.images_to_decay(DECAY_KEPT_DB));
        paths.trace(
            &self.propagation,
            &sources,
            &images,
            &HEAD.ears(scene.real),
            Reflections::Shaded,
        );
        let mut atfs = vec![Atf::default(); self.groups().len()];
        for (group, atf) in atfs.iter_mut().enumerate() {
            paths.transfer(&self.propagation, group, &[], atf);
        }
        Plant {
            drivers: sources.len(),
            atfs,
        }
    }

    /// Means of `power` over third octaves, in decibels.
    pub fn third_octaves_db(&self, power: &[f32]) -> Vec<f32> {
        let per_third = (self.hz.len() as f32
            / (3.0 * (self.hz[self.hz.len() - 1] / self.hz[0]).log2()))
        .round() as usize;
        power
            .chunks(per_third.max(1))
            .map(|third| power_db(third.iter().sum::<f32>() / third.len() as f32))
            .collect()
    }
}

impl Plant {
    /// The whole path at one frequency.
    pub fn path(&self, frequency: usize, driver: usize, ear: usize) -> Complex32 {
        let (atf, lane) = (&self.atfs[frequency / LANES], frequency % LANES);
        atf.direct[driver][ear].get(lane) + atf.reflected[driver][ear].get(lane)
    }

    fn frequencies(&self) -> std::ops::Range<usize> {
        0..self.atfs.len() * LANES
    }

    /// The metrics at each frequency.
    pub fn isolation(&self, radiated: &[Filters]) -> Vec<Isolation> {
        let at = |frequency: usize| {
            let filters = &radiated[frequency / LANES][..self.drivers];
            let power: EarPower = std::array::from_fn(|ear| {
                let mut pressure = [Complex32::ZERO; INPUTS];
                for (driver, filters) in filters.iter().enumerate() {
                    let path = self.path(frequency, driver, ear);
                    pressure
                        .iter_mut()
                        .zip(filters)
                        .for_each(|(sum, filter)| *sum += path * filter.get(frequency % LANES));
                }
                pressure.map(|pressure| pressure.norm_sqr())
            });
            Isolation::new(&power)
        };
        self.frequencies().map(at).collect()
    }

    /// `[ear][frequency]`: each input's direct sound at its own ear.
    pub fn direct(&self, radiated: &[Filters]) -> [Vec<Complex32>; EARS] {
        let at = |ear: usize, frequency: usize| {
            let (group, lane) = (frequency / LANES, frequency % LANES);
            let paths = self.atfs[group].direct[..self.drivers]
                .iter()
                .zip(&radiated[group]);
            paths
                .map(|(path, filters)| path[ear].get(lane) * filters[ear].get(lane))
                .sum()
        };
        std::array::from_fn(|ear| {
            self.frequencies()
                .map(|frequency| at(ear, frequency))
                .collect()
        })
    }
}
