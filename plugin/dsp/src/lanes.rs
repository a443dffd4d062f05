//! Eight values side by side: eight channels in the convolver, eight frequencies in the acoustics.
//!
//! `Lanes` and `ComplexLanes` are for storage. `f32x8` and `ComplexVector` live in registers, and
//! functions over them are `inline(always)` so that they compile for the instruction set that
//! `dispatch!` chose.

use std::array;
use std::f32::consts::PI;
use std::ops::{Add, AddAssign, Mul, RangeInclusive, Sub};

use fearless_simd::{f32x8, prelude::*};
use num_complex::Complex32;

/// Values in one vector.
pub const LANES: usize = 8;

/// Eight real values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct Lanes(pub [f32; LANES]);

/// Eight complex values, with real and imaginary parts apart.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct ComplexLanes {
    /// The real parts.
    pub re: Lanes,
    /// The imaginary parts.
    pub im: Lanes,
}

/// Eight complex values in registers.
#[derive(Clone, Copy)]
pub struct ComplexVector<S: Simd> {
    /// The real parts.
    pub re: f32x8<S>,
    /// The imaginary parts.
    pub im: f32x8<S>,
}

/// Packs values eight at a time. The last value fills the last group.
pub fn in_lanes(values: &[f32]) -> Vec<Lanes> {
    let pack = |group: &[f32]| {
        let last = group.len() - 1;
        Lanes(array::from_fn(|lane| group[lane.min(last)]))
    };
    values.chunks(LANES).map(pack).collect()
}

/// Swaps rows and lanes.
#[inline(always)]
pub fn transpose<S: Simd>(simd: S, rows: [&Lanes; LANES]) -> [f32x8<S>; LANES] {
    let mut vectors = [f32x8::splat(simd, 0.0); LANES];
    for row in 0..LANES {
        vectors[row] = rows[row].load(simd);
    }
    // Each round moves one bit of the row number into the lane number, and one the other way.
    for _ in 0..LANES.ilog2() {
        let before = vectors;
        for row in 0..LANES / 2 {
            let (low, high) = before[row].interleave(before[row + LANES / 2]);
            vectors[2 * row] = low;
            vectors[2 * row + 1] = high;
        }
    }
    vectors
}

impl Lanes {
    /// From memory into a register.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x8<S> {
        f32x8::load_array_ref(simd, &self.0)
    }

    /// From a register into memory.
    #[inline(always)]
    pub fn from_vector<S: Simd>(vector: f32x8<S>) -> Self {
        Self(vector.to_array())
    }

    /// Applies `function` to each value, one at a time: for tables, not for inner loops.
    pub fn map(self, function: impl FnMut(f32) -> f32) -> Self {
        Self(self.0.map(function))
    }

    /// As [`map`](Self::map), with complex results.
    pub fn map_complex(self, mut function: impl FnMut(f32) -> Complex32) -> ComplexLanes {
        let mut result = ComplexLanes::default();
        for (lane, value) in self.0.into_iter().enumerate() {
            result.set(lane, function(value));
        }
        result
    }
}

impl ComplexLanes {
    /// From memory into registers.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> ComplexVector<S> {
        ComplexVector {
            re: self.re.load(simd),
            im: self.im.load(simd),
        }
    }

    /// The value in one lane.
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Complex32 {
        Complex32::new(self.re.0[lane], self.im.0[lane])
    }

    /// Replaces the value in one lane.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Complex32) {
        self.re.0[lane] = value.re;
        self.im.0[lane] = value.im;
    }

    /// Adds to the value in one lane.
    #[inline(always)]
    pub fn add_to(&mut self, lane: usize, value: Complex32) {
        self.set(lane, self.get(lane) + value);
    }

    /// The product, lane by lane. It is for building tables, and uses no SIMD.
    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for lane in 0..LANES {
            product.set(lane, self.get(lane) * other.get(lane));
        }
        product
    }
}

impl<S: Simd> ComplexVector<S> {
    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, Complex32::ZERO)
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: Complex32) -> Self {
        Self {
            re: f32x8::splat(simd, value.re),
            im: f32x8::splat(simd, value.im),
        }
    }

    /// With no imaginary parts.
    #[inline(always)]
    pub fn real(re: f32x8<S>) -> Self {
        Self {
            re,
            im: f32x8::splat(re.simd, 0.0),
        }
    }

    /// exp(-2πj · turns), to within 2e-5 while |turns| < 2²².
    #[inline(always)]
    pub fn delay(turns: f32x8<S>) -> Self {
        // Adding and removing 1.5 · 2²³ rounds to a whole number. SSE2 has no instruction for that.
        const ROUNDER: f32 = 12_582_912.0;
        let whole_turns = (turns + ROUNDER) - ROUNDER;

        // Half the angle stays within ±π/2, where short Taylor series are enough.
        let half_angle = (whole_turns - turns) * PI;
        let square = half_angle * half_angle;
        let sine_over_angle = square
            .mul_add(1.0 / 362_880.0, -1.0 / 5040.0)
            .mul_add(square, 1.0 / 120.0)
            .mul_add(square, -1.0 / 6.0)
            .mul_add(square, 1.0);
        let sine = sine_over_angle * half_angle;
        let cosine = square
            .mul_add(-1.0 / 3_628_800.0, 1.0 / 40_320.0)
            .mul_add(square, -1.0 / 720.0)
            .mul_add(square, 1.0 / 24.0)
            .mul_add(square, -0.5)
            .mul_add(square, 1.0);

        // Squaring the phasor doubles its angle.
        Self {
            re: cosine.mul_sub(cosine, sine * sine),
            im: (sine + sine) * cosine,
        }
    }

    /// From registers into memory.
    #[inline(always)]
    pub fn store(self) -> ComplexLanes {
        ComplexLanes {
            re: Lanes::from_vector(self.re),
            im: Lanes::from_vector(self.im),
        }
    }

    /// The complex conjugates.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self {
            re: self.re,
            im: -self.im,
        }
    }

    #[inline(always)]
    pub(crate) fn times_j(self) -> Self {
        Self {
            re: -self.im,
            im: self.re,
        }
    }

    /// The squared magnitudes.
    #[inline(always)]
    pub fn norm_sqr(self) -> f32x8<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// `self · factor`
    #[inline(always)]
    pub fn scale(self, factor: f32x8<S>) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }

    /// `self · factor + sum`
    #[inline(always)]
    pub fn scale_add(self, factor: f32x8<S>, sum: Self) -> Self {
        Self {
            re: self.re.mul_add(factor, sum.re),
            im: self.im.mul_add(factor, sum.im),
        }
    }

    /// `self · other + sum`
    #[inline(always)]
    pub fn mul_add(self, other: Self, sum: Self) -> Self {
        Self {
            re: (-self.im).mul_add(other.im, self.re.mul_add(other.re, sum.re)),
            im: self.im.mul_add(other.re, self.re.mul_add(other.im, sum.im)),
        }
    }

    /// The sum of the eight values.
    #[inline(always)]
    pub fn total(self) -> Complex32 {
        Complex32::new(self.re.reduce_sum(), self.im.reduce_sum())
    }
}

impl<S: Simd> Add for ComplexVector<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }
}

impl<S: Simd> AddAssign for ComplexVector<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Sub for ComplexVector<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: self.re - other.re,
            im: self.im - other.im,
        }
    }
}

impl<S: Simd> Mul for ComplexVector<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

/// The frequencies of consecutive bins, in as many whole groups as reach the last of them.
pub fn bin_groups_hz(bins: RangeInclusive<usize>, bin_hz: f32) -> Vec<Lanes> {
    let group_hz = |first: usize| Lanes(array::from_fn(|lane| (first + lane) as f32 * bin_hz));
    bins.step_by(LANES).map(group_hz).collect()
}

/// Σ paths · filters
#[inline(always)]
pub fn dot<S: Simd>(simd: S, paths: &[ComplexLanes], filters: &[ComplexLanes]) -> ComplexVector<S> {
    let mut sum = ComplexVector::zero(simd);
    for (path, filter) in paths.iter().zip(filters) {
        sum = path.load(simd).mul_add(filter.load(simd), sum);
    }
    sum
}

/// Σ conj(first) · second
#[inline(always)]
pub fn inner<S: Simd>(
    simd: S,
    first: &[ComplexLanes],
    second: &[ComplexLanes],
) -> ComplexVector<S> {
    let mut sum = ComplexVector::zero(simd);
    for (first, second) in first.iter().zip(second) {
        sum = first.load(simd).conj().mul_add(second.load(simd), sum);
    }
    sum
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use fearless_simd::dispatch;

    use super::*;

    #[test]
    fn delay_matches_the_complex_exponential_on_every_instruction_set() {
        for level in crate::simd_levels() {
            for step in -400..400 {
                let turns = Lanes(array::from_fn(|lane| {
                    step as f32 * 0.377 + lane as f32 / 16.0
                }));
                let phasor =
                    dispatch!(level, simd => ComplexVector::delay(turns.load(simd)).store());
                for lane in 0..LANES {
                    let (sine, cosine) = (-TAU * f64::from(turns.0[lane])).sin_cos();
                    let expected = Complex32::new(cosine as f32, sine as f32);
                    assert!((phasor.get(lane) - expected).norm() < 2e-5);
                }
            }
        }
    }
}
