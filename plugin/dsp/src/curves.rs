//! Smooth steps and limits.

use std::f32::consts::PI;

/// Rises from 0 to 1 along half a cosine as `progress` goes from 0 to 1, and is flat outside.
pub fn raised_cosine(progress: f32) -> f32 {
    0.5 - 0.5 * (PI * progress.clamp(0.0, 1.0)).cos()
}

/// `value` inside `low..=high`; outside, it bends over without a kink and stays within `margin` of
/// the range.
pub fn soft_clamp(value: f32, [low, high]: [f32; 2], margin: f32) -> f32 {
    let inside = value.max(low).min(high);
    let excess = value - inside;
    inside + margin * (excess / margin).tanh()
}
