//! How many inputs, ears and outputs there are.

use bsann_dsp::ComplexLanes;

/// Programme channels: listener 1 left and right, then listener 2. Input `n` is meant for ear `n`.
pub const INPUTS: usize = 4;
/// Ears, in the order of the inputs.
pub const EARS: usize = 4;
/// Loudspeaker outputs. Output `n` feeds the rig's channel `n + 1`.
pub const OUTPUTS: usize = 24;

/// `[driver][input]`: filters at one group of frequencies. Rows past the last driver are unused.
pub type Filters = [[ComplexLanes; INPUTS]; OUTPUTS];
