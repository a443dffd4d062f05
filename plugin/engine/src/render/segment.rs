//! A stretch of a band's filters, convolved in blocks of one size and crossfaded between banks.
//!
//! A long block costs far fewer products than the short ones it replaces, but it is computed in its
//! first tick, from inputs that must all have arrived by then. So it suits only taps that lie at
//! least that far behind the input.

use std::ops::Range;

use bsann_dsp::{Lanes, raised_cosine};
use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::schedule::{BANKS, DESIGN_TICKS, Playing};
use crate::convolution::{Convolver, History, Partitions};
use crate::timing::TICKS_PER_HOP;

/// Crossfades start and end on multiples of this, so no block straddles two of them.
pub const LONG_BLOCK_TICKS: usize = DESIGN_TICKS;

pub struct Segment {
    taps: Range<usize>,
    tick: usize,
    block: usize,
    /// From the end of a block's inputs to the newest sample, when the block is computed.
    slack: usize,
    convolver: Convolver,
    banks: [Partitions; BANKS],
    /// The incoming filters' share at each sample of a hop.
    fade: Vec<f32>,
    /// `[lane group]`: the block being played.
    outputs: Vec<Vec<Lanes>>,
    incoming: Vec<Lanes>,
}

impl Segment {
    /// Covers `length` taps whose input is `delay` samples old: short blocks for the earliest taps,
    /// if they need them, and long blocks for the rest. All lengths are at the band's rate.
    pub fn cover(
        level: Level,
        length: usize,
        delay: usize,
        tick: usize,
        lane_groups: usize,
    ) -> Vec<Self> {
        let long = LONG_BLOCK_TICKS * tick;
        let early = if delay >= long - tick { 0 } else { long };
        let segment = |(taps, block): (Range<usize>, usize)| {
            let (convolver, hop) = (
                Convolver::new(level, block, taps.len()),
                TICKS_PER_HOP * tick,
            );
            Self {
                slack: delay + taps.start - (block - tick),
                taps,
                tick,
                block,
                banks: std::array::from_fn(|_| convolver.silent_partitions(lane_groups)),
                convolver,
                fade: (0..hop)
                    .map(|sample| raised_cosine((sample as f32 + 0.5) / hop as f32))
                    .collect(),
                outputs: vec![vec![Lanes::default(); block]; lane_groups],
                incoming: vec![Lanes::default(); block],
            }
        };
        [(0..early, tick), (early..length, long)]
            .into_iter()
            .filter(|(taps, _)| !taps.is_empty())
            .map(segment)
            .collect()
    }

    /// How much of the input's past this reads.
    pub fn reach(&self) -> usize {
        2 * self.block + self.slack
    }

    /// `taps` are the whole band's.
    pub fn set_filters(&mut self, bank: usize, lane_group: usize, input: usize, taps: &[Lanes]) {
        self.convolver.set_filters(
            &mut self.banks[bank],
            lane_group,
            input,
            &taps[self.taps.clone()],
        );
    }

    pub fn clear(&mut self) {
        self.convolver.clear();
        self.outputs
            .iter_mut()
            .for_each(|block| block.fill(Lanes::default()));
    }

    /// Computes the next block, if one starts in this tick.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, inputs: &History, playing: Playing) {
        let faded = playing.fade_tick * self.tick;
        if !faded.is_multiple_of(self.block) {
            return;
        }
        self.convolver
            .push(inputs.window(2 * self.block, self.slack));
        for (group, block) in self.outputs.iter_mut().enumerate() {
            self.convolver
                .convolve(&self.banks[playing.bank], group, block);
            if let Some(bank) = playing.incoming {
                self.convolver
                    .convolve(&self.banks[bank], group, &mut self.incoming);
                for ((frame, incoming), &share) in block
                    .iter_mut()
                    .zip(&self.incoming)
                    .zip(&self.fade[faded..])
                {
                    let old = frame.load(simd);
                    *frame = Lanes::from_vector((incoming.load(simd) - old).mul_add(share, old));
                }
            }
        }
    }

    /// This tick's part of the block.
    #[inline(always)]
    pub fn output(&self, lane_group: usize, playing: Playing) -> &[Lanes] {
        &self.outputs[lane_group][playing.fade_tick * self.tick % self.block..][..self.tick]
    }
}
