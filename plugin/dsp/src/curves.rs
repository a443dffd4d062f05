//! Smooth steps and limits.

/// Rises from 0 to 1 along half a cosine as `progress` goes from 0 to 1, and is flat outside.
pub fn raised_cosine(progress: f32) -> f32 {
    0.5 - 0.5 * (std::f32::consts::PI * progress.clamp(0.0, 1.0)).cos()
}

/// `value` inside `low..=high`; outside, it bends over without a kink and stays within `margin` of
/// the range.
pub fn soft_clamp(value: f32, [low, high]: [f32; 2], margin: f32) -> f32 {
    let inside = value.max(low).min(high);
    inside + margin * ((value - inside) / margin).tanh()
}
