//! Test signals, and measures of them.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// `[channel][sample]`
pub type Audio = Vec<Vec<f32>>;

/// The engine reads the poses once in this many samples at 48 kHz. Playing whole hops keeps a
/// signal in step with the blocks of a fresh renderer.
pub const HOP: usize = 512;
/// Just under a second, after which no fade, ramp, tail or smoothing is left.
pub const SETTLING_SAMPLES: usize = 93 * HOP;

pub fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// Four channels, too quiet for the limiter.
pub fn noise(length: usize) -> Audio {
    let mut random = random(1);
    let mut audio = vec![vec![0.0; length]; 4];
    for sample in audio.iter_mut().flatten() {
        *sample = random.random_range(-0.05..0.05);
    }
    audio
}

pub fn silence(length: usize) -> Audio {
    vec![vec![0.0; length]]
}

pub fn amplified(audio: &[Vec<f32>], gain: f32) -> Audio {
    let mut audio = audio.to_vec();
    for sample in audio.iter_mut().flatten() {
        *sample *= gain;
    }
    audio
}

pub fn starting_at(audio: &[Vec<f32>], start: usize) -> Audio {
    let rest = |channel: &Vec<f32>| channel[start..].to_vec();
    audio.iter().map(rest).collect()
}

pub fn peak(audio: &[Vec<f32>]) -> f32 {
    let samples = audio.iter().flatten();
    samples.fold(0.0, |peak, sample| peak.max(sample.abs()))
}

/// Whether every sample is finite and within ±1. Unlike `peak`, this does not pass over a NaN.
pub fn is_in_range(audio: &[Vec<f32>]) -> bool {
    audio.iter().flatten().all(|sample| sample.abs() <= 1.0)
}
