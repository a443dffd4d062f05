//! White noise that is the same on every run and system.

/// A linear congruential generator.
#[derive(Clone, Copy)]
pub struct Noise(u32);

impl Noise {
    pub fn new() -> Self {
        Self(0x9e37_79b9)
    }

    /// Uniform within ±1.
    pub fn next_sample(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.0 as i32 as f32 / i32::MAX as f32
    }
}
