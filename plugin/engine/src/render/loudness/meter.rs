//! One programme's loudness over its last seconds of sound: ITU-R BS.1770's gated mean, in a window
//! that stands still during a pause.

use bsann_acoustics::power_db;
use bsann_dsp::{KWeighting, mean};

/// The standard's blocks are 400 ms long, and one starts at every step.
pub const STEP_S: f32 = 0.1;
const STEPS_PER_BLOCK: usize = 4;
/// Several phrases of speech or bars of music, so that the mean follows neither.
const WINDOW_BLOCKS: usize = 80;
/// Fewer would judge a programme by its first word.
const LEAST_BLOCKS: usize = 10;
/// The K-weighting's gain at 997 Hz, which the standard takes off again.
const OFFSET_DB: f32 = -0.691;
/// The standard's gate: blocks 10 LU under the mean do not count.
const RELATIVE_GATE: f32 = 0.1;
/// A block under this is silence or noise. The standard's -70 would let a hum through.
const QUIETEST_LUFS: f32 = -50.0;
/// A block this far under the programme is a pause in it, as in EBU Tech 3342.
const PAUSE_LU: f32 = 20.0;
/// After 3 s of pause the programme is not playing.
const PLAYING_STEPS: usize = 30;
/// After 30 s, what comes next is another programme, however quiet.
const FORGET_STEPS: usize = 300;

#[derive(Clone, Copy)]
pub struct LoudnessMeter {
    weighting: KWeighting,
    /// Of the step under way.
    energy: f64,
    /// The mean squares of the last steps.
    steps: [f32; STEPS_PER_BLOCK],
    /// Those of the last blocks that were no pause, as a ring.
    blocks: [f32; WINDOW_BLOCKS],
    block_count: usize,
    paused_steps: usize,
    loudness_lufs: Option<f32>,
}

impl LoudnessMeter {
    pub fn new(rate_hz: f32) -> Self {
        Self {
            weighting: KWeighting::new(rate_hz),
            energy: 0.0,
            steps: [0.0; STEPS_PER_BLOCK],
            blocks: [0.0; WINDOW_BLOCKS],
            block_count: 0,
            paused_steps: 0,
            loudness_lufs: None,
        }
    }

    #[inline(always)]
    pub fn listen(&mut self, left: &[f32], right: &[f32]) {
        self.energy += self.weighting.energy(left, right);
    }

    /// After each `STEP_S`, which had so many `samples`.
    pub fn end_step(&mut self, samples: usize) {
        self.steps.rotate_left(1);
        self.steps[STEPS_PER_BLOCK - 1] = (self.energy / samples as f64) as f32;
        self.energy = 0.0;
        let block = mean(self.steps);

        let pause_lufs = self.loudness_lufs.map_or(f32::MIN, |lufs| lufs - PAUSE_LU);
        if lufs(block) > pause_lufs.max(QUIETEST_LUFS) {
            self.admit(block);
            return;
        }
        self.paused_steps = self.paused_steps.saturating_add(1);
        if self.paused_steps == FORGET_STEPS {
            self.block_count = 0;
            self.loudness_lufs = None;
        }
    }

    /// `None` unless the programme is playing.
    pub fn loudness_lufs(&self) -> Option<f32> {
        self.loudness_lufs
            .filter(|_| self.paused_steps < PLAYING_STEPS)
    }

    fn admit(&mut self, block: f32) {
        self.paused_steps = 0;
        self.blocks[self.block_count % WINDOW_BLOCKS] = block;
        self.block_count += 1;
        if self.block_count >= LEAST_BLOCKS {
            let blocks = self.blocks.into_iter().take(self.block_count);
            let gate = RELATIVE_GATE * mean(blocks.clone());
            self.loudness_lufs = Some(lufs(mean(blocks.filter(|&block| block > gate))));
        }
    }
}

fn lufs(power: f32) -> f32 {
    power_db(power) + OFFSET_DB
}
