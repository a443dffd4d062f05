//! Chooses a model's bands, filter lengths and knots for a rig.

use anyhow::{Result, bail, ensure};
use bsann_acoustics::{Rig, SPEED_OF_SOUND_M_S};
use bsann_engine::unstable::{Band, Layout, OutputStage, Register};

use super::recipe::NetworkShape;

const USUAL_SPLIT_HZ: f32 = 2000.0;
/// Filters are trained this far below the rig's lowest band edge, where they fade out.
const BELOW_BOTTOM: f32 = 0.7;
/// Knots are even in log(f + this): beam patterns change by the hertz more than by the octave.
const KNOT_WARP_HZ: f32 = 200.0;
/// The spread of travel times, either way from the mean, that the high band's 512 and 1,024 taps
/// hold.
const SPREADS_S: [f32; 2] = [0.0036, 0.0078];

pub fn layout(
    rig: &Rig,
    shape: &NetworkShape,
    physics: bsann_acoustics::Physics,
) -> Result<Layout> {
    let distances_m = |driver: &bsann_acoustics::Driver| {
        let position_m = driver.position_m;
        rig.area
            .grid(9, 5)
            .map(move |pose| pose.position_m().distance(position_m))
    };
    let all_m: Vec<f32> = rig.drivers.iter().flat_map(distances_m).collect();
    let reference_m = (all_m.iter().sum::<f32>() / all_m.len() as f32).max(0.3);
    let offsets_s = rig.drivers.iter().flat_map(|driver| {
        distances_m(driver).map(|path_m| {
            (reference_m - path_m) / SPEED_OF_SOUND_M_S + driver.trim.delay_ms / 1000.0
        })
    });
    let spread_s = offsets_s.map(f32::abs).fold(0.0, f32::max);
    ensure!(
        spread_s <= SPREADS_S[1],
        "paths from the drivers to the listening area, with their delay trims, differ from their \
         mean by up to {:.1} ms, and the filters hold {:.1} ms: make the area or the array \
         smaller, or check that positions are in metres",
        spread_s * 1000.0,
        SPREADS_S[1] * 1000.0
    );

    let split_hz = split_hz(rig);
    let mut bands = Vec::new();
    for (register, taps) in [
        (Register::Low, 2048),
        (
            Register::High,
            if spread_s <= SPREADS_S[0] { 512 } else { 1024 },
        ),
    ] {
        let reaches = |&driver: &usize| match register {
            Register::Low => rig.drivers[driver].band_hz[0] < split_hz,
            Register::High => rig.drivers[driver].band_hz[1] > split_hz,
        };
        let mut band = Band {
            register,
            drivers: (0..rig.drivers.len()).filter(reaches).collect(),
            taps,
            knots_hz: Vec::new(),
        };
        if !band.drivers.is_empty() {
            band.knots_hz = knots_hz(shape, &band, trained_range_hz(rig, split_hz, register));
            bands.push(band);
        }
    }
    if bands.iter().any(|band| band.knots_hz.len() < 2) {
        bail!("the drivers' bands are too narrow to train: widen band_hz");
    }
    Ok(Layout {
        output_stage: shape.output_stage,
        octaves: shape.octaves,
        physics,
        sphere: shape.sphere,
        reference_m,
        split_hz,
        bands,
    })
}

/// On one of the rig's own crossovers if there is one nearby, so that its drivers need only one
/// band each.
fn split_hz(rig: &Rig) -> f32 {
    let edges_hz = rig.drivers.iter().flat_map(|driver| driver.band_hz);
    edges_hz
        .filter(|hz| (Layout::SPLITS_HZ[0]..=Layout::SPLITS_HZ[1]).contains(hz))
        .min_by(|a, b| {
            (a - USUAL_SPLIT_HZ)
                .abs()
                .total_cmp(&(b - USUAL_SPLIT_HZ).abs())
        })
        .unwrap_or(USUAL_SPLIT_HZ)
}

pub fn trained_range_hz(rig: &Rig, split_hz: f32, register: Register) -> [f32; 2] {
    let [low_hz, high_hz] = Layout::support_hz(rig, split_hz, register);
    [low_hz.max(BELOW_BOTTOM * rig.range_hz()[0]), high_hz]
}

fn knots_hz(shape: &NetworkShape, band: &Band, [low_hz, high_hz]: [f32; 2]) -> Vec<f32> {
    match shape.output_stage {
        OutputStage::Steered => {
            let warped = bsann_acoustics::log_spaced_hz(
                [low_hz + KNOT_WARP_HZ, high_hz + KNOT_WARP_HZ],
                shape.knots,
            );
            warped.into_iter().map(|hz| hz - KNOT_WARP_HZ).collect()
        }
        OutputStage::Dense | OutputStage::Mono => {
            let bins =
                (low_hz / band.bin_hz()).ceil() as usize..=(high_hz / band.bin_hz()) as usize;
            bins.map(|bin| bin as f32 * band.bin_hz()).collect()
        }
    }
}
