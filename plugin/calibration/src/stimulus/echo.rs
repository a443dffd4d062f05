//! Whether a recording holds one given chirp.
//!
//! A tick or a beep in silence stands out of a deconvolution as well as the chirp does. So only the
//! phases are compared (the phase transform): they agree over the whole band for the chirp alone.

use bsann_dsp::{excerpt, fft, index_of_peak, inverse_fft, median};
use num_complex::Complex32;

use super::passband::Passband;
use super::sweep::{CHIRP_S, Chirp, time_constant_s};

/// From an output back to an input, and the room's first answer.
const LONGEST_WAY_S: f64 = 0.9;
/// A chirp must agree this many times better than a tick can, and than noise does on average.
const TICK_MARGIN: f64 = 2.5;
const NOISE_DEVIATIONS: f64 = 7.0;

/// Gains are from the chirp's samples to the recording.
pub struct Echo {
    pub is_heard: bool,
    /// Of the strongest arrival.
    pub gain: f32,
    /// Under this, the rest of the recording would hide it.
    pub faintest_gain: f32,
}

impl Echo {
    /// The recording starts no later than the chirp's own time 0.
    pub fn find(chirp: &Chirp, passband: Passband, recording: &[f32], rate_hz: u32) -> Self {
        let rate_hz = f64::from(rate_hz);
        let duration_s = CHIRP_S + LONGEST_WAY_S;
        let stretch = excerpt(
            recording,
            chirp.start as isize,
            (duration_s * rate_hz) as usize,
        );
        let length = (stretch.len() + chirp.samples.len()).next_power_of_two();
        let played = fft(&chirp.samples, length);
        let recorded = fft(&stretch, length);
        let top_hz = f64::from(passband.high_hz).min(0.45 * rate_hz);
        let bin = |hz: f64| (hz / rate_hz * length as f64) as usize;
        let band = bin(passband.low_hz.into())..bin(top_hz);

        let mut phases = vec![Complex32::ZERO; played.len()];
        let mut ratios = phases.clone();
        for bin in band.clone() {
            ratios[bin] = recorded[bin] / played[bin];
            phases[bin] = ratios[bin] / ratios[bin].norm().max(1e-20);
        }
        // A mean over the band, at each lag.
        let scale = length as f32 / (2 * band.len()) as f32;
        let agreements = inverse_fft(phases, length);
        let lag = index_of_peak(&agreements);

        let width_hz = top_hz - f64::from(passband.low_hz);
        // By stationary phase, where the chirp rises fastest.
        let of_tick = (top_hz / time_constant_s(passband)).sqrt() / width_hz;
        let of_noise = (2.0 * width_hz * duration_s).sqrt().recip();
        let least_agreement = (TICK_MARGIN * of_tick).max(NOISE_DEVIATIONS * of_noise);
        let background = median(ratios[band].iter().map(|ratio| ratio.norm()));
        Self {
            is_heard: f64::from(agreements[lag].abs() * scale) > least_agreement,
            gain: inverse_fft(ratios, length)[lag].abs() * scale,
            faintest_gain: least_agreement as f32 * background,
        }
    }
}
