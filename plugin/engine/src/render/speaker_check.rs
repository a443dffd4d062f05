//! Quiet noise through one driver after another, inside that driver's band.

use std::f32::consts::{PI, SQRT_2};

use bsann_acoustics::Rig;
use bsann_dsp::raised_cosine;

const BURST_S: f32 = 1.0;
const PAUSE_S: f32 = 0.5;
const FADE_S: f32 = 0.05;
/// -36 dBFS
const RMS: f32 = 0.0158;

/// A second-order Butterworth section, as a state-variable filter.
#[derive(Clone, Copy, Default)]
struct Section {
    tangent: f32,
    state: [f32; 2],
}

impl Section {
    fn new(corner_hz: f32, rate_hz: f32) -> Self {
        Self {
            tangent: (PI * corner_hz / rate_hz).tan(),
            state: [0.0; 2],
        }
    }

    /// The high-passed and the low-passed sample.
    fn split(&mut self, sample: f32) -> (f32, f32) {
        let (g, [first, second]) = (self.tangent, self.state);
        let high = (sample - (SQRT_2 + g) * first - second) / (1.0 + g * (SQRT_2 + g));
        let band = g * high + first;
        let low = g * band + second;
        self.state = [band + g * high, low + g * band];
        (high, low)
    }
}

#[derive(Clone, Copy)]
struct Burst {
    output: usize,
    highpass: [Section; 3],
    lowpass: [Section; 2],
    gain: f32,
}

pub struct SpeakerCheck {
    rate_hz: f32,
    /// In the order of the outputs.
    bursts: Vec<Burst>,
    /// Its place in `bursts`, and its filters' state.
    playing: Option<(usize, Burst)>,
    elapsed_samples: usize,
    noise: u32,
}

impl SpeakerCheck {
    pub fn new(rig: &Rig, rate_hz: f32) -> Self {
        let burst = |driver: &bsann_acoustics::Driver| {
            let [low_hz, high_hz] = driver.band_hz;
            let from_hz = (1.5 * low_hz)
                .min(f32::midpoint(low_hz, high_hz))
                .min(16_000.0);
            let to_hz = high_hz.min(8.0 * low_hz).min(18_000.0);
            Burst {
                output: driver.channel - 1,
                highpass: [Section::new(from_hz, rate_hz); 3],
                lowpass: [Section::new(to_hz, rate_hz); 2],
                // Uniform noise has a power of 1/3, of which the band keeps its share.
                gain: RMS * (1.5 * rate_hz / (to_hz - from_hz).max(0.25 * from_hz)).sqrt(),
            }
        };
        let mut bursts: Vec<Burst> = rig.drivers.iter().map(burst).collect();
        bursts.sort_by_key(|burst| burst.output);
        Self {
            rate_hz,
            bursts,
            playing: None,
            elapsed_samples: 0,
            noise: 1,
        }
    }

    /// The next check starts at the first driver.
    pub fn stop(&mut self) {
        self.playing = None;
    }

    /// The output that the next samples belong on.
    pub fn next_output(&mut self) -> usize {
        let is_over = self.elapsed_samples as f32 >= (BURST_S + PAUSE_S) * self.rate_hz;
        let index = match self.playing {
            Some((_, burst)) if !is_over => return burst.output,
            Some((index, _)) => (index + 1) % self.bursts.len(),
            None => 0,
        };
        (self.playing, self.elapsed_samples, self.noise) =
            (Some((index, self.bursts[index])), 0, 0x9e37_79b9);
        self.bursts[index].output
    }

    pub fn play(&mut self, samples: &mut [f32]) {
        let Some((_, burst)) = &mut self.playing else {
            return;
        };
        for sample in samples {
            self.noise = self
                .noise
                .wrapping_mul(1_664_525)
                .wrapping_add(1_013_904_223);
            let time_s = self.elapsed_samples as f32 / self.rate_hz;
            let white = self.noise as i32 as f32 / i32::MAX as f32;
            let value = burst
                .highpass
                .iter_mut()
                .fold(white, |value, section| section.split(value).0);
            let value = burst
                .lowpass
                .iter_mut()
                .fold(value, |value, section| section.split(value).1);
            *sample = value * burst.gain * raised_cosine(time_s.min(BURST_S - time_s) / FADE_S);
            self.elapsed_samples += 1;
        }
    }
}
