//! The weights of `cost` that follow from the network's filters. They keep the trade between the
//! metrics that the network chose, and its level.

use bsann_acoustics::EARS;
use bsann_dsp::{Cholesky, ComplexVector, inner};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::grid::Column;

/// a, against 1 at the other listener.
pub const OWN_EAR_WEIGHT: f32 = 0.75;
/// t is at most this, where a room's null would ask for more.
const MOST_TARGET_GAIN: f32 = 2.0;
/// The shipped recipe weighs crosstalk at 0.735 of the inter-zone leak. A little more keeps the
/// crosstalk cancellation that ear takes reach in the bass.
const CROSSTALK_OVER_ZONE: f32 = 0.9;
/// Past this the opposite ear would gain no more, and the other listener would pay.
const MOST_LEAK_WEIGHT: f32 = 1.5;
/// The factor on w at the listener's other ear, for a stereo priority of 0 and of 1.
const PRIORITY_FACTORS: [f32; 2] = [0.2, 3.0];

/// w at the other ear of `input`'s listener. `leaks` are the input's powers at the ears so far.
///
/// Training minimises each leak in decibels, which weighs it by one over its power, and so does
/// this.
#[inline(always)]
pub fn weight_by_leaks<S: Simd>(leaks: &[f32x8<S>; EARS], input: usize) -> f32x8<S> {
    let zone = leaks[input ^ 2] + leaks[input ^ 3];
    let ratio = zone / leaks[input ^ 1].max(1e-12);
    (ratio * CROSSTALK_OVER_ZONE).min(MOST_LEAK_WEIGHT).max(0.0)
}

/// The factor on that: 1 in the middle, and even in decibels from there to each end.
pub fn priority_factor(stereo_priority: f32) -> f32 {
    let from_middle = 2.0 * stereo_priority - 1.0;
    let at_end = PRIORITY_FACTORS[usize::from(from_middle > 0.0)];
    at_end.powf(from_middle.abs())
}

/// a·t. The other terms pull the level at the own ear down, and this is what would raise it back to
/// `heard`, over one group of frequencies. `up` and `down` are Ĥ_pᴴ and A g₀.
#[inline(always)]
pub fn target_gain<S: Simd>(
    simd: S,
    factors: &Cholesky,
    [up, down]: [&Column; 2],
    heard: ComplexVector<S>,
    drivers: usize,
) -> f32 {
    let mut solved = *up;
    factors.solve(simd, &mut solved);
    let lowered = (heard.conj() * inner(simd, &solved[..drivers], down)).re;
    let raised = heard.norm_sqr() * inner(simd, &solved[..drivers], up).re;
    let gain = lowered.reduce_sum() / raised.reduce_sum().max(1e-20);
    gain.clamp(OWN_EAR_WEIGHT, OWN_EAR_WEIGHT * MOST_TARGET_GAIN)
}
