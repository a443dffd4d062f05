//! Quiet noise through one driver after another, inside that driver's band.

use std::f32::consts::{PI, SQRT_2};

use bsann_acoustics::{Driver, Rig};
use bsann_dsp::raised_cosine;

use super::noise::Noise;

const BURST_S: f32 = 1.0;
const PAUSE_S: f32 = 0.5;
const FADE_S: f32 = 0.05;
/// -36 dBFS
const RMS: f32 = 0.0158;

/// A second-order Butterworth section, as a state-variable filter.
#[derive(Clone, Copy)]
struct Section {
    /// The gain of each integrator, prewarped for the corner.
    tangent: f32,
    /// Of the two integrators.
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
        let g = self.tangent;
        let [first, second] = self.state;
        let high = (sample - (SQRT_2 + g) * first - second) / (1.0 + g * (SQRT_2 + g));
        let band = g * high + first;
        let low = g * band + second;
        self.state = [band + g * high, low + g * band];
        (high, low)
    }
}

/// One driver's noise, and the pause after it.
#[derive(Clone, Copy)]
struct Burst {
    output: usize,
    highpass: [Section; 3],
    lowpass: [Section; 2],
    gain: f32,
    noise: Noise,
    elapsed_samples: usize,
}

impl Burst {
    fn new(driver: &Driver, rate_hz: f32) -> Self {
        let [low_hz, high_hz] = driver.band_hz;
        // Well above the lower edge, which is where a driver is easiest to damage.
        let middle_hz = f32::midpoint(low_hz, high_hz);
        let from_hz = (1.5 * low_hz).min(middle_hz).min(16_000.0);
        let to_hz = high_hz.min(8.0 * low_hz).min(18_000.0);
        // However near the corners are, the filters' slopes let this much through.
        let width_hz = (to_hz - from_hz).max(0.25 * from_hz);
        Self {
            output: driver.channel - 1,
            highpass: [Section::new(from_hz, rate_hz); 3],
            lowpass: [Section::new(to_hz, rate_hz); 2],
            // Uniform noise has a power of 1/3, of which the band keeps its share.
            gain: RMS * (1.5 * rate_hz / width_hz).sqrt(),
            noise: Noise::new(),
            elapsed_samples: 0,
        }
    }

    fn is_over(&self, rate_hz: f32) -> bool {
        self.elapsed_samples as f32 >= (BURST_S + PAUSE_S) * rate_hz
    }

    /// Keeps it from fading out. One that has begun to fades to its end, and starts again.
    fn sustain(&mut self, rate_hz: f32) {
        let time_s = self.elapsed_samples as f32 / rate_hz;
        if time_s >= BURST_S {
            self.elapsed_samples = 0;
        } else if (FADE_S..BURST_S - FADE_S).contains(&time_s) {
            self.elapsed_samples = (FADE_S * rate_hz).ceil() as usize;
        }
    }

    /// Fades it out from the level that it has, with no pause after it.
    fn release(&mut self, rate_hz: f32) {
        let time_s = self.elapsed_samples as f32 / rate_hz;
        if time_s >= BURST_S {
            self.elapsed_samples = ((BURST_S + PAUSE_S) * rate_hz).ceil() as usize;
        } else if time_s < BURST_S - FADE_S {
            self.elapsed_samples = ((BURST_S - time_s.min(FADE_S)) * rate_hz).ceil() as usize;
        }
    }

    fn next_sample(&mut self, rate_hz: f32) -> f32 {
        let mut value = self.noise.next_sample();
        for section in &mut self.highpass {
            let (high, _) = section.split(value);
            value = high;
        }
        for section in &mut self.lowpass {
            let (_, low) = section.split(value);
            value = low;
        }

        let time_s = self.elapsed_samples as f32 / rate_hz;
        self.elapsed_samples += 1;
        // Negative during the pause, which is therefore silent.
        let from_edge_s = time_s.min(BURST_S - time_s);
        value * self.gain * raised_cosine(from_edge_s / FADE_S)
    }
}

pub struct SpeakerCheck {
    rate_hz: f32,
    /// Each as it starts, in the order of the outputs.
    bursts: Vec<Burst>,
    /// An index into `bursts`, and a running copy of that burst.
    playing: Option<(usize, Burst)>,
}

impl SpeakerCheck {
    pub fn new(rig: &Rig, rate_hz: f32) -> Self {
        let burst = |driver| Burst::new(driver, rate_hz);
        let mut bursts: Vec<Burst> = rig.all_drivers().map(burst).collect();
        bursts.sort_by_key(|burst| burst.output);
        Self {
            rate_hz,
            bursts,
            playing: None,
        }
    }

    /// The next check starts at the first driver.
    pub fn stop(&mut self) {
        self.playing = None;
    }

    /// Starts the next burst if one is due, and returns the output that the next samples belong on.
    pub fn next_output(&mut self, held_output: Option<usize>) -> usize {
        let held = self
            .bursts
            .iter()
            .position(|burst| Some(burst.output) == held_output);
        if let (Some(held), Some((index, burst))) = (held, &mut self.playing) {
            if held == *index {
                burst.sustain(self.rate_hz);
            } else {
                burst.release(self.rate_hz);
            }
        }
        let following = match &self.playing {
            Some((_, burst)) if !burst.is_over(self.rate_hz) => return burst.output,
            Some((index, _)) => (index + 1) % self.bursts.len(),
            None => 0,
        };
        let index = held.unwrap_or(following);
        let burst = self.bursts[index];
        self.playing = Some((index, burst));
        burst.output
    }

    /// Overwrites `samples` with the next part of the burst.
    pub fn play(&mut self, samples: &mut [f32]) {
        let Some((_, burst)) = &mut self.playing else {
            return;
        };
        for sample in samples {
            *sample = burst.next_sample(self.rate_hz);
        }
    }
}
