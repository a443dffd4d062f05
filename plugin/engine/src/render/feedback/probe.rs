//! Adds noise to an input, and listens for it to come back on that input.
//!
//! The recording is whitened first (the phase transform), so the few tones of the feedback weigh no
//! more than any other frequency. With no loop, its correlation with the noise is a sum of terms of
//! random sign, whose deviation is known whatever the programme is.

use std::sync::Arc;

use bsann_dsp::{peak, raised_cosine};
use num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::valid;
use crate::render::noise::Noise;

/// The probe runs at about this rate, by holding and summing the host's samples.
const RATE_HZ: f32 = 24_000.0;
// Lengths at that rate.
/// 1.37 s: the noise, and the longest way back that a calibration allows.
const RECORDING_SAMPLES: usize = 1 << 15;
/// 0.5 s
const NOISE_SAMPLES: usize = 12_000;
/// The recording is judged each time that it has grown by this much, 0.17 s.
const LOOK_SAMPLES: usize = 1 << 12;
/// Hard edges would spread the feedback's tones over all frequencies.
const TAPER_SAMPLES: usize = 512;

/// The noise's RMS over the input's: -30 dB.
const NOISE_SHARE: f32 = 0.032;
/// Likewise in place of the input: -12 dB.
const STAND_IN_SHARE: f32 = 0.25;
/// Chance passes this many deviations less than once in a million probes.
const LEAST_DEVIATIONS: f32 = 7.0;

pub enum Verdict {
    Pending,
    /// The noise did not come back.
    Open,
    Closed,
}

pub struct Probe {
    /// The host's samples in each of ours.
    decimation: usize,
    /// ±1
    noise: Vec<f32>,
    noise_spectrum: Vec<Complex32>,
    amplitude: f32,
    /// While the noise plays.
    input_gain: f32,
    recording: Vec<f32>,
    /// At the host's rate.
    elapsed_samples: usize,
    looks: usize,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    samples: Vec<f32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Probe {
    pub fn new(rate_hz: f32) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(RECORDING_SAMPLES);
        let inverse = planner.plan_fft_inverse(RECORDING_SAMPLES);
        let scratch_length = forward.get_scratch_len().max(inverse.get_scratch_len());
        let mut source = Noise::new();
        let noise = (0..NOISE_SAMPLES).map(|_| source.next_sample().signum());
        let mut probe = Self {
            decimation: (rate_hz / RATE_HZ).round().max(1.0) as usize,
            noise: noise.collect(),
            noise_spectrum: Vec::new(),
            amplitude: 0.0,
            input_gain: 1.0,
            // Not zeros, which the system would provide only when the audio thread first writes.
            recording: vec![f32::MIN_POSITIVE; RECORDING_SAMPLES],
            elapsed_samples: 0,
            looks: 0,
            samples: forward.make_input_vec(),
            spectrum: forward.make_output_vec(),
            scratch: vec![Complex32::ZERO; scratch_length],
            forward,
            inverse,
        };
        probe.samples[..NOISE_SAMPLES].copy_from_slice(&probe.noise);
        probe.transform();
        probe.noise_spectrum = probe.spectrum.clone();
        probe
    }

    /// A chaotic loop buries faint noise in its own. So the noise then takes the input's place,
    /// which also opens the loop.
    pub fn start(&mut self, input_rms: f32, is_chaotic: bool) {
        if is_chaotic {
            self.amplitude = STAND_IN_SHARE * input_rms;
            self.input_gain = 0.0;
        } else {
            self.amplitude = NOISE_SHARE * input_rms;
            self.input_gain = 1.0;
        }
        self.recording.fill(0.0);
        self.elapsed_samples = 0;
        self.looks = 0;
    }

    /// A loop may go on growing after the start, and bury the faint noise that suited it then.
    pub fn follow(&mut self, input_rms: f32, is_chaotic: bool) {
        let stands_in = self.input_gain == 0.0;
        if stands_in {
            return;
        }
        if is_chaotic {
            self.start(input_rms, is_chaotic);
        } else {
            self.amplitude = self.amplitude.max(NOISE_SHARE * input_rms);
        }
    }

    /// Records the next samples of the input, and then adds the noise to them.
    pub fn exchange(&mut self, samples: &mut [f32]) {
        for sample in samples {
            let index = self.elapsed_samples / self.decimation;
            if let Some(sum) = self.recording.get_mut(index) {
                *sum += valid(*sample);
            }
            if let Some(noise) = self.noise.get(index) {
                *sample = self.input_gain * *sample + self.amplitude * noise;
            }
            self.elapsed_samples += 1;
        }
    }

    pub fn verdict(&mut self) -> Verdict {
        let length = (self.looks + 1) * LOOK_SAMPLES;
        if self.elapsed_samples < length * self.decimation {
            return Verdict::Pending;
        }
        self.looks += 1;
        if self.deviations(length) > LEAST_DEVIATIONS {
            Verdict::Closed
        } else if length < RECORDING_SAMPLES {
            Verdict::Pending
        } else {
            Verdict::Open
        }
    }

    /// The highest correlation of the noise with the first `length` samples of the recording.
    fn deviations(&mut self, length: usize) -> f32 {
        self.samples.fill(0.0);
        for (index, &sample) in self.recording[..length].iter().enumerate() {
            let from_edge = index.min(length - 1 - index);
            self.samples[index] = if from_edge < TAPER_SAMPLES {
                sample * raised_cosine(from_edge as f32 / TAPER_SAMPLES as f32)
            } else {
                sample
            };
        }
        self.transform();
        for (value, noise) in self.spectrum.iter_mut().zip(&self.noise_spectrum) {
            *value *= noise.conj() / value.norm_sqr().sqrt().max(1e-12);
        }
        // It refuses only buffers of another length, and ends that are not real.
        let _ = self.inverse.process_with_scratch(
            &mut self.spectrum,
            &mut self.samples,
            &mut self.scratch,
        );
        // The whitened recording has an energy of 1, which bounds the variance at any lag.
        peak(&self.samples) / RECORDING_SAMPLES as f32
    }

    /// From `samples` to `spectrum`.
    fn transform(&mut self) {
        // It refuses only buffers of another length.
        let _ = self.forward.process_with_scratch(
            &mut self.samples,
            &mut self.spectrum,
            &mut self.scratch,
        );
    }
}
