//! Bass management. The subwoofers get every programme under the crossover, in time and level with
//! the rest at its listener's seat. They follow no head, since a step is little against their
//! waves.
//!
//! The crossover is a fourth-order Linkwitz-Riley pair, whose halves are in phase and sum flat.

use bsann_acoustics::{Driver, Filters, INPUTS, Rig, butterworth};
use bsann_dsp::{ComplexLanes, Lanes, delay_phasor};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::steering::MOST_EFFORT;
use crate::model::{Band, Layout, Register};

/// Long enough for the lowest crossover to ring out.
const TAPS: usize = 4096;
/// The low-pass is 80 dB down this many times above the crossover.
const SUPPORT_RATIO: f32 = 10.0;
/// A subwoofer that is further off than the other drivers plays early, by at most this (2 m). The
/// modelling delay holds no more.
pub const MOST_ADVANCE_S: f32 = 0.006;

/// The subwoofers as a band of their own, for which the network has no outputs.
pub fn subwoofer_band(rig: &Rig) -> Option<Band> {
    (!rig.subwoofers.is_empty()).then(|| Band {
        register: Register::Low,
        drivers: (rig.drivers.len()..rig.all_drivers().count()).collect(),
        taps: TAPS,
        knots_hz: Vec::new(),
    })
}

/// Outside this range their filters are zero.
pub fn support_hz(rig: &Rig) -> [f32; 2] {
    [0.0, SUPPORT_RATIO * rig.crossover_hz().unwrap_or(0.0)]
}

pub fn low_pass(crossover_hz: f32, hz: f32) -> Complex32 {
    butterworth(crossover_hz, hz).powi(2)
}

pub fn high_pass(crossover_hz: f32, hz: f32) -> Complex32 {
    low_pass(crossover_hz, hz) * (hz / crossover_hz).powi(4)
}

/// The subwoofers' filters before their shaping, at some groups of frequencies.
pub struct BassBand {
    /// `[group][subwoofer][listener]`
    to_seats: Vec<Vec<[ComplexLanes; 2]>>,
}

impl BassBand {
    pub fn new(rig: &Rig, layout: &Layout, hz: &[Lanes]) -> Self {
        let of_group = |hz: &Lanes| {
            let of_subwoofer = |subwoofer: &Driver| {
                [0, 1].map(|listener| {
                    hz.map_complex(|hz| to_seat(rig, layout, subwoofer, listener, hz))
                })
            };
            rig.subwoofers.iter().map(of_subwoofer).collect()
        };
        Self {
            to_seats: hz.iter().map(of_group).collect(),
        }
    }

    /// Roughly the vector operations of `fill`.
    pub fn cost(&self) -> usize {
        50 * self.to_seats[0].len()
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
        for (to_seats, filters) in self.to_seats[group].iter().zip(filters) {
            for input in 0..INPUTS {
                let gain = f32x8::splat(simd, gain * f32::from(active[input / 2]));
                filters[input] = to_seats[input / 2].load(simd).scale(gain).store();
            }
        }
    }
}

/// Undoes the path to a seat, and shares the bass among the subwoofers.
fn to_seat(rig: &Rig, layout: &Layout, subwoofer: &Driver, listener: usize, hz: f32) -> Complex32 {
    let seat_m = rig.area.seats()[listener].position_m();
    let path_m = subwoofer.position_m.distance(seat_m);
    let gain = (path_m / layout.distances().unit_m()).min(MOST_EFFORT.sqrt());
    let delay_s = (layout.reference_m - path_m) / rig.speed_of_sound_m_s;
    delay_phasor(hz, delay_s.max(-MOST_ADVANCE_S).into()) * gain / rig.subwoofers.len() as f32
}
