//! From the network's outputs to filters, and back for gradients. `sound.rs` states the convention.

use bsann_acoustics::Filters;
use bsann_dsp::{ComplexVector, LANES, Lanes};
use bsann_engine::unstable::{MOST_EFFORT, OutputStage, SteeredBand, Steering, relative_ear};
use bsann_engine::{EARS, INPUTS};
use fearless_simd::prelude::*;
use num_complex::Complex32;

/// Reverses the engine's `SteeredBand::steer` for one input: adds to the gradient of its listener's
/// corrections.
#[inline(always)]
pub fn steer_back<S: Simd>(
    simd: S,
    (band, group): (&SteeredBand, usize),
    steering: &Steering,
    input: usize,
    of_filters: &[[bsann_dsp::ComplexLanes; INPUTS]],
    of_corrections: &mut [f32],
) {
    // g = u·a, where a = conj(d)·s and s = (|d|⁴ + (n·k)²)^-½, for the response d, the energy n and
    // k below.
    const K: f32 = 0.5 / MOST_EFFORT;
    let (response, scale) = (
        steering.response[input].load(simd),
        steering.scale[input].load(simd),
    );
    let mut of_factor = ComplexVector::zero(simd);
    for (of_filters, unscaled) in of_filters.iter().zip(&steering.unscaled) {
        of_factor = of_filters[input]
            .load(simd)
            .mul_add(unscaled[input].load(simd).conj(), of_factor);
    }
    let of_scale_cubed = (of_factor * response).re * scale * scale * scale;
    let of_response =
        of_factor.conj().scale(scale) - response.scale(of_scale_cubed * response.norm_sqr() * 2.0);
    let twice_of_energy = of_scale_cubed * steering.energy[input].load(simd) * (-2.0 * K * K);

    for (driver, of_filters) in of_filters.iter().enumerate() {
        let through_energy = steering.unscaled[driver][input]
            .load(simd)
            .scale(twice_of_energy);
        let through_response = steering.plant[driver][input]
            .load(simd)
            .conj()
            .mul_add(of_response, through_energy);
        let of_unscaled = of_filters[input]
            .load(simd)
            .mul_add(response.scale(scale), through_response);
        for relative in 0..EARS {
            let ear = relative_ear(input, relative);
            let basis =
                steering.beams[driver][ear].load(simd) * steering.leaks[ear][input].load(simd);
            let of_correction = of_unscaled * basis.conj();
            for blend in band.blends(group) {
                let sum = of_correction.scale(blend.weights.load(simd)).total();
                let at = band.offset(blend.knot, driver, input) + 2 * relative;
                of_corrections[at] += sum.re;
                of_corrections[at + 1] += sum.im;
            }
        }
    }
}

/// A dense head's values in one group of bins.
pub struct DenseGroup<'a> {
    pub output_stage: OutputStage,
    pub group: usize,
    pub knots: usize,
    /// `[driver]`
    pub usable: &'a [Lanes],
}

impl DenseGroup<'_> {
    pub fn read(&self, outputs: &[f32], filters: &mut Filters) {
        filters[..self.usable.len()].fill(Default::default());
        self.for_each(|driver, input, lane, at, usable| {
            filters[driver][input].set(lane, Complex32::new(outputs[at], outputs[at + 1]) * usable);
        });
    }

    pub fn read_back(&self, of_filters: &Filters, of_outputs: &mut [f32]) {
        self.for_each(|driver, input, lane, at, usable| {
            let slope = of_filters[driver][input].get(lane) * usable;
            of_outputs[at] += slope.re;
            of_outputs[at + 1] += slope.im;
        });
    }

    /// Visits each driver, input and lane, with its place in the outputs and its crossover weight.
    fn for_each(&self, mut visit: impl FnMut(usize, usize, usize, usize, f32)) {
        for (lane, knot) in (self.group * LANES..self.knots).take(LANES).enumerate() {
            for (driver, usable) in self.usable.iter().enumerate() {
                for input in 0..INPUTS {
                    let at = self
                        .output_stage
                        .dense_offset(knot * self.usable.len() + driver, input);
                    visit(driver, input, lane, at, usable.0[lane]);
                }
            }
        }
    }
}
