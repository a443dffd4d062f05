//! One band's signal path: down to its rate, through the convolver, across a fade, and back up.

use fearless_simd::{Level, prelude::*};

use super::filter_updates::{BANKS, Playing};
use super::limiter::Limiter;
use crate::design::BandDesigner;
use crate::dsp::{Convolver, History, LANES, Lanes, Partitions, Resampler, raised_cosine, transpose};
use crate::model::Register;
use crate::timing::{RESAMPLER_TAPS, TICKS_PER_HOP, Timing};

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
    input_delay: usize,
    low_rate: Option<LowRate>,
    convolver: Convolver,
    banks: [Partitions; BANKS],
    /// The incoming filters' share at each sample of a hop.
    fade: Vec<f32>,
    block: Vec<Lanes>,
    incoming_block: Vec<Lanes>,
}

impl BandRenderer {
    pub fn new(designer: &BandDesigner, timing: Timing, level: Level) -> Self {
        let is_low = designer.register == Register::Low;
        let block = if is_low { timing.tick / timing.decimation } else { timing.tick };
        let convolver = Convolver::new(level, block, designer.length());
        let hop = TICKS_PER_HOP * block;
        Self {
            channels: designer.channels.clone(),
            timing,
            input_delay: designer.input_delay,
            low_rate: is_low.then(|| LowRate {
                resampler: Resampler::new(level, timing.decimation),
                inputs: History::new(2 * block),
                outputs: (0..designer.lane_groups()).map(|_| History::new(2 * block)).collect(),
                fast: vec![Lanes::default(); timing.tick],
            }),
            banks: std::array::from_fn(|_| convolver.silent_partitions(designer.lane_groups())),
            convolver,
            fade: (0..hop).map(|sample| raised_cosine((sample as f32 + 0.5) / hop as f32)).collect(),
            block: vec![Lanes::default(); block],
            incoming_block: vec![Lanes::default(); block],
        }
    }

    pub fn set_filters(&mut self, bank: usize, lane_group: usize, input: usize, taps: &[Lanes]) {
        self.convolver.set_filters(&mut self.banks[bank], lane_group, input, taps);
    }

    pub fn clear(&mut self) {
        self.convolver.clear();
        if let Some(low) = &mut self.low_rate {
            low.inputs.clear();
            low.outputs.iter_mut().for_each(History::clear);
        }
    }

    /// Adds the band's part of the newest tick of `inputs` to the limiter's incoming tick.
    #[inline(always)]
    pub fn render<S: Simd>(&mut self, simd: S, inputs: &History, playing: Playing, limiter: &mut Limiter) {
        let block = self.block.len();
        match &mut self.low_rate {
            Some(low) => {
                let fast = inputs.window(self.timing.tick + self.timing.resampling(), 0);
                low.resampler.down(fast, low.inputs.append(block));
                self.convolver.push(low.inputs.window(2 * block, 0));
            }
            None => self.convolver.push(inputs.window(2 * block, self.input_delay)),
        }
        for (group, channels) in self.channels.chunks(LANES).enumerate() {
            self.convolver.convolve(&self.banks[playing.bank], group, &mut self.block);
            if let Some((incoming, fade_tick)) = playing.fading_to {
                self.convolver.convolve(&self.banks[incoming], group, &mut self.incoming_block);
                let fade = &self.fade[fade_tick * block..];
                for ((frame, incoming), &share) in self.block.iter_mut().zip(&self.incoming_block).zip(fade) {
                    *frame =
                        Lanes::from_vector((incoming.load(simd) - frame.load(simd)).mul_add(share, frame.load(simd)));
                }
            }
            let frames = match &mut self.low_rate {
                Some(low) => {
                    low.outputs[group].append(block).copy_from_slice(&self.block);
                    low.resampler.up(low.outputs[group].window(block + RESAMPLER_TAPS - 1, 0), &mut low.fast);
                    &low.fast
                }
                None => &self.block,
            };
            for (eighth, frames) in frames.as_chunks::<LANES>().0.iter().enumerate() {
                for (samples, &channel) in transpose(simd, frames.each_ref()).into_iter().zip(channels) {
                    let row = &mut limiter.incoming(channel)[eighth * LANES..][..LANES];
                    (fearless_simd::f32x8::from_slice(simd, row) + samples).store_slice(row);
                }
            }
        }
    }
}
