//! The terms of the paper's first stage: L₁ to L₄. The target pressure is 1.

use bsann_engine::INPUTS;

use super::means::{mean, sum_over_filters};
use super::setting::{EPSILON, Setting};
use crate::train::sound::Slice;

/// The paper's N̂: the longest filter's taps at 48 kHz.
const FILTER_TAPS: f32 = 2048.0;

/// The bright zone's level, each ear from its own input.
///
/// ```text
/// L₁ = ⟨ Σ_{p ∈ own} (1 - √(P[p,p] + ε))² ⟩
/// ```
pub fn bright(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    mean(slices, setting, weight, |at| {
        let mut sum = 0.0;
        for ear in at.own {
            let magnitude = (at.power(ear, ear) + EPSILON).sqrt();
            sum += (1.0 - magnitude).powi(2);
            at.add_power_gradient(ear, ear, 1.0 - 1.0 / magnitude);
        }
        sum
    })
}

/// The rest of L₁, if each input's target at the listener's opposite ear is silence.
///
/// ```text
/// ⟨ Σ_{p ∈ own} P[p',p] ⟩
/// ```
pub fn opposite_ear(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    mean(slices, setting, weight, |at| {
        let [left, right] = at.own;
        at.add_power_gradient(right, left, 1.0);
        at.add_power_gradient(left, right, 1.0);
        at.power(right, left) + at.power(left, right)
    })
}

/// The power in the dark zone, as a mean over the programme's two inputs. 0 for a lone listener.
///
/// ```text
/// L₂ = ⟨ ½ Σ_{e ∈ other} Σ_{p ∈ own} P[e,p] ⟩
/// ```
pub fn dark(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    if !setting.has_dark_zone() {
        return 0.0;
    }
    mean(slices, setting, weight, |at| {
        let mut sum = 0.0;
        for ear in at.other {
            for input in at.own {
                sum += at.power(ear, input) / 2.0;
                at.add_power_gradient(ear, input, 0.5);
            }
        }
        sum
    })
}

/// The filters' gain past its limit, as a mean over the drivers and the four inputs.
///
/// ```text
/// L₃ = ⟨ Σ_l Σ_p max(0, √(|g[l,p]|² + ε) - g_max)² / 4L ⟩_f
/// ```
pub fn gain(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let filter_count = (setting.drivers * INPUTS) as f32;
    let limit = setting.limits.gain;
    sum_over_filters(slices, weight, |filter, _| {
        let magnitude = (filter.norm_sqr() + EPSILON).sqrt();
        let excess = (magnitude - limit).max(0.0);
        let value = excess * excess / filter_count;
        let gradient = filter * (2.0 * excess / (magnitude * filter_count));
        (value, gradient)
    })
}

/// The energy far from the modelling delay, as a mean over the four inputs. ĝ is a filter's impulse
/// response, and each band has its own bandpass f and window w.
///
/// ```text
/// L₄ = Σ_bands Σ_l Σ_p ‖w · (f * ĝ[l,p])‖² / (N̂ · 4L)
/// ```
pub fn compactness(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let tap_count = FILTER_TAPS * (setting.drivers * INPUTS) as f32;
    let slices_by_band = slices.chunk_by_mut(|a, b| a.band == b.band);
    let mut energy = 0.0;
    for (slices, band) in slices_by_band.zip(setting.compactness) {
        energy += band.windowed_energy(slices, weight / tap_count);
    }
    energy / tap_count
}
