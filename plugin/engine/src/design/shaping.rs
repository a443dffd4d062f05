//! The part of each filter that does not depend on the poses: level, crossover, equaliser, voicing,
//! trim and delay.

use std::f32::consts::TAU;

use bsann_acoustics::{Rig, Trim};
use bsann_dsp::{ComplexLanes, Lanes, raised_cosine};
use num_complex::Complex32;

use super::bass::{high_pass, low_pass};
use super::high_pass::HighPass;
use super::window::Window;
use crate::model::{Band, Layout, Model, OutputStage};

/// The pressure that a unit input gives at its ear, against one driver at 1 m. It leaves headroom
/// for cancellation.
pub const LEVEL: f32 = 0.5;

/// The factor on each driver's filters, as `[group][driver]`. `rest_s` is the part of an output's
/// delay that is left to them.
pub fn shaping(
    model: &Model,
    band: &Band,
    window: Window,
    hz: &[Lanes],
    rest_s: impl Fn(Trim) -> f64,
) -> Vec<Vec<ComplexLanes>> {
    let (rig, layout) = (model.rig(), model.layout());
    let high_pass = HighPass::of(rig, layout);
    let is_bass = band.is_of_subwoofers(rig);
    let level = if is_bass {
        LEVEL * model.subwoofer_gain()
    } else {
        LEVEL
    };
    let common = |hz: f32| {
        // Whole turns are dropped first, to keep the angle precise.
        let delay = Complex32::cis(-TAU * (hz * window.lead_s).fract());
        let bottom = match high_pass {
            Some(high_pass) => high_pass.phase_correction(hz),
            None => subsonic_filter(rig, hz),
        };
        delay * bottom * model.voicing(hz) * level
    };
    let commons: Vec<ComplexLanes> = hz.iter().map(|hz| hz.map_complex(common)).collect();
    let mut table = vec![Vec::new(); hz.len()];
    for &index in &band.drivers {
        let driver = rig.driver(index);
        let inverse = driver.response.inverse(driver.band_hz);
        let own = |hz: f32| match layout.output_stage {
            _ if index >= rig.drivers.len() => {
                let [low_hz, crossover_hz] = driver.band_hz;
                low_pass(crossover_hz, hz) * bottom_fade(low_hz, hz) * inverse(hz)
            }
            OutputStage::Steered => {
                let equaliser = if layout.physics.driver_response {
                    inverse(hz)
                } else {
                    Complex32::ONE
                };
                steered_share(rig, layout, band, hz) * coverage(rig, layout, band, hz) * equaliser
            }
            // A dense output stage has learnt the drivers' responses itself.
            OutputStage::Dense | OutputStage::Mono => {
                steered_share(rig, layout, band, hz) * layout.usable(rig, band.register, index, hz)
            }
        };
        let trim = Trim {
            delay_ms: driver.trim.delay_ms + 1000.0 * rest_s(driver.trim) as f32,
            ..driver.trim
        };
        for ((row, hz), common) in table.iter_mut().zip(hz).zip(&commons) {
            row.push(common.times(&hz.map_complex(|hz| own(hz) * trim.at(hz))));
        }
    }
    table
}

/// What a steered band plays of the whole range. Drivers that end above the subwoofers' crossover
/// keep to their band, and leave a gap.
fn steered_share(rig: &Rig, layout: &Layout, band: &Band, hz: f32) -> Complex32 {
    let bottom_hz = rig.range_hz()[0];
    let above_subwoofers = match rig.crossover_hz() {
        Some(crossover_hz) => high_pass(crossover_hz.max(bottom_hz), hz),
        None => Complex32::ONE,
    };
    above_subwoofers * bottom_fade(bottom_hz, hz) * layout.share(rig, band.register, hz)
}

/// 1 where some driver is at least half usable, and 0 where none is usable. Steering makes up for
/// its drivers' crossovers, so in a gap between their ranges it needs this fade.
fn coverage(rig: &Rig, layout: &Layout, band: &Band, hz: f32) -> f32 {
    let usable = |&driver: &usize| layout.usable(rig, band.register, driver, hz);
    let most_usable = band.drivers.iter().map(usable).fold(0.0, f32::max);
    (2.0 * most_usable).min(1.0)
}

/// What a model with no [`HighPass`] has in its place. Without it the short modelling delay would
/// smear `bottom_fade` down to 0 Hz.
fn subsonic_filter(rig: &Rig, hz: f32) -> Complex32 {
    let s = Complex32::new(0.0, hz / (0.5 * rig.lowest_edge_hz()));
    s / (s + 1.0)
}

fn bottom_fade(bottom_hz: f32, hz: f32) -> f32 {
    raised_cosine((hz / bottom_hz - 0.4) / 0.6)
}
