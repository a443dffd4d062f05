//! The transforms behind the paper's L₄: from a band's bins to its windowed impulse responses, and
//! back for gradients.

use std::sync::Arc;

use bsann_acoustics::Rig;
use bsann_dsp::LANES;
use bsann_engine::INPUTS;
use bsann_engine::unstable::{Band, Layout, Register, Window};
use num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::train::sound::Slice;

/// One band's transforms and windows.
pub struct Compactness {
    /// The bin of the first knot. The other knots are the bins that follow it.
    first_bin: usize,
    /// The spectrum of the paper's f, at each knot.
    bandpass: Vec<f32>,
    /// The square of the paper's w, over one period that starts at the modelling delay.
    window_squared: Vec<f32>,
    /// From Σ over the unscaled inverse transform to Σ over the taps at 48 kHz.
    scale: f32,
    inverse: Arc<dyn ComplexToReal<f32>>,
    forward: Arc<dyn RealToComplex<f32>>,
}

impl Compactness {
    /// The window penalises what the engine's taper removes.
    pub fn new(rig: &Rig, layout: &Layout, band: &Band) -> Self {
        let length = match band.register {
            // The low band is empty above an eighth of the rate, so every fourth tap tells as much.
            Register::Low => band.taps / 4,
            Register::High => band.taps,
        };
        let taper = Window::nominal(band);
        let removed_at = |tap: usize| {
            let time_s = taper.lead_s + taper.length_s * tap as f32 / length as f32;
            1.0 - taper.at(time_s % taper.length_s)
        };
        let share_at = |&hz: &f32| layout.share(rig, band.register, hz);

        let first_bin = (band.knots_hz[0] / band.bin_hz()).round() as usize;
        let bandpass = band.knots_hz.iter().map(share_at).collect();
        let window = (0..length).map(removed_at).collect();
        Self::from_tables(first_bin, bandpass, window, band.taps)
    }

    pub(super) fn from_tables(
        first_bin: usize,
        bandpass: Vec<f32>,
        window: Vec<f32>,
        taps: usize,
    ) -> Self {
        let mut planner = RealFftPlanner::new();
        let length = window.len();
        Self {
            first_bin,
            bandpass,
            window_squared: window.iter().map(|weight| weight * weight).collect(),
            scale: 1.0 / (taps * length) as f32,
            inverse: planner.plan_fft_inverse(length),
            forward: planner.plan_fft_forward(length),
        }
    }

    /// Returns Σ ‖w · (f * ĝ)‖² over drivers and inputs, and adds `weight` times its gradient.
    /// `slices` are all of the band's, in order.
    pub(super) fn windowed_energy(&self, slices: &mut [Slice], weight: f32) -> f32 {
        let mut spectrum = self.inverse.make_input_vec();
        let mut taps = self.inverse.make_output_vec();
        let scratch_length = usize::max(
            self.inverse.get_scratch_len(),
            self.forward.get_scratch_len(),
        );
        let mut scratch = vec![Complex32::ZERO; scratch_length];
        let mut sum = 0.0;
        for driver in 0..slices[0].drivers {
            for input in 0..INPUTS {
                self.band_pass(slices, driver, input, &mut spectrum);
                self.inverse
                    .process_with_scratch(&mut spectrum, &mut taps, &mut scratch)
                    .expect("the end bins are empty");
                for (tap, window_squared) in taps.iter_mut().zip(&self.window_squared) {
                    sum += window_squared * *tap * *tap;
                    // From here on the taps hold half of their own gradient.
                    *tap *= window_squared;
                }
                self.forward
                    .process_with_scratch(&mut taps, &mut spectrum, &mut scratch)
                    .expect("the lengths are the plan's");
                self.band_pass_back(&spectrum, weight, driver, input, slices);
            }
        }
        sum * self.scale
    }

    /// Gathers the spectrum of f * ĝ for one filter.
    fn band_pass(&self, slices: &[Slice], driver: usize, input: usize, spectrum: &mut [Complex32]) {
        spectrum.fill(Complex32::ZERO);
        let bins = spectrum[self.first_bin..].iter_mut().zip(&self.bandpass);
        for (knot, (bin, gain)) in bins.enumerate() {
            let filter = &slices[knot / LANES].sound.filters[driver][input];
            *bin = filter.get(knot % LANES) * gain;
        }
    }

    /// Adds to one filter's gradient, from the spectrum of w² · (f * ĝ).
    fn band_pass_back(
        &self,
        spectrum: &[Complex32],
        weight: f32,
        driver: usize,
        input: usize,
        slices: &mut [Slice],
    ) {
        let bins = spectrum[self.first_bin..].iter().zip(&self.bandpass);
        for (knot, (bin, gain)) in bins.enumerate() {
            // One factor of 2 is the square's, and one the mirrored bin's.
            let gradient = bin * (4.0 * gain * self.scale * weight);
            slices[knot / LANES].gradient.filters[driver][input].add_to(knot % LANES, gradient);
        }
    }
}
