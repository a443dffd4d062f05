//! Whether one input behaves as a saturated loop does, frame by frame.
//!
//! Feedback is loud and dense without a break, and it gets there by growing. A note or a test tone
//! gets there by an attack, and music is not so dense for so long.

use super::{FRAME_S, valid};

/// Loud and dense for this long is a run worth a probe.
const LEAST_RUN_FRAMES: usize = (0.2 / FRAME_S) as usize;
/// After a probe that found nothing, so that a crushed programme is seldom probed.
const REST_FRAMES: usize = (10.0 / FRAME_S) as usize;

// Mean squares. A sine at full scale has 0.5.
/// -6 dBFS: a converter at unity gain is about to clip.
const LOUD: f32 = 0.25;
/// -2.5 dBFS: it has clipped, or the signal is past full scale.
const OVERLOADED: f32 = 0.56;
/// 0 dBFS: more than any converter gives.
const PAST_FULL_SCALE: f32 = 1.0;
/// -70 dBFS: under the noise of any microphone with the gain to overload a loop at once.
const SILENT: f32 = 1e-7;

// The mean square over the squared mean magnitude: 1 for a square wave, 1.23 for one sine or two,
// and 1.57 for noise.
const FLAT_TOPPED: f32 = 1.21;
const TONAL: f32 = 1.4;

/// A limiter that is down by 6 dB is overloaded, whatever the gains before it.
const OVERLOADED_LIMITER_GAIN: f32 = 0.5;
/// A rise by 12 dB in two frames is an attack. A loop that grows so fast ends up overloaded.
const ATTACK_RATIO: f32 = 16.0;
/// A run that grows by 2 dB is no longer the note that began it.
const GROWTH_RATIO: f32 = 1.6;

#[derive(Default)]
pub struct OverloadWatch {
    /// Over the frame so far.
    square_sum: f32,
    magnitude_sum: f32,
    zero_crossings: u32,
    is_negative: bool,
    /// The mean squares of the last frames, newest first.
    powers: [f32; 3],
    run_frames: usize,
    /// The mean of the run's frames, with most weight on the last few.
    form: f32,
    /// What an attack or a probe has accounted for, in this run.
    explained_power: f32,
    /// In a frame of the note that the attack began.
    note_zero_crossings: u32,
    rest_frames: usize,
    /// The last frame was past full scale, and overloaded the limiter.
    is_crushed: bool,
}

impl OverloadWatch {
    pub fn hear(&mut self, samples: &[f32]) {
        for &sample in samples {
            let magnitude = valid(sample).abs();
            self.square_sum += magnitude * magnitude;
            self.magnitude_sum += magnitude;
            self.zero_crossings += u32::from(self.is_negative != (sample < 0.0));
            self.is_negative = sample < 0.0;
        }
    }

    /// Drops the frame so far.
    pub fn restart(&mut self) {
        self.square_sum = 0.0;
        self.magnitude_sum = 0.0;
        self.zero_crossings = 0;
    }

    pub fn end_frame(&mut self, samples: usize, limiter_gain: f32) {
        let power = self.square_sum / samples as f32;
        let form = power / (self.magnitude_sum / samples as f32).powi(2);
        let zero_crossings = self.zero_crossings;
        self.restart();
        let earlier_power = self.powers[1].min(self.powers[2]);
        self.powers = [power, self.powers[0], self.powers[1]];
        self.rest_frames = self.rest_frames.saturating_sub(1);

        self.is_crushed = power > PAST_FULL_SCALE && limiter_gain < OVERLOADED_LIMITER_GAIN;

        let is_limited = limiter_gain < 1.0 && power > SILENT;
        let is_overloaded =
            power > OVERLOADED || is_limited && limiter_gain < OVERLOADED_LIMITER_GAIN;
        let is_saturated = power > OVERLOADED || form < TONAL && (power > LOUD || is_limited);
        if !is_saturated {
            self.run_frames = 0;
            self.explained_power = 0.0;
            return;
        }
        self.run_frames += 1;
        self.form += (form - self.form) / self.run_frames.min(4) as f32;
        // The first frame may hold only part of an attack.
        if self.run_frames <= 2 {
            let has_attack = if is_overloaded {
                earlier_power < SILENT
            } else {
                power > ATTACK_RATIO * earlier_power
            };
            if has_attack {
                self.explained_power = self.explained_power.max(power);
            }
            self.note_zero_crossings = zero_crossings;
        }
        // A loud sound at a live microphone clips at once too, but it does not hold a pitch.
        let pitch_change = zero_crossings.abs_diff(self.note_zero_crossings);
        if self.is_clipped() && pitch_change > 2 + zero_crossings / 16 {
            self.explained_power = 0.0;
        }
    }

    /// The mean square of the last frame.
    pub fn power(&self) -> f32 {
        self.powers[0]
    }

    /// Whether a loop that saturates so hard would make its own noise.
    pub fn is_chaotic(&self) -> bool {
        self.is_clipped() || self.is_crushed
    }

    fn is_clipped(&self) -> bool {
        self.form < FLAT_TOPPED
    }

    pub fn is_suspect(&self) -> bool {
        self.run_frames >= LEAST_RUN_FRAMES
            && self.rest_frames == 0
            && self.power() > GROWTH_RATIO * self.explained_power
    }

    /// A probe has shown that the signal comes from outside.
    pub fn clear(&mut self) {
        self.explained_power = self.power();
        self.rest_frames = REST_FRAMES;
    }
}
