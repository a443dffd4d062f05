//! From the drivers to four ears, and the isolation that filters give through it. Every figure,
//! whether simulated, predicted or measured, comes from here.

use std::array;

use bsann_dsp::{ComplexLanes, ComplexVector, Hermitian, LANES, Lanes, inner};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::{EARS, Filters, INPUTS, Isolation, OUTPUTS};

/// `[driver][ear]`, at one group of frequencies.
pub type EarPaths = [[ComplexLanes; EARS]; OUTPUTS];

/// An ear hears the power |H·g|² + gᴴRg of filters g. H is the sound whose phase is known, and R
/// the covariance of the rest.
#[derive(Clone)]
pub struct Plant {
    drivers: usize,
    /// `[group]`: H
    pub paths: Vec<EarPaths>,
    /// `[group][ear]`: R, or nothing if all is known.
    incoherent: Vec<[Hermitian; EARS]>,
}

impl Plant {
    /// With no sound on any path.
    pub fn silent(drivers: usize, groups: usize) -> Self {
        Self {
            drivers,
            paths: vec![EarPaths::default(); groups],
            incoherent: Vec::new(),
        }
    }

    /// R at one ear, to add to.
    pub fn incoherent(&mut self, group: usize, ear: usize) -> &mut Hermitian {
        let drivers = self.drivers;
        let zeros = || array::from_fn(|_| Hermitian::zeros(drivers));
        self.incoherent.resize_with(self.paths.len(), zeros);
        &mut self.incoherent[group][ear]
    }

    /// The metrics at each frequency, for `filters` at the same groups of them.
    pub fn isolation(&self, filters: &[Filters]) -> Vec<Isolation> {
        self.ear_powers(filters)
            .iter()
            .map(Isolation::new)
            .collect()
    }

    /// `[frequency][ear][input]`, likewise.
    pub fn ear_powers(&self, filters: &[Filters]) -> Vec<[[f32; INPUTS]; EARS]> {
        let mut all = Vec::new();
        for (group, filters) in filters.iter().enumerate() {
            let mut powers = [[Lanes::default(); INPUTS]; EARS];
            dispatch!(Level::new(), simd => {
                for ear in 0..EARS {
                    for input in 0..INPUTS {
                        powers[ear][input] = self.power(simd, filters, group, ear, input);
                    }
                }
            });
            for lane in 0..LANES {
                all.push(powers.map(|ear| ear.map(|power| power.0[lane])));
            }
        }
        all
    }

    /// H·g for one input at one ear.
    #[inline(always)]
    pub fn pressure<S: Simd>(
        &self,
        simd: S,
        filters: &Filters,
        group: usize,
        ear: usize,
        input: usize,
    ) -> ComplexVector<S> {
        let mut sum = ComplexVector::zero(simd);
        for (paths, filters) in self.paths[group][..self.drivers].iter().zip(filters) {
            sum = paths[ear]
                .load(simd)
                .mul_add(filters[input].load(simd), sum);
        }
        sum
    }

    #[inline(always)]
    fn power<S: Simd>(
        &self,
        simd: S,
        filters: &Filters,
        group: usize,
        ear: usize,
        input: usize,
    ) -> Lanes {
        let mut power = self.pressure(simd, filters, group, ear, input).norm_sqr();
        if let Some(incoherent) = self.incoherent.get(group) {
            let column = filters.map(|filters| filters[input]);
            let mut product = [ComplexLanes::default(); OUTPUTS];
            incoherent[ear].multiply(simd, &column, &mut product);
            power += inner(simd, &column[..self.drivers], &product).re;
        }
        Lanes::from_vector(power)
    }
}

/// Each programme's power at a point, as a mean over one group of frequencies. `paths` is
/// `[driver]`.
pub fn programme_powers(paths: &[ComplexLanes], filters: &Filters) -> [f32; 2] {
    let mut powers = [0.0; 2];
    dispatch!(Level::new(), simd => {
        for input in 0..INPUTS {
            let mut pressure = ComplexVector::zero(simd);
            for (path, filters) in paths.iter().zip(filters) {
                pressure = path.load(simd).mul_add(filters[input].load(simd), pressure);
            }
            powers[input / 2] += pressure.norm_sqr().reduce_sum() / LANES as f32;
        }
    });
    powers
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;

    fn all(value: Complex32) -> ComplexLanes {
        Lanes::default().map_complex(|_| value)
    }

    #[test]
    fn known_sound_adds_by_pressure_and_the_rest_by_power() {
        let mut filters = Filters::default();
        filters[0][0] = all(Complex32::ONE);
        filters[1][0] = all(Complex32::I);
        // The two drivers add to 2 at the left ear, and cancel at the right.
        let mut plant = Plant::silent(2, 1);
        plant.paths[0][0][..2].fill(all(Complex32::ONE));
        plant.paths[0][1][0] = all(-Complex32::I);
        plant.paths[0][1][1] = all(Complex32::I);
        // A reflection of 0.2 in all reaches the right ear.
        let reflection = [all(0.1.into()), all(-0.1 * Complex32::I)];
        dispatch!(Level::new(), simd => {
            plant.incoherent(0, 1).add_outer_product(simd, &reflection, &Lanes([1.0; LANES]));
        });
        assert!((plant.isolation(&[filters])[3].xtc_db[0] - 20.0).abs() < 1e-3);
    }
}
