//! One band's signal path: down to its rate, through its segments, and back up.

use bsann_dsp::{LANES, Lanes, transpose};
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x8};

use super::limiter::Limiter;
use super::schedule::Playing;
use super::segment::Segment;
use crate::convolution::{History, Resampler};
use crate::design::BandDesigner;
use crate::model::Register;
use crate::timing::{RESAMPLER_TAPS, Timing};

/// The low band's own clock.
struct LowRate {
    resampler: Resampler,
    inputs: History,
    /// `[lane group]`
    outputs: Vec<History>,
    fast: Vec<Lanes>,
}

pub struct BandRenderer {
    channels: Vec<usize>,
    timing: Timing,
    low_rate: Option<LowRate>,
    segments: Vec<Segment>,
    /// One tick at the band's rate.
    sum: Vec<Lanes>,
}

impl BandRenderer {
    pub fn new(designer: &BandDesigner, timing: Timing, level: Level) -> Self {
        let is_low = designer.register == Register::Low;
        let tick = if is_low {
            timing.tick / timing.decimation
        } else {
            timing.tick
        };
        let segments = Segment::cover(
            level,
            designer.length(),
            designer.input_delay,
            tick,
            designer.lane_groups(),
        );
        Self {
            channels: designer.channels.clone(),
            timing,
            low_rate: is_low.then(|| LowRate {
                resampler: Resampler::new(level, timing.decimation),
                inputs: History::new(reach(&segments)),
                outputs: (0..designer.lane_groups())
                    .map(|_| History::new(2 * tick))
                    .collect(),
                fast: vec![Lanes::default(); timing.tick],
            }),
            segments,
            sum: vec![Lanes::default(); tick],
        }
    }

    /// How much of the past of the host-rate inputs this reads.
    pub fn reach(&self) -> usize {
        if self.low_rate.is_some() {
            self.timing.tick + self.timing.resampling()
        } else {
            reach(&self.segments)
        }
    }

    pub fn set_filters(&mut self, bank: usize, lane_group: usize, input: usize, taps: &[Lanes]) {
        self.segments
            .iter_mut()
            .for_each(|segment| segment.set_filters(bank, lane_group, input, taps));
    }

    pub fn clear(&mut self) {
        self.segments.iter_mut().for_each(Segment::clear);
        if let Some(low) = &mut self.low_rate {
            low.inputs.clear();
            low.outputs.iter_mut().for_each(History::clear);
        }
    }

    /// Adds the band's part of the newest tick of `inputs` to the limiter's incoming tick.
    #[inline(always)]
    pub fn render<S: Simd>(
        &mut self,
        simd: S,
        inputs: &History,
        playing: Playing,
        limiter: &mut Limiter,
    ) {
        let (tick, fast) = (self.sum.len(), self.reach());
        if let Some(low) = &mut self.low_rate {
            low.resampler
                .down(inputs.window(fast, 0), low.inputs.append(tick));
        }
        for segment in &mut self.segments {
            segment.advance(
                simd,
                self.low_rate.as_ref().map_or(inputs, |low| &low.inputs),
                playing,
            );
        }
        for (group, channels) in self.channels.chunks(LANES).enumerate() {
            let mut frames = self.segments[0].output(group, playing);
            if let Some(late) = self.segments.get(1) {
                for ((sum, early), late) in self
                    .sum
                    .iter_mut()
                    .zip(frames)
                    .zip(late.output(group, playing))
                {
                    *sum = Lanes::from_vector(early.load(simd) + late.load(simd));
                }
                frames = &self.sum;
            }
            if let Some(low) = &mut self.low_rate {
                low.outputs[group].append(tick).copy_from_slice(frames);
                low.resampler.up(
                    low.outputs[group].window(tick + RESAMPLER_TAPS - 1, 0),
                    &mut low.fast,
                );
                frames = &low.fast;
            }
            for (eighth, frames) in frames.as_chunks::<LANES>().0.iter().enumerate() {
                let rows = transpose(simd, frames.each_ref());
                for lane in 0..LANES {
                    if let Some(&channel) = channels.get(lane) {
                        let row = &mut limiter.incoming(channel)[eighth * LANES..][..LANES];
                        (f32x8::from_slice(simd, row) + rows[lane]).store_slice(row);
                    }
                }
            }
        }
    }
}

fn reach(segments: &[Segment]) -> usize {
    segments.iter().map(Segment::reach).max().unwrap_or(0)
}
