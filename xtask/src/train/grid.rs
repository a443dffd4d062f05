//! The frequencies that one band is trained at, with every table that depends on them.

use bsann_acoustics::{DiffuseField, Propagation, Rig, Source, Sphere, log_spaced_hz};
use bsann_dsp::{ComplexLanes, LANES, Lanes, in_lanes};
use bsann_engine::unstable::{Band, Layout, OutputStage, SteeredBand};
use rayon::prelude::*;

use super::Recipe;
use super::plan::trained_range_hz;
use super::terms::Compactness;
use crate::random::{seeded, uniform};

/// The simulated heads that scenes draw from.
pub const HEADS: usize = 16;
const FREQUENCIES_PER_OCTAVE: f32 = 24.0;
/// Outside the rig's range the filters only fade, so those frequencies count for less.
const OUTSIDE_WEIGHT: f32 = 0.2;

/// How the network's outputs become filters.
pub enum GridStage {
    Steered(Box<SteeredBand>),
    /// The frequencies are the knots. `usable` is `[group][driver]`.
    Dense {
        usable: Vec<Vec<Lanes>>,
        compactness: Compactness,
    },
}

pub struct BandGrid {
    pub output_stage: GridStage,
    /// The band's part of the network's outputs.
    pub outputs: std::ops::Range<usize>,
    pub knots: usize,
    pub sources: Vec<Source>,
    /// `[group]`: each frequency's weight in a mean. Even in log frequency if steered; by the
    /// hertz, as the paper's bins are, if dense.
    pub weights: Vec<Lanes>,
    /// `[group][driver]`: A(ω). Empty where it is switched off, or where the engine's equaliser
    /// undoes it.
    pub responses: Vec<Vec<ComplexLanes>>,
    pub heads: Vec<Propagation>,
    pub diffuse: Option<DiffuseField>,
}

impl BandGrid {
    pub fn new(rig: &Rig, recipe: &Recipe, layout: &Layout, index: usize) -> Self {
        let band = &layout.bands[index];
        let is_steered = layout.output_stage == OutputStage::Steered;
        let frequencies_hz = if is_steered {
            log_grid_hz(rig, layout, band)
        } else {
            band.knots_hz.clone()
        };
        let hz = in_lanes(&frequencies_hz);
        let [bottom_hz, top_hz] = rig.range_hz();
        let weight = |hz: f32| {
            let spacing = if !is_steered {
                band.bin_hz()
            } else if (bottom_hz..=top_hz).contains(&hz) {
                1.0
            } else {
                OUTSIDE_WEIGHT
            };
            // Near the edge of its share a band is hardly heard, but it must not run wild there.
            spacing * layout.share(rig, band.register, hz).max(0.05)
        };
        let mut weights: Vec<f32> = frequencies_hz.iter().copied().map(weight).collect();
        weights.resize(hz.len() * LANES, 0.0);

        let sources: Vec<Source> = band
            .drivers
            .iter()
            .map(|&driver| Source::from(&rig.drivers[driver]))
            .collect();
        let propagation = |sphere: Sphere| {
            Propagation::new(rig, hz.clone(), sphere, layout.physics, layout.reference_m)
        };
        let responding = || {
            band.drivers
                .iter()
                .filter(|_| !is_steered && layout.physics.driver_response)
        };
        let responses = |hz: &Lanes| {
            responding()
                .map(|&driver| hz.map_complex(|hz| rig.drivers[driver].response.at(hz)))
                .collect()
        };
        let usable = |hz: &Lanes| {
            band.drivers
                .iter()
                .map(|&driver| hz.map(|hz| layout.usable(rig, band.register, driver, hz)))
                .collect()
        };
        Self {
            output_stage: match layout.output_stage {
                OutputStage::Steered => {
                    GridStage::Steered(Box::new(SteeredBand::new(rig, layout, band, hz.clone())))
                }
                _ => GridStage::Dense {
                    usable: hz.iter().map(usable).collect(),
                    compactness: Compactness::new(rig, layout, band),
                },
            },
            outputs: layout.outputs_of(index),
            knots: band.knots_hz.len(),
            weights: in_lanes(&weights),
            responses: hz.iter().map(responses).collect(),
            heads: (0..HEADS)
                .into_par_iter()
                .map(|head| propagation(draw_sphere(recipe, head)))
                .collect(),
            diffuse: (recipe.scenes.diffuse_tail > 0.0).then(|| {
                DiffuseField::new(
                    &propagation(layout.sphere),
                    &sources,
                    &DiffuseField::all_directions(4000),
                )
            }),
            sources,
        }
    }
}

fn log_grid_hz(rig: &Rig, layout: &Layout, band: &Band) -> Vec<f32> {
    let range_hz = trained_range_hz(rig, layout.split_hz, band.register);
    let count = ((range_hz[1] / range_hz[0]).log2() * FREQUENCIES_PER_OCTAVE) as usize;
    log_spaced_hz(range_hz, count.max(1).next_multiple_of(LANES))
}

/// Radii and azimuths are spread evenly, and in unrelated orders, so that a few heads cover their
/// ranges.
fn draw_sphere(recipe: &Recipe, head: usize) -> Sphere {
    let along = |[low, high]: [f32; 2], place: usize| {
        low + (high - low) * (place as f32 + 0.5) / HEADS as f32
    };
    Sphere {
        radius_m: along(recipe.scenes.head_radius_m, head),
        ear_azimuth_deg: along(recipe.scenes.ear_azimuth_deg, (head * 7 + 3) % HEADS),
        ear_offset_m: uniform(
            &mut seeded(recipe.seed, "heads", head as u64),
            recipe.scenes.ear_offset_m,
        ),
    }
}
