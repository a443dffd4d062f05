//! The loss terms. Each returns its value, and adds `weight` times its gradient to the slices.

mod compactness;
mod contrast;
mod crosstalk;
#[cfg(test)]
mod tests;
mod zones;

use bsann_dsp::LANES;
use serde::{Deserialize, Serialize};

use super::recipe::Limits;
use super::sound::{Slice, Sound};

pub use compactness::Compactness;

/// Keeps ratios and logarithms finite: the paper's ε.
const EPSILON: f32 = 1e-8;

/// A term's name in a recipe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Bright,
    OppositeEar,
    Dark,
    Gain,
    Compactness,
    OffDiagonal,
    Diagonal,
    Conditioning,
    Teacher,
    ZoneContrast,
    CrosstalkContrast,
    Effort,
    Fidelity,
}

/// What the terms know of a scene besides its slices.
pub struct Setting<'a> {
    pub limits: Limits,
    pub active: [bool; 2],
    /// The paper's L: the rig's drivers, in all bands.
    pub drivers: usize,
    /// `[band]`, for a dense head.
    pub compactness: &'a [&'a Compactness],
}

impl Term {
    pub fn apply(self, slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
        let term = match self {
            Self::Bright => zones::bright,
            Self::OppositeEar => zones::opposite_ear,
            Self::Dark => zones::dark,
            Self::Gain => zones::gain,
            Self::Compactness => compactness::compactness,
            Self::OffDiagonal => crosstalk::off_diagonal,
            Self::Diagonal => crosstalk::diagonal,
            Self::Conditioning => crosstalk::conditioning,
            Self::Teacher => crosstalk::teacher,
            Self::ZoneContrast => contrast::zone_contrast,
            Self::CrosstalkContrast => contrast::crosstalk_contrast,
            Self::Effort => contrast::effort,
            Self::Fidelity => contrast::fidelity,
        };
        term(slices, setting, weight)
    }
}

/// One programme at one frequency and control point.
struct Place<'a> {
    sound: &'a Sound,
    gradient: &'a mut Sound,
    atf: &'a crate::atf::Atf,
    plain: &'a [[bsann_dsp::ComplexLanes; bsann_engine::INPUTS]],
    drivers: usize,
    point: usize,
    lane: usize,
    /// The programme's two inputs, which are also its listener's two ears.
    own: [usize; 2],
    /// The other listener's ears.
    other: [usize; 2],
    /// This place's share of the mean.
    share: f32,
    /// The share, times the term's weight.
    scale: f32,
}

impl Place<'_> {
    fn pressure(&self, ear: usize, input: usize) -> num_complex::Complex32 {
        self.sound.points[self.point].pressure[ear][input].get(self.lane)
    }

    /// The expected |pressure|², with the diffuse tail.
    fn power(&self, ear: usize, input: usize) -> f32 {
        self.pressure(ear, input).norm_sqr() + self.sound.tail[input].0[self.lane]
    }

    /// Records that the term changes by `slope` for each unit of `power(ear, input)`.
    fn pull_power(&mut self, ear: usize, input: usize, slope: f32) {
        let of_pressure = self.pressure(ear, input) * (2.0 * slope * self.scale);
        self.gradient.points[self.point].pressure[ear][input].add_to(self.lane, of_pressure);
        self.gradient.tail[input].0[self.lane] += slope * self.scale;
    }

    /// Σ |g|² over the drivers, for one input.
    fn drive(&self, input: usize) -> f32 {
        self.sound.filters[..self.drivers]
            .iter()
            .map(|filters| filters[input].get(self.lane).norm_sqr())
            .sum()
    }

    /// Records that the term changes by `slope` for each unit of `drive(input)`.
    fn pull_drive(&mut self, input: usize, slope: f32) {
        for (of_filters, filters) in self.gradient.filters[..self.drivers]
            .iter_mut()
            .zip(&self.sound.filters)
        {
            of_filters[input].add_to(
                self.lane,
                filters[input].get(self.lane) * (2.0 * slope * self.scale),
            );
        }
    }
}

/// The mean of `term` over frequencies, control points and the two programmes. An inactive
/// programme counts as 0.
fn mean(
    slices: &mut [Slice],
    setting: &Setting,
    weight: f32,
    mut term: impl FnMut(&mut Place) -> f32,
) -> f32 {
    let mut sum = 0.0;
    for Slice {
        sound,
        gradient,
        atfs,
        plain,
        weights,
        drivers,
        ..
    } in slices
    {
        for (point, atf) in atfs.iter().enumerate() {
            for programme in (0..2).filter(|&programme| setting.active[programme]) {
                let [own, other] =
                    [programme, 1 - programme].map(|listener| [2 * listener, 2 * listener + 1]);
                for lane in (0..LANES).filter(|&lane| weights.0[lane] > 0.0) {
                    let share = weights.0[lane] / (2 * atfs.len()) as f32;
                    let (drivers, scale) = (*drivers, share * weight);
                    sum += share
                        * term(&mut Place {
                            sound,
                            gradient,
                            atf,
                            plain,
                            drivers,
                            point,
                            lane,
                            own,
                            other,
                            share,
                            scale,
                        });
                }
            }
        }
    }
    sum
}

/// The mean over frequencies of the sum over drivers and inputs of `term(filter, teacher's
/// filter)`, which gives a value and its gradient.
fn sum_over_filters(
    slices: &mut [Slice],
    weight: f32,
    term: impl Fn(num_complex::Complex32, num_complex::Complex32) -> (f32, num_complex::Complex32),
) -> f32 {
    let mut sums = [0.0; LANES];
    for Slice {
        sound,
        gradient,
        teacher,
        weights,
        drivers,
        ..
    } in slices
    {
        let filters = sound.filters[..*drivers]
            .as_flattened()
            .iter()
            .zip(teacher.as_flattened());
        for ((filter, teacher), of_filter) in filters.zip(gradient.filters.as_flattened_mut()) {
            for lane in 0..LANES {
                let (value, slope) = term(filter.get(lane), teacher.get(lane));
                sums[lane] += value * weights.0[lane];
                of_filter.add_to(lane, slope * (weight * weights.0[lane]));
            }
        }
    }
    sums.iter().sum()
}
