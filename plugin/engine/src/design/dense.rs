//! The dense output stage: the network gives every bin at 48 kHz, and this resamples them to the
//! host's bins.

use std::f32::consts::{PI, TAU};

use bsann_acoustics::{Filters, INPUTS};
use bsann_dsp::{ComplexLanes, ComplexVector, Lanes};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::steering::MOST_EFFORT;
use super::window::Window;
use crate::model::{Band, OutputStage};

/// One band's interpolation weights at some groups of frequencies.
pub struct DenseBand {
    output_stage: OutputStage,
    drivers: usize,
    /// `[group]`: each knot that matters there, with its weights.
    kernels: Vec<Vec<(usize, ComplexLanes)>>,
}

impl DenseBand {
    pub fn new(output_stage: OutputStage, band: &Band, window: Window, hz: &[Lanes]) -> Self {
        let kernel = |hz: &Lanes| {
            let mut kernel = Vec::new();
            for (knot, &knot_hz) in band.knots_hz.iter().enumerate() {
                let weights = hz.map_complex(|hz| weight(band, window, knot_hz - hz));
                if weights != ComplexLanes::default() {
                    kernel.push((knot, weights));
                }
            }
            kernel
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

    /// The filters at one group of frequencies. Nothing in training bounds a dense output stage
    /// outside its area, so this applies the same effort limit as steering does.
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
                let row = knot * self.drivers + driver;
                for input in 0..INPUTS {
                    let offset = self.output_stage.dense_offset(row, input);
                    let value = Complex32::new(outputs[offset], outputs[offset + 1]);
                    let value = ComplexVector::splat(simd, value);
                    sums[input] = weights.load(simd).mul_add(value, sums[input]);
                }
            }
            for input in 0..INPUTS {
                effort[input] += sums[input].norm_sqr();
                filters[input] = sums[input].store();
            }
        }
        for input in 0..INPUTS {
            let excess = (effort[input] / MOST_EFFORT).max(1.0);
            let scale = f32::from(active[input / 2]) / excess.sqrt();
            for filters in filters.iter_mut() {
                filters[input] = filters[input].load(simd).scale(scale).store();
            }
        }
    }
}

/// A knot's part in the spectrum `offset_hz` below it.
///
/// The knots define one period of an impulse response. Its spectrum at any other frequency is their
/// sinc interpolation, turned for where that period lies in time.
fn weight(band: &Band, window: Window, offset_hz: f32) -> Complex32 {
    let bins = offset_hz / band.bin_hz();
    // Where the host's bins fall on the knots, exact zeros leave one knot for each bin.
    let is_on_a_knot = (bins - bins.round()).abs() < 1e-3;
    let sinc = if is_on_a_knot {
        f32::from(bins.abs() < 0.5)
    } else {
        (PI * bins).sin() / (PI * bins)
    };
    let centre_s = window.length_s / 2.0 - window.lead_s;
    Complex32::from_polar(sinc, TAU * offset_hz * centre_s)
}
