//! A look-ahead peak limiter with one gain for all outputs, so that cancellation at the ears
//! survives it.

use std::array;

use bsann_acoustics::OUTPUTS;
use bsann_dsp::peak;

use super::ramp::Slope;
use crate::timing::Timing;

/// Rounding in the gain's ramp must not carry a peak past full scale.
const CEILING: f32 = 0.999;
/// Longer than a period at 100 Hz, so the gain does not follow the waveform.
const HOLD_S: f32 = 0.015;
const RELEASE_S: f32 = 0.05;
/// Aiming a little above 1 ends the release in finite time.
const RELEASE_TARGET: f32 = 1.002;

/// Works in steps of half a tick. The gain at each end of a step suits the peaks on both sides of
/// that end.
pub struct Limiter {
    /// Samples in a step.
    step: usize,
    /// `[output]`: one step held back from the last tick, then the new tick.
    rows: [Vec<f32>; OUTPUTS],
    /// `[output]`: the peak of the step that goes out next.
    held_peaks: [f32; OUTPUTS],
    gain: f32,
    /// Until the release starts.
    steps_to_hold: usize,
    /// `HOLD_S` in steps.
    hold_steps: usize,
    /// The share of the way to `RELEASE_TARGET` that one step goes.
    release_per_step: f32,
}

impl Limiter {
    pub fn new(timing: Timing) -> Self {
        let step = timing.look_ahead();
        let step_s = step as f32 / timing.rate_hz;
        Self {
            step,
            rows: array::from_fn(|_| vec![0.0; 3 * step]),
            held_peaks: [0.0; OUTPUTS],
            gain: 1.0,
            steps_to_hold: 0,
            hold_steps: (HOLD_S / step_s) as usize,
            release_per_step: 1.0 - (-step_s / RELEASE_S).exp(),
        }
    }

    pub fn clear(&mut self) {
        for row in &mut self.rows {
            row.fill(0.0);
        }
        self.held_peaks = [0.0; OUTPUTS];
        self.gain = 1.0;
        self.steps_to_hold = 0;
    }

    /// Makes room for a new tick of zeros.
    #[inline(always)]
    pub fn advance(&mut self) {
        for row in &mut self.rows {
            row.copy_within(2 * self.step.., 0);
            row[self.step..].fill(0.0);
        }
    }

    /// One output's new tick.
    #[inline(always)]
    pub fn incoming(&mut self, output: usize) -> &mut [f32] {
        &mut self.rows[output][self.step..]
    }

    /// One output's limited tick.
    pub fn outgoing(&mut self, output: usize) -> &mut [f32] {
        &mut self.rows[output][..2 * self.step]
    }

    /// Limits the outgoing tick and raises `output_peaks` to it. Returns its lowest gain, or `None`
    /// if a sample is not finite, in which case the caller must clear the limiter.
    #[inline(always)]
    pub fn limit(&mut self, output_peaks: &mut [f32; OUTPUTS]) -> Option<f32> {
        let mut lowest_gain = self.gain;
        for start in [0, self.step] {
            let next_peaks = self.peaks_of_step(start + self.step);
            let loudest = peak(&[peak(&self.held_peaks), peak(&next_peaks)]);
            if !loudest.is_finite() {
                return None;
            }

            let start_gain = self.gain;
            self.follow(CEILING / loudest.max(CEILING));
            let slope = Slope::between(start_gain, self.gain, self.step);
            for row in &mut self.rows {
                slope.apply(&mut row[start..][..self.step]);
            }

            // An upper estimate, which spares the meters a second pass over the samples.
            let highest_gain = start_gain.max(self.gain);
            for (meter, held) in output_peaks.iter_mut().zip(self.held_peaks) {
                *meter = meter.max(held * highest_gain);
            }
            self.held_peaks = next_peaks;
            lowest_gain = lowest_gain.min(self.gain);
        }
        Some(lowest_gain)
    }

    #[inline(always)]
    fn peaks_of_step(&self, start: usize) -> [f32; OUTPUTS] {
        let mut peaks = [0.0; OUTPUTS];
        for (output, row) in self.rows.iter().enumerate() {
            peaks[output] = peak(&row[start..][..self.step]);
        }
        peaks
    }

    /// Sets the gain for the end of a step: down at once, and up only after the hold.
    fn follow(&mut self, allowed: f32) {
        if allowed <= self.gain {
            self.gain = allowed;
            self.steps_to_hold = self.hold_steps;
        } else if self.steps_to_hold > 0 {
            self.steps_to_hold -= 1;
        } else {
            let released = self.gain + (RELEASE_TARGET - self.gain) * self.release_per_step;
            self.gain = released.min(allowed);
        }
    }
}
