//! Conjugate gradients on the correction's taps, at half the low band's rate.
//!
//! Solving each frequency alone and cutting the result to length loses nearly all the gain, since
//! that solution is neither causal nor short. But it is a good preconditioner.

use bsann_dsp::{Cholesky, Hermitian, Lanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::cost::Equations;
use super::grid::{Grid, Spectra, Taps, Transform};

/// Every search direction is tapered by this much at its ends, which keeps it inside the bands.
const RISE_S: f32 = 0.004;
const FALL_S: f32 = 0.01;

pub struct Solver {
    level: Level,
    transform: Transform,
    taper: Vec<f32>,
    /// All ones.
    no_taper: Vec<f32>,
    /// `[bin group]`, for the input being solved.
    pub equations: Vec<Equations>,
    /// Holds r before `start`, and is scratch after it.
    pub spectra: Spectra,
    solution: Taps,
    residual: Taps,
    direction: Taps,
    scratch: Taps,
    /// The residual times its preconditioned self. 0 before the first step.
    alignment: f32,
}

impl Solver {
    pub fn new(level: Level, grid: &Grid) -> Self {
        let length = grid.length / 2;
        let equations = Equations {
            matrix: Hermitian::zeros(grid.drivers),
            factors: Cholesky::new(grid.drivers),
        };
        Self {
            level,
            transform: Transform::new(level, length),
            taper: grid.taper(length, RISE_S, FALL_S),
            no_taper: vec![1.0; length],
            equations: vec![equations; grid.hz.len()],
            spectra: grid.silent_spectra(),
            solution: grid.silent_taps(length),
            residual: grid.silent_taps(length),
            direction: grid.silent_taps(length),
            scratch: grid.silent_taps(length),
            alignment: 0.0,
        }
    }

    /// Starts from no correction, so that the result does not depend on where the heads were
    /// before.
    pub fn start(&mut self) {
        self.transform
            .inverse(&self.spectra, &self.no_taper, &mut self.residual);
        for taps in self.solution.iter_mut().chain(&mut self.direction) {
            taps.fill(Lanes::default());
        }
        self.alignment = 0.0;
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
        self.transform
            .inverse(&self.spectra, &self.taper, &mut self.scratch);

        let alignment = dot(self.level, &self.residual, &self.scratch);
        let kept = ratio(alignment, self.alignment);
        self.alignment = alignment;
        add_scaled(self.level, &mut self.scratch, &self.direction, kept);
        std::mem::swap(&mut self.direction, &mut self.scratch);
    }

    /// The second half: goes to the lowest cost along that direction.
    pub fn descend(&mut self) {
        self.transform.forward(&self.direction, &mut self.spectra);
        dispatch!(self.level, simd => {
            for (column, equations) in self.spectra.iter_mut().zip(&self.equations) {
                let direction = *column;
                equations.matrix.multiply(simd, &direction, column);
            }
        });
        self.transform
            .inverse(&self.spectra, &self.no_taper, &mut self.scratch);

        let curvature = dot(self.level, &self.direction, &self.scratch);
        let step = ratio(self.alignment, curvature);
        add_scaled(self.level, &mut self.solution, &self.direction, step);
        add_scaled(self.level, &mut self.residual, &self.scratch, -step);
    }

    /// The spectra of the correction so far.
    pub fn solution(&mut self) -> &mut Spectra {
        self.transform.forward(&self.solution, &mut self.spectra);
        &mut self.spectra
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
