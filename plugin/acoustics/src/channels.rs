//! How many inputs, ears and outputs there are.

use bsann_dsp::{ComplexLanes, LANES};

/// Programme channels: listener 1 left and right, then listener 2. Input `n` is meant for ear `n`.
pub const INPUTS: usize = 4;
/// Ears, in the order of the inputs.
pub const EARS: usize = 4;
/// Loudspeaker outputs. Output `n` feeds the rig's channel `n + 1`.
pub const OUTPUTS: usize = 24;

/// `[driver][input]`: filters at one group of frequencies. Rows past the last driver are unused.
pub type Filters = [[ComplexLanes; INPUTS]; OUTPUTS];

/// With the sum of each programme's two filters in the place of its left one.
pub fn centred(filters: &Filters) -> Filters {
    let sum = |left: ComplexLanes, right: ComplexLanes| {
        let mut sum = ComplexLanes::default();
        for lane in 0..LANES {
            sum.set(lane, left.get(lane) + right.get(lane));
        }
        sum
    };
    filters.map(|[left1, right1, left2, right2]| {
        [sum(left1, right1), right1, sum(left2, right2), right2]
    })
}
