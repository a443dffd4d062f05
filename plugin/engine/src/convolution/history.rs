//! The recent past of a signal, as one slice.

use bsann_dsp::Lanes;

/// Frames are appended to a long buffer, and the newest move back to its start when it is full.
pub struct History {
    frames: Vec<Lanes>,
    kept: usize,
    /// One past the newest frame.
    end: usize,
}

impl History {
    /// Remembers `kept` frames, and takes at most as many at once.
    pub fn new(kept: usize) -> Self {
        Self {
            frames: vec![Lanes::default(); 2 * kept],
            kept,
            end: kept,
        }
    }

    pub fn clear(&mut self) {
        self.frames.fill(Lanes::default());
    }

    /// Room for `count` new frames, which the caller must fill.
    pub fn append(&mut self, count: usize) -> &mut [Lanes] {
        if self.end + count > self.frames.len() {
            self.frames.copy_within(self.end - self.kept..self.end, 0);
            self.end = self.kept;
        }
        self.end += count;
        &mut self.frames[self.end - count..self.end]
    }

    /// `count` frames, oldest first, that end `delay` frames ago.
    pub fn window(&self, count: usize, delay: usize) -> &[Lanes] {
        let end = self.end - delay;
        &self.frames[end - count..end]
    }
}
