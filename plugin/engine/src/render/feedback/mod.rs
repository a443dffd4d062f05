//! Finds acoustic feedback from the outputs to an input.
//!
//! Nothing in a steady tone says whether it is feedback or a held note, so there are two steps:
//!
//! 1. `overload` only listens. An unstable loop grows until something saturates, and stays there.
//! 2. Then `probe` adds noise to that input. Only a closed loop brings the noise back.
//!
//! So no programme is taken for feedback, and one that overloads nothing is never touched.

mod overload;
mod probe;

use std::ops::Range;

use bsann_acoustics::INPUTS;

use overload::OverloadWatch;
use probe::{Probe, Verdict};

/// The inputs are judged in frames of about this length: two periods at 100 Hz.
const FRAME_S: f32 = 0.021;
/// Frames are a multiple of this, so that they end where callers' steps usually do.
const GRID_SAMPLES: usize = 64;

/// Not stable. Only [`new`](Self::new) allocates. The sample clock decides everything.
pub struct FeedbackGuard {
    frame_samples: usize,
    /// Of the present frame.
    elapsed_samples: usize,
    watches: [OverloadWatch; INPUTS],
    probe: Probe,
    /// The input that the probe is on.
    suspect: Option<usize>,
}

impl FeedbackGuard {
    /// For a host's rate.
    pub fn new(rate_hz: f32) -> Self {
        let steps = (FRAME_S * rate_hz / GRID_SAMPLES as f32).round().max(1.0);
        Self {
            frame_samples: GRID_SAMPLES * steps as usize,
            elapsed_samples: 0,
            watches: Default::default(),
            probe: Probe::new(rate_hz),
            suspect: None,
        }
    }

    /// Ends any probe, and starts the frames afresh. What the inputs did before still counts, since
    /// a loop outlasts a reset.
    pub fn restart(&mut self) {
        self.elapsed_samples = 0;
        self.suspect = None;
        for watch in &mut self.watches {
            watch.restart();
        }
    }

    /// The longest step that [`listen`](Self::listen) may be given next.
    pub fn most_samples(&self) -> usize {
        self.frame_samples - self.elapsed_samples
    }

    /// Before the renderer: hears a `step` of the inputs, which are the first of `channels`, and
    /// adds any probe to them.
    pub fn listen(&mut self, channels: &mut [&mut [f32]], step: Range<usize>) {
        for (watch, channel) in self.watches.iter_mut().zip(channels.iter()) {
            watch.hear(&channel[step.clone()]);
        }
        if let Some(channel) = self.suspect.and_then(|input| channels.get_mut(input)) {
            self.probe.exchange(&mut channel[step.clone()]);
        }
        self.elapsed_samples += step.len();
    }

    /// After the renderer, with its limiter's gain. Returns the input that feeds back, if one does.
    pub fn judge(&mut self, limiter_gain: f32) -> Option<usize> {
        if self.elapsed_samples < self.frame_samples {
            return None;
        }
        self.elapsed_samples = 0;
        for watch in &mut self.watches {
            watch.end_frame(self.frame_samples, limiter_gain);
        }
        let Some(input) = self.suspect else {
            self.probe_the_loudest_suspect();
            return None;
        };
        match self.probe.verdict() {
            Verdict::Pending => {
                let watch = &self.watches[input];
                self.probe.follow(watch.power().sqrt(), watch.is_chaotic());
                None
            }
            Verdict::Open => {
                self.watches[input].clear();
                self.suspect = None;
                None
            }
            Verdict::Closed => {
                self.watches = Default::default();
                self.suspect.take()
            }
        }
    }

    fn probe_the_loudest_suspect(&mut self) {
        let suspects = (0..INPUTS).filter(|&input| self.watches[input].is_suspect());
        let power = |input: usize| self.watches[input].power();
        self.suspect = suspects.max_by(|&a, &b| power(a).total_cmp(&power(b)));
        if let Some(input) = self.suspect {
            let is_chaotic = self.watches[input].is_chaotic();
            self.probe.start(power(input).sqrt(), is_chaotic);
        }
    }
}

/// The renderer takes the same samples for silence.
fn valid(sample: f32) -> f32 {
    if super::renderer::VALID_MAGNITUDES.contains(&sample.abs()) {
        sample
    } else {
        0.0
    }
}
