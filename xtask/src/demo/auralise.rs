//! What the four ears receive from the feeds in a simulated room.

use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::Rig;
use bsann_engine::{EARS, Model};
use num_complex::Complex32;
use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::music::RATE_HZ;
use crate::evaluate::{Plant, Scene, Simulator};

/// 171 ms, longer than the reflections that the simulator keeps.
const RESPONSE_TAPS: usize = 8192;
/// The simulator counts delays from the mean path, so nearer drivers arrive before 0.
const LEAD_TAPS: usize = 512;

/// `feeds` is `[output][sample]`, and the result `[ear][sample]`.
pub fn ears(model: &Model, scene: &Scene, feeds: &[Vec<f32>]) -> Result<Vec<Vec<f32>>> {
    let auraliser = Auraliser::new(model, scene, feeds[0].len());
    (0..EARS)
        .into_par_iter()
        .map(|ear| auraliser.ear(ear, feeds))
        .collect()
}

/// Convolves whole feeds with the room's impulse responses, each in one long FFT.
struct Auraliser<'a> {
    rig: &'a Rig,
    bins_hz: Vec<f32>,
    plant: Plant,
    result_samples: usize,
    /// From the plant's bins to an impulse response.
    response_inverse: Arc<dyn ComplexToReal<f32>>,
    long_forward: Arc<dyn RealToComplex<f32>>,
    long_inverse: Arc<dyn ComplexToReal<f32>>,
}

impl<'a> Auraliser<'a> {
    fn new(model: &'a Model, scene: &Scene, feed_samples: usize) -> Self {
        let rig = model.rig();
        let bins_hz: Vec<f32> = (0..RESPONSE_TAPS / 2)
            .map(|bin| (bin as f32 * RATE_HZ as f32) / RESPONSE_TAPS as f32)
            .collect();
        let simulator = Simulator::at(rig, model.layout().reference_m, bins_hz.clone());
        let result_samples = feed_samples + RESPONSE_TAPS;
        let long_samples = result_samples.next_power_of_two();
        let mut planner = RealFftPlanner::new();
        Self {
            rig,
            bins_hz,
            plant: simulator.plant(scene),
            result_samples,
            response_inverse: planner.plan_fft_inverse(RESPONSE_TAPS),
            long_forward: planner.plan_fft_forward(long_samples),
            long_inverse: planner.plan_fft_inverse(long_samples),
        }
    }

    fn ear(&self, ear: usize, feeds: &[Vec<f32>]) -> Result<Vec<f32>> {
        let mut sum = self.long_forward.make_output_vec();
        for (index, driver) in self.rig.drivers.iter().enumerate() {
            let response = self.long_spectrum(&self.impulse_response(index, ear)?)?;
            let feed = self.long_spectrum(&feeds[driver.channel - 1])?;
            for bin in 0..sum.len() {
                sum[bin] += response[bin] * feed[bin];
            }
        }
        let mut samples = self.long_inverse.make_output_vec();
        self.long_inverse.process(&mut sum, &mut samples)?;
        samples.truncate(self.result_samples);
        Ok(samples)
    }

    /// From a driver's feed to an ear, scaled down by the gains of both inverse FFTs.
    fn impulse_response(&self, driver: usize, ear: usize) -> Result<Vec<f32>> {
        let fft_gain = RESPONSE_TAPS as f32 * self.long_inverse.len() as f32;
        let mut spectrum = self.response_inverse.make_input_vec();
        // The bins at 0 Hz and at half the rate must be real, and stay at zero.
        for (bin, &hz) in self.bins_hz.iter().enumerate().skip(1) {
            let sensitivity = self.rig.drivers[driver].output_sensitivity(hz);
            spectrum[bin] = self.plant.path(bin, driver, ear) * sensitivity / fft_gain;
        }
        let mut taps = self.response_inverse.make_output_vec();
        self.response_inverse.process(&mut spectrum, &mut taps)?;
        taps.rotate_right(LEAD_TAPS);
        Ok(taps)
    }

    fn long_spectrum(&self, samples: &[f32]) -> Result<Vec<Complex32>> {
        let mut padded = self.long_forward.make_input_vec();
        padded[..samples.len()].copy_from_slice(samples);
        let mut spectrum = self.long_forward.make_output_vec();
        self.long_forward.process(&mut padded, &mut spectrum)?;
        Ok(spectrum)
    }
}
