//! Keeps a correction safe for the drivers, whatever was measured.
//!
//! The cost already makes drive dear, so only narrow peaks pass a limit. They are turned down bin
//! by bin. Cutting the result to length raises them again a little, so a last step looks at the
//! finished taps, and scales the whole correction down if it must.

use bsann_acoustics::OUTPUTS;
use bsann_dsp::{LANES, Lanes};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::bands::crossovers_hz;
use super::grid::{Column, Grid, Spectra};
use crate::design::shaping::LEVEL;
use crate::design::steering::MOST_EFFORT;
use crate::model::{Band, Model};

/// The most that a correction gives a driver an octave outside its band: -60 dB.
const OUT_OF_BAND_GAIN: f32 = 1e-3;
/// Likewise under three tenths of the rig's lowest frequency: -20 dB. A filter with so short a
/// modelling delay cannot fall faster.
const SUBSONIC_GAIN: f32 = 0.1;
const SUBSONIC_SHARE: f32 = 0.3;
/// Where the network's filters are at the effort limit already, a correction may add this factor
/// (0.8 dB). Without it one such frequency would forbid the whole correction.
const OVER_BASE: f32 = 1.2;
/// Peaks are turned down to this share of a limit's power, which leaves room for them to grow back.
const PEAK_MARGIN: f32 = 0.75;

/// `[driver]`, at one group of frequencies.
struct Limits {
    /// What a unit of power in the feed counts as effort: it undoes the level, equaliser and trim.
    effort_per_power: [Lanes; OUTPUTS],
    /// One over the most power that the correction may have. 0 inside the band.
    inverse_most_power: [Lanes; OUTPUTS],
}

pub struct Guard {
    drivers: usize,
    /// `[bin group]`
    limits: Vec<Limits>,
}

impl Guard {
    pub fn new(model: &Model, band: &Band, grid: &Grid) -> Self {
        let rig = model.rig();
        let limits = |hz: &Lanes| {
            let mut limits = Limits {
                effort_per_power: Default::default(),
                inverse_most_power: Default::default(),
            };
            for (in_band, driver) in band.drivers_in(rig).enumerate() {
                let equaliser = driver.response.inverse(driver.band_hz);
                let gain = |hz: f32| LEVEL * model.voicing(hz) * equaliser(hz) * driver.trim.at(hz);
                limits.effort_per_power[in_band] = hz.map(|hz| gain(hz).norm_sqr().recip());
                let [low_hz, high_hz] = driver.band_hz;
                let [crossover_hz, _] = crossovers_hz(rig, driver);
                limits.inverse_most_power[in_band] = hz.map(|hz| {
                    let is_past_crossover =
                        hz > 2.0 * high_hz || crossover_hz.is_some_and(|low_hz| hz < low_hz / 2.0);
                    match (is_past_crossover, hz < SUBSONIC_SHARE * low_hz) {
                        (true, _) => OUT_OF_BAND_GAIN.powi(-2),
                        (false, true) => SUBSONIC_GAIN.powi(-2),
                        (false, false) => 0.0,
                    }
                });
            }
            limits
        };
        Self {
            drivers: grid.drivers,
            limits: grid.hz.iter().map(limits).collect(),
        }
    }

    /// Turns `correction` down at the frequencies where, added to `base`, it comes near a limit.
    #[inline(always)]
    pub fn limit_peaks<S: Simd>(&self, simd: S, base: &Spectra, correction: &mut Spectra) {
        for ((limits, base), correction) in self.limits.iter().zip(base).zip(correction) {
            let shares = self.safe_shares(simd, limits, base, correction, PEAK_MARGIN);
            for value in &mut correction[..self.drivers] {
                *value = value.load(simd).scale(shares).store();
            }
        }
    }

    /// The largest share of the whole `correction`, up to 1, that keeps every limit when added to
    /// `base`. It is 0 if the correction is not finite.
    #[inline(always)]
    pub fn safe_share<S: Simd>(&self, simd: S, base: &Spectra, correction: &Spectra) -> f32 {
        let mut shares = f32x8::splat(simd, 1.0);
        let mut power = f32x8::splat(simd, 0.0);
        for ((limits, base), correction) in self.limits.iter().zip(base).zip(correction) {
            shares = shares.min(self.safe_shares(simd, limits, base, correction, 1.0));
            for value in &correction[..self.drivers] {
                power += value.load(simd).norm_sqr();
            }
        }
        if !power.reduce_sum().is_finite() {
            return 0.0;
        }
        let shares: [f32; LANES] = shares.to_array();
        shares.into_iter().fold(1.0, f32::min)
    }

    /// The same for each frequency of one group, with every limit on power times `margin`.
    #[inline(always)]
    fn safe_shares<S: Simd>(
        &self,
        simd: S,
        limits: &Limits,
        base: &Column,
        correction: &Column,
        margin: f32,
    ) -> f32x8<S> {
        // The effort of base + s · correction is constant + 2 · linear · s + square · s².
        let mut constant = f32x8::splat(simd, 0.0);
        let mut linear = f32x8::splat(simd, 0.0);
        let mut square = f32x8::splat(simd, 1e-12);
        let mut excess = f32x8::splat(simd, 1e-12);
        for driver in 0..self.drivers {
            let weight = limits.effort_per_power[driver].load(simd);
            let base = base[driver].load(simd);
            let correction = correction[driver].load(simd);
            constant = base.norm_sqr().mul_add(weight, constant);
            linear = (base.conj() * correction).re.mul_add(weight, linear);
            square = correction.norm_sqr().mul_add(weight, square);
            excess =
                excess.max(correction.norm_sqr() * limits.inverse_most_power[driver].load(simd));
        }
        let most_effort = (constant * OVER_BASE).max(MOST_EFFORT) * margin;
        let spare = (most_effort - constant).max(0.0);
        let root = (linear.mul_add(linear, square * spare).sqrt() - linear) / square;
        root.min((margin / excess).sqrt()).max(0.0).min(1.0)
    }
}
