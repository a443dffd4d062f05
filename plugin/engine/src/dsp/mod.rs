//! Signal-processing parts that know nothing of heads or loudspeakers.

mod convolver;
mod fft;
mod history;
mod lanes;
mod resampler;

pub(crate) use convolver::{Convolver, Partitions};
pub(crate) use fft::RealFft;
pub(crate) use history::History;
pub(crate) use lanes::transpose;
pub use lanes::{ComplexLanes, ComplexVector, LANES, Lanes, in_lanes};
pub(crate) use resampler::Resampler;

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

/// Every instruction set that this processor can run, the plainest first.
pub fn simd_levels() -> Vec<fearless_simd::Level> {
    use fearless_simd::Level;
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let levels = [
        Some(Level::baseline()),
        best.as_sse4_2().map(Level::Sse4_2),
        best.as_avx2().map(Level::Avx2),
        best.as_avx512().map(Level::Avx512),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let levels = [Some(Level::baseline()), Some(best)];
    levels.into_iter().flatten().collect()
}
