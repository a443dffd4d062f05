//! Runs the engine's feedback guard, and cuts the inputs off when it trips.

use std::ops::Range;
use std::sync::Arc;

use bsann_engine::Controls;
use bsann_engine::unstable::FeedbackGuard;

use crate::calibrator::Link;

/// Longer than any filter, whose tail would ring on after the inputs are cut off.
const MUTE_S: f32 = 0.5;

/// Every method but `activate` is wait-free.
pub struct FeedbackMute {
    link: Arc<Link>,
    /// `None` for headphones, and until the plugin is activated.
    guard: Option<FeedbackGuard>,
    rate_hz: f32,
    muted_samples_left: usize,
}

impl FeedbackMute {
    pub fn new(link: Arc<Link>) -> Self {
        Self {
            link,
            guard: None,
            rate_hz: 0.0,
            muted_samples_left: 0,
        }
    }

    pub fn activate(&mut self, rate_hz: f32) {
        self.guard = Some(FeedbackGuard::new(rate_hz));
        self.rate_hz = rate_hz;
    }

    pub fn reset(&mut self) {
        if let Some(guard) = &mut self.guard {
            guard.restart();
        }
    }

    /// The longest step that `listen` may be given next.
    pub fn most_samples(&self) -> usize {
        self.guard
            .as_ref()
            .map_or(usize::MAX, FeedbackGuard::most_samples)
    }

    /// Before the renderer.
    pub fn listen(
        &mut self,
        channels: &mut [&mut [f32]],
        step: Range<usize>,
        controls: &mut Controls,
    ) {
        if self.muted_samples_left > 0 {
            self.muted_samples_left = self.muted_samples_left.saturating_sub(step.len());
            controls.output_gain = 0.0;
        }
        match &mut self.guard {
            // A bounce has no loudspeakers, and must never hold a probe.
            Some(guard) if self.link.is_offline() => guard.restart(),
            Some(guard) => guard.listen(channels, step),
            None => {}
        }
    }

    /// After the renderer.
    pub fn judge(&mut self, limiter_gain: f32) {
        let guard = self.guard.as_mut();
        if let Some(input) = guard.and_then(|guard| guard.judge(limiter_gain)) {
            self.link.cut_off_for_feedback(input);
            self.muted_samples_left = (MUTE_S * self.rate_hz) as usize;
        }
    }
}
