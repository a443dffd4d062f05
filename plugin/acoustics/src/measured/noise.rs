//! How far a room's takes can be trusted.

use super::octaves::{OCTAVES, TOP_HZ};
use crate::channels::OUTPUTS;

/// What the head's model and a degree of temperature leave at best, which takes made within minutes
/// do not show.
pub(super) const LEAST_SHARE: f32 = 0.02;
/// A prediction lies between this many sensors at least, and averages their noise.
pub(super) const SENSORS_IN_A_PREDICTION: f32 = 2.0;

/// What a room's takes hold besides the room, in each octave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Noise {
    /// The share of a sensor's signal that is not plane waves at the position found.
    pub(super) shares: [f32; OCTAVES],
    /// `[driver of the low band]`: the power of the noise in the whole of one response.
    pub(super) floors: [[f32; OCTAVES]; OUTPUTS],
}

impl Default for Noise {
    fn default() -> Self {
        Self {
            shares: [LEAST_SHARE; OCTAVES],
            floors: [[0.0; OCTAVES]; OUTPUTS],
        }
    }
}

impl Noise {
    pub(super) fn share_at(&self, hz: f32) -> f32 {
        between_octaves(self.shares, hz)
    }

    /// The power of the noise in the predicted response of one driver of the low band. It is
    /// unrelated between drivers, so it adds to a filter's leak in proportion to the drive.
    pub fn floor_at(&self, driver: usize, hz: f32) -> f32 {
        between_octaves(self.floors[driver], hz) / SENSORS_IN_A_PREDICTION
    }
}

/// Even in decibels between the octaves' centres.
fn between_octaves(powers: [f32; OCTAVES], hz: f32) -> f32 {
    let last = (OCTAVES - 1) as f32;
    let octave = (last + 0.5 + (hz / TOP_HZ).log2()).clamp(0.0, last);
    let below = (octave as usize).min(OCTAVES - 2);
    let fraction = octave - below as f32;
    powers[below].powf(1.0 - fraction) * powers[below + 1].powf(fraction)
}
