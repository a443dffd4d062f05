//! A signal's spectrum at any frequencies, for use off the audio thread.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, prelude::*};
use num_complex::{Complex32, Complex64};

use crate::lanes::{ComplexLanes, ComplexVector, LANES};

/// Groups of frequencies summed side by side, so that each step need not wait for the last.
const GROUPS_AT_ONCE: usize = 4;

/// The discrete-time Fourier transform at a list of frequencies.
pub struct Dft {
    hz: Vec<f32>,
    /// The delay of one sample at each frequency.
    steps: Vec<[ComplexLanes; GROUPS_AT_ONCE]>,
}

/// exp(-jωt), exact even when that is many turns.
pub fn delay_phasor(hz: f32, delay_s: f64) -> Complex32 {
    let phasor = Complex64::cis(-TAU * f64::from(hz) * delay_s);
    Complex32::new(phasor.re as f32, phasor.im as f32)
}

impl Dft {
    /// For signals sampled at `rate_hz`.
    pub fn new(hz: &[f32], rate_hz: f64) -> Self {
        let mut steps = Vec::new();
        for chunk in hz.chunks(GROUPS_AT_ONCE * LANES) {
            let mut groups = [ComplexLanes::default(); GROUPS_AT_ONCE];
            for (index, &hz) in chunk.iter().enumerate() {
                groups[index / LANES].set(index % LANES, delay_phasor(hz, 1.0 / rate_hz));
            }
            steps.push(groups);
        }
        Self {
            hz: hz.to_vec(),
            steps,
        }
    }

    /// The spectrum of `samples`, the first of which lies at the time `start_s`.
    pub fn of(&self, samples: &[f32], start_s: f64) -> Vec<Complex32> {
        let mut spectrum = Vec::with_capacity(self.hz.len());
        for (steps, hz) in self
            .steps
            .iter()
            .zip(self.hz.chunks(GROUPS_AT_ONCE * LANES))
        {
            let sums = dispatch!(Level::new(), simd => horner(simd, samples, steps));
            for (index, &hz) in hz.iter().enumerate() {
                spectrum.push(sums[index / LANES].get(index % LANES) * delay_phasor(hz, start_s));
            }
        }
        spectrum
    }
}

#[inline(always)]
fn horner<S: Simd>(
    simd: S,
    samples: &[f32],
    steps: &[ComplexLanes; GROUPS_AT_ONCE],
) -> [ComplexLanes; GROUPS_AT_ONCE] {
    let mut sums = [ComplexVector::zero(simd); GROUPS_AT_ONCE];
    for &sample in samples.iter().rev() {
        let sample = ComplexVector::splat(simd, sample.into());
        for group in 0..GROUPS_AT_ONCE {
            sums[group] = sums[group].mul_add(steps[group].load(simd), sample);
        }
    }
    let mut stored = [ComplexLanes::default(); GROUPS_AT_ONCE];
    for group in 0..GROUPS_AT_ONCE {
        stored[group] = sums[group].store();
    }
    stored
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decaying_exponential_has_the_spectrum_of_the_geometric_series() {
        let samples: Vec<f32> = (0..20_000).map(|n| 0.999f32.powi(n)).collect();
        let hz: Vec<f32> = (0..45).map(|step| 3.0 * 1.22f32.powi(step)).collect();
        let spectrum = Dft::new(&hz, 48_000.0).of(&samples, -0.25);
        assert_eq!(spectrum.len(), hz.len());
        for (&hz, ours) in hz.iter().zip(spectrum) {
            let omega = TAU * f64::from(hz);
            let sum =
                Complex64::cis(0.25 * omega) / (1.0 - 0.999 * Complex64::cis(-omega / 48_000.0));
            let ours = Complex64::new(ours.re.into(), ours.im.into());
            assert!((ours / sum - 1.0).norm() < 1e-3, "{hz} Hz");
        }
    }
}
