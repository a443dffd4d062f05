//! Lets the output rest while the programmes are silent, and loses no sound when they start again.
//!
//! The supervisor shuts the [`Gate`] before it releases the output, and opens it once the output
//! plays again. Meanwhile each input's [`Holdback`] keeps what comes. It then plays that late, and
//! catches up in the programme's next pause.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

/// -70 dBFS, which is above the noise of a line input.
const QUIET: f32 = 3.2e-4;
/// Longer than a card takes to wake. Past it the oldest sound is lost.
const MOST_HELD_S: f64 = 3.0;
/// Only what a pause has beyond this is dropped, so that the rhythm of speech stays.
const KEPT_PAUSE_S: f64 = 0.25;

/// What the inputs' threads share with the supervisor. It starts open.
#[derive(Default)]
pub struct Gate {
    is_shut: AtomicBool,
    has_sound: AtomicBool,
}

impl Gate {
    /// While it is, the output may be away, and the plugin need not run.
    pub fn is_shut(&self) -> bool {
        self.is_shut.load(SeqCst)
    }

    pub(crate) fn set_shut(&self, is_shut: bool) {
        self.is_shut.store(is_shut, SeqCst);
    }

    /// Whether any programme has had sound since the last call.
    pub(crate) fn take_sound(&self) -> bool {
        self.has_sound.swap(false, SeqCst)
    }
}

/// A queue of frames that is empty unless the gate has been shut. Every method but `new` is
/// wait-free.
pub struct Holdback {
    gate: Arc<Gate>,
    width: usize,
    ring: Vec<f32>,
    oldest_frame: usize,
    held_frames: usize,
    /// How long the present pause is.
    quiet_frames: usize,
    kept_pause_frames: usize,
}

impl Holdback {
    /// For frames of `width` channels.
    pub fn new(gate: Arc<Gate>, width: usize, rate_hz: u32) -> Self {
        let frames = |seconds: f64| (seconds * f64::from(rate_hz)) as usize;
        Self {
            gate,
            width,
            // Not zeros, which the system would provide only when the audio thread first writes.
            ring: vec![f32::MIN_POSITIVE; width * frames(MOST_HELD_S)],
            oldest_frame: 0,
            held_frames: 0,
            quiet_frames: 0,
            kept_pause_frames: frames(KEPT_PAUSE_S),
        }
    }

    /// Replaces the newest `frame` by the one to play now.
    pub fn pass(&mut self, frame: &mut [f32]) {
        let is_quiet = frame.iter().all(|sample| sample.abs() < QUIET);
        if is_quiet {
            self.quiet_frames = self.quiet_frames.saturating_add(1);
        } else {
            self.quiet_frames = 0;
            if !self.gate.has_sound.load(SeqCst) {
                self.gate.has_sound.store(true, SeqCst);
            }
        }
        let is_shut = self.gate.is_shut();
        if self.held_frames == 0 && (is_quiet || !is_shut) {
            return;
        }
        if self.quiet_frames <= self.kept_pause_frames {
            self.push(frame);
        }
        if is_shut {
            frame.fill(0.0);
        } else {
            frame.copy_from_slice(self.pop());
        }
    }

    fn capacity_frames(&self) -> usize {
        self.ring.len() / self.width
    }

    fn push(&mut self, frame: &[f32]) {
        if self.held_frames == self.capacity_frames() {
            self.pop();
        }
        let index = (self.oldest_frame + self.held_frames) % self.capacity_frames();
        self.ring[index * self.width..][..self.width].copy_from_slice(frame);
        self.held_frames += 1;
    }

    fn pop(&mut self) -> &[f32] {
        let index = self.oldest_frame;
        self.oldest_frame = (index + 1) % self.capacity_frames();
        self.held_frames -= 1;
        &self.ring[index * self.width..][..self.width]
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    const RATE_HZ: u32 = 1000;

    #[test]
    fn every_sound_comes_out_in_order_and_a_pause_takes_the_delay_away() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..100 {
            let gate = Arc::<Gate>::default();
            let mut holdback = Holdback::new(gate.clone(), 1, RATE_HZ);
            let mut input = vec![0.0; 50];
            for _ in 0..8 {
                input.extend(
                    (0..random.random_range(1..300)).map(|_| random.random_range(0.1..1.0)),
                );
                input.extend(vec![0.0; random.random_range(0..600)]);
            }
            input.extend([0.0; 3000]);
            input.push(1.0);
            let waking_frames = random.random_range(0..2500);
            let pass = |(index, &sample): (usize, &f32)| {
                gate.set_shut((10..waking_frames).contains(&index));
                let mut frame = [sample];
                holdback.pass(&mut frame);
                assert!(!gate.is_shut() || frame == [0.0]);
                frame[0]
            };
            let output: Vec<f32> = input.iter().enumerate().map(pass).collect();
            let sound =
                |samples: &[f32]| Vec::from_iter(samples.iter().copied().filter(|&one| one > 0.0));
            assert_eq!(sound(&output), sound(&input));
            assert_eq!(output.last(), Some(&1.0));
            assert!(gate.take_sound() && !gate.take_sound());
        }
    }
}
