//! What the network's outputs mean: the output stage, and the bands with their drivers and knots.

use std::ops::Range;

use bsann_acoustics::{
    Distances, Driver, EARS, INPUTS, Physics, Propagation, Rig, Sphere, rises, within,
};
use bsann_dsp::{Lanes, raised_cosine};
use serde::{Deserialize, Serialize};

use crate::timing::NOMINAL_RATE_HZ;

/// A crossover runs from its frequency divided by this to its frequency times this.
const CROSSOVER_RATIO: f32 = 1.25;
/// Filters fade out between the rig's top and this much above it, which stays under half of 44.1
/// kHz.
const TOP_FADE_RATIO: f32 = 1.09;

/// The network's output stage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OutputStage {
    /// Smooth corrections to beams whose phase comes from geometry. The network runs once for each
    /// listener.
    Steered,
    /// Every bin of every filter, as in the paper.
    Dense,
    /// Dense, with one set of filters for both channels of a programme: the paper's SANN baseline.
    Mono,
}

/// Which side of the split a band is on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Register {
    /// Long filters at about 12 kHz.
    Low,
    /// Short filters at the host's rate.
    High,
}

/// A frequency range with the drivers usable in it. A full-range driver belongs to both bands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Band {
    /// Its side of the split.
    pub register: Register,
    /// Indices into [`Rig::all_drivers`]. A stored band has only steered ones.
    pub drivers: Vec<usize>,
    /// The filters' length at 48 kHz.
    pub taps: usize,
    /// Where the network gives values. For a dense output stage these are consecutive bins.
    pub knots_hz: Vec<f32>,
}

/// The shape of a model, apart from its hidden layers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// How the network's outputs become filters.
    #[serde(rename = "head")]
    pub output_stage: OutputStage,
    /// Of the Fourier features that encode each axis of a pose.
    pub octaves: usize,
    /// Whether the stereo priority is an input of the network.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_stereo_priority: bool,
    /// Whether the network is told whose seat a pose counts from.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_seat_input: bool,
    /// Whether a steered output stage's beams avoid the other listener's head in the treble.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_wide_nulls: bool,
    /// Whether the inputs pass a steep high-pass under the rig's lowest band edge.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_high_pass: bool,
    /// The acoustics that the model was trained with, and that steering assumes.
    pub physics: Physics,
    /// The head that steering assumes.
    pub sphere: Sphere,
    /// The path length that the modelling delay stands for.
    pub reference_m: f32,
    /// For drivers near the heads: see [`Distances::near_m`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub near_m: Option<f32>,
    /// The crossover between the low band and the high band.
    pub split_hz: f32,
    /// A low band, a high band, or both in that order.
    pub bands: Vec<Band>,
}

impl OutputStage {
    /// Outputs for one driver at one knot, as real and imaginary parts.
    #[inline]
    pub(crate) fn outputs_per_driver(self) -> usize {
        let complex_values = match self {
            // A correction for each ear, for each of one listener's two inputs.
            Self::Steered => 2 * EARS,
            Self::Dense => INPUTS,
            Self::Mono => 2,
        };
        2 * complex_values
    }

    /// Where a dense or mono stage's value for `input` lies in a band's outputs. `row` is
    /// `knot * drivers + driver`.
    #[inline(always)]
    pub fn dense_offset(self, row: usize, input: usize) -> usize {
        let column = if self == Self::Mono { input / 2 } else { input };
        row * self.outputs_per_driver() + 2 * column
    }
}

impl Band {
    /// The spacing of the filters' bins at 48 kHz.
    pub fn bin_hz(&self) -> f32 {
        NOMINAL_RATE_HZ / self.taps as f32
    }

    /// The band's own drivers, in the order of its outputs.
    pub(crate) fn drivers_in<'a>(&self, rig: &'a Rig) -> impl Iterator<Item = &'a Driver> {
        self.drivers.iter().map(|&index| rig.driver(index))
    }

    pub(crate) fn is_of_subwoofers(&self, rig: &Rig) -> bool {
        self.drivers[0] >= rig.drivers.len()
    }

    fn is_valid(&self, rig: &Rig) -> bool {
        let lengths = match self.register {
            Register::Low => [2048, 4096],
            Register::High => [512, 1024],
        };
        let last_driver = self.drivers.last();
        lengths.contains(&self.taps)
            && self.drivers.is_sorted_by(|a, b| a < b)
            && last_driver.is_some_and(|&last| last < rig.drivers.len())
            && (2..=self.taps / 2).contains(&self.knots_hz.len())
            && rises(&self.knots_hz)
    }
}

impl Layout {
    /// The split must leave the low band inside the resampler's passband, and the high band's edge
    /// soft enough for short filters.
    pub const SPLITS_HZ: [f32; 2] = [1500.0, 2400.0];

    /// What its delays and levels count from.
    pub fn distances(&self) -> Distances {
        Distances {
            reference_m: self.reference_m,
            near_m: self.near_m,
        }
    }

    /// Tables for the model's own head, at groups of `hz`.
    pub fn propagation(&self, rig: &Rig, hz: Vec<Lanes>, physics: Physics) -> Propagation {
        Propagation::new(rig, hz, self.sphere, physics, self.distances())
    }

    /// The drivers of the low band, whose reflections a calibration measures.
    pub fn low_drivers(&self) -> &[usize] {
        match &self.bands[0] {
            band if band.register == Register::Low => &band.drivers,
            _ => &[],
        }
    }

    /// Where each band's outputs lie. Within a band they are `[knot][driver][…]`.
    pub fn outputs_of(&self, band: usize) -> Range<usize> {
        let count = |band: &Band| {
            band.knots_hz.len() * band.drivers.len() * self.output_stage.outputs_per_driver()
        };
        let start = self.bands[..band].iter().map(count).sum();
        start..start + count(&self.bands[band])
    }

    /// The width of the network's last layer.
    pub fn output_count(&self) -> usize {
        self.outputs_of(self.bands.len() - 1).end
    }

    /// Outside this range a band's filters are zero.
    pub fn support_hz(rig: &Rig, split_hz: f32, register: Register) -> [f32; 2] {
        match register {
            Register::Low => [0.0, split_hz * CROSSOVER_RATIO],
            Register::High => {
                let top_hz = rig.range_hz()[1].max(split_hz);
                [split_hz / CROSSOVER_RATIO, top_hz * TOP_FADE_RATIO]
            }
        }
    }

    /// A band's share of the sound. The two shares sum to 1 up to the rig's top.
    pub fn share(&self, rig: &Rig, register: Register, hz: f32) -> f32 {
        let top_hz = rig.range_hz()[1];
        let below_top = raised_cosine(1.0 - (hz / top_hz - 1.0) / (TOP_FADE_RATIO - 1.0));
        let above_split = crossover(self.split_hz, hz);
        match register {
            Register::Low => below_top * (1.0 - above_split),
            Register::High => below_top * above_split,
        }
    }

    /// How much a band may use one driver, from 0 to 1: the crossovers that the split does not
    /// already make.
    pub fn usable(&self, rig: &Rig, register: Register, driver: usize, hz: f32) -> f32 {
        let [low_hz, high_hz] = rig.drivers[driver].band_hz;
        let [bottom_hz, top_hz] = rig.range_hz();
        let (from_hz, to_hz) = match register {
            Register::Low => (bottom_hz, self.split_hz.min(top_hz)),
            Register::High => (self.split_hz.max(bottom_hz), top_hz),
        };
        let mut usable = 1.0;
        if low_hz > from_hz {
            usable *= crossover(low_hz, hz);
        }
        if high_hz < to_hz {
            usable *= 1.0 - crossover(high_hz, hz);
        }
        usable
    }

    /// `[driver]`: likewise for all of a band's drivers, at a group of frequencies.
    pub(crate) fn usable_at(&self, rig: &Rig, band: &Band, hz: &Lanes) -> Vec<Lanes> {
        let of_driver = |&driver| hz.map(|hz| self.usable(rig, band.register, driver, hz));
        band.drivers.iter().map(of_driver).collect()
    }

    pub(super) fn check(&self, rig: &Rig) -> Result<(), String> {
        within("the number of octaves", self.octaves as f32, 0.0, 12.0)?;
        within("the reference distance", self.reference_m, 0.3, 20.0)?;
        within("the near distance", self.distances().unit_m(), 0.05, 1.0)?;
        let [lowest_hz, highest_hz] = Self::SPLITS_HZ;
        within("the split frequency", self.split_hz, lowest_hz, highest_hz)?;
        self.sphere.check()?;
        let registers: Vec<Register> = self.bands.iter().map(|band| band.register).collect();
        if !matches!(registers[..], [_] | [Register::Low, Register::High]) {
            return Err("it needs a low band, a high band, or both in that order".into());
        }
        if !self.bands.iter().all(|band| band.is_valid(rig)) {
            return Err("a band's length, drivers or knots are out of range".into());
        }
        Ok(())
    }
}

/// 0 below a crossover, 1 above it.
fn crossover(crossover_hz: f32, hz: f32) -> f32 {
    raised_cosine(0.5 + 0.5 * (hz / crossover_hz).ln() / CROSSOVER_RATIO.ln())
}
