//! Envelopes and peaks of whole signals.

use bsann_dsp::inverse_fft;
use num_complex::Complex32;

/// The squared envelope of the signal with this spectrum, which is blind to its polarity.
pub fn envelope_power(spectrum: Vec<Complex32>, length: usize) -> Vec<f32> {
    let turned = spectrum.iter().map(|value| value * Complex32::I).collect();
    let quadrature = inverse_fft(turned, length);
    let in_phase = inverse_fft(spectrum, length);
    in_phase
        .iter()
        .zip(quadrature)
        .map(|(re, im)| re * re + im * im)
        .collect()
}

/// Where a parabola through a peak and its two neighbours has its top, in samples.
pub fn refined_peak(values: &[f32], index: usize) -> f64 {
    let Some(&[before, top, after]) = index
        .checked_sub(1)
        .and_then(|first| values.get(first..first + 3))
    else {
        return index as f64;
    };
    let curvature = before - 2.0 * top + after;
    let shift = if curvature < 0.0 {
        0.5 * (before - after) / curvature
    } else {
        0.0
    };
    index as f64 + f64::from(shift.clamp(-0.5, 0.5))
}

/// The root of the mean square; 0 if there are no values.
pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt()
}

/// For sums of energy, which are in double precision.
pub fn db(ratio: f64) -> f64 {
    bsann_dsp::power_db(ratio as f32).into()
}
