//! Late reflections as their expected energy, gᴴΓg, with Γ the array's radiated-power matrix.

use std::f32::consts::PI;

use bsann_dsp::{ComplexLanes, ComplexVector, Hermitian, Lanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glam::{Vec2, Vec3};

use crate::{INPUTS, OUTPUTS, Propagation, Ray, Source};

/// Far enough for plane waves, near enough for exact phases in single precision.
const FAR_M: f32 = 30.0;
const DIRECTIONS: usize = 1000;

/// Γ at an ear, scaled so that one source without directivity gives about 1.
pub struct DiffuseField {
    /// `[group]`
    matrices: Vec<Hermitian>,
}

impl DiffuseField {
    /// Averages over so many `directions` in which the late sound leaves the array.
    pub fn new(propagation: &Propagation, sources: &[Source], directions: usize) -> Self {
        // From sums at `FAR_M` in open air to means at 1 m, as an ear hears them.
        let share = FAR_M * FAR_M / directions as f32;
        let weight = |group: usize| propagation.diffuse_gain(group).map(|gain| gain * share);
        let weights: Vec<Lanes> = (0..propagation.hz().len()).map(weight).collect();

        let mut matrices = vec![Hermitian::zeros(sources.len()); weights.len()];
        let mut waves = vec![ComplexLanes::default(); sources.len()];
        for direction in Self::all_directions(directions) {
            let ray = |source| propagation.ray_to_point(source, direction * FAR_M);
            let rays: Vec<Ray> = sources.iter().map(ray).collect();
            dispatch!(Level::new(), simd => {
                for (group, matrix) in matrices.iter_mut().enumerate() {
                    for (wave, ray) in waves.iter_mut().zip(&rays) {
                        *wave = propagation.wave(simd, ray, group).store();
                    }
                    matrix.add_outer_product(simd, &waves, &weights[group]);
                }
            });
        }
        Self { matrices }
    }

    /// With the usual number of them.
    pub fn from_all_directions(propagation: &Propagation, sources: &[Source]) -> Self {
        Self::new(propagation, sources, DIRECTIONS)
    }

    /// Unit vectors spread evenly over the sphere, on a Fibonacci spiral.
    pub fn all_directions(count: usize) -> Vec<Vec3> {
        let golden_angle_rad = PI * (3.0 - 5f32.sqrt());
        let direction = |index: usize| {
            let z = 1.0 - (2 * index + 1) as f32 / count as f32;
            let (sine, cosine) = (golden_angle_rad * index as f32).sin_cos();
            let radius = (1.0 - z * z).sqrt();
            (Vec2::new(cosine, sine) * radius).extend(z)
        };
        (0..count).map(direction).collect()
    }

    /// Γ for one group of frequencies.
    pub fn matrix(&self, group: usize) -> &Hermitian {
        &self.matrices[group]
    }

    /// Likewise for the feeds of drivers that have these `sensitivities`.
    pub fn for_feeds(&self, group: usize, sensitivities: &[ComplexLanes]) -> Hermitian {
        let mut matrix = self.matrices[group].clone();
        dispatch!(Level::new(), simd => matrix.put_behind(simd, sensitivities));
        matrix
    }

    /// gᴴΓg for each input, in the real parts. `weighted` receives Γg, half the energy's gradient.
    #[inline(always)]
    pub fn energy<S: Simd>(
        &self,
        simd: S,
        group: usize,
        filters: &[[ComplexLanes; INPUTS]],
        weighted: &mut [[ComplexLanes; INPUTS]; OUTPUTS],
    ) -> [ComplexVector<S>; INPUTS] {
        let mut energy = [ComplexVector::zero(simd); INPUTS];
        let matrix = &self.matrices[group];
        for driver in 0..matrix.size() {
            let mut sums = [ComplexVector::zero(simd); INPUTS];
            for (column, filter) in filters[..matrix.size()].iter().enumerate() {
                let entry = matrix.entry(simd, driver, column);
                for input in 0..INPUTS {
                    sums[input] = entry.mul_add(filter[input].load(simd), sums[input]);
                }
            }
            for input in 0..INPUTS {
                weighted[driver][input] = sums[input].store();
                let conjugate = filters[driver][input].load(simd).conj();
                energy[input] = conjugate.mul_add(sums[input], energy[input]);
            }
        }
        energy
    }
}
