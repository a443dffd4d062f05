//! The paper's L₄: the energy of each band-passed filter that lies far from its modelling delay.

use std::sync::Arc;

use bsann_acoustics::Rig;
use bsann_dsp::LANES;
use bsann_engine::INPUTS;
use bsann_engine::unstable::{Band, Layout, Register, Window};
use num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::{Setting, Slice};

/// The paper's N̂: the longest filter's taps at 48 kHz.
const FILTER_TAPS: f32 = 2048.0;

/// One band's transforms and windows.
pub struct Compactness {
    first_bin: usize,
    /// The paper's f[n], at each knot.
    bandpass: Vec<f32>,
    /// The paper's w[n]², over one period that starts at the modelling delay.
    lateness: Vec<f32>,
    /// From Σ over the unscaled inverse transform to Σ over the taps at 48 kHz.
    scale: f32,
    inverse: Arc<dyn ComplexToReal<f32>>,
    forward: Arc<dyn RealToComplex<f32>>,
}

impl Compactness {
    /// The window penalises what the engine's taper removes.
    pub fn new(rig: &Rig, layout: &Layout, band: &Band) -> Self {
        // The low band is empty above an eighth of the rate, so every fourth tap tells as much.
        let length = if band.register == Register::Low {
            band.taps / 4
        } else {
            band.taps
        };
        let window = Window::nominal(band);
        let time_s = |tap: usize| {
            (window.lead_s + window.length_s * tap as f32 / length as f32) % window.length_s
        };
        Self::from_tables(
            (band.knots_hz[0] / band.bin_hz()).round() as usize,
            band.knots_hz
                .iter()
                .map(|&hz| layout.share(rig, band.register, hz))
                .collect(),
            (0..length)
                .map(|tap| 1.0 - window.at(time_s(tap)))
                .collect(),
            band.taps,
        )
    }

    pub(super) fn from_tables(
        first_bin: usize,
        bandpass: Vec<f32>,
        window: Vec<f32>,
        taps: usize,
    ) -> Self {
        let (mut planner, length) = (RealFftPlanner::new(), window.len());
        Self {
            first_bin,
            bandpass,
            lateness: window.iter().map(|weight| weight * weight).collect(),
            scale: 1.0 / (taps * length) as f32,
            inverse: planner.plan_fft_inverse(length),
            forward: planner.plan_fft_forward(length),
        }
    }

    /// Σ over drivers and inputs of ‖w · (f * ĝ)‖². `slices` are all of the band's, in order.
    fn late_energy(&self, slices: &mut [Slice], weight: f32) -> f32 {
        let (mut spectrum, mut taps) = (
            self.inverse.make_input_vec(),
            self.inverse.make_output_vec(),
        );
        let mut scratch = vec![
            Complex32::ZERO;
            self.inverse
                .get_scratch_len()
                .max(self.forward.get_scratch_len())
        ];
        let mut sum = 0.0;
        for driver in 0..slices[0].drivers {
            for input in 0..INPUTS {
                spectrum.fill(Complex32::ZERO);
                for (knot, (bin, pass)) in spectrum[self.first_bin..]
                    .iter_mut()
                    .zip(&self.bandpass)
                    .enumerate()
                {
                    *bin =
                        slices[knot / LANES].sound.filters[driver][input].get(knot % LANES) * pass;
                }
                self.inverse
                    .process_with_scratch(&mut spectrum, &mut taps, &mut scratch)
                    .expect("the end bins are empty");
                for (tap, lateness) in taps.iter_mut().zip(&self.lateness) {
                    sum += lateness * *tap * *tap;
                    *tap *= lateness;
                }
                self.forward
                    .process_with_scratch(&mut taps, &mut spectrum, &mut scratch)
                    .expect("the lengths are the plan's");
                // One factor of 2 is the square's, and one the mirrored bin's.
                for (knot, (bin, pass)) in spectrum[self.first_bin..]
                    .iter()
                    .zip(&self.bandpass)
                    .enumerate()
                {
                    let slope = bin * (4.0 * pass * self.scale * weight);
                    slices[knot / LANES].gradient.filters[driver][input]
                        .add_to(knot % LANES, slope);
                }
            }
        }
        sum * self.scale
    }
}

/// L₄ = Σ ‖w · (f * ĝ)‖² / (N̂ L), as a mean over the channels.
pub fn compactness(slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
    let count = FILTER_TAPS * (setting.drivers * INPUTS) as f32;
    let bands = slices
        .chunk_by_mut(|a, b| a.band == b.band)
        .zip(setting.compactness);
    bands
        .map(|(slices, band)| band.late_energy(slices, weight / count))
        .sum::<f32>()
        / count
}
