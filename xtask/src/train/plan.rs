//! Chooses a model's bands, filter lengths and knots for a rig.

use anyhow::{Result, ensure};
use bsann_acoustics::{Distances, Driver, Rig, SPEED_OF_SOUND_M_S, log_spaced_hz};
use bsann_dsp::mean;
use bsann_engine::unstable::{Band, Layout, OutputStage, Register};

use super::recipe::{NetworkShape, Recipe};

const USUAL_SPLIT_HZ: f32 = 2000.0;
/// Filters are trained down to this share of the rig's lowest band edge, where they fade out.
const BELOW_BOTTOM: f32 = 0.7;
/// Knots are even in log(f + this): beam patterns change by the hertz more than by the octave.
const KNOT_WARP_HZ: f32 = 200.0;
const LEAST_REFERENCE_M: f32 = 0.3;
const LOW_BAND_TAPS: usize = 2048;
/// The spread of travel times, either way from the mean, that a high band of 512 taps holds.
const SPREAD_IN_512_TAPS_S: f32 = 0.0036;
const SPREAD_IN_1024_TAPS_S: f32 = 0.0078;

pub fn layout(rig: &Rig, recipe: &Recipe) -> Result<Layout> {
    let shape = &recipe.network;
    let has_one_seat = rig.area.has_one_seat();
    ensure!(
        !has_one_seat || shape.output_stage == OutputStage::Steered,
        "only a steered head can leave a listener out: use the default recipe, or give two seats"
    );
    let reference_m = mean_path_m(rig).max(LEAST_REFERENCE_M);
    let high_band_taps = high_band_taps(spread_s(rig, reference_m))?;
    let split_hz = split_hz(rig);

    let mut bands = Vec::new();
    for (register, taps) in [
        (Register::Low, LOW_BAND_TAPS),
        (Register::High, high_band_taps),
    ] {
        let drivers = drivers_in(rig, split_hz, register);
        if drivers.is_empty() {
            continue;
        }
        let mut band = Band {
            register,
            drivers,
            taps,
            knots_hz: Vec::new(),
        };
        let range_hz = trained_range_hz(rig, split_hz, register);
        band.knots_hz = knots_hz(shape, band.bin_hz(), range_hz);
        ensure!(
            band.knots_hz.len() >= 2,
            "the drivers' bands are too narrow to train: widen band_hz"
        );
        bands.push(band);
    }
    Ok(Layout {
        output_stage: shape.output_stage,
        octaves: shape.octaves,
        // One listener has no other zone to trade against.
        has_stereo_priority: recipe.stereo_priority.is_some() && !has_one_seat,
        has_wide_nulls: shape.wide_nulls && shape.output_stage == OutputStage::Steered,
        has_high_pass: true,
        physics: recipe.physics,
        sphere: shape.sphere,
        reference_m,
        near_m: Distances::of(rig, reference_m).near_m,
        has_seat_input: rig.area.boxes().len() > 1,
        split_hz,
        bands,
    })
}

pub fn trained_range_hz(rig: &Rig, split_hz: f32, register: Register) -> [f32; 2] {
    let [low_hz, high_hz] = Layout::support_hz(rig, split_hz, register);
    let [bottom_hz, _] = rig.range_hz();
    [low_hz.max(BELOW_BOTTOM * bottom_hz), high_hz]
}

/// From `driver` to each point of a grid over the listening area.
fn paths_m(rig: &Rig, driver: &Driver) -> impl Iterator<Item = f32> {
    rig.area
        .grid(9, 5)
        .map(|pose| pose.position_m().distance(driver.position_m))
}

fn mean_path_m(rig: &Rig) -> f32 {
    mean(rig.drivers.iter().flat_map(|driver| paths_m(rig, driver)))
}

/// The furthest, either way, that a filter must shift its sound to arrive with the reference path.
fn spread_s(rig: &Rig, reference_m: f32) -> f32 {
    let mut spread_s: f32 = 0.0;
    for driver in &rig.drivers {
        let trim_s = driver.trim.delay_ms / 1000.0;
        for path_m in paths_m(rig, driver) {
            let shift_s = (reference_m - path_m) / SPEED_OF_SOUND_M_S + trim_s;
            spread_s = spread_s.max(shift_s.abs());
        }
    }
    spread_s
}

fn high_band_taps(spread_s: f32) -> Result<usize> {
    ensure!(
        spread_s <= SPREAD_IN_1024_TAPS_S,
        "paths from the drivers to the listening area, with their delay trims, differ from their \
         mean by up to {:.1} ms, and the filters hold {:.1} ms: make the area or the array \
         smaller, or check that positions are in metres",
        spread_s * 1000.0,
        SPREAD_IN_1024_TAPS_S * 1000.0
    );
    Ok(if spread_s <= SPREAD_IN_512_TAPS_S {
        512
    } else {
        1024
    })
}

/// On one of the rig's own crossovers if there is one nearby, so that its drivers need only one
/// band each.
fn split_hz(rig: &Rig) -> f32 {
    let [lowest_hz, highest_hz] = Layout::SPLITS_HZ;
    let from_usual_hz = |hz: f32| (hz - USUAL_SPLIT_HZ).abs();
    let edges_hz = rig.drivers.iter().flat_map(|driver| driver.band_hz);
    edges_hz
        .filter(|hz| (lowest_hz..=highest_hz).contains(hz))
        .min_by(|&a, &b| from_usual_hz(a).total_cmp(&from_usual_hz(b)))
        .unwrap_or(USUAL_SPLIT_HZ)
}

/// The indices of the drivers that play on `register`'s side of the split.
fn drivers_in(rig: &Rig, split_hz: f32, register: Register) -> Vec<usize> {
    let reaches = |&driver: &usize| {
        let [low_hz, high_hz] = rig.drivers[driver].band_hz;
        match register {
            Register::Low => low_hz < split_hz,
            Register::High => high_hz > split_hz,
        }
    };
    (0..rig.drivers.len()).filter(reaches).collect()
}

fn knots_hz(shape: &NetworkShape, bin_hz: f32, range_hz: [f32; 2]) -> Vec<f32> {
    match shape.output_stage {
        OutputStage::Steered => {
            let warped_range_hz = range_hz.map(|hz| hz + KNOT_WARP_HZ);
            let warped_hz = log_spaced_hz(warped_range_hz, shape.knots);
            warped_hz.into_iter().map(|hz| hz - KNOT_WARP_HZ).collect()
        }
        // These have an output for every bin.
        OutputStage::Dense | OutputStage::Mono => {
            let [low_hz, high_hz] = range_hz;
            let first_bin = (low_hz / bin_hz).ceil() as usize;
            let last_bin = (high_hz / bin_hz) as usize;
            (first_bin..=last_bin)
                .map(|bin| bin as f32 * bin_hz)
                .collect()
        }
    }
}
