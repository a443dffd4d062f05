//! For headphones: what a measured room and its correction add to the direct sound at one head.
//!
//! In the terms of `cost` that is Ĥ Δ + (Ĥ - H) g₀. It is found with each solve, and so follows a
//! head as slowly as the correction does.

use std::array;

use bsann_acoustics::INPUTS;
use bsann_dsp::{Lanes, raised_cosine};
use fearless_simd::{Level, dispatch};

use super::cost::Cost;
use super::grid::{Grid, Spectra, Taps, Transform};
use super::known::KnownShare;

/// The filters are cut off under a fade of this share of their length.
const FADED_SHARE: f32 = 0.1;

pub struct RoomAtEars {
    level: Level,
    /// With a row an ear.
    spectra: Spectra,
    taper: Vec<f32>,
    /// `[input]`, with a lane an ear.
    pub taps: [Taps; INPUTS],
    /// As of the filters in use.
    pub known: KnownShare,
}

impl RoomAtEars {
    pub fn new(level: Level, grid: &Grid) -> Self {
        // As long as the grid allows, since the late reflections are those that are not cancelled.
        let length = 2 * grid.length;
        let weight = |tap: usize| raised_cosine((1.0 - tap as f32 / length as f32) / FADED_SHARE);
        Self {
            level,
            spectra: grid.silent_spectra(),
            taper: (0..length).map(weight).collect(),
            taps: array::from_fn(|_| vec![vec![Lanes::default(); length]]),
            known: KnownShare::default(),
        }
    }

    /// `filters` are g₀ and Δ for `input`, of which `share` is played.
    pub fn find(
        &mut self,
        cost: &Cost,
        transform: &mut Transform,
        input: usize,
        filters: [&Spectra; 2],
        share: f32,
    ) {
        dispatch!(self.level, simd => {
            for (group, ears) in self.spectra.iter_mut().enumerate() {
                let [base, correction] = filters.map(|spectra| &spectra[group]);
                let added = cost.added_at_ears(simd, group, base, correction, share);
                ears[..2].copy_from_slice(&added);
            }
        });
        transform.inverse(&self.spectra, &self.taper, &mut self.taps[input]);
    }
}
