//! Keeps the correction inside each driver's band.
//!
//! Taps that start within milliseconds cannot fall 60 dB in an octave of the bass by their weights
//! alone. So the solver finds δ, and the correction is F·δ, where F is a causal crossover.

use std::f32::consts::{FRAC_1_SQRT_2, PI, SQRT_2};

use bsann_acoustics::{Driver, MeasuredRoom, Rig};
use bsann_dsp::{ComplexLanes, Hermitian, Lanes, raised_cosine};
use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::grid::Column;
use crate::model::{Band, Model};

/// Of a Butterworth filter: 42 dB an octave outside the band. The edge weight does the rest.
const ORDER: usize = 8;
/// Its corners are this far outside the band, where the crossover is still half open.
const CORNER_RATIO: f32 = 1.1;
/// As wide as a crossover.
const RANGE_FADE_RATIOS: [f32; 2] = [0.8, 1.25];

/// The crossovers under and over a driver's band, where it has any that a correction could pass.
/// The rig's own lowest frequency is none.
pub fn crossovers_hz(rig: &Rig, driver: &Driver) -> [Option<f32>; 2] {
    let [low_hz, high_hz] = driver.band_hz;
    [
        (low_hz > rig.range_hz()[0]).then_some(low_hz),
        (2.0 * high_hz < MeasuredRoom::TOP_HZ * CORNER_RATIO).then_some(high_hz),
    ]
}

/// Where a driver's correction starts, and the gain that keeps its level.
#[derive(Clone, Copy)]
pub struct Start {
    pub correction_hz: f32,
    pub gain_hz: f32,
}

/// `[driver of the band]`. A driver that has begun to roll off would pay for a little cancellation
/// with much drive, so there both start half an octave higher. Otherwise the gain starts half an
/// octave lower, to keep the level where the correction fades in. Both leave a subwoofer's range
/// alone.
pub fn starts(model: &Model, band: &Band) -> Vec<Start> {
    let crossover_hz = model.rig().crossover_hz().unwrap_or(0.0);
    let of_driver = |(driver, &lowest_hz): (&Driver, &f32)| {
        let has_rolled_off = lowest_hz > driver.band_hz[0];
        let ratios = if has_rolled_off {
            [SQRT_2, SQRT_2]
        } else {
            [1.0, FRAC_1_SQRT_2]
        };
        let [correction_hz, gain_hz] = ratios.map(|ratio| crossover_hz.max(ratio * lowest_hz));
        Start {
            correction_hz,
            gain_hz,
        }
    };
    let drivers = band.drivers_in(model.rig());
    drivers.zip(model.lowest_hz()).map(of_driver).collect()
}

/// From 0 under a range that starts at `lowest_hz`, to 1 inside it.
pub fn range_fade(lowest_hz: f32, hz: f32) -> f32 {
    let [from_hz, to_hz] = RANGE_FADE_RATIOS.map(|ratio| ratio * lowest_hz);
    raised_cosine((hz - from_hz) / (to_hz - from_hz))
}

/// F for each of `drivers`. `None` if none has a crossover.
pub fn band_filters(rig: &Rig, drivers: &[&Driver], hz: &Lanes) -> Option<Column> {
    let mut filters = Column::default();
    for (filter, driver) in filters.iter_mut().zip(drivers) {
        let [low_hz, high_hz] = crossovers_hz(rig, driver);
        *filter = hz.map_complex(|hz| {
            // A high-pass is the low-pass with 1/s for s.
            let under = low_hz.map(|low_hz| -(low_hz / CORNER_RATIO / hz).min(1e3));
            let over = high_hz.map(|high_hz| hz / (CORNER_RATIO * high_hz));
            under.into_iter().chain(over).map(low_pass).product()
        });
    }
    let has_crossover = |driver: &&Driver| crossovers_hz(rig, driver) != [None; 2];
    drivers.iter().any(has_crossover).then_some(filters)
}

/// At `ratio` times its corner.
fn low_pass(ratio: f32) -> Complex32 {
    let section = |index: usize| {
        let damping = (PI * (index as f32 + 0.5) / ORDER as f32).sin();
        Complex32::new(1.0 - ratio * ratio, 2.0 * damping * ratio).inv()
    };
    (0..ORDER / 2).map(section).product()
}

/// From Δ's equations to those of δ, where Δ = F·δ.
#[inline(always)]
pub fn through_bands<S: Simd>(
    simd: S,
    bands: &[ComplexLanes],
    matrix: &mut Hermitian,
    mut right_sides: [&mut Column; 2],
) {
    matrix.put_behind(simd, bands);
    for (row, band) in bands.iter().enumerate() {
        let left = band.load(simd).conj();
        for values in &mut right_sides {
            values[row] = (left * values[row].load(simd)).store();
        }
    }
}
