//! How a new renderer reaches the audio thread, and how the old one leaves it.
//!
//! A renderer travels in a box, through one atomic slot each way. The box arrives with the new
//! renderer and goes back with the old, so the audio thread neither allocates nor frees. A renderer
//! of `None` plays silence.
//!
//! ```text
//! Sender::send ──> incoming slot ──> Receiver ──> retired slot ──> Sender::free_retired
//! ```
//!
//! The [`Receiver`] is a state machine, and may pass through several states in one step:
//!
//! ```text
//!        a box is in the                    the outputs are silent:
//!        incoming slot                      swap the renderers
//! Idle ───────────────────> FadingOut ───────────────────────────────> Retiring
//!  ^                                                                      │
//!  └──────────────────── the retired slot is empty ───────────────────────┘
//! ```
//!
//! The old renderer is silent before the new one fades in, since two arrays' filters must never
//! sound together. A change of variant fades in the same way, with no box: it goes from `FadingOut`
//! back to `Idle`.
//!
//! # The last renderer sent is the one that plays
//!
//! Only `Retiring` waits for another thread. The receiver holds at most one box, so it needs the
//! retired slot at most once before it takes the next. [`Sender::send`] empties that slot *after*
//! it has filled the incoming one, when no earlier box can still be taken.

use std::mem;
use std::sync::Arc;

use bsann_engine::{Controls, OUTPUTS, Renderer};
use crossbeam::atomic::AtomicCell;

use super::renderers::{Renderers, Variant};

/// A new renderer's programme gains are 0 for this long, so that they then ramp up. It is no
/// shorter than the engine's first tick at any rate, in which gains start at their targets.
const SILENT_START_SAMPLES: usize = 256;

type BoxedRenderers = Box<Option<Renderers>>;
type Slot = AtomicCell<Option<BoxedRenderers>>;

const _: () = assert!(Slot::is_lock_free());

#[derive(Default)]
struct Slots {
    incoming: Slot,
    retired: Slot,
}

/// The end that allocates and frees. Not for the audio thread.
#[derive(Default)]
pub struct Sender {
    slots: Arc<Slots>,
}

impl Sender {
    /// The other end, of which there should be only one.
    pub fn connect(&self) -> Receiver {
        Receiver {
            slots: self.slots.clone(),
            playing: None,
            variant: Variant::default(),
            state: State::Idle,
            has_played: false,
            silent_samples_left: 0,
        }
    }

    /// Has the receiver fade over to `renderer`. One sent earlier and not yet taken never plays.
    pub fn send(&self, renderer: Option<Renderers>) {
        self.slots.incoming.store(Some(Box::new(renderer)));
        // This must come second: see the module's documentation.
        self.free_retired();
    }

    /// Frees what the audio thread has finished with.
    pub fn free_retired(&self) {
        self.slots.retired.store(None);
    }

    /// While no audio runs: puts `renderer` in place with no fade, and frees every other.
    pub fn install(&self, receiver: &mut Receiver, renderer: Option<Renderers>) {
        self.slots.incoming.store(None);
        self.free_retired();
        receiver.state = State::Idle;
        receiver.playing = renderer;
    }

    #[cfg(test)]
    pub fn take_retired(&self) -> Option<BoxedRenderers> {
        self.slots.retired.take()
    }
}

#[derive(Default)]
enum State {
    /// No box is held.
    #[default]
    Idle,
    /// The playing renderer's output gain is ramping to 0.
    FadingOut {
        /// `None` if only the variant changes.
        next: Option<BoxedRenderers>,
        samples_left: usize,
    },
    /// The new renderer plays, and the old one waits for the retired slot.
    Retiring { old: BoxedRenderers },
}

/// The audio thread's end, which owns the playing renderer. Every method is wait-free.
pub struct Receiver {
    slots: Arc<Slots>,
    playing: Option<Renderers>,
    /// Which of them is heard.
    variant: Variant,
    state: State,
    /// Since the last reset. Until then there is nothing to fade from.
    has_played: bool,
    /// This runs beside the states, since the next fade-out may begin before it ends.
    silent_samples_left: usize,
}

impl Receiver {
    pub fn playing(&mut self) -> Option<&mut Renderer> {
        Some(self.playing.as_mut()?.get(self.variant))
    }

    /// See [`Renderers::ports`].
    pub fn ports(&self) -> Option<&[usize; OUTPUTS]> {
        self.playing.as_ref()?.ports.as_ref()
    }

    /// Forgets all past samples. A swap that is under way then ends at the next step.
    pub fn reset(&mut self) {
        if let Some(renderer) = self.playing() {
            renderer.reset();
        }
        self.has_played = false;
        self.silent_samples_left = 0;
    }

    /// Takes one step, before `samples` are rendered, and turns down the gains that a swap needs.
    pub fn advance(&mut self, samples: usize, variant: Variant, controls: &mut Controls) {
        let mut state = mem::take(&mut self.state);
        if let State::Retiring { old } = state {
            state = self.retire(old);
        }
        if let State::Idle = state {
            state = self.take_incoming(variant);
        }
        if let State::FadingOut { next, samples_left } = state {
            if samples_left == 0 || !self.has_played {
                state = self.swap(next, variant);
            } else {
                controls.output_gain = 0.0;
                let samples_left = samples_left.saturating_sub(samples);
                state = State::FadingOut { next, samples_left };
            }
        }
        self.state = state;

        if self.silent_samples_left > 0 {
            controls.programme_gains = [0.0; 2];
            self.silent_samples_left = self.silent_samples_left.saturating_sub(samples);
        }
        self.has_played = true;
    }

    fn take_incoming(&mut self, variant: Variant) -> State {
        let next = self.slots.incoming.take();
        if next.is_none() && variant == self.variant {
            return State::Idle;
        }
        // The engine's gain ramp and its buffering are each shorter than its latency.
        let samples_left = self.playing().map_or(0, |renderer| {
            2 * renderer.latency_samples() + renderer.longest_output_delay_samples()
        });
        State::FadingOut { next, samples_left }
    }

    fn swap(&mut self, mut next: Option<BoxedRenderers>, variant: Variant) -> State {
        let loudness = self.playing().map(|renderer| *renderer.loudness_match());
        if let Some(boxed) = &mut next {
            mem::swap(&mut self.playing, boxed);
        }
        self.variant = variant;
        // It may still hold the signal from when it was last heard.
        if let Some(renderer) = self.playing() {
            renderer.reset();
            if let Some(loudness) = loudness {
                *renderer.loudness_match() = loudness;
            }
        }
        if self.has_played {
            self.silent_samples_left = SILENT_START_SAMPLES;
        }
        next.map_or(State::Idle, |old| self.retire(old))
    }

    /// If the slot is full, this only trades one old renderer for another.
    fn retire(&self, old: BoxedRenderers) -> State {
        match self.slots.retired.swap(Some(old)) {
            None => State::Idle,
            Some(old) => State::Retiring { old },
        }
    }
}

#[cfg(test)]
mod tests {
    use bsann_engine::{Destination, Model, Pose, latency_samples};

    use super::*;

    const STEP_SAMPLES: usize = 64;
    /// Enough for several swaps at any rate.
    const MANY_STEPS: usize = 500;

    /// The tests tell renderers apart by their rates.
    fn renderer(rate_hz: f32) -> Option<Renderers> {
        let model = Model::reference().unwrap();
        Some(
            Renderers::new(
                model,
                rate_hz,
                Destination::Loudspeakers,
                &Pose::SEATS.into(),
            )
            .unwrap(),
        )
    }

    fn plays_at(receiver: &mut Receiver, rate_hz: f32) -> bool {
        receiver.playing().unwrap().latency_samples() == latency_samples(rate_hz)
    }

    /// Returns each step's output gain and first programme gain.
    fn advance(receiver: &mut Receiver, steps: usize) -> Vec<[f32; 2]> {
        let mut gains = Vec::new();
        for _ in 0..steps {
            let mut controls = Controls::from(Pose::SEATS);
            receiver.advance(STEP_SAMPLES, Variant::default(), &mut controls);
            gains.push([controls.output_gain, controls.programme_gains[0]]);
        }
        gains
    }

    fn playing_at_48_khz() -> (Sender, Receiver) {
        let sender = Sender::default();
        let mut receiver = sender.connect();
        sender.install(&mut receiver, renderer(48_000.0));
        advance(&mut receiver, 1);
        (sender, receiver)
    }

    #[test]
    fn the_old_renderer_fades_for_twice_its_latency_and_the_new_one_starts_silent() {
        let (sender, mut receiver) = playing_at_48_khz();
        sender.send(renderer(96_000.0));
        let fade_steps = 2 * latency_samples(48_000.0) / STEP_SAMPLES;
        let gains = advance(&mut receiver, fade_steps);
        assert_eq!(gains, vec![[0.0, 1.0]; fade_steps]);
        assert!(plays_at(&mut receiver, 48_000.0));

        let silent_steps = SILENT_START_SAMPLES / STEP_SAMPLES;
        let gains = advance(&mut receiver, silent_steps);
        assert_eq!(gains, vec![[1.0, 0.0]; silent_steps]);
        assert!(plays_at(&mut receiver, 96_000.0));
        assert_eq!(advance(&mut receiver, 1), [[1.0, 1.0]]);
    }

    #[test]
    fn after_a_reset_there_is_no_fade() {
        let (sender, mut receiver) = playing_at_48_khz();
        sender.send(renderer(96_000.0));
        advance(&mut receiver, 1);
        receiver.reset();
        assert_eq!(advance(&mut receiver, 1), [[1.0, 1.0]]);
        assert!(plays_at(&mut receiver, 96_000.0));
    }

    #[test]
    fn the_last_renderer_plays_even_if_two_swaps_end_while_it_is_built() {
        let (sender, mut receiver) = playing_at_48_khz();
        sender.send(renderer(44_100.0));
        advance(&mut receiver, 1);
        sender.send(renderer(88_200.0));

        // Both swaps end, and nothing frees the renderers that they replace.
        advance(&mut receiver, MANY_STEPS);
        assert!(plays_at(&mut receiver, 88_200.0));
        assert!(matches!(receiver.state, State::Retiring { .. }));

        sender.send(renderer(96_000.0));
        advance(&mut receiver, MANY_STEPS);
        assert!(plays_at(&mut receiver, 96_000.0));
    }
}
