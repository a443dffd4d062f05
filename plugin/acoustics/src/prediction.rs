//! A quick prediction of what a bank of filters does, in a room from the middle of the rig's
//! ranges.

use bsann_dsp::{LANES, Lanes, in_lanes};
use fearless_simd::{Level, dispatch};
use glam::Vec3;

use crate::{
    AverageRoom, Distances, EARS, Filters, Physics, Plant, Pose, Propagation, Rig, Source, Sphere,
    programme_powers,
};

/// Tables for one rig at a fixed set of frequencies.
pub struct Predictor {
    propagation: Propagation,
    sources: Vec<Source>,
    room: AverageRoom,
}

impl Predictor {
    /// `hz` should hold a multiple of eight frequencies.
    pub fn new(rig: &Rig, sphere: Sphere, distances: Distances, hz: &[f32]) -> Self {
        let propagation = Propagation::new(rig, in_lanes(hz), sphere, Physics::FULL, distances);
        let sources: Vec<Source> = rig.all_drivers().map(Source::from).collect();
        Self {
            room: AverageRoom::new(rig, &propagation, &sources),
            propagation,
            sources,
        }
    }

    /// The groups of frequencies at which it wants what the drivers radiate.
    pub fn hz(&self) -> &[Lanes] {
        self.propagation.hz()
    }

    /// From what the drivers radiate. Reflections add by power, since the real room's phases are
    /// unknown.
    pub fn plant(&self, poses: [Pose; 2]) -> Plant {
        let mut plant = Plant::silent(self.sources.len(), self.hz().len());
        plant.paths = self.propagation.direct_paths(&self.sources, poses);
        let unit = Lanes([1.0; LANES]);
        for image in &self.room.images {
            for (group, paths) in self
                .propagation
                .direct_paths(image, poses)
                .iter()
                .enumerate()
            {
                for ear in 0..EARS {
                    let waves = paths.map(|paths| paths[ear]);
                    let sum = plant.incoherent(group, ear);
                    dispatch!(Level::new(), simd => sum.add_outer_product(simd, &waves, &unit));
                }
            }
        }
        // The late reflections are diffuse, so they have the same power at every ear.
        let tail_power = Lanes([self.room.tail_power; LANES]);
        for group in 0..self.hz().len() {
            let diffuse = self.room.diffuse.matrix(group);
            for ear in 0..EARS {
                let sum = plant.incoherent(group, ear);
                dispatch!(Level::new(), simd => sum.add_scaled(simd, diffuse, &tail_power));
            }
        }
        plant
    }

    /// The direct sound's power for each programme at a point in open air, as a mean over one group
    /// of frequencies.
    pub fn programme_power(&self, radiated: &[Filters], group: usize, point_m: Vec3) -> [f32; 2] {
        let paths = self
            .propagation
            .paths_to_point(&self.sources, point_m, group);
        programme_powers(&paths, &radiated[group])
    }
}
