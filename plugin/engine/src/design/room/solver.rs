//! Conjugate gradients on the correction's taps, at half the low band's rate.
//!
//! Solving each frequency alone and cutting the result to length loses nearly all the gain, since
//! that solution is neither causal nor short. But it is a good preconditioner.
//!
//! Each direction is made conjugate to all the earlier ones. In exact arithmetic the last would do,
//! but then rounding grows with each step, and two processors give different filters.

use std::array;

use bsann_acoustics::{INPUTS, Rig};
use bsann_dsp::{Cholesky, Hermitian, Lanes, raised_cosine};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::cost::Equations;
use super::grid::{Column, Grid, Spectra, Taps, Transform, silence};

/// For each input, from nothing.
pub const COLD_STEPS: usize = 16;
/// Likewise, after a step along the last solution.
pub const WARM_STEPS: usize = 3;
/// Every search direction is tapered by this much at its ends, which keeps it inside the bands.
const RISE_S: f32 = 0.004;
const FALL_S: f32 = 0.01;
/// From the direct sound: the taps that decide where a source is heard, and their edges' width.
const EARLY_S: [f32; 2] = [-0.006, 0.004];
const EARLY_EDGE_S: f32 = 0.002;

#[derive(Clone)]
struct Direction {
    taps: Taps,
    /// A times it.
    product: Taps,
    /// It times that.
    curvature: f32,
}

pub struct Solver {
    level: Level,
    transform: Transform,
    taper: Vec<f32>,
    /// `[tap]`: the cost of its square, beyond what the equations hold. Empty if there is none.
    early_weights: Vec<f32>,
    /// All ones.
    no_taper: Vec<f32>,
    /// `[bin group]`, for the input being solved.
    pub equations: Vec<Equations>,
    /// Holds r before `start`, and is scratch after it.
    pub spectra: Spectra,
    solution: Taps,
    /// `[input]`: its last one.
    last_solutions: [Taps; INPUTS],
    residual: Taps,
    scratch: Taps,
    /// `[step]`
    directions: Vec<Direction>,
    steps_done: usize,
}

impl Solver {
    pub fn new(level: Level, grid: &Grid, rig: &Rig) -> Self {
        let length = grid.length / 2;
        let equations = Equations {
            matrix: Hermitian::zeros(grid.drivers),
            factors: Cholesky::new(grid.drivers),
        };
        let direction = Direction {
            taps: grid.silent_taps(length),
            product: grid.silent_taps(length),
            curvature: 0.0,
        };
        Self {
            level,
            transform: Transform::new(level, length),
            taper: grid.taper(length, RISE_S, FALL_S),
            early_weights: early_weights(grid, rig),
            no_taper: vec![1.0; length],
            equations: vec![equations; grid.hz.len()],
            spectra: grid.silent_spectra(),
            solution: grid.silent_taps(length),
            last_solutions: array::from_fn(|_| grid.silent_taps(length)),
            residual: grid.silent_taps(length),
            scratch: grid.silent_taps(length),
            directions: vec![direction; COLD_STEPS],
            steps_done: 0,
        }
    }

    /// Starts from no correction.
    pub fn start(&mut self) {
        self.transform
            .inverse(&self.spectra, &self.no_taper, &mut self.residual);
        silence(&mut self.solution);
        self.steps_done = 0;
    }

    /// Makes the input's last solution the first direction. The step along it keeps as much of it
    /// as still helps, which after a jump is none.
    pub fn recall_direction(&mut self, input: usize) {
        copy(&self.last_solutions[input], &mut self.directions[0].taps);
    }

    pub fn forget(&mut self, input: usize) {
        silence(&mut self.last_solutions[input]);
    }

    /// The first half of a step: the next search direction.
    pub fn choose_direction(&mut self) {
        dispatch!(self.level, simd => {
            for (tapered, residual) in self.scratch.iter_mut().zip(&self.residual) {
                for ((tapered, tap), &weight) in tapered.iter_mut().zip(residual).zip(&self.taper) {
                    *tapered = Lanes::from_vector(tap.load(simd) * weight);
                }
            }
        });
        self.transform.forward(&self.scratch, &mut self.spectra);
        dispatch!(self.level, simd => {
            for (column, equations) in self.spectra.iter_mut().zip(&self.equations) {
                equations.factors.solve(simd, column);
            }
        });
        let (earlier, [next, ..]) = self.directions.split_at_mut(self.steps_done) else {
            return;
        };
        self.transform
            .inverse(&self.spectra, &self.taper, &mut next.taps);
        for earlier in earlier {
            let overlap = ratio(
                dot(self.level, &next.taps, &earlier.product),
                earlier.curvature,
            );
            add_scaled(self.level, &mut next.taps, &earlier.taps, -overlap);
        }
    }

    /// The second half: goes to the lowest cost along that direction.
    pub fn descend(&mut self) {
        let Some(direction) = self.directions.get_mut(self.steps_done) else {
            return;
        };
        self.transform.forward(&direction.taps, &mut self.spectra);
        dispatch!(self.level, simd => {
            let mut direction = Column::default();
            for (column, equations) in self.spectra.iter_mut().zip(&self.equations) {
                let drivers = equations.matrix.size();
                direction[..drivers].copy_from_slice(&column[..drivers]);
                equations.matrix.multiply(simd, &direction, column);
            }
        });
        self.transform
            .inverse(&self.spectra, &self.no_taper, &mut direction.product);

        dispatch!(self.level, simd => {
            for (product, taps) in direction.product.iter_mut().zip(&direction.taps) {
                let weighted = taps.iter().zip(&self.early_weights);
                for (sum, (tap, &weight)) in product.iter_mut().zip(weighted) {
                    *sum = Lanes::from_vector(tap.load(simd).mul_add(weight, sum.load(simd)));
                }
            }
        });
        direction.curvature = dot(self.level, &direction.taps, &direction.product);
        let step = ratio(
            dot(self.level, &self.residual, &direction.taps),
            direction.curvature,
        );
        add_scaled(self.level, &mut self.solution, &direction.taps, step);
        add_scaled(self.level, &mut self.residual, &direction.product, -step);
        self.steps_done += 1;
    }

    /// Keeps the solution as the input's last, and gives its spectra.
    pub fn finish(&mut self, input: usize, spectra: &mut Spectra) {
        copy(&self.solution, &mut self.last_solutions[input]);
        self.transform.forward(&self.solution, spectra);
    }
}

/// A pair has no driver to spare, so whatever a correction plays with the direct sound spoils that
/// sound's cancellation. Those taps cost as much as a leak of their size.
fn early_weights(grid: &Grid, rig: &Rig) -> Vec<f32> {
    if rig.stereo_sides().is_none() {
        return Vec::new();
    }
    let [from_s, to_s] = EARLY_S;
    let weight = |tap: usize| {
        let time_s = 2.0 * tap as f32 / grid.rate_hz - grid.arrival_s;
        raised_cosine(0.5 + (time_s - from_s).min(to_s - time_s) / EARLY_EDGE_S)
    };
    (0..grid.length / 2).map(weight).collect()
}

fn copy(from: &Taps, to: &mut Taps) {
    for (to, from) in to.iter_mut().zip(from) {
        to.copy_from_slice(from);
    }
}

/// 0 when there is nothing left to solve.
fn ratio(numerator: f32, denominator: f32) -> f32 {
    if denominator > 1e-20 {
        numerator / denominator
    } else {
        0.0
    }
}

fn dot(level: Level, first: &Taps, second: &Taps) -> f32 {
    dispatch!(level, simd => {
        let mut sum = f32x8::splat(simd, 0.0);
        for (first, second) in first.iter().zip(second) {
            for (first, second) in first.iter().zip(second) {
                sum = first.load(simd).mul_add(second.load(simd), sum);
            }
        }
        sum.reduce_sum()
    })
}

fn add_scaled(level: Level, sums: &mut Taps, taps: &Taps, factor: f32) {
    dispatch!(level, simd => {
        for (sums, taps) in sums.iter_mut().zip(taps) {
            for (sum, tap) in sums.iter_mut().zip(taps) {
                *sum = Lanes::from_vector(tap.load(simd).mul_add(factor, sum.load(simd)));
            }
        }
    });
}
