//! Whole signals, their spectra, and a few statistics.

use std::cell::RefCell;

use num_complex::Complex32;
use realfft::RealFftPlanner;

/// A recording or an impulse response.
#[derive(Clone, Debug, PartialEq)]
pub struct Audio {
    /// The sample rate that its file or its host states.
    pub rate_hz: u32,
    /// `[channel][sample]`, all of one length.
    pub channels: Vec<Vec<f32>>,
}

impl Audio {
    /// Its length in seconds.
    pub fn duration_s(&self) -> f64 {
        self.channels.first().map_or(0, Vec::len) as f64 / f64::from(self.rate_hz)
    }
}

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
}

/// The spectrum of `samples`, padded with zeros to `length`.
pub fn fft(samples: &[f32], length: usize) -> Vec<Complex32> {
    let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(length));
    let mut padded = plan.make_input_vec();
    padded[..samples.len()].copy_from_slice(samples);
    let mut spectrum = plan.make_output_vec();
    plan.process(&mut padded, &mut spectrum)
        .expect("the buffers are the plan's own");
    spectrum
}

/// The `length` samples that have this spectrum. Bins are dropped or added at its top to fit, which
/// changes the sample rate.
pub fn inverse_fft(mut spectrum: Vec<Complex32>, length: usize) -> Vec<f32> {
    let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(length));
    spectrum.resize(length / 2 + 1, Complex32::ZERO);
    spectrum[0].im = 0.0;
    spectrum[length / 2].im = 0.0;
    let mut samples = plan.make_output_vec();
    plan.process(&mut spectrum, &mut samples)
        .expect("the buffers fit, and both ends are real");
    for sample in &mut samples {
        *sample /= length as f32;
    }
    samples
}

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

/// `length` samples from `start` on, with zeros where there are none.
pub fn excerpt(samples: &[f32], start: isize, length: usize) -> Vec<f32> {
    let sample = |index: isize| {
        usize::try_from(index)
            .ok()
            .and_then(|index| samples.get(index))
    };
    (start..start + length as isize)
        .map(|index| sample(index).copied().unwrap_or(0.0))
        .collect()
}

pub fn energy(samples: &[f32]) -> f64 {
    samples
        .iter()
        .map(|&sample| f64::from(sample).powi(2))
        .sum()
}

pub fn peak(samples: &[f32]) -> f32 {
    samples
        .iter()
        .fold(0.0, |peak, sample| peak.max(sample.abs()))
}

/// The index of the largest value; 0 if there are none.
pub fn index_of_largest(values: impl IntoIterator<Item = f64>) -> usize {
    let largest = values
        .into_iter()
        .enumerate()
        .max_by(|a, b| a.1.total_cmp(&b.1));
    largest.map_or(0, |(index, _)| index)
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

/// The value that `share` of the values lie under; 0 if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else {
        return 0.0;
    };
    let place = share * last as f64;
    let below = sorted[place.floor() as usize];
    below + place.fract() * (sorted[place.ceil() as usize] - below)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The root of the mean square; 0 if there are no values.
pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt()
}

/// A power ratio in decibels, never below -300.
pub fn db(ratio: f64) -> f64 {
    10.0 * ratio.max(1e-30).log10()
}
