//! The frequencies that one band is trained at, with every table that depends on them.

use std::ops::Range;

use bsann_acoustics::{DiffuseField, Propagation, Rig, Source, Sphere, log_spaced_hz};
use bsann_dsp::{ComplexLanes, LANES, Lanes, in_lanes};
use bsann_engine::unstable::{Band, Layout, OutputStage, SteeredBand};
use rayon::prelude::*;

use super::dense::DenseBins;
use super::plan::trained_range_hz;
use super::recipe::Recipe;
use super::terms::Compactness;
use crate::random::{seeded, uniform};

/// The number of simulated heads that scenes draw from.
pub const HEADS: usize = 16;
const FREQUENCIES_PER_OCTAVE: f32 = 24.0;
/// Outside the rig's range the filters only fade, so those frequencies count for less.
const OUTSIDE_WEIGHT: f32 = 0.2;
/// Near the edge of its share a band is hardly heard, but its filters must stay bounded there.
const LEAST_SHARE: f32 = 0.05;
/// The directions over which the diffuse field is summed.
const DIFFUSE_DIRECTIONS: usize = 4000;

/// What the output stage needs to turn the network's outputs into filters.
pub enum OutputTables {
    Steered(Box<SteeredBand>),
    /// For the dense and mono output stages.
    Dense {
        bins: DenseBins,
        compactness: Compactness,
    },
}

/// One band's frequencies, in groups of `LANES`.
pub struct BandGrid {
    pub output_tables: OutputTables,
    /// The band's part of the network's outputs.
    pub outputs: Range<usize>,
    /// `[driver]`
    pub sources: Vec<Source>,
    /// `[group]`: each frequency's weight in a mean. Even in log frequency if steered; by the
    /// hertz, as the paper's bins are, if dense.
    pub weights: Vec<Lanes>,
    /// `[group][driver]`: A(ω). Empty where it is switched off, or where the engine's equaliser
    /// undoes it.
    pub responses: Vec<Vec<ComplexLanes>>,
    /// `[head]`
    pub heads: Vec<Propagation>,
    /// `None` if the recipe has no diffuse tail.
    pub diffuse: Option<DiffuseField>,
}

impl BandGrid {
    pub fn new(rig: &Rig, recipe: &Recipe, layout: &Layout, band_index: usize) -> Self {
        let band = &layout.bands[band_index];
        let frequencies_hz = frequencies_hz(rig, layout, band);
        let groups_hz = in_lanes(&frequencies_hz);
        let sources: Vec<Source> = band
            .drivers
            .iter()
            .map(|&driver| Source::from(&rig.drivers[driver]))
            .collect();
        let propagation_around = |sphere: Sphere| {
            let groups_hz = groups_hz.clone();
            Propagation::new(rig, groups_hz, sphere, layout.physics, layout.distances())
        };
        let heads = (0..HEADS)
            .into_par_iter()
            .map(|head| propagation_around(draw_sphere(recipe, head)))
            .collect();
        let diffuse = (recipe.scenes.diffuse_tail > 0.0).then(|| {
            DiffuseField::new(
                &propagation_around(layout.sphere),
                &sources,
                DIFFUSE_DIRECTIONS,
            )
        });
        Self {
            output_tables: OutputTables::new(rig, layout, band, &groups_hz),
            outputs: layout.outputs_of(band_index),
            sources,
            weights: weights(rig, layout, band, &frequencies_hz),
            responses: responses(rig, layout, band, &groups_hz),
            heads,
            diffuse,
        }
    }

    pub fn compactness(&self) -> Option<&Compactness> {
        match &self.output_tables {
            OutputTables::Steered(_) => None,
            OutputTables::Dense { compactness, .. } => Some(compactness),
        }
    }
}

impl OutputTables {
    fn new(rig: &Rig, layout: &Layout, band: &Band, groups_hz: &[Lanes]) -> Self {
        match layout.output_stage {
            OutputStage::Steered => {
                let steered = SteeredBand::new(rig, layout, band, groups_hz.to_vec());
                Self::Steered(Box::new(steered))
            }
            OutputStage::Dense | OutputStage::Mono => Self::Dense {
                bins: DenseBins::new(rig, layout, band, groups_hz),
                compactness: Compactness::new(rig, layout, band),
            },
        }
    }
}

/// Steering gives filters at any frequency, and the other output stages only at their knots.
fn frequencies_hz(rig: &Rig, layout: &Layout, band: &Band) -> Vec<f32> {
    if layout.output_stage != OutputStage::Steered {
        return band.knots_hz.clone();
    }
    let [low_hz, high_hz] = trained_range_hz(rig, layout.split_hz, band.register);
    let octaves = (high_hz / low_hz).log2();
    let count = (octaves * FREQUENCIES_PER_OCTAVE) as usize;
    log_spaced_hz([low_hz, high_hz], count.max(1).next_multiple_of(LANES))
}

fn weights(rig: &Rig, layout: &Layout, band: &Band, frequencies_hz: &[f32]) -> Vec<Lanes> {
    let [bottom_hz, top_hz] = rig.range_hz();
    let weight_at = |&hz: &f32| {
        let base = if layout.output_stage != OutputStage::Steered {
            band.bin_hz()
        } else if (bottom_hz..=top_hz).contains(&hz) {
            1.0
        } else {
            OUTSIDE_WEIGHT
        };
        base * layout.share(rig, band.register, hz).max(LEAST_SHARE)
    };
    let mut weights: Vec<f32> = frequencies_hz.iter().map(weight_at).collect();
    // The lanes that pad the last group must not count.
    weights.resize(frequencies_hz.len().next_multiple_of(LANES), 0.0);
    in_lanes(&weights)
}

fn responses(
    rig: &Rig,
    layout: &Layout,
    band: &Band,
    groups_hz: &[Lanes],
) -> Vec<Vec<ComplexLanes>> {
    if layout.output_stage == OutputStage::Steered || !layout.physics.driver_response {
        return vec![Vec::new(); groups_hz.len()];
    }
    let responses_in = |group_hz: &Lanes| {
        band.drivers
            .iter()
            .map(|&driver| group_hz.map_complex(|hz| rig.drivers[driver].response.at(hz)))
            .collect()
    };
    groups_hz.iter().map(responses_in).collect()
}

/// Radii and azimuths are spread evenly, and in unrelated orders, so that a few heads cover their
/// ranges.
fn draw_sphere(recipe: &Recipe, head: usize) -> Sphere {
    let spread = |[low, high]: [f32; 2], rank: usize| {
        low + (high - low) * (rank as f32 + 0.5) / HEADS as f32
    };
    // 7 has no factor in common with `HEADS`, so each rank comes once.
    let azimuth_rank = (head * 7 + 3) % HEADS;
    let random = &mut seeded(recipe.seed, "heads", head as u64);
    Sphere {
        radius_m: spread(recipe.scenes.head_radius_m, head),
        ear_azimuth_deg: spread(recipe.scenes.ear_azimuth_deg, azimuth_rank),
        ear_offset_m: uniform(random, recipe.scenes.ear_offset_m),
    }
}
