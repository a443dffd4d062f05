//! A quick forecast of what a bank of filters does, in a room from the middle of the rig's ranges.

use std::iter;

use bsann_dsp::{ComplexVector, LANES, Lanes, in_lanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glam::Vec3;

use crate::{
    AverageRoom, EARS, Filters, INPUTS, Isolation, OUTPUTS, Physics, Pose, Propagation, Ray, Rig,
    Source, Sphere,
};

/// `[ear][input]`: powers at one group of frequencies.
type GroupPower = [[Lanes; INPUTS]; EARS];

/// Tables for one rig at a fixed set of frequencies.
pub struct Predictor {
    propagation: Propagation,
    sources: Vec<Source>,
    room: AverageRoom,
}

impl Predictor {
    /// `hz` should hold a multiple of eight frequencies.
    pub fn new(rig: &Rig, sphere: Sphere, reference_m: f32, hz: &[f32]) -> Self {
        let propagation = Propagation::new(rig, in_lanes(hz), sphere, Physics::FULL, reference_m);
        let sources: Vec<Source> = rig.drivers.iter().map(Source::from).collect();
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

    /// The metrics at each frequency. Reflections add by power, since the real room's phases are
    /// unknown.
    pub fn isolation(&self, radiated: &[Filters], poses: [Pose; 2]) -> Vec<Isolation> {
        let level = Level::new();
        let mut powers = vec![GroupPower::default(); radiated.len()];
        dispatch!(level, simd => self.fill_with_tail(simd, radiated, &mut powers));
        let mut rays = [[Ray::default(); EARS]; OUTPUTS];
        for sources in iter::once(&self.sources).chain(&self.room.images) {
            self.propagation.direct_rays(sources, poses, &mut rays);
            dispatch!(level, simd => self.add_rays(simd, radiated, &rays, &mut powers));
        }

        let mut metrics = Vec::with_capacity(powers.len() * LANES);
        for group in &powers {
            for lane in 0..LANES {
                let power = group.map(|ear| ear.map(|power| power.0[lane]));
                metrics.push(Isolation::new(&power));
            }
        }
        metrics
    }

    /// The direct sound's power for each programme at a point in open air, as a mean over one group
    /// of frequencies.
    pub fn programme_power(&self, radiated: &[Filters], group: usize, point_m: Vec3) -> [f32; 2] {
        let ray = |driver: usize| {
            self.propagation
                .ray_to_point(&self.sources[driver], point_m)
        };
        let sums = dispatch!(Level::new(), simd => {
            let pressure = self.pressure(simd, &radiated[group], group, ray);
            let first = pressure[0].norm_sqr() + pressure[1].norm_sqr();
            let second = pressure[2].norm_sqr() + pressure[3].norm_sqr();
            [first.reduce_sum(), second.reduce_sum()]
        });
        sums.map(|sum| sum / LANES as f32)
    }

    /// The late reflections are diffuse, so they have the same power at every ear.
    #[inline(always)]
    fn fill_with_tail<S: Simd>(&self, simd: S, radiated: &[Filters], powers: &mut [GroupPower]) {
        let mut unused_gradient = Filters::default();
        for (group, (filters, powers)) in radiated.iter().zip(powers).enumerate() {
            let energy = self
                .room
                .diffuse
                .energy(simd, group, filters, &mut unused_gradient);
            for input in 0..INPUTS {
                let power = Lanes::from_vector(energy[input].re * self.room.tail_power);
                for ear in 0..EARS {
                    powers[ear][input] = power;
                }
            }
        }
    }

    /// Adds the power that arrives along `rays`, from the array or from one image of it.
    #[inline(always)]
    fn add_rays<S: Simd>(
        &self,
        simd: S,
        radiated: &[Filters],
        rays: &[[Ray; EARS]; OUTPUTS],
        powers: &mut [GroupPower],
    ) {
        for (group, (filters, powers)) in radiated.iter().zip(powers).enumerate() {
            for ear in 0..EARS {
                let pressure = self.pressure(simd, filters, group, |driver| rays[driver][ear]);
                for (power, pressure) in powers[ear].iter_mut().zip(pressure) {
                    *power = Lanes::from_vector(power.load(simd) + pressure.norm_sqr());
                }
            }
        }
    }

    /// For each input, at the end of each driver's `ray`.
    #[inline(always)]
    fn pressure<S: Simd>(
        &self,
        simd: S,
        filters: &Filters,
        group: usize,
        ray: impl Fn(usize) -> Ray,
    ) -> [ComplexVector<S>; INPUTS] {
        let mut pressure = [ComplexVector::zero(simd); INPUTS];
        for (driver, filters) in filters[..self.sources.len()].iter().enumerate() {
            let wave = self.propagation.wave(simd, &ray(driver), group);
            for input in 0..INPUTS {
                pressure[input] = wave.mul_add(filters[input].load(simd), pressure[input]);
            }
        }
        pressure
    }
}
