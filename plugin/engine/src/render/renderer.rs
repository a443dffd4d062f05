//! Four inputs to 24 outputs, in blocks of any length.

use std::sync::Arc;

use bsann_acoustics::{INPUTS, OUTPUTS};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::band::BandRenderer;
use super::filter_updates::{FilterUpdates, Target};
use super::limiter::{Limiter, peak};
use super::ramp::Ramp;
use super::segment::LONG_BLOCK_TICKS;
use super::speaker_check::SpeakerCheck;
use super::{Controls, Meters, Ports};
use crate::convolution::History;
use crate::design::{Designer, Destination};
use crate::model::{Model, Register};
use crate::timing::{Timing, UnsupportedRate, latency_samples};

/// An input sample past 60 dB over full scale is a fault upstream, and one below -400 dB would only
/// breed subnormals. Both become 0.
const SOUND_SAMPLES: std::ops::RangeInclusive<f32> = 1e-20..=1e3;

#[derive(Clone, Copy)]
struct Gains {
    programmes: [Ramp; 2],
    check: Ramp,
    output: Ramp,
}

/// The real-time renderer. Its outputs are always finite and within ±1.
pub struct Renderer {
    level: Level,
    timing: Timing,
    tail_samples: usize,
    updates: FilterUpdates,
    bands: Vec<BandRenderer>,
    check: Option<SpeakerCheck>,
    limiter: Limiter,
    /// `None` until the first tick, which starts at its targets.
    gains: Option<Gains>,
    /// `[input]`: the tick being gathered.
    gathered: [Vec<f32>; INPUTS],
    filled: usize,
    /// A lane an input.
    inputs: History,
    silent_samples: usize,
    meters: Meters,
}

impl Renderer {
    /// Allocates, and takes some milliseconds: call it off the audio thread.
    pub fn new(
        model: Arc<Model>,
        rate_hz: f32,
        destination: Destination,
    ) -> Result<Self, UnsupportedRate> {
        Self::with_instructions(model, rate_hz, destination, Level::new())
    }

    #[doc(hidden)]
    pub fn with_instructions(
        model: Arc<Model>,
        rate_hz: f32,
        destination: Destination,
        level: Level,
    ) -> Result<Self, UnsupportedRate> {
        let timing = Timing::new(rate_hz)?;
        let designer = Designer::with(model.clone(), timing, destination, level);
        let spans = designer.bands().iter().map(|band| match band.register {
            Register::Low => band.length() * timing.decimation + 2 * timing.resampling(),
            Register::High => band.length() + band.input_delay,
        });
        // A transform spreads its rounding errors over two blocks.
        let tail_samples = spans.max().unwrap_or(0) + (4 + 2 * LONG_BLOCK_TICKS) * timing.tick;
        let bands: Vec<_> = designer
            .bands()
            .iter()
            .map(|band| BandRenderer::new(band, timing, level))
            .collect();
        Ok(Self {
            level,
            timing,
            tail_samples,
            updates: FilterUpdates::new(designer),
            check: (destination == Destination::Loudspeakers)
                .then(|| SpeakerCheck::new(model.rig(), rate_hz)),
            limiter: Limiter::new(timing),
            gains: None,
            gathered: std::array::from_fn(|_| vec![0.0; timing.tick]),
            filled: 0,
            inputs: History::new(
                bands
                    .iter()
                    .map(BandRenderer::reach)
                    .max()
                    .unwrap_or(timing.tick),
            ),
            bands,
            silent_samples: 0,
            meters: Meters::default(),
        })
    }

    /// The delay to report to a host.
    pub fn latency_samples(&self) -> usize {
        latency_samples(self.timing.rate_hz)
    }

    /// The outputs are silent this long after the inputs.
    pub fn tail_samples(&self) -> usize {
        self.tail_samples
    }

    /// Forgets all past samples and poses: what follows is what a new renderer would give.
    pub fn reset(&mut self) {
        self.clear_signal();
        self.updates.restart();
        self.check.iter_mut().for_each(SpeakerCheck::stop);
        (self.gains, self.filled, self.silent_samples, self.meters) =
            (None, 0, 0, Meters::default());
    }

    /// Returns the meters and starts them afresh.
    pub fn take_meters(&mut self) -> Meters {
        let fresh = Meters {
            checked_output: self.meters.checked_output,
            ..Meters::default()
        };
        std::mem::replace(&mut self.meters, fresh)
    }

    /// Renders the first `frames` samples of `ports`. Outputs that the rig does not use are filled
    /// with zeros.
    pub fn process(&mut self, controls: &Controls, frames: usize, ports: &mut impl Ports) {
        let mut done = 0;
        while done < frames {
            let count = (frames - done).min(self.timing.tick - self.filled);
            let (in_block, in_tick) = (done..done + count, self.filled..self.filled + count);
            for (input, gathered) in self.gathered.iter_mut().enumerate() {
                match ports.input(input).get(in_block.clone()) {
                    Some(samples) => gathered[in_tick.clone()].copy_from_slice(samples),
                    None => gathered[in_tick.clone()].fill(0.0),
                }
            }
            for output in 0..OUTPUTS {
                if let Some(samples) = ports.output(output).get_mut(in_block.clone()) {
                    samples.copy_from_slice(&self.limiter.outgoing(output)[in_tick.clone()]);
                }
            }
            done += count;
            self.filled = (self.filled + count) % self.timing.tick;
            if self.filled == 0 {
                self.tick(controls);
            }
        }
    }

    fn tick(&mut self, controls: &Controls) {
        dispatch!(self.level, simd => self.tick_with(simd, controls));
    }

    #[inline(always)]
    fn tick_with<S: Simd>(&mut self, simd: S, controls: &Controls) {
        let is_sound = controls.are_finite();
        let target = is_sound.then_some(Target {
            listeners: controls.listeners,
            monitored: controls.monitored.min(1),
        });
        let playing = self.updates.advance(target, &mut self.bands);

        let is_checking = controls.speaker_check && self.check.is_some();
        let is_heard =
            |listener: usize| is_sound && !is_checking && controls.listeners.active[listener];
        let programme_gains = [0, 1].map(|listener| {
            if is_heard(listener) {
                controls.programme_gains[listener]
            } else {
                0.0
            }
        });
        let output_gain = if is_sound && self.updates.has_filters() {
            controls.output_gain
        } else {
            0.0
        };
        let mut gains = self.gains.unwrap_or(Gains {
            programmes: programme_gains.map(Ramp::resting_at),
            check: Ramp::default(),
            output: Ramp::resting_at(output_gain),
        });

        self.admit_inputs(&mut gains.programmes, programme_gains);
        self.limiter.advance();
        self.play_check(&mut gains.check, is_checking);
        // Past the tail every delay line and block holds zeros, and stays as it is.
        if self.silent_samples <= self.tail_samples {
            for band in &mut self.bands {
                band.render(simd, &self.inputs, playing, &mut self.limiter);
            }
        }
        let slope = gains.output.advance(output_gain, self.timing.tick);
        for output in 0..OUTPUTS {
            slope.apply(self.limiter.incoming(output));
        }
        self.gains = Some(gains);
        match self.limiter.limit(&mut self.meters.output_peaks) {
            Some(gain) => self.meters.limiter_gain = self.meters.limiter_gain.min(gain),
            None => self.clear_signal(),
        }
    }

    #[inline(always)]
    fn admit_inputs(&mut self, ramps: &mut [Ramp; 2], gains: [f32; 2]) {
        let tick = self.timing.tick;
        let slopes = [0, 1].map(|listener| ramps[listener].advance(gains[listener], tick));
        let frames = self.inputs.append(tick);
        self.silent_samples = self.silent_samples.saturating_add(tick);
        for (input, samples) in self.gathered.iter_mut().enumerate() {
            for sample in samples.iter_mut() {
                *sample = if SOUND_SAMPLES.contains(&sample.abs()) {
                    *sample
                } else {
                    0.0
                };
            }
            let loudest = peak(samples);
            self.meters.input_peaks[input] = self.meters.input_peaks[input].max(loudest);
            if loudest > 0.0 {
                self.silent_samples = 0;
            }
            slopes[input / 2].apply(samples);
            for (frame, sample) in frames.iter_mut().zip(samples) {
                frame.0[input] = *sample;
            }
        }
    }

    fn play_check(&mut self, ramp: &mut Ramp, is_checking: bool) {
        let Some(check) = &mut self.check else { return };
        if ramp.is_silent() && !is_checking {
            check.stop();
            self.meters.checked_output = None;
            return;
        }
        let output = check.next_output();
        let samples = self.limiter.incoming(output);
        check.play(samples);
        ramp.advance(f32::from(is_checking), self.timing.tick)
            .apply(samples);
        self.meters.checked_output = Some(output);
    }

    fn clear_signal(&mut self) {
        self.inputs.clear();
        self.bands.iter_mut().for_each(BandRenderer::clear);
        self.limiter.clear();
    }
}
