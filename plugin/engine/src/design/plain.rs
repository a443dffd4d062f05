//! The programmes with no cancellation, to compare: left and right for a pair, and for an array a
//! beam to each ear. They pass the same shaping as any other filters, so they keep to the bands.

use bsann_acoustics::{Filters, INPUTS, Rig};
use bsann_dsp::{ComplexVector, Lanes};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::steering::MOST_EFFORT;
use crate::model::{Band, Layout};

/// One band of a stereo pair.
pub struct PairBand {
    /// `[driver]`: 0 for the left.
    sides: Vec<usize>,
    /// `[group][driver]`: the crossovers between its ways.
    usable: Vec<Vec<Lanes>>,
    /// Undoes the distance from the seats.
    distance_gain: f32,
}

impl PairBand {
    /// `None` unless the rig is a pair.
    pub fn new(rig: &Rig, layout: &Layout, band: &Band, hz: &[Lanes]) -> Option<Self> {
        let sides = rig.stereo_sides()?;
        Some(Self {
            sides: band.drivers.iter().map(|&driver| sides[driver]).collect(),
            usable: hz
                .iter()
                .map(|hz| layout.usable_at(rig, band, hz))
                .collect(),
            distance_gain: layout.reference_m / layout.distances().unit_m(),
        })
    }

    #[inline(always)]
    pub fn fill<S: Simd>(
        &self,
        simd: S,
        group: usize,
        active: [bool; 2],
        gain: f32,
        filters: &mut Filters,
    ) {
        let gain = (gain * self.distance_gain).min(MOST_EFFORT.sqrt());
        for ((usable, &side), filters) in self.usable[group].iter().zip(&self.sides).zip(filters) {
            for input in 0..INPUTS {
                let is_fed = active[input / 2] && input % 2 == side;
                let gain = f32x8::splat(simd, gain * f32::from(is_fed));
                filters[input] = ComplexVector::real(usable.load(simd) * gain).store();
            }
        }
    }
}
