//! The steered output stage: geometry gives the phase of travel, and the network a smooth
//! correction.
//!
//! With drivers l, ears e and inputs p, at each frequency:
//!
//! ```text
//! m[l,e] = w[l] conj(H[e,l]) / Σ_l w[l] |H[e,l]|²    the beam focused on ear e
//! R[e,p] = Σ_l H[e,l] m[l,p]                         what the beam for p leaks into ear e
//! u[l,p] = Σ_e m[l,e] R[e,p] (δ[e,p] + c[l,p,e])     c is the network's output
//! g[l,p] = u[l,p] / Σ_l H[p,l] u[l,p]                so an ear hears its input flat and in phase
//! ```
//!
//! H is the direct path from a driver to an ear, and w is the driver's crossover. A model may have
//! `nulls` change the beams first.

use bsann_acoustics::{
    EARS, Filters, INPUTS, OUTPUTS, Pose, Propagation, Ray, Rig, Source, log_position,
};
use bsann_dsp::{ComplexLanes, ComplexVector, LANES, Lanes};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::nulls::{self, WideNulls};
use crate::model::{Band, Layout, OutputStage};

/// Σ_l |g[l,p]|² never exceeds this (14 dB over one driver at 1 m), whatever the poses and the
/// network's outputs.
pub const MOST_EFFORT: f32 = 25.0;

/// One knot's part in the correction at a group of frequencies.
#[derive(Clone, Copy)]
pub struct Blend {
    /// An index into the band's knots.
    pub knot: usize,
    /// Its weight at each frequency.
    pub weights: Lanes,
}

/// The filters at one group of frequencies, and the steps towards them, which training
/// differentiates.
#[derive(Default)]
pub struct Steering {
    /// H, as `[driver][ear]`
    pub plant: Filters,
    /// m, as `[driver][ear]`
    pub beams: Filters,
    /// R, as `[ear][input]`
    pub leaks: [[ComplexLanes; INPUTS]; EARS],
    /// u
    pub unscaled: Filters,
    /// Σ_l H[p,l] u[l,p]
    pub response: [ComplexLanes; INPUTS],
    /// Σ_l |u[l,p]|²
    pub energy: [Lanes; INPUTS],
    /// g / (u · conj(response))
    pub scale: [Lanes; INPUTS],
    /// g
    pub filters: Filters,
    scratch: nulls::Scratch,
}

/// The geometry of one pair of poses.
#[derive(Default)]
pub struct Aim {
    /// The direct paths, as `[driver][ear]`.
    rays: [[Ray; EARS]; OUTPUTS],
    /// `[listener][driver]`
    bearings: [[f32; OUTPUTS]; 2],
}

/// The network counts ears from those of the listener whose `input` it corrects. This maps either
/// way.
#[inline]
pub const fn relative_ear(input: usize, ear: usize) -> usize {
    // Bit 1 of an input or an ear is its listener, and bit 0 its side.
    ear ^ (input & 2)
}

/// One band's tables at some groups of frequencies.
pub struct SteeredBand {
    propagation: Propagation,
    sources: Vec<Source>,
    /// `[group]`
    blends: Vec<Vec<Blend>>,
    /// w, as `[group][driver]`
    usable: Vec<Vec<Lanes>>,
    /// `[group]`
    nulls: Vec<Option<WideNulls>>,
}

impl SteeredBand {
    /// Makes the tables of one of `layout`'s bands, for each group of `hz`.
    pub fn new(rig: &Rig, layout: &Layout, band: &Band, hz: Vec<Lanes>) -> Self {
        Self {
            sources: band.drivers_in(rig).map(Source::from).collect(),
            blends: hz.iter().map(|hz| blends(&band.knots_hz, hz)).collect(),
            usable: hz
                .iter()
                .map(|hz| layout.usable_at(rig, band, hz))
                .collect(),
            nulls: hz
                .iter()
                .map(|hz| WideNulls::new(hz).filter(|_| layout.has_wide_nulls))
                .collect(),
            propagation: layout.propagation(rig, hz, layout.physics),
        }
    }

    /// The knots that matter at one group of frequencies.
    #[inline]
    pub fn blends(&self, group: usize) -> &[Blend] {
        &self.blends[group]
    }

    /// Where the corrections of one knot, driver and input start in a band's outputs: a complex
    /// value an ear.
    #[inline]
    pub fn offset(&self, knot: usize, driver: usize, input: usize) -> usize {
        let row = knot * self.sources.len() + driver;
        let side = input % 2;
        row * OutputStage::Steered.outputs_per_driver() + side * 2 * EARS
    }

    /// Roughly the vector operations of `steer`.
    pub(crate) fn cost(&self, group: usize) -> usize {
        let per_driver = if self.nulls[group].is_some() {
            750
        } else {
            600
        };
        per_driver * self.sources.len()
    }

    /// Fills `aim` for `poses`.
    pub fn aim(&self, poses: [Pose; 2], aim: &mut Aim) {
        self.propagation
            .direct_rays(&self.sources, poses, &mut aim.rays);
        aim.bearings = poses.map(|pose| nulls::bearings(&self.sources, pose));
    }

    /// `corrections` are the band's outputs for each listener. An inactive listener's ears are not
    /// cancelled at.
    #[inline(always)]
    pub fn steer<S: Simd>(
        &self,
        simd: S,
        group: usize,
        aim: &Aim,
        corrections: [&[f32]; 2],
        active: [bool; 2],
        steering: &mut Steering,
    ) {
        for ear in 0..EARS {
            self.focus(simd, group, &aim.rays, ear, active[ear / 2], steering);
        }
        if let (Some(nulls), [true, true]) = (&self.nulls[group], active) {
            let Steering {
                plant,
                beams,
                scratch,
                ..
            } = steering;
            for listener in 0..2 {
                let bearings = &aim.bearings[1 - listener];
                nulls.apply(
                    simd,
                    listener,
                    bearings,
                    &self.usable[group],
                    plant,
                    beams,
                    scratch,
                );
            }
        }
        for input in 0..INPUTS {
            self.find_leaks(simd, input, steering);
            self.correct(simd, group, corrections[input / 2], input, steering);
            self.normalise(simd, input, steering);
        }
    }

    /// The beams alone, each of which gives its ear a pressure of `gain`.
    #[inline(always)]
    pub(crate) fn beam<S: Simd>(
        &self,
        simd: S,
        group: usize,
        aim: &Aim,
        active: [bool; 2],
        gain: f32,
        steering: &mut Steering,
    ) {
        // As a weaker path, the gain comes before the limit on effort.
        let loss = f32x8::splat(simd, gain.recip());
        for ear in 0..EARS {
            self.focus(simd, group, &aim.rays, ear, active[ear / 2], steering);
            for driver in 0..self.sources.len() {
                let path = &mut steering.plant[driver][ear];
                *path = path.load(simd).scale(loss).store();
                steering.unscaled[driver][ear] = steering.beams[driver][ear];
            }
            self.normalise(simd, ear, steering);
        }
    }

    /// H and m for one ear.
    #[inline(always)]
    fn focus<S: Simd>(
        &self,
        simd: S,
        group: usize,
        rays: &[[Ray; EARS]; OUTPUTS],
        ear: usize,
        active: bool,
        Steering { plant, beams, .. }: &mut Steering,
    ) {
        // The sum starts above zero, since at some frequencies no driver is usable.
        let mut power = f32x8::splat(simd, 1e-9);
        for ((usable, rays), plant) in self.usable[group].iter().zip(rays).zip(plant.iter_mut()) {
            let wave = self.propagation.wave(simd, &rays[ear], group);
            power = wave.norm_sqr().mul_add(usable.load(simd), power);
            plant[ear] = wave.store();
        }
        let inverse = f32::from(active) / power;
        for ((usable, plant), beams) in self.usable[group].iter().zip(plant.iter()).zip(beams) {
            let weight = usable.load(simd) * inverse;
            beams[ear] = plant[ear].load(simd).conj().scale(weight).store();
        }
    }

    /// R for one input.
    #[inline(always)]
    fn find_leaks<S: Simd>(&self, simd: S, input: usize, steering: &mut Steering) {
        let drivers = self.sources.len();
        let mut leaks = [ComplexVector::zero(simd); EARS];
        for (plant, beams) in steering.plant[..drivers].iter().zip(&steering.beams) {
            let beam = beams[input].load(simd);
            for ear in 0..EARS {
                leaks[ear] = plant[ear].load(simd).mul_add(beam, leaks[ear]);
            }
        }
        for ear in 0..EARS {
            steering.leaks[ear][input] = leaks[ear].store();
        }
    }

    /// u for one input.
    #[inline(always)]
    fn correct<S: Simd>(
        &self,
        simd: S,
        group: usize,
        corrections: &[f32],
        input: usize,
        steering: &mut Steering,
    ) {
        let drivers = self.sources.len();
        let mut leaks = [ComplexLanes::default(); EARS];
        for (relative, leak) in leaks.iter_mut().enumerate() {
            *leak = steering.leaks[relative_ear(input, relative)][input];
        }
        let rows = steering.beams[..drivers].iter().zip(&mut steering.unscaled);
        for (driver, (beams, unscaled)) in rows.enumerate() {
            let mut factors = self.interpolate(simd, group, corrections, driver, input);
            let one = f32x8::splat(simd, 1.0);
            // δ, without an index that would take the factors out of their registers.
            if input.is_multiple_of(2) {
                factors[0].re += one;
            } else {
                factors[1].re += one;
            }
            // A sum for each listener, so that each addition need not wait for the last.
            let mut sums = [ComplexVector::zero(simd); 2];
            for relative in 0..EARS {
                let beam = beams[relative_ear(input, relative)].load(simd);
                let term = beam * leaks[relative].load(simd);
                sums[relative / 2] = term.mul_add(factors[relative], sums[relative / 2]);
            }
            unscaled[input] = (sums[0] + sums[1]).store();
        }
    }

    /// c for one driver and input, from its values at the knots. The ears are in the network's
    /// order: see [`relative_ear`].
    #[inline(always)]
    fn interpolate<S: Simd>(
        &self,
        simd: S,
        group: usize,
        corrections: &[f32],
        driver: usize,
        input: usize,
    ) -> [ComplexVector<S>; EARS] {
        let mut factors = [ComplexVector::zero(simd); EARS];
        for blend in &self.blends[group] {
            let values = &corrections[self.offset(blend.knot, driver, input)..][..2 * EARS];
            let weights = blend.weights.load(simd);
            for ear in 0..EARS {
                let value = Complex32::new(values[2 * ear], values[2 * ear + 1]);
                factors[ear] = ComplexVector::splat(simd, value).scale_add(weights, factors[ear]);
            }
        }
        factors
    }

    /// g for one input. Divides by the response, except that the result falls smoothly to zero
    /// where the division would need more than `MOST_EFFORT`. All drivers share the factor, so
    /// cancellation survives the limit.
    #[inline(always)]
    fn normalise<S: Simd>(&self, simd: S, input: usize, steering: &mut Steering) {
        let unscaled = &steering.unscaled[..self.sources.len()];
        let mut response = ComplexVector::zero(simd);
        let mut energy = f32x8::splat(simd, 0.0);
        for (unscaled, plant) in unscaled.iter().zip(&steering.plant) {
            let unscaled = unscaled[input].load(simd);
            response = plant[input].load(simd).mul_add(unscaled, response);
            energy += unscaled.norm_sqr();
        }

        // The effort is energy · power / (power² + floor²). That is largest where power = floor,
        // and there it is `MOST_EFFORT`. The 1e-20 keeps a silent input from dividing by zero.
        let power = response.norm_sqr();
        let floor = energy * (0.5 / MOST_EFFORT);
        let scale = 1.0 / power.mul_add(power, floor.mul_add(floor, 1e-20)).sqrt();
        let factor = response.conj().scale(scale);
        for (filters, unscaled) in steering.filters.iter_mut().zip(unscaled) {
            filters[input] = (unscaled[input].load(simd) * factor).store();
        }
        steering.response[input] = response.store();
        steering.energy[input] = Lanes::from_vector(energy);
        steering.scale[input] = Lanes::from_vector(scale);
    }
}

/// Linear interpolation over log frequency, flat beyond the outer knots.
fn blends(knots_hz: &[f32], hz: &Lanes) -> Vec<Blend> {
    let mut blends: Vec<Blend> = (0..knots_hz.len())
        .map(|knot| Blend {
            knot,
            weights: Lanes::default(),
        })
        .collect();
    for lane in 0..LANES {
        let (below, fraction) = log_position(knots_hz, hz.0[lane]);
        blends[below].weights.0[lane] = 1.0 - fraction;
        blends[below + 1].weights.0[lane] = fraction;
    }
    blends.retain(|blend| blend.weights != Lanes::default());
    blends
}
