//! The part of each filter that does not depend on the poses: level, crossover, equaliser, trim and
//! delay.

use std::f32::consts::TAU;

use bsann_acoustics::{Rig, Trim};
use bsann_dsp::{ComplexLanes, Lanes, raised_cosine};
use num_complex::Complex32;

use super::window::Window;
use crate::model::{Band, Layout, OutputStage};

/// The pressure that a unit input gives at its ear, against one driver at 1 m. It leaves headroom
/// for cancellation.
pub const LEVEL: f32 = 0.5;

/// The factor on each driver's filters, as `[group][driver]`. `rest_s` is the part of an output's
/// delay that is left to them.
pub fn shaping(
    rig: &Rig,
    layout: &Layout,
    band: &Band,
    window: Window,
    hz: &[Lanes],
    rest_s: impl Fn(Trim) -> f64,
) -> Vec<Vec<ComplexLanes>> {
    let common = |hz: f32| {
        // Whole turns are dropped first, to keep the angle precise.
        let delay = Complex32::cis(-TAU * (hz * window.lead_s).fract());
        let subsonic = subsonic_filter(rig.range_hz()[0], hz);
        let share = layout.share(rig, band.register, hz);
        delay * subsonic * LEVEL * share
    };
    let mut table = vec![Vec::new(); hz.len()];
    for &index in &band.drivers {
        let driver = &rig.drivers[index];
        let inverse = driver.response.inverse(driver.band_hz);
        let own = |hz: f32| match layout.output_stage {
            OutputStage::Steered => {
                let equaliser = if layout.physics.driver_response {
                    inverse(hz)
                } else {
                    Complex32::ONE
                };
                coverage(rig, layout, band, hz) * equaliser
            }
            // A dense output stage has learnt the drivers' responses itself.
            OutputStage::Dense | OutputStage::Mono => {
                Complex32::from(layout.usable(rig, band.register, index, hz))
            }
        };
        let trim = Trim {
            delay_ms: driver.trim.delay_ms + 1000.0 * rest_s(driver.trim) as f32,
            ..driver.trim
        };
        for (row, hz) in table.iter_mut().zip(hz) {
            row.push(hz.map_complex(|hz| common(hz) * own(hz) * trim.at(hz)));
        }
    }
    table
}

/// 1 where some driver is at least half usable, and 0 where none is usable. Steering makes up for
/// its drivers' crossovers, so in a gap between their ranges it needs this fade.
fn coverage(rig: &Rig, layout: &Layout, band: &Band, hz: f32) -> f32 {
    let usable = |&driver: &usize| layout.usable(rig, band.register, driver, hz);
    let most_usable = band.drivers.iter().map(usable).fold(0.0, f32::max);
    (2.0 * most_usable).min(1.0)
}

/// Takes away what lies under the rig's lowest band edge. A zero-phase fade alone would be smeared
/// down to 0 Hz by the short modelling delay, and a steeper causal filter alone would bend the
/// phase above the edge.
fn subsonic_filter(bottom_hz: f32, hz: f32) -> Complex32 {
    let s = Complex32::new(0.0, hz / (0.5 * bottom_hz));
    let highpass = s / (s + 1.0);
    let fade = raised_cosine((hz / bottom_hz - 0.4) / 0.6);
    highpass * fade
}
