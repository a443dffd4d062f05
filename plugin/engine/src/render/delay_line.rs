//! Holds an output back, so that its driver sounds together with those behind slower hardware.
//!
//! It comes after the limiter, whose one gain must reach the ears at one time from all drivers.

pub struct DelayLine {
    ring: Vec<f32>,
    /// The oldest sample.
    next: usize,
}

impl DelayLine {
    pub fn new(samples: usize) -> Self {
        Self {
            ring: vec![0.0; samples],
            next: 0,
        }
    }

    pub fn samples(&self) -> usize {
        self.ring.len()
    }

    pub fn clear(&mut self) {
        self.ring.fill(0.0);
    }

    /// Replaces `samples` by those that are due.
    pub fn exchange(&mut self, mut samples: &mut [f32]) {
        while !samples.is_empty() && !self.ring.is_empty() {
            let count = samples.len().min(self.ring.len() - self.next);
            let (now, later) = samples.split_at_mut(count);
            now.swap_with_slice(&mut self.ring[self.next..][..count]);
            self.next = (self.next + count) % self.ring.len();
            samples = later;
        }
    }
}
