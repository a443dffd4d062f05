//! Keeps a programme's level at its listener's ears as it was without the correction, octave by
//! octave and reflections included, and narrows the room's peaks.
//!
//! What the correction cancels is missing from the level. A gain m that both of a programme's
//! inputs share changes no isolation, so the corrected filters g₀ + Δ are multiplied by one:
//!
//! ```text
//! ln m = Σ_k a_k B_k
//! ```
//!
//! The real part of B_k is a triangle round knot k, over log frequency. Its imaginary part makes m
//! minimum-phase, so that m rings only after the sound. An octave's a_k makes the power under its
//! triangle what it was. A third's a_k brings its power towards that of its neighbours.

use std::f32::consts::{SQRT_2, TAU};

use bsann_dsp::{ComplexLanes, ComplexVector, Lanes, extent, minimum_phase_log};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::bands::{Start, range_fade};
use super::grid::{Grid, Spectra};
use super::known::top_fade;

/// Neighbouring triangles overlap, so the gains settle over some rounds.
const ROUNDS: usize = 3;
/// An octave is changed by at most 12 dB either way.
const OCTAVE_NEPERS: [f32; 2] = [-1.38, 1.38];
/// A peak is cut by at most 6 dB, and a dip filled by 2 dB.
const THIRD_NEPERS: [f32; 2] = [-0.69, 0.23];
/// Above this a third of an octave holds so many modes that they even out.
const HIGHEST_THIRD_HZ: f32 = 500.0;
/// A third's neighbours reach this far either way.
const NEIGHBOUR_OCTAVES: f32 = 1.5;

struct Knot {
    /// `[bin group]`: B_k
    basis: Vec<ComplexLanes>,
    /// `[bin group]`: of the power that it sets.
    weights: Vec<Lanes>,
    /// `[bin group]`: for a third, of the power that it sets that to.
    neighbours: Option<Vec<Lanes>>,
    /// a_k
    nepers: f32,
}

impl Knot {
    /// `shape` is its real part, but for the fades at both ends of the correction's range.
    fn new(grid: &Grid, start: Start, shape: impl Fn(f32) -> f32) -> Self {
        let under_top = |hz: f32| shape(hz) * top_fade(grid.top_hz, hz);
        let faded = |hz: f32| under_top(hz) * range_fade(start.gain_hz, hz);
        let bin_hz = grid.rate_hz / (2 * grid.length) as f32;
        let logs = minimum_phase_log((0..=grid.length).map(|bin| faded(bin as f32 * bin_hz)));
        // The phase would go on past the top, where the correction must end.
        let basis = |hz: f32| {
            let log = logs[(hz / bin_hz).round() as usize];
            Complex32::new(log.re, log.im * top_fade(grid.top_hz, hz))
        };
        Self {
            basis: grid.hz.iter().map(|hz| hz.map_complex(basis)).collect(),
            weights: weights(grid, |hz| {
                under_top(hz) * range_fade(start.correction_hz, hz)
            }),
            neighbours: None,
            nepers: 0.0,
        }
    }
}

/// `[bin group]`: `shape`, evenly over log frequency, and with a sum of 1.
fn weights(grid: &Grid, shape: impl Fn(f32) -> f32) -> Vec<Lanes> {
    let weight = |hz: f32| shape(hz) / hz.max(1.0);
    let sum: f32 = grid.hz.iter().flat_map(|hz| hz.0).map(weight).sum();
    let share = |hz: f32| weight(hz) / sum.max(f32::MIN_POSITIVE);
    grid.hz.iter().map(|hz| hz.map(share)).collect()
}

fn triangle(centre_hz: f32, octaves: f32, hz: f32) -> f32 {
    (1.0 - (hz / centre_hz).log2().abs() / octaves).max(0.0)
}

fn octave_knots(grid: &Grid, start: Start) -> impl Iterator<Item = Knot> {
    let from_hz = start.correction_hz;
    let highest_hz = grid.top_hz / SQRT_2;
    let count = (highest_hz / from_hz).log2().round().max(0.0) as i32 + 1;
    let centre_hz = move |index: i32| highest_hz * 0.5f32.powi(index);
    // The first and the last are flat on their outer sides.
    let held_hz = move |hz: f32| hz.clamp(centre_hz(count - 1), highest_hz);
    let knot = move |index| {
        Knot::new(grid, start, |hz| {
            triangle(centre_hz(index), 1.0, held_hz(hz))
        })
    };
    (0..count).map(knot)
}

fn third_knots(grid: &Grid, start: Start) -> impl Iterator<Item = Knot> {
    let from_hz = start.correction_hz;
    let centres_hz = (0..).map(|index| HIGHEST_THIRD_HZ * (-index as f32 / 3.0).exp2());
    let in_range_hz = centres_hz.take_while(move |&centre_hz| centre_hz > from_hz);
    in_range_hz.map(move |centre_hz| {
        let around = |hz: f32| triangle(centre_hz, NEIGHBOUR_OCTAVES, hz) * range_fade(from_hz, hz);
        Knot {
            neighbours: Some(weights(grid, around)),
            ..Knot::new(grid, start, |hz| triangle(centre_hz, 1.0 / 3.0, hz))
        }
    })
}

pub struct Tone {
    knots: Vec<Knot>,
    /// `[bin group][driver]`: how much of m it gets. That is none under its own range.
    shares: Vec<Vec<Lanes>>,
    /// `[bin group]`: the programme's power at its listener, without the correction and with it.
    pub powers: Vec<[Lanes; 2]>,
    /// `[bin group]`: m fades out with this, as the correction does.
    pub trusts: Vec<Lanes>,
    /// `[bin group]`: m
    gains: Vec<ComplexLanes>,
}

impl Tone {
    /// `starts` has one for each driver.
    pub fn new(grid: &Grid, starts: &[Start]) -> Self {
        let lowest_hz = |of: fn(&Start) -> f32| extent(starts.iter().map(of))[0];
        let lowest = Start {
            correction_hz: lowest_hz(|start| start.correction_hz),
            gain_hz: lowest_hz(|start| start.gain_hz),
        };
        let share = |start: &Start, hz: f32| match range_fade(lowest.gain_hz, hz) {
            0.0 => f32::from(start.gain_hz == lowest.gain_hz),
            of_knots => (range_fade(start.gain_hz, hz) / of_knots).min(1.0),
        };
        let shares = |hz: &Lanes| {
            let of_driver = |start: &Start| hz.map(|hz| share(start, hz));
            starts.iter().map(of_driver).collect()
        };
        let knots = third_knots(grid, lowest).chain(octave_knots(grid, lowest));
        Self {
            knots: knots.collect(),
            shares: grid.hz.iter().map(shares).collect(),
            powers: vec![Default::default(); grid.hz.len()],
            trusts: vec![Lanes::default(); grid.hz.len()],
            gains: vec![ComplexLanes::default(); grid.hz.len()],
        }
    }

    /// Finds m, once all the `powers` are in.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S) {
        for knot in &mut self.knots {
            knot.nepers = 0.0;
        }
        self.sum_gains(simd);
        self.step(simd, false);
        for _ in 0..ROUNDS {
            self.step(simd, true);
            self.step(simd, false);
        }
    }

    /// Sets either the thirds or the octaves, with the others as they are.
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, is_of_thirds: bool) {
        for index in 0..self.knots.len() {
            let knot = &self.knots[index];
            if knot.neighbours.is_some() != is_of_thirds {
                continue;
            }
            let [before, now] = self.mean_powers(simd, &knot.weights);
            let (wanted, [least, most]) = match &knot.neighbours {
                Some(neighbours) => (self.mean_powers(simd, neighbours)[1], THIRD_NEPERS),
                None => (before, OCTAVE_NEPERS),
            };
            let nepers = knot.nepers + 0.5 * (wanted / now).ln();
            self.knots[index].nepers = nepers.clamp(least, most);
        }
        self.sum_gains(simd);
    }

    /// Without the correction, and with it and m.
    #[inline(always)]
    fn mean_powers<S: Simd>(&self, simd: S, weights: &[Lanes]) -> [f32; 2] {
        let mut sums = [f32x8::splat(simd, 1e-12); 2];
        for (([without, with], gain), weight) in self.powers.iter().zip(&self.gains).zip(weights) {
            let weight = weight.load(simd);
            sums[0] = without.load(simd).mul_add(weight, sums[0]);
            sums[1] = (with.load(simd) * gain.load(simd).norm_sqr()).mul_add(weight, sums[1]);
        }
        [sums[0].reduce_sum(), sums[1].reduce_sum()]
    }

    #[inline(always)]
    fn sum_gains<S: Simd>(&mut self, simd: S) {
        for (group, gain) in self.gains.iter_mut().enumerate() {
            let mut log = ComplexVector::zero(simd);
            for knot in &self.knots {
                let nepers = f32x8::splat(simd, knot.nepers);
                log = knot.basis[group].load(simd).scale_add(nepers, log);
            }
            let log = log.scale(self.trusts[group].load(simd));
            let phasor = ComplexVector::delay(log.im * (-1.0 / TAU));
            *gain = phasor.scale(exp(log.re)).store();
        }
    }

    /// Turns Δ into g₀ + Δ.
    #[inline(always)]
    pub fn add_base<S: Simd>(&self, simd: S, base: &Spectra, correction: &mut Spectra) {
        for ((shares, base), correction) in self.shares.iter().zip(base).zip(correction) {
            for (base, value) in base[..shares.len()].iter().zip(correction) {
                *value = (base.load(simd) + value.load(simd)).store();
            }
        }
    }

    /// Turns g₀ + Δ into the correction that keeps the tone: m (g₀ + Δ) - g₀.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, base: &Spectra, corrected: &mut Spectra) {
        let one = ComplexVector::splat(simd, Complex32::ONE);
        for (group, (base, corrected)) in base.iter().zip(corrected).enumerate() {
            let change = self.gains[group].load(simd) - one;
            for ((share, base), value) in self.shares[group].iter().zip(base).zip(corrected) {
                let gain = change.scale_add(share.load(simd), one);
                *value = (value.load(simd) * gain - base.load(simd)).store();
            }
        }
    }
}

/// To within 0.01 dB inside the limits, as the eighth power of a short series.
#[inline(always)]
fn exp<S: Simd>(nepers: f32x8<S>) -> f32x8<S> {
    let x = nepers * 0.125;
    let root = x * (x * (x * (1.0 / 6.0) + 0.5) + 1.0) + 1.0;
    let square = root * root;
    let fourth = square * square;
    fourth * fourth
}
