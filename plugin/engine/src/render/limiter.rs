//! A look-ahead peak limiter with one gain for all outputs, so that cancellation at the ears
//! survives it.

use bsann_acoustics::OUTPUTS;

use super::ramp::Slope;
use crate::timing::Timing;

/// Rounding in the gain's ramp must not carry a peak past full scale.
const CEILING: f32 = 0.999;
/// Longer than a period at 100 Hz, so the gain does not follow the waveform.
const HOLD_S: f32 = 0.015;
const RELEASE_S: f32 = 0.05;

/// Works in steps of half a tick. The gain at each end of a step suits the peaks on both sides of
/// that end.
pub struct Limiter {
    step: usize,
    /// `[output]`: one step held back from the last tick, then the new tick.
    rows: [Vec<f32>; OUTPUTS],
    held_peaks: [f32; OUTPUTS],
    gain: f32,
    steps_to_hold: usize,
    hold_steps: usize,
    release_per_step: f32,
}

/// The largest magnitude; NaN counts as larger than any number.
#[inline(always)]
pub fn peak(samples: &[f32]) -> f32 {
    f32::from_bits(
        samples
            .iter()
            .map(|sample| (sample.to_bits() & 0x7fff_ffff) as i32)
            .max()
            .unwrap_or(0) as u32,
    )
}

impl Limiter {
    pub fn new(timing: Timing) -> Self {
        let step = timing.look_ahead();
        let step_s = step as f32 / timing.rate_hz;
        Self {
            step,
            rows: std::array::from_fn(|_| vec![0.0; 3 * step]),
            held_peaks: [0.0; OUTPUTS],
            gain: 1.0,
            steps_to_hold: 0,
            hold_steps: (HOLD_S / step_s) as usize,
            release_per_step: 1.0 - (-step_s / RELEASE_S).exp(),
        }
    }

    pub fn clear(&mut self) {
        self.rows.iter_mut().for_each(|row| row.fill(0.0));
        (self.held_peaks, self.gain, self.steps_to_hold) = ([0.0; OUTPUTS], 1.0, 0);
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
    pub fn outgoing(&self, output: usize) -> &[f32] {
        &self.rows[output][..2 * self.step]
    }

    /// Limits the outgoing tick and raises `output_peaks` to it. Returns its lowest gain, or `None`
    /// if a sample is not finite, in which case the caller must clear the limiter.
    #[inline(always)]
    pub fn limit(&mut self, output_peaks: &mut [f32; OUTPUTS]) -> Option<f32> {
        let mut lowest_gain = self.gain;
        for start in [0, self.step] {
            let mut next_peaks = [0.0; OUTPUTS];
            for (next, row) in next_peaks.iter_mut().zip(&self.rows) {
                *next = peak(&row[start + self.step..][..self.step]);
            }
            let loudest = peak(&[peak(&self.held_peaks), peak(&next_peaks)]);
            if !loudest.is_finite() {
                return None;
            }
            let from = self.gain;
            self.follow(CEILING / loudest.max(CEILING));
            let slope = Slope::between(from, self.gain, self.step);
            for ((row, held), meter) in self
                .rows
                .iter_mut()
                .zip(self.held_peaks)
                .zip(output_peaks.iter_mut())
            {
                slope.apply(&mut row[start..][..self.step]);
                *meter = meter.max(held * from.max(self.gain));
            }
            self.held_peaks = next_peaks;
            lowest_gain = lowest_gain.min(self.gain);
        }
        Some(lowest_gain)
    }

    fn follow(&mut self, allowed: f32) {
        if allowed <= self.gain {
            (self.gain, self.steps_to_hold) = (allowed, self.hold_steps);
        } else if self.steps_to_hold > 0 {
            self.steps_to_hold -= 1;
        } else {
            // Aiming a little above 1 ends the release in finite time.
            self.gain = (self.gain + (1.002 - self.gain) * self.release_per_step).min(allowed);
        }
    }
}
