//! A quick forecast of what a bank of filters does, in a room from the middle of the rig's ranges.

use bsann_dsp::{ComplexVector, LANES, Lanes, in_lanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glam::Vec3;

use crate::{
    DiffuseField, EARS, Filters, INPUTS, Isolation, OUTPUTS, Physics, Pose, Propagation, Ray, Rig,
    Room, Source, Sphere,
};

/// Reflections off up to this many walls keep their directions.
const IMAGE_ORDER: u32 = 2;

/// Tables for one rig at a fixed set of frequencies.
pub struct Predictor {
    propagation: Propagation,
    sources: Vec<Source>,
    /// `[image][driver]`
    images: Vec<Vec<Source>>,
    diffuse: DiffuseField,
    tail_power: f32,
}

impl Predictor {
    /// `hz` should hold a multiple of eight frequencies.
    pub fn new(rig: &Rig, sphere: Sphere, reference_m: f32, hz: &[f32]) -> Self {
        let propagation = Propagation::new(rig, in_lanes(hz), sphere, Physics::FULL, reference_m);
        let sources: Vec<Source> = rig.drivers.iter().map(Source::from).collect();
        let diffuse =
            DiffuseField::new(&propagation, &sources, &DiffuseField::all_directions(1000));
        let room = Room::new(rig, &rig.rooms, |[low, high]| low.midpoint(high));
        let images = room
            .images_to_order(IMAGE_ORDER)
            .iter()
            .map(|image| sources.iter().map(|source| image.of(source)).collect())
            .collect();
        Self {
            propagation,
            sources,
            images,
            diffuse,
            tail_power: room.power_past_order(IMAGE_ORDER),
        }
    }

    /// The groups of frequencies at which it wants what the drivers radiate.
    pub fn hz(&self) -> &[Lanes] {
        self.propagation.hz()
    }

    /// The metrics at each frequency. Reflections add by power, since the real room's phases are
    /// unknown.
    pub fn isolation(&self, radiated: &[Filters], poses: [Pose; 2]) -> Vec<Isolation> {
        let mut powers = vec![[[Lanes::default(); INPUTS]; EARS]; radiated.len()];
        let mut rays = [[Ray::default(); EARS]; OUTPUTS];
        dispatch!(Level::new(), simd => for (group, (filters, powers)) in radiated.iter().zip(&mut powers).enumerate() {
            let tail = self.diffuse.energy(simd, group, filters, &mut Filters::default());
            for input in 0..INPUTS {
                powers.iter_mut().for_each(|ear| ear[input] = Lanes::from_vector(tail[input].re * self.tail_power));
            }
        });
        for sources in std::iter::once(&self.sources).chain(&self.images) {
            self.propagation.direct_rays(sources, poses, &mut rays);
            dispatch!(Level::new(), simd => for (group, powers) in powers.iter_mut().enumerate() {
                for ear in 0..EARS {
                    let pressure = self.pressure(simd, &radiated[group], group, |driver| rays[driver][ear]);
                    for (power, pressure) in powers[ear].iter_mut().zip(pressure) {
                        *power = Lanes::from_vector(power.load(simd) + pressure.norm_sqr());
                    }
                }
            });
        }
        let lanes = powers.iter().flat_map(|group| {
            (0..LANES).map(|lane| group.map(|ear| ear.map(|power| power.0[lane])))
        });
        lanes.map(|power| Isolation::new(&power)).collect()
    }

    /// The direct sound's power for each programme at a point in open air, as a mean over one group
    /// of frequencies.
    pub fn programme_power(&self, radiated: &[Filters], group: usize, point_m: Vec3) -> [f32; 2] {
        let ray = |driver: usize| {
            self.propagation
                .ray_to_point(&self.sources[driver], point_m)
        };
        dispatch!(Level::new(), simd => {
            let [a, b, c, d] = self.pressure(simd, &radiated[group], group, ray);
            [(a.norm_sqr() + b.norm_sqr()).reduce_sum(), (c.norm_sqr() + d.norm_sqr()).reduce_sum()]
        })
        .map(|sum| sum / LANES as f32)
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
