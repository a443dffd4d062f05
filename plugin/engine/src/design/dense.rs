//! The dense head: the network gives every bin at 48 kHz, and this resamples them to the host's
//! bins.

use std::f32::consts::{PI, TAU};

use bsann_acoustics::{Filters, INPUTS};
use bsann_dsp::{ComplexLanes, ComplexVector, Lanes};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::{MOST_EFFORT, Window};
use crate::model::{Band, OutputStage};

/// One band's interpolation weights at some groups of frequencies.
pub struct DenseBand {
    output_stage: OutputStage,
    drivers: usize,
    /// `[group]`: each knot that matters there, with its weights.
    kernels: Vec<Vec<(usize, ComplexLanes)>>,
}

impl DenseBand {
    /// The knots define one period of an impulse response. Its spectrum at any other frequency is
    /// their sinc interpolation, turned for where that period lies in time.
    pub fn new(output_stage: OutputStage, band: &Band, window: Window, hz: &[Lanes]) -> Self {
        let weight = |knot_hz: f32, hz: f32| {
            let bins = (knot_hz - hz) / band.bin_hz();
            let sinc = if (bins - bins.round()).abs() < 1e-3 {
                f32::from(bins.abs() < 0.5)
            } else {
                (PI * bins).sin() / (PI * bins)
            };
            Complex32::from_polar(
                sinc,
                TAU * (knot_hz - hz) * (window.length_s / 2.0 - window.lead_s),
            )
        };
        let kernel = |hz: &Lanes| {
            let all = band
                .knots_hz
                .iter()
                .map(|&knot_hz| hz.map_complex(|hz| weight(knot_hz, hz)));
            all.enumerate()
                .filter(|(_, weights)| *weights != ComplexLanes::default())
                .collect()
        };
        Self {
            output_stage,
            drivers: band.drivers.len(),
            kernels: hz.iter().map(kernel).collect(),
        }
    }

    /// Complex products for one group.
    pub fn products(&self, group: usize) -> usize {
        self.kernels[group].len() * self.drivers * INPUTS
    }

    /// Nothing in training bounds a dense head outside its area, so this applies the steered head's
    /// effort limit.
    #[inline(always)]
    pub fn resample<S: Simd>(
        &self,
        simd: S,
        group: usize,
        outputs: &[f32],
        active: [bool; 2],
        filters: &mut Filters,
    ) {
        let filters = &mut filters[..self.drivers];
        let mut effort = [f32x8::splat(simd, 0.0); INPUTS];
        for (driver, filters) in filters.iter_mut().enumerate() {
            let mut sums = [ComplexVector::zero(simd); INPUTS];
            for (knot, weights) in &self.kernels[group] {
                for input in 0..INPUTS {
                    let at = self
                        .output_stage
                        .dense_offset(knot * self.drivers + driver, input);
                    let value =
                        ComplexVector::splat(simd, Complex32::new(outputs[at], outputs[at + 1]));
                    sums[input] = weights.load(simd).mul_add(value, sums[input]);
                }
            }
            for input in 0..INPUTS {
                effort[input] += sums[input].norm_sqr();
                filters[input] = sums[input].store();
            }
        }
        for input in 0..INPUTS {
            let scale =
                f32::from(active[input / 2]) / (effort[input] / MOST_EFFORT).max(1.0).sqrt();
            for filters in filters.iter_mut() {
                filters[input] = filters[input].load(simd).scale(scale).store();
            }
        }
    }
}
