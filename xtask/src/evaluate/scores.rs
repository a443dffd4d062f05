//! How well one design does: its curves against frequency, and the figures that sum them up.

use std::ops::RangeInclusive;

use bsann_acoustics::{Filters, Isolation, Plant, power_db};
use bsann_dsp::{LANES, mean};
use bsann_simulation::Plants;
use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

/// Where interaural phase tells the direction of a source.
const PHASE_CUE_HZ: RangeInclusive<f32> = 150.0..=1500.0;

/// One design's curves against frequency, in one scene or as means over scenes.
pub struct Score {
    pub isolation: Vec<Isolation>,
    /// `[ear][frequency]`: the power of the direct sound at its own ear.
    pub response: Vec<Vec<f32>>,
    /// The interaural phase for a source in the centre, which should be 0.
    pub interaural_deg: Vec<f32>,
    /// Σ |radiated|² over the drivers, as a mean over the inputs.
    pub effort: Vec<f32>,
}

impl Score {
    /// In one scene, with one or two `listeners`.
    pub fn new(plants: &Plants, listeners: usize, radiated: &[Filters]) -> Self {
        let direct: Vec<_> = (0..2 * listeners)
            .map(|ear| at_own_ear(&plants.direct, radiated, ear))
            .collect();
        let frequencies = 0..radiated.len() * LANES;
        let powers =
            |pressures: &Vec<Complex32>| pressures.iter().map(Complex32::norm_sqr).collect();
        Self {
            isolation: plants.whole.isolation(radiated),
            response: direct.iter().map(powers).collect(),
            interaural_deg: frequencies
                .clone()
                .map(|frequency| interaural_deg(&direct, frequency))
                .collect(),
            effort: frequencies
                .map(|frequency| effort(radiated, frequency) / direct.len() as f32)
                .collect(),
        }
    }

    /// The means of `scores` at their first `frequencies`. Any more only fill the last SIMD lanes.
    pub fn over_scenes(scores: &[Self], frequencies: usize) -> Self {
        let mean_curve = |curve: &dyn Fn(&Self) -> &[f32]| {
            let mean_at =
                |frequency: usize| mean(scores.iter().map(|score| curve(score)[frequency]));
            (0..frequencies).map(mean_at).collect()
        };
        let isolation_at = |frequency: usize| {
            Isolation::mean(scores.iter().map(|score| score.isolation[frequency]))
        };
        Self {
            isolation: (0..frequencies).map(isolation_at).collect(),
            response: (0..scores[0].response.len())
                .map(|ear| mean_curve(&|score| &score.response[ear]))
                .collect(),
            interaural_deg: mean_curve(&|score| &score.interaural_deg),
            effort: mean_curve(&|score| &score.effort),
        }
    }

    /// The log-frequency means.
    pub fn mean(&self) -> Isolation {
        Isolation::mean(&self.isolation)
    }

    /// The mean over the frequencies at which that phase is heard. `hz` are the curves' own.
    pub fn mean_interaural_deg(&self, hz: &[f32]) -> f32 {
        let heard_deg: Vec<f32> = (0..hz.len())
            .filter(|&frequency| PHASE_CUE_HZ.contains(&hz[frequency]))
            .map(|frequency| self.interaural_deg[frequency])
            .collect();
        heard_deg.iter().sum::<f32>() / heard_deg.len().max(1) as f32
    }

    /// The standard deviation of the direct sound's third-octave levels, as a mean over the ears.
    pub fn tone_db(&self, hz: &[f32]) -> f32 {
        mean(self.response.iter().map(|power| spread_db(hz, power)))
    }
}

/// `[frequency]`: the pressure of the input that is meant for `ear`.
fn at_own_ear(plant: &Plant, radiated: &[Filters], ear: usize) -> Vec<Complex32> {
    let mut pressures = Vec::new();
    for (group, filters) in radiated.iter().enumerate() {
        let pressure =
            dispatch!(Level::new(), simd => plant.pressure(simd, filters, group, ear, ear).store());
        pressures.extend((0..LANES).map(|lane| pressure.get(lane)));
    }
    pressures
}

/// As a mean over the listeners. `direct` is `[ear][frequency]`.
fn interaural_deg(direct: &[Vec<Complex32>], frequency: usize) -> f32 {
    let between = |[left, right]: &[Vec<Complex32>; 2]| {
        (left[frequency] * right[frequency].conj())
            .arg()
            .abs()
            .to_degrees()
    };
    mean(direct.as_chunks().0.iter().map(between))
}

/// Summed over the inputs.
fn effort(radiated: &[Filters], frequency: usize) -> f32 {
    let filters = radiated[frequency / LANES].as_flattened();
    let lane = frequency % LANES;
    filters
        .iter()
        .map(|filter| filter.get(lane).norm_sqr())
        .sum()
}

/// Of the levels of `power` in third octaves. `hz` is evenly spaced in log frequency.
fn spread_db(hz: &[f32], power: &[f32]) -> f32 {
    let octaves = (hz[hz.len() - 1] / hz[0]).log2();
    let per_third = (hz.len() as f32 / (3.0 * octaves)).round() as usize;
    let thirds = power.chunks(per_third.max(1));
    let levels_db = thirds.map(|third| power_db(mean(third.iter().copied())));
    let mean_db = mean(levels_db.clone());
    mean(levels_db.map(|db| (db - mean_db).powi(2))).sqrt()
}
