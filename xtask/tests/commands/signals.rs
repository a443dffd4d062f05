//! Measures of the audio that the tool writes.

pub fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum()
}

/// The cosine of the angle between two signals, which is 1 if they differ only in level.
pub fn similarity(first: &[f32], second: &[f32]) -> f32 {
    let product: f32 = first.iter().zip(second).map(|(a, b)| a * b).sum();
    product / (energy(first) * energy(second)).sqrt()
}
