//! A recorder on a clock of its own.

use bsann_dsp::{Audio, excerpt, windowed_sinc};
use rand::SeedableRng;

use crate::RATE_HZ;
use crate::random::{Random, gaussian};

/// What a recorder does to the sound.
#[derive(Clone, Copy, Debug)]
pub struct Recorder {
    /// The rate that its files state.
    pub rate_hz: u32,
    /// How much faster its clock runs than the player's.
    pub clock_ppm: f64,
    /// How long it runs before the sound starts.
    pub lead_s: f64,
    /// The RMS of its white noise.
    pub noise: f32,
}

impl Recorder {
    /// A USB microphone in a quiet room.
    pub const USB: Self = Self {
        rate_hz: RATE_HZ,
        clock_ppm: 50.0,
        lead_s: 0.7,
        noise: 1e-4,
    };

    /// Resamples `sound` with a windowed sinc, and adds the noise.
    pub fn record(&self, sound: &Audio) -> Audio {
        const REACH: usize = 16;
        const KAISER_BETA: f64 = 6.0;
        const PHASES: usize = 4096;
        let step =
            f64::from(sound.rate_hz) / (f64::from(self.rate_hz) * (1.0 + 1e-6 * self.clock_ppm));
        let cutoff = step.recip().min(1.0);
        let weight = |offset: f64| {
            (cutoff * windowed_sinc(offset, cutoff.recip(), REACH as f64, KAISER_BETA)) as f32
        };
        let kernel = |phase: usize| -> [f32; 2 * REACH] {
            std::array::from_fn(|tap| {
                weight(tap as f64 + 1.0 - REACH as f64 - phase as f64 / PHASES as f64)
            })
        };
        let kernels: Vec<[f32; 2 * REACH]> = (0..PHASES).map(kernel).collect();

        let mut random = Random::seed_from_u64(self.lead_s.to_bits());
        let lead = (self.lead_s * f64::from(sound.rate_hz)) as usize;
        let record = |channel: &Vec<f32>| {
            let length = lead + channel.len();
            let padded = excerpt(channel, -((lead + REACH - 1) as isize), length + 2 * REACH);
            let sample = |index: usize| {
                let played_index = index as f64 * step;
                let kernel = &kernels[(played_index.fract() * PHASES as f64) as usize];
                let heard: f32 = padded[played_index as usize..]
                    .iter()
                    .zip(kernel)
                    .map(|(sample, weight)| sample * weight)
                    .sum();
                heard + gaussian(&mut random, self.noise)
            };
            (0..(length as f64 / step) as usize).map(sample).collect()
        };
        Audio {
            rate_hz: self.rate_hz,
            channels: sound.channels.iter().map(record).collect(),
        }
    }
}
