//! Late reflections as their expected energy, gᴴΓg, with Γ the array's radiated-power matrix.

use bsann_dsp::{ComplexLanes, ComplexVector};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glam::Vec3;

use crate::{INPUTS, OUTPUTS, Propagation, Source};

/// Far enough for plane waves, near enough for exact phases in single precision.
const FAR_M: f32 = 30.0;

/// Γ at an ear, scaled so that one source without directivity gives about 1.
pub struct DiffuseField {
    drivers: usize,
    /// `[group][row][column]`
    matrices: Vec<Vec<ComplexLanes>>,
}

impl DiffuseField {
    /// Averages over `directions`, the unit vectors along which the late sound left the array.
    pub fn new(propagation: &Propagation, sources: &[Source], directions: &[Vec3]) -> Self {
        let drivers = sources.len();
        let mut matrices =
            vec![vec![ComplexLanes::default(); drivers * drivers]; propagation.hz().len()];
        let mut waves = vec![ComplexLanes::default(); drivers];
        for direction in directions {
            let rays: Vec<_> = sources
                .iter()
                .map(|source| propagation.ray_to_point(source, direction * FAR_M))
                .collect();
            dispatch!(Level::new(), simd => for (group, matrix) in matrices.iter_mut().enumerate() {
                for (wave, ray) in waves.iter_mut().zip(&rays) {
                    *wave = propagation.wave(simd, ray, group).store();
                }
                for (row, left) in matrix.chunks_exact_mut(drivers).zip(&waves) {
                    for (entry, right) in row.iter_mut().zip(&waves) {
                        *entry = left.load(simd).conj().mul_add(right.load(simd), entry.load(simd)).store();
                    }
                }
            });
        }
        for (group, matrix) in matrices.iter_mut().enumerate() {
            let scale = propagation
                .diffuse_gain(group)
                .map(|gain| gain * FAR_M * FAR_M / directions.len() as f32);
            for entry in matrix {
                *entry = dispatch!(Level::new(), simd => entry.load(simd).scale(scale.load(simd)).store());
            }
        }
        Self { drivers, matrices }
    }

    /// Unit vectors spread evenly over the sphere, on a Fibonacci spiral.
    pub fn all_directions(count: usize) -> Vec<Vec3> {
        let golden_angle_rad = std::f32::consts::PI * (3.0 - 5f32.sqrt());
        let direction = |index: usize| {
            let z = 1.0 - (2 * index + 1) as f32 / count as f32;
            let (sine, cosine) = (golden_angle_rad * index as f32).sin_cos();
            (glam::Vec2::new(cosine, sine) * (1.0 - z * z).sqrt()).extend(z)
        };
        (0..count).map(direction).collect()
    }

    /// Γ for one group of frequencies, row by row.
    pub fn matrix(&self, group: usize) -> &[ComplexLanes] {
        &self.matrices[group]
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
        for (driver, row) in self.matrices[group].chunks_exact(self.drivers).enumerate() {
            let mut sums = [ComplexVector::zero(simd); INPUTS];
            for (entry, filter) in row.iter().zip(filters) {
                for input in 0..INPUTS {
                    sums[input] = entry
                        .load(simd)
                        .mul_add(filter[input].load(simd), sums[input]);
                }
            }
            for input in 0..INPUTS {
                weighted[driver][input] = sums[input].store();
                energy[input] = filters[driver][input]
                    .load(simd)
                    .conj()
                    .mul_add(sums[input], energy[input]);
            }
        }
        energy
    }
}
