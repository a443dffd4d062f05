//! Wide nulls: in the treble, each beam is made quiet around both of the other listener's ears.
//!
//! There a null at an ear alone is narrower than a tracker's error. Widening it takes the slope of
//! the paths across the head, whose phase turns too fast with frequency for a network to learn. So
//! geometry gives it. With drivers l and the other listener's ears e, at each frequency:
//!
//! ```text
//! v = H[e,l]  and  v = k σ s[l] H[e,l]     the four paths to keep quiet: two ears, two slopes
//! m ← (β W⁻¹ + Σ_v vᴴ v)⁻¹ W⁻¹ m           scaled so that the beam's own ear hears 1 again
//! ```
//!
//! k is the wave number, σ the tracker's error, s the sine of a driver's bearing from the head, W
//! the drivers' crossovers, and β what drive costs. The inverse is applied one path at a time, by
//! the formula of Sherman and Morrison.

use std::f32::consts::TAU;

use bsann_acoustics::{Filters, OUTPUTS, Pose, SPEED_OF_SOUND_M_S, Source};
use bsann_dsp::{ComplexLanes, ComplexVector, Lanes, raised_cosine};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use glam::{Vec2, Vec3Swizzles};

/// σ
const TRACKING_ERROR_M: f32 = 0.007;
/// β, against the power of a beam's own path.
const DRIVE_COST: f32 = 0.05;
/// Below the first, the network learns the nulls by itself.
const FADE_IN_HZ: [f32; 2] = [3000.0, 6000.0];
const PATHS: usize = 4;

type Column = [ComplexLanes; OUTPUTS];

/// s, as `[driver]`: across the mean direction of the `sources` from the head.
pub fn bearings(sources: &[Source], head: Pose) -> [f32; OUTPUTS] {
    let direction = |source: &Source| {
        (source.position_m - head.position_m())
            .normalize_or_zero()
            .xy()
    };
    let across = sources
        .iter()
        .map(direction)
        .sum::<Vec2>()
        .normalize_or(Vec2::Y)
        .perp();
    let mut sines = [0.0; OUTPUTS];
    for (sine, source) in sines.iter_mut().zip(sources) {
        *sine = direction(source).dot(across);
    }
    sines
}

/// Room for the steps.
#[derive(Default)]
pub struct Scratch {
    /// v
    paths: [Column; PATHS],
    /// The inverse so far, applied to each vᴴ and then to the two beams.
    columns: [Column; PATHS + 2],
}

/// The tables at one group of frequencies.
pub struct WideNulls {
    /// k σ
    phase_error_rad: Lanes,
    /// From 0 to 1.
    strength: Lanes,
}

impl WideNulls {
    /// `None` below where they fade in.
    pub fn new(hz: &Lanes) -> Option<Self> {
        let [from_hz, to_hz] = FADE_IN_HZ;
        let strength = hz.map(|hz| raised_cosine((hz - from_hz) / (to_hz - from_hz)));
        (strength != Lanes::default()).then(|| Self {
            phase_error_rad: hz.map(|hz| TAU * hz / SPEED_OF_SOUND_M_S * TRACKING_ERROR_M),
            strength,
        })
    }

    /// Changes `listener`'s two `beams`. `bearings` are from the other listener's head, and
    /// `usable` is W.
    #[inline(always)]
    #[allow(
        clippy::too_many_arguments,
        reason = "they are the symbols of one equation"
    )]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        listener: usize,
        bearings: &[f32; OUTPUTS],
        usable: &[Lanes],
        plant: &Filters,
        beams: &mut Filters,
        scratch: &mut Scratch,
    ) {
        let drivers = usable.len();
        let Scratch { paths, columns } = scratch;
        let mut own_power = f32x8::splat(simd, 1e-9);
        for driver in 0..drivers {
            let weight = usable[driver].load(simd);
            let slope = self.phase_error_rad.load(simd) * bearings[driver];
            for side in 0..2 {
                let own_ear = 2 * listener + side;
                let path = plant[driver][own_ear ^ 2].load(simd);
                for (index, path) in [(side, path), (2 + side, path.scale(slope))] {
                    paths[index][driver] = path.store();
                    columns[index][driver] = path.conj().scale(weight).store();
                }
                columns[PATHS + side][driver] = beams[driver][own_ear];
                own_power = plant[driver][own_ear]
                    .load(simd)
                    .norm_sqr()
                    .mul_add(weight, own_power);
            }
        }

        let drive_cost = own_power * (DRIVE_COST / 2.0);
        let strength = self.strength.load(simd);
        for (index, path) in paths.iter().enumerate() {
            let (done, later) = columns.split_at_mut(index + 1);
            let pivot = &done[index][..drivers];
            let factor = strength / strength.mul_add(dot(simd, path, pivot).re, drive_cost);
            for column in later {
                let share = dot(simd, path, &column[..drivers]).scale(-factor);
                for (value, pivot) in column.iter_mut().zip(pivot) {
                    *value = pivot.load(simd).mul_add(share, value.load(simd)).store();
                }
            }
        }

        for (side, beam) in columns[PATHS..].iter().enumerate() {
            let ear = 2 * listener + side;
            let mut response = ComplexVector::zero(simd);
            for driver in 0..drivers {
                response = plant[driver][ear]
                    .load(simd)
                    .mul_add(beam[driver].load(simd), response);
            }
            let scale = 1.0 / response.re.max(1e-3);
            for driver in 0..drivers {
                beams[driver][ear] = beam[driver].load(simd).scale(scale).store();
            }
        }
    }
}

/// With no conjugate, over the length of `column`.
#[inline(always)]
fn dot<S: Simd>(simd: S, path: &Column, column: &[ComplexLanes]) -> ComplexVector<S> {
    let mut sum = ComplexVector::zero(simd);
    for (path, value) in path.iter().zip(column) {
        sum = path.load(simd).mul_add(value.load(simd), sum);
    }
    sum
}
