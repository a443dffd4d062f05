//! For headphones in a room: turns each send into reflections at the two ears.
//!
//! Each response is decaying noise with an energy of 1, so the sends alone set the level.

use std::f32::consts::{LN_10, TAU};

use bsann_dsp::Lanes;
use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::limiter::Limiter;
use super::noise::Noise;
use super::schedule::Playing;
use super::segment::{LONG_BLOCK_TICKS, Segment};
use crate::convolution::History;
use crate::design::{FIRST_SEND, SENDS};
use crate::timing::Timing;

/// The responses end when they have decayed by this much, or at the longest.
const DECAY_KEPT_DB: f32 = 35.0;
const LONGEST_S: f32 = 0.5;
/// Below this a diffuse field is the same at both ears.
const COHERENT_HZ: f32 = 400.0;

pub struct Reverberator {
    segment: Segment,
    /// A lane a send.
    sends: History,
    tick: usize,
    tail_samples: usize,
}

impl Reverberator {
    pub fn new(rt60_s: f32, timing: Timing, level: Level) -> Self {
        // About 5 ms, as from the floor. With that much delay all the taps fit long blocks.
        let block = LONG_BLOCK_TICKS * timing.tick;
        let length_s = LONGEST_S.min(rt60_s * DECAY_KEPT_DB / 60.0);
        let length = ((length_s * timing.rate_hz) as usize).next_multiple_of(block);
        let mut segment = Segment::new(level, 0..length, block, block, timing.tick, 1);
        let mut noise = Noise::new();
        for send in 0..SENDS {
            let taps = responses(&mut noise, length, rt60_s, timing.rate_hz);
            segment.set_filters(0, 0, send, &taps);
        }
        Self {
            sends: History::new(segment.reach()),
            segment,
            tick: timing.tick,
            // A transform spreads its rounding errors over two blocks.
            tail_samples: length + 3 * block,
        }
    }

    pub fn tail_samples(&self) -> usize {
        self.tail_samples
    }

    pub fn clear(&mut self) {
        self.segment.clear();
        self.sends.clear();
    }

    /// Takes the sends out of the limiter's incoming tick, and adds their reflections to the ears.
    #[inline(always)]
    pub fn render<S: Simd>(&mut self, simd: S, playing: Playing, limiter: &mut Limiter) {
        let frames = self.sends.append(self.tick);
        for send in 0..SENDS {
            let samples = limiter.incoming(FIRST_SEND + send);
            for (frame, sample) in frames.iter_mut().zip(samples.iter()) {
                frame.0[send] = *sample;
            }
            samples.fill(0.0);
        }
        let steady = Playing {
            bank: 0,
            incoming: None,
            ..playing
        };
        self.segment.advance(simd, &self.sends, steady);
        for ear in 0..2 {
            for (sample, frame) in limiter
                .incoming(ear)
                .iter_mut()
                .zip(self.segment.output(0, steady))
            {
                *sample += frame.0[ear];
            }
        }
    }
}

/// With a lane an ear.
fn responses(noise: &mut Noise, length: usize, rt60_s: f32, rate_hz: f32) -> Vec<Lanes> {
    let smoothing = 1.0 - (-TAU * COHERENT_HZ / rate_hz).exp();
    let decay_per_sample = 3.0 * LN_10 / (rt60_s * rate_hz);
    // Of a noise for each ear, and of one that they share.
    let mut lows = [0.0; 3];
    let mut energies = [0.0; 2];
    let mut taps = vec![Lanes::default(); length];
    for (sample, tap) in taps.iter_mut().enumerate() {
        let whites = [(); 3].map(|()| noise.next_sample());
        for (low, white) in lows.iter_mut().zip(whites) {
            *low += smoothing * (white - *low);
        }
        let envelope = (-decay_per_sample * sample as f32).exp();
        for ear in 0..2 {
            tap.0[ear] = envelope * (whites[ear] - lows[ear] + lows[2]);
            energies[ear] += tap.0[ear].powi(2);
        }
    }
    for tap in &mut taps {
        for ear in 0..2 {
            tap.0[ear] /= energies[ear].sqrt();
        }
    }
    taps
}
