//! The paper's first stage: L₁, L₂ and L₃. The target pressure is 1.

use bsann_engine::INPUTS;

use super::{EPSILON, Setting, Slice, mean, sum_over_filters};

/// L₁ = Σ over both ears of (|p_T| - |H g|)², each ear from its own channel.
pub fn bright(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    mean(slices, setting, weight, |at| {
        let mut sum = 0.0;
        for ear in at.own {
            let magnitude = (at.power(ear, ear) + EPSILON).sqrt();
            sum += (1.0 - magnitude).powi(2);
            at.pull_power(ear, ear, 1.0 - 1.0 / magnitude);
        }
        sum
    })
}

/// The rest of L₁, if each channel's target at the listener's other ear is silence.
pub fn opposite_ear(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    mean(slices, setting, weight, |at| {
        let [left, right] = at.own;
        at.pull_power(right, left, 1.0);
        at.pull_power(left, right, 1.0);
        at.power(right, left) + at.power(left, right)
    })
}

/// L₂ = Σ over the other listener's ears of |H g|², as a mean over the programme's two channels.
pub fn dark(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    if setting.active != [true; 2] {
        return 0.0;
    }
    mean(slices, setting, weight, |at| {
        let mut sum = 0.0;
        for ear in at.other {
            for input in at.own {
                sum += at.power(ear, input) / 2.0;
                at.pull_power(ear, input, 0.5);
            }
        }
        sum
    })
}

/// L₃ = max(0, |g| - g_max)², as a mean over drivers and channels.
pub fn gain(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let (count, limit) = ((setting.drivers * INPUTS) as f32, setting.limits.gain);
    sum_over_filters(slices, weight, |filter, _| {
        let magnitude = (filter.norm_sqr() + EPSILON).sqrt();
        let excess = (magnitude - limit).max(0.0);
        (
            excess * excess / count,
            filter * (2.0 * excess / (magnitude * count)),
        )
    })
}
