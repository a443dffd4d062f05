//! A quick forecast of what a bank of filters does: the direct sound, and a room as a diffuse field.

use fearless_simd::{Level, dispatch};
use glam::Vec3;

use crate::acoustics::{DiffuseField, EarPower, Isolation, Physics, Propagation, Ray, Source};
use crate::design::Filters;
use crate::dsp::{ComplexVector, LANES, in_lanes};
use crate::{EARS, FilterBank, INPUTS, Model, OUTPUTS, Pose};

/// Reflected power over the direct power at 1 m, for a source without directivity in a living room with an RT60 of
/// about 0.25 s.
const REVERBERANT_POWER: f32 = 0.9;

/// Tables for one model at a fixed set of frequencies.
pub struct Predictor {
    propagation: Propagation,
    sources: Vec<Source>,
    diffuse: DiffuseField,
}

impl Predictor {
    /// `hz` should hold a multiple of eight frequencies.
    pub fn new(model: &Model, hz: &[f32]) -> Self {
        let (rig, layout) = (model.rig(), model.layout());
        let propagation = Propagation::new(rig, in_lanes(hz), layout.sphere, Physics::FULL, layout.reference_m);
        let sources: Vec<Source> = rig.drivers.iter().map(Source::from).collect();
        let diffuse = DiffuseField::new(&propagation, &sources, &DiffuseField::all_directions(1000));
        Self { propagation, sources, diffuse }
    }

    /// What the drivers radiate at the predictor's frequencies.
    pub fn radiated(&self, model: &Model, bank: &FilterBank) -> Vec<Filters> {
        bank.radiated(model.rig(), self.propagation.hz())
    }

    /// The metrics at each frequency.
    pub fn isolation(&self, radiated: &[Filters], poses: [Pose; 2]) -> Vec<Isolation> {
        let mut rays = [[Ray::default(); EARS]; OUTPUTS];
        self.propagation.direct_rays(&self.sources, poses, &mut rays);
        let mut powers = vec![EarPower::default(); radiated.len() * LANES];
        dispatch!(Level::new(), simd => for (group, filters) in radiated.iter().enumerate() {
            let reflected = self.diffuse.energy(simd, group, filters, &mut Filters::default());
            for ear in 0..EARS {
                for input in 0..INPUTS {
                    let mut direct = ComplexVector::zero(simd);
                    for (rays, filters) in rays[..self.sources.len()].iter().zip(filters) {
                        direct += self.propagation.wave(simd, &rays[ear], group) * filters[input].load(simd);
                    }
                    let power = direct.norm_sqr() + reflected[input].re * REVERBERANT_POWER;
                    for lane in 0..LANES {
                        powers[group * LANES + lane][ear][input] = power[lane];
                    }
                }
            }
        });
        powers.iter().map(Isolation::new).collect()
    }

    /// The direct sound's power for each programme at a point in open air, as a mean over one group of frequencies.
    pub fn programme_power(&self, radiated: &[Filters], group: usize, point_m: Vec3) -> [f32; 2] {
        dispatch!(Level::new(), simd => {
            let mut pressure = [ComplexVector::zero(simd); INPUTS];
            for (source, filters) in self.sources.iter().zip(&radiated[group]) {
                let wave = self.propagation.wave(simd, &self.propagation.ray_to_point(source, point_m), group);
                for input in 0..INPUTS {
                    pressure[input] = wave.mul_add(filters[input].load(simd), pressure[input]);
                }
            }
            let [a, b, c, d] = pressure;
            let power = ComplexVector { re: a.norm_sqr() + b.norm_sqr(), im: c.norm_sqr() + d.norm_sqr() }.total();
            [power.re, power.im].map(|sum| sum / LANES as f32)
        })
    }
}
