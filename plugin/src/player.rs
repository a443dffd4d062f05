//! The audio thread's side: poses from their source, and changes of model.

use std::sync::atomic::Ordering::Relaxed;

use bsann_engine::{Controls, Ports, Pose, Renderer};
use bsann_tracking::Smoother;

use crate::instance::Instance;
use crate::models::{Models, Parcel};
use crate::tracking::TrackedPoses;

/// Trackers are smoothed, and fades timed, in steps no longer than this.
const STEP_SAMPLES: usize = 64;
/// No shorter than the engine's first tick at any rate, from which its gains then ramp.
const SILENT_START_SAMPLES: usize = 256;

/// Part of the framework's buffer, which has the inputs in its first four channels.
struct Span<'a, 'b> {
    channels: &'a mut [&'b mut [f32]],
    start: usize,
}

impl Ports for Span<'_, '_> {
    fn input(&self, input: usize) -> &[f32] {
        self.channels
            .get(input)
            .and_then(|channel| channel.get(self.start..))
            .unwrap_or_default()
    }

    fn output(&mut self, output: usize) -> &mut [f32] {
        self.channels
            .get_mut(output)
            .and_then(|channel| channel.get_mut(self.start..))
            .unwrap_or_default()
    }
}

pub struct Player {
    renderer: Option<Renderer>,
    rate_hz: f32,
    /// The next renderer, and the samples that the present one still fades for. It is silent before
    /// the next fades in, since two arrays' filters must never sound together.
    waiting: Option<(Parcel, usize)>,
    /// An old renderer, until there is room to send it back.
    spent: Option<Parcel>,
    silent_samples_left: usize,
    tracked: TrackedPoses,
    /// `None` until the first samples after a reset.
    smoothers: Option<[Smoother; 2]>,
}

impl Player {
    pub fn new(tracked: TrackedPoses) -> Self {
        Self {
            renderer: None,
            rate_hz: 1.0,
            waiting: None,
            spent: None,
            silent_samples_left: 0,
            tracked,
            smoothers: None,
        }
    }

    /// Not on the audio thread: this frees the old renderer.
    pub fn install(&mut self, renderer: Option<Renderer>, rate_hz: f32) {
        (self.renderer, self.rate_hz, self.waiting, self.spent) = (renderer, rate_hz, None, None);
        self.reset();
    }

    pub fn reset(&mut self) {
        self.renderer.iter_mut().for_each(Renderer::reset);
        (self.smoothers, self.silent_samples_left) = (None, 0);
    }

    pub fn tail_samples(&self) -> usize {
        self.renderer.as_ref().map_or(0, Renderer::tail_samples)
    }

    pub fn process(&mut self, instance: &Instance, channels: &mut [&mut [f32]], frames: usize) {
        let mut controls = instance.parameters.controls();
        controls.speaker_check = instance.speaker_check.load(Relaxed);
        let tracked = if instance.parameters.is_tracked() {
            *self.tracked.read()
        } else {
            [None; 2]
        };
        for start in (0..frames).step_by(STEP_SAMPLES) {
            let count = STEP_SAMPLES.min(frames - start);
            let mut controls = controls;
            self.swap_models(&instance.models, count, &mut controls);
            self.follow(tracked, count, &mut controls.listeners.poses);
            match &mut self.renderer {
                Some(renderer) => renderer.process(&controls, count, &mut Span { channels, start }),
                None => channels
                    .iter_mut()
                    .for_each(|channel| channel[start..][..count].fill(0.0)),
            }
            if start + count == frames {
                instance.meters.publish_heard(controls.listeners.poses);
            }
        }
        if let Some(renderer) = &mut self.renderer {
            instance
                .repaint
                .request_repaint_with(instance.meters.publish(&renderer.take_meters()));
        }
    }

    /// Automation is followed exactly; a tracker's pose is smoothed.
    fn follow(&mut self, tracked: [Option<Pose>; 2], samples: usize, poses: &mut [Pose; 2]) {
        let smoothers =
            self.smoothers.get_or_insert([0, 1].map(|listener| {
                Smoother::resting_at(tracked[listener].unwrap_or(poses[listener]))
            }));
        for ((smoother, tracked), pose) in smoothers.iter_mut().zip(tracked).zip(poses) {
            match tracked {
                Some(target) => *pose = smoother.advance(target, samples as f32 / self.rate_hz),
                None => *smoother = Smoother::resting_at(*pose),
            }
        }
    }

    fn swap_models(&mut self, models: &Models, samples: usize, controls: &mut Controls) {
        let has_played = self.smoothers.is_some();
        if self.spent.is_some() {
            self.spent = models.retired.swap(self.spent.take());
        }
        if self.spent.is_none() && self.waiting.is_none() {
            // The engine's gain ramp and its buffering are each shorter than its latency.
            let fade_samples = self
                .renderer
                .as_ref()
                .map_or(0, |renderer| 2 * renderer.latency_samples());
            self.waiting = models.incoming.take().map(|parcel| (parcel, fade_samples));
        }
        if let Some((mut parcel, _)) = self
            .waiting
            .take_if(|(_, samples_left)| *samples_left == 0 || !has_played)
        {
            std::mem::swap(&mut self.renderer, &mut *parcel);
            self.spent = models.retired.swap(Some(parcel));
            self.silent_samples_left = if has_played { SILENT_START_SAMPLES } else { 0 };
        }
        if let Some((_, samples_left)) = &mut self.waiting {
            controls.output_gain = 0.0;
            *samples_left = samples_left.saturating_sub(samples);
        }
        if self.silent_samples_left > 0 {
            controls.programme_gains = [0.0; 2];
            self.silent_samples_left = self.silent_samples_left.saturating_sub(samples);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Choice;

    /// If processing took one of the locks, it would never end.
    #[test]
    fn processing_and_a_model_swap_go_on_while_other_threads_hold_every_lock() {
        let instance = Instance::new(&crate::classes::CLASSES[0]);
        let mut player = Player::new(instance.trackers.connect());
        player.install(instance.models.activate(48_000.0), 48_000.0);
        instance.lose_state();
        instance.models.choose(Choice::Reference);
        let (shared, (done, has_ended)) = (instance.clone(), std::sync::mpsc::channel());
        instance.models.while_locked(|| {
            instance.trackers.report(0, |_| {
                std::thread::spawn(move || {
                    let mut samples = [0.1; 4096];
                    player.process(&shared, &mut [&mut samples], 4096);
                    done.send(samples).unwrap();
                });
                assert_ne!(
                    has_ended
                        .recv_timeout(std::time::Duration::from_secs(20))
                        .unwrap()[2000..],
                    [0.0; 2096]
                );
            });
        });
        assert!(instance.models.retired.take().is_some());
    }
}
