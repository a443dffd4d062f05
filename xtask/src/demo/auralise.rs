//! What the four ears receive from the feeds in a simulated room.

use anyhow::Result;
use bsann_engine::{EARS, Model};
use num_complex::Complex32;
use rayon::prelude::*;
use realfft::RealFftPlanner;

use super::music::RATE_HZ;
use crate::evaluate::{Scene, Simulator};

/// 171 ms, longer than the reflections that the simulator keeps.
const RESPONSE_TAPS: usize = 8192;
/// The simulator counts delays from the mean path, so nearer drivers arrive before 0.
const LEAD_TAPS: usize = 512;

/// `feeds` is `[output][sample]`, and the result `[ear][sample]`.
pub fn ears(model: &Model, scene: &Scene, feeds: &[Vec<f32>]) -> Result<Vec<Vec<f32>>> {
    let bins_hz: Vec<f32> = (0..RESPONSE_TAPS / 2)
        .map(|bin| (bin as f32 * RATE_HZ as f32) / RESPONSE_TAPS as f32)
        .collect();
    let plant =
        Simulator::at(model.rig(), model.layout().reference_m, bins_hz.clone()).plant(scene);
    let length = (feeds[0].len() + RESPONSE_TAPS).next_power_of_two();
    let mut planner = RealFftPlanner::<f32>::new();
    let (to_taps, forward, inverse) = (
        planner.plan_fft_inverse(RESPONSE_TAPS),
        planner.plan_fft_forward(length),
        planner.plan_fft_inverse(length),
    );
    let spectrum = |samples: &[f32]| {
        let (mut padded, mut spectrum) = (forward.make_input_vec(), forward.make_output_vec());
        padded[..samples.len()].copy_from_slice(samples);
        forward
            .process(&mut padded, &mut spectrum)
            .map(|()| spectrum)
    };
    let ear = |ear: usize| {
        let mut sum = forward.make_output_vec();
        for (index, driver) in model.rig().drivers.iter().enumerate() {
            let (mut path, mut taps) = (to_taps.make_input_vec(), to_taps.make_output_vec());
            for (bin, &hz) in bins_hz.iter().enumerate().skip(1) {
                path[bin] = plant.path(bin, index, ear) * driver.sensitivity(hz)
                    / (RESPONSE_TAPS as f32 * length as f32);
            }
            to_taps.process(&mut path, &mut taps)?;
            taps.rotate_right(LEAD_TAPS);
            let products = spectrum(&taps)?
                .into_iter()
                .zip(spectrum(&feeds[driver.channel - 1])?);
            sum.iter_mut()
                .zip(products)
                .for_each(|(sum, (path, feed)): (&mut Complex32, _)| *sum += path * feed);
        }
        let mut samples = inverse.make_output_vec();
        inverse.process(&mut sum, &mut samples)?;
        samples.truncate(feeds[0].len() + RESPONSE_TAPS);
        Ok(samples)
    };
    (0..EARS).into_par_iter().map(ear).collect()
}
