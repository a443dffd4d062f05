//! Whole signals, and their spectra, which are not for the audio thread.

use std::cell::RefCell;

use std::f32::consts::{PI, TAU};

use crate::index_of_largest;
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
    /// One channel alone.
    pub fn channel(&self, index: usize) -> Self {
        Self {
            rate_hz: self.rate_hz,
            channels: vec![self.channels[index].clone()],
        }
    }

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

/// The largest magnitude; NaN counts as larger than any number.
#[inline(always)]
pub fn peak(samples: &[f32]) -> f32 {
    // Without the sign, floats have the order of their bits, with NaN at the top. The integers are
    // signed since SSE2 compares no others.
    let magnitude_bits = |sample: &f32| (sample.to_bits() & 0x7fff_ffff) as i32;
    let largest = samples.iter().map(magnitude_bits).max().unwrap_or(0);
    f32::from_bits(largest as u32)
}

/// Where the largest magnitude is.
pub fn index_of_peak(samples: &[f32]) -> usize {
    index_of_largest(samples.iter().map(|sample| sample.abs()))
}

/// The sum of the squares.
pub fn energy(samples: &[f32]) -> f64 {
    samples
        .iter()
        .map(|&sample| f64::from(sample).powi(2))
        .sum()
}

/// Adds whole turns, so that each angle is within half a turn of the one before.
pub fn unwrapped(wrapped_rad: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut angles_rad = Vec::new();
    let mut last_rad = 0.0;
    for angle_rad in wrapped_rad {
        last_rad += (angle_rad - last_rad + PI).rem_euclid(TAU) - PI;
        angles_rad.push(last_rad);
    }
    angles_rad
}
