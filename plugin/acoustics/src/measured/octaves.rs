//! The octaves in which a room is cross-validated. They end at its top frequency.

use bsann_dsp::LANES;

use crate::log_spaced_hz;

/// Above this, a few millimetres or one degree of temperature undo what was measured.
pub(super) const TOP_HZ: f32 = 1800.0;
/// How many there are.
pub const OCTAVES: usize = 4;
/// A group is as many frequencies as there are lanes.
pub const GROUPS_PER_OCTAVE: usize = 2;

/// The lower edge of an octave.
pub fn edge_hz(octave: usize) -> f32 {
    TOP_HZ / (1 << (OCTAVES - octave)) as f32
}

/// The frequencies of all the groups, rising.
pub fn frequencies_hz() -> Vec<f32> {
    let range_hz = [0, OCTAVES].map(edge_hz);
    log_spaced_hz(range_hz, OCTAVES * GROUPS_PER_OCTAVE * LANES)
}
