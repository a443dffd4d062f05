//! The part of each filter that does not depend on the poses: level, crossover, equaliser, trim and
//! delay.

use std::f32::consts::TAU;

use bsann_acoustics::Rig;
use bsann_dsp::{ComplexLanes, Lanes, raised_cosine};
use num_complex::Complex32;

use super::Window;
use crate::model::{Band, Layout, OutputStage};

/// The pressure that a unit input gives at its ear, against one driver at 1 m. It leaves headroom
/// for cancellation.
pub const LEVEL: f32 = 0.5;

/// `[group][driver]`
pub fn shaping(
    rig: &Rig,
    layout: &Layout,
    band: &Band,
    window: Window,
    hz: &[Lanes],
) -> Vec<Vec<ComplexLanes>> {
    let usable = |driver: usize, hz: f32| layout.usable(rig, band.register, driver, hz);
    let common = |hz: f32| {
        let delay = Complex32::cis(-TAU * (hz * window.lead_s).fract());
        delay
            * subsonic_filter(rig.range_hz()[0], hz)
            * LEVEL
            * layout.share(rig, band.register, hz)
    };
    let mut table = vec![Vec::new(); hz.len()];
    for &index in &band.drivers {
        let driver = &rig.drivers[index];
        let inverse = driver.response.inverse(driver.band_hz);
        let own = |hz: f32| match layout.output_stage {
            OutputStage::Steered => {
                // Steering makes up for its drivers' crossovers, so in a gap between bands it needs
                // fading here.
                let covered = band
                    .drivers
                    .iter()
                    .map(|&other| 2.0 * usable(other, hz))
                    .fold(0.0, f32::max)
                    .min(1.0);
                covered
                    * if layout.physics.driver_response {
                        inverse(hz)
                    } else {
                        Complex32::ONE
                    }
            }
            // A dense head has learnt the drivers' responses itself.
            OutputStage::Dense | OutputStage::Mono => Complex32::from(usable(index, hz)),
        };
        for (row, hz) in table.iter_mut().zip(hz) {
            row.push(hz.map_complex(|hz| common(hz) * own(hz) * driver.trim.at(hz)));
        }
    }
    table
}

/// Takes away what lies under the rig's lowest band edge. A zero-phase fade alone would be smeared
/// down to 0 Hz by the short modelling delay, and a steeper causal filter alone would bend the
/// phase above the edge.
fn subsonic_filter(bottom_hz: f32, hz: f32) -> Complex32 {
    let s = Complex32::new(0.0, hz / (0.5 * bottom_hz));
    s / (s + 1.0) * raised_cosine((hz / bottom_hz - 0.4) / 0.6)
}
