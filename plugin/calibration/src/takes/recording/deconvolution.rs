//! From the recording of a stimulus to an impulse response.

use bsann_dsp::{delay_phasor, excerpt, fft};
use num_complex::Complex32;

use crate::stimulus::sweep::{CHIRP_S, RESPONSE_S, Slot, chirp};

/// Where the stimulus is this far under its strongest frequency (-50 dB), the response fades out.
const FLOOR: f32 = 1e-5;
/// A slot's response starts this long before the slot. Its harmonics lie there.
pub const BEFORE_S: f64 = 0.25;
/// The start is known to some milliseconds, and paths differ by as much.
const MARGIN_S: f64 = 0.03;

/// The spectrum that undoes `stimulus`, in an FFT of `length` samples.
pub fn inverse_filter(stimulus: &[f32], length: usize) -> Vec<Complex32> {
    let spectrum = fft(stimulus, length);
    let strongest = spectrum
        .iter()
        .map(Complex32::norm_sqr)
        .fold(f32::MIN_POSITIVE, f32::max);
    spectrum
        .iter()
        .map(|value| value.conj() / (value.norm_sqr() + FLOOR * strongest))
        .collect()
}

/// Where a sweep lies in a recording.
#[derive(Clone, Copy)]
pub struct Alignment {
    /// The sample at which the sweep's time is 0.
    pub origin: f64,
    /// The recorder's samples in one second of the player's clock.
    pub rate_hz: f64,
}

/// Deconvolves one slot. The stimulus is made at the recorder's true rate, which spares resampling
/// the recording.
pub struct SlotFilter {
    start: isize,
    length: usize,
    inverse: Vec<Complex32>,
}

impl SlotFilter {
    pub fn new(slot: &Slot, alignment: Alignment, fft_length: usize) -> Self {
        let Alignment { origin, rate_hz } = alignment;
        let start = origin + (slot.start_s - BEFORE_S) * rate_hz;
        let early_s = (start - start.floor()) / rate_hz;
        let bin_hz = rate_hz / fft_length as f64;
        let mut inverse = inverse_filter(&chirp(slot.passband, rate_hz, 0.0), fft_length);
        for (bin, value) in inverse.iter_mut().enumerate() {
            *value *= delay_phasor((bin as f64 * bin_hz) as f32, -early_s);
        }
        let length = ((BEFORE_S + CHIRP_S + RESPONSE_S + MARGIN_S) * rate_hz) as usize;
        Self {
            start: start.floor() as isize,
            length,
            inverse,
        }
    }

    /// Long enough that what wraps round misses the response.
    pub fn fft_length(stated_rate_hz: u32) -> usize {
        let length_s = BEFORE_S + CHIRP_S + RESPONSE_S + 2.0 * MARGIN_S;
        ((length_s * f64::from(stated_rate_hz)) as usize).next_power_of_two()
    }

    /// The spectrum of the response, whose time 0 is `BEFORE_S` before the slot.
    pub fn apply(&self, recording: &[f32]) -> Vec<Complex32> {
        let stretch = excerpt(recording, self.start, self.length);
        let mut spectrum = fft(&stretch, 2 * (self.inverse.len() - 1));
        for (value, inverse) in spectrum.iter_mut().zip(&self.inverse) {
            *value *= inverse;
        }
        spectrum
    }
}
