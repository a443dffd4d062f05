//! The phase that a level implies.

use num_complex::Complex32;

use crate::{fft, inverse_fft};

/// From the natural logarithm of the amplitude at each bin of an FFT, to the complex logarithm of
/// the minimum-phase response that has it. It folds the cepstrum, and allocates.
pub fn minimum_phase_log(log_amplitudes: impl Iterator<Item = f32>) -> Vec<Complex32> {
    let levels: Vec<Complex32> = log_amplitudes.map(Complex32::from).collect();
    let length = 2 * (levels.len() - 1);
    let mut cepstrum = inverse_fft(levels.clone(), length);
    // A minimum-phase response has a causal cepstrum. The factor of 2 below completes the fold.
    cepstrum[length / 2..].fill(0.0);
    let halves = fft(&cepstrum, length).into_iter().zip(levels);
    let logs = halves.map(|(half, level)| Complex32::new(level.re, 2.0 * half.im));
    logs.collect()
}
