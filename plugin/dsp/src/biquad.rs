//! The section from which recursive filters are built.

use std::f64::consts::PI;

/// A second-order section in transposed direct form II, for two channels.
#[derive(Clone, Copy)]
pub struct Biquad {
    pub(crate) zeros: [f64; 3],
    pub(crate) poles: [f64; 2],
    /// `[delay][channel]`
    state: [[f64; 2]; 2],
}

impl Biquad {
    /// The bilinear transform of (n₂s² + n₁s/q + n₀) / (s² + s/q + 1), where s is j at `hz`.
    pub fn new([n2, n1, n0]: [f32; 3], hz: f32, q: f32, rate_hz: f32) -> Self {
        let k = (PI * f64::from(hz / rate_hz)).tan();
        let transform = |[s2, s1, s0]: [f64; 3]| {
            let (middle, last) = (s1 * k / f64::from(q), s0 * k * k);
            [s2 + middle + last, 2.0 * (last - s2), s2 - middle + last]
        };
        let [a0, a1, a2] = transform([1.0; 3]);
        Self {
            zeros: transform([n2, n1, n0].map(f64::from)).map(|b| b / a0),
            poles: [a1 / a0, a2 / a0],
            state: [[0.0; 2]; 2],
        }
    }

    /// The next sample of both channels.
    #[inline(always)]
    pub fn filter(&mut self, mut frame: [f64; 2]) -> [f64; 2] {
        let ([b0, b1, b2], [a1, a2]) = (self.zeros, self.poles);
        let [first, second] = &mut self.state;
        for channel in 0..2 {
            let input = frame[channel];
            let output = b0 * input + first[channel];
            first[channel] = b1 * input + second[channel] - a1 * output;
            second[channel] = b2 * input - a2 * output;
            frame[channel] = output;
        }
        frame
    }

    /// Forgets all past samples.
    pub fn clear(&mut self) {
        self.state = [[0.0; 2]; 2];
    }

    /// Call this now and then: in silence the states would decay into subnormals, which are slow.
    #[inline(always)]
    pub fn flush(&mut self) {
        for state in self.state.as_flattened_mut() {
            *state = if state.abs() < 1e-30 { 0.0 } else { *state };
        }
    }
}
