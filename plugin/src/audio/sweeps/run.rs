//! One playing of some chirps, and its recording. It is made and freed off the audio thread, which
//! only fills it in.

use std::ops::Range;

use bsann_calibration::{Audio, Chirp};
use bsann_engine::{INPUTS, Pose};

use super::permit::Permit;

/// After the last chirp: the room's tail, and a round trip through the interface of up to 0.8 s.
const TAIL_S: f32 = 1.2;

/// Where one head was while the chirps played.
#[derive(Clone, Copy, Default)]
pub struct HeadTrace {
    first: Pose,
    /// Of the changes from `first`, on each axis.
    sums: [f64; 6],
    lowest: [f32; 6],
    highest: [f32; 6],
    count: u32,
}

impl HeadTrace {
    fn add(&mut self, pose: Pose) {
        if self.count == 0 {
            self.first = pose;
        }
        for (axis, change) in self.first.change_to(pose).into_iter().enumerate() {
            self.sums[axis] += f64::from(change);
            self.lowest[axis] = self.lowest[axis].min(change);
            self.highest[axis] = self.highest[axis].max(change);
        }
        self.count += 1;
    }

    pub fn mean(&self) -> Pose {
        let count = f64::from(self.count.max(1));
        self.first
            .moved_by(self.sums.map(|sum| (sum / count) as f32))
    }

    /// The widest travel along any axis in metres, and the widest turn about any in degrees.
    pub fn spans(&self) -> [f32; 2] {
        let span = |axis: usize| self.highest[axis] - self.lowest[axis];
        [0..3, 3..6].map(|axes| axes.map(span).fold(0.0, f32::max))
    }
}

pub struct Run {
    pub permit: Permit,
    chirps: Vec<Chirp>,
    pub gain: f32,
    /// The highest Output Gain since the user's click.
    pub highest_output_gain: f32,
    /// The silence before it. Being part of the run, it ends with any stop.
    countdown_samples: usize,
    /// From the start of the countdown.
    pub elapsed_samples: usize,
    /// The input for each channel of the recording.
    inputs: Vec<usize>,
    pub recording: Audio,
    pub heads: [HeadTrace; 2],
}

impl Run {
    pub fn new(
        permit: Permit,
        chirps: Vec<Chirp>,
        gain: f32,
        output_gain: f32,
        countdown_s: f32,
        inputs: Vec<usize>,
        rate_hz: u32,
    ) -> Self {
        let samples = |seconds: f32| (seconds * rate_hz as f32) as usize;
        let end = chirps
            .last()
            .map_or(0, |last| last.start + last.samples.len());
        // Not zeros, which the system would provide only when the audio thread first writes.
        let channel = vec![f32::MIN_POSITIVE; end + samples(TAIL_S)];
        Self {
            permit,
            chirps,
            // Output Gain may be the user's only volume control, but it never lifts a sweep.
            gain: (gain * output_gain.min(1.0)).min(1.0),
            highest_output_gain: output_gain,
            countdown_samples: samples(countdown_s),
            elapsed_samples: 0,
            recording: Audio {
                rate_hz,
                channels: vec![channel; inputs.len()],
            },
            inputs,
            heads: Default::default(),
        }
    }

    /// The countdown included.
    pub fn length_samples(&self) -> usize {
        self.countdown_samples + self.recording.channels.first().map_or(0, Vec::len)
    }

    pub fn is_complete(&self) -> bool {
        self.elapsed_samples >= self.length_samples()
    }

    /// Takes in the next `step` of the inputs, which are the first of `channels`.
    pub fn record(&mut self, channels: &[&mut [f32]], step: Range<usize>, poses: [Pose; 2]) {
        let inputs = &channels[..INPUTS.min(channels.len())];
        let length = self.length_samples() - self.countdown_samples;
        let Some((in_block, in_recording)) = self.overlap(step, 0..length) else {
            return;
        };
        for (recorded, &input) in self.recording.channels.iter_mut().zip(&self.inputs) {
            if let Some(samples) = inputs.get(input) {
                recorded[in_recording.clone()].copy_from_slice(&samples[in_block.clone()]);
            }
        }
        for (head, pose) in self.heads.iter_mut().zip(poses) {
            head.add(pose);
        }
    }

    /// Writes the next `step` of the chirps, and moves on. Returns the output that sounded.
    pub fn play(&mut self, channels: &mut [&mut [f32]], step: Range<usize>) -> Option<usize> {
        let mut sounding = None;
        for chirp in &self.chirps {
            let span = chirp.start..chirp.start + chirp.samples.len();
            let Some((in_block, in_chirp)) = self.overlap(step.clone(), span) else {
                continue;
            };
            if let Some(output) = channels.get_mut(chirp.output) {
                for (out, sample) in output[in_block].iter_mut().zip(&chirp.samples[in_chirp]) {
                    *out = self.gain * sample;
                }
                sounding = Some(chirp.output);
            }
        }
        self.elapsed_samples += step.len();
        sounding
    }

    /// What the next `step` of a block shares with a `span` of the recording, as a range of each.
    fn overlap(
        &self,
        step: Range<usize>,
        span: Range<usize>,
    ) -> Option<(Range<usize>, Range<usize>)> {
        let span_start = self.countdown_samples + span.start;
        let start = self.elapsed_samples.max(span_start);
        let end = (self.elapsed_samples + step.len()).min(span_start + span.len());
        let length = end.checked_sub(start).filter(|&length| length > 0)?;
        let in_block = step.start + start - self.elapsed_samples;
        let in_span = start - span_start;
        Some((in_block..in_block + length, in_span..in_span + length))
    }
}
