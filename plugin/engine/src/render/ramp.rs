//! A gain that moves to each new target in a straight line.

/// How long a ramp takes: about 10 ms.
const TICKS: u32 = 8;

#[derive(Clone, Copy, Default)]
pub struct Ramp {
    value: f32,
    target: f32,
    ticks_left: u32,
}

/// A gain's course over one tick.
#[derive(Clone, Copy)]
pub struct Slope {
    start: f32,
    per_sample: f32,
}

impl Ramp {
    pub fn resting_at(value: f32) -> Self {
        Self {
            value,
            target: value,
            ticks_left: 0,
        }
    }

    pub fn is_silent(&self) -> bool {
        self.value == 0.0 && self.ticks_left == 0
    }

    /// Moves on by one tick of `samples`.
    pub fn advance(&mut self, target: f32, samples: usize) -> Slope {
        if target != self.target {
            self.target = target;
            self.ticks_left = TICKS;
        }
        let start = self.value;
        self.value = if self.ticks_left > 1 {
            start + (target - start) / self.ticks_left as f32
        } else {
            target
        };
        self.ticks_left = self.ticks_left.saturating_sub(1);
        Slope::between(start, self.value, samples)
    }
}

impl Slope {
    pub fn between(start: f32, end: f32, samples: usize) -> Self {
        Self {
            start,
            per_sample: (end - start) / samples as f32,
        }
    }

    /// Multiplies `samples` by the gain, which reaches its end value at the last of them.
    #[inline(always)]
    pub fn apply(self, samples: &mut [f32]) {
        let is_unity = self.start == 1.0 && self.per_sample == 0.0;
        if is_unity {
            return;
        }
        for (sample, index) in samples.iter_mut().zip(1..) {
            *sample *= self.start + self.per_sample * index as f32;
        }
    }
}
