//! One programme's loudness: ITU-R BS.1770's gated mean, over its last seconds for the meters, and
//! over its last minutes for matching. Both windows stand still during a pause.

use bsann_acoustics::power_db;
use bsann_dsp::{KWeighting, mean};

/// The standard's blocks are 400 ms long, and one starts at every step.
pub const STEP_S: f32 = 0.1;
const STEPS_PER_BLOCK: usize = 4;
/// The K-weighting's gain at 997 Hz, which the standard takes off again.
const OFFSET_DB: f32 = -0.691;
/// The standard's gate: blocks 10 LU under the mean do not count.
const RELATIVE_GATE: f32 = 0.1;
/// A block under this is silence or noise. The standard's -70 would let a hum through.
const QUIETEST_LUFS: f32 = -50.0;
/// A block this far under the programme is a pause in it. An orchestra's softest passage is not.
const PAUSE_LU: f32 = 30.0;

/// 8 s: several phrases of speech or bars of music, so that the meters follow neither.
const RECENT_BLOCKS: usize = 80;
/// Fewer would judge a programme by its first word.
const LEAST_BLOCKS: usize = 10;
/// After 3 s of pause the meters show nothing.
const METERED_PAUSE_STEPS: usize = 30;

/// 3 minutes: about a song, with its loud and its quiet passages.
const LONG_TERM_BLOCKS: usize = 1800;
/// The long-term loudness changes slowly, so it is found only once in so many blocks.
const REVIEW_BLOCKS: usize = 10;
/// 6 s. Anything shorter is a chime or a call, and no programme.
const ONSET_STEPS: usize = 60;
/// A pause of 10 s, and a block more for its edges, does not yet end a programme.
const HOLD_STEPS: usize = 100 + STEPS_PER_BLOCK;
/// A block this far (6 LU) over the level that a programme has sustained is a chime on top of it.
const BURST_RATIO: f32 = 4.0;

#[derive(Clone, Copy)]
pub struct LoudnessMeter {
    weighting: KWeighting,
    /// Of the step under way.
    energy: f64,
    /// The mean squares of the last steps.
    steps: [f32; STEPS_PER_BLOCK],
    /// Those of the last blocks that were no pause, as a ring.
    blocks: [f32; LONG_TERM_BLOCKS],
    block_count: usize,
    paused_steps: usize,
    /// Sound fills it and pauses drain it. A programme starts when it is full, and ends when it is
    /// empty, so chimes with long pauses between them never add up to one.
    presence: usize,
    recent_lufs: Option<f32>,
    long_term_lufs: Option<f32>,
}

impl LoudnessMeter {
    const FULL_PRESENCE: usize = ONSET_STEPS * HOLD_STEPS;

    pub fn new(rate_hz: f32) -> Self {
        Self {
            weighting: KWeighting::new(rate_hz),
            energy: 0.0,
            steps: [0.0; STEPS_PER_BLOCK],
            blocks: [0.0; LONG_TERM_BLOCKS],
            block_count: 0,
            paused_steps: 0,
            presence: 0,
            recent_lufs: None,
            long_term_lufs: None,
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

        let pause_lufs = self.long_term_lufs.map_or(f32::MIN, |lufs| lufs - PAUSE_LU);
        if lufs(block) > pause_lufs.max(QUIETEST_LUFS) {
            self.admit(block);
        } else {
            self.pause();
        }
    }

    /// Over the last seconds of sound. `None` unless there is sound now.
    pub fn recent_lufs(&self) -> Option<f32> {
        self.recent_lufs
            .filter(|_| self.paused_steps < METERED_PAUSE_STEPS)
    }

    /// `None` until a programme has started, and once it has ended.
    pub fn long_term_lufs(&self) -> Option<f32> {
        self.long_term_lufs
    }

    fn admit(&mut self, block: f32) {
        self.paused_steps = 0;
        self.presence =
            (self.presence + Self::FULL_PRESENCE / ONSET_STEPS).min(Self::FULL_PRESENCE);
        self.blocks[self.block_count % LONG_TERM_BLOCKS] = block;
        self.block_count += 1;
        if self.block_count >= LEAST_BLOCKS {
            let recent = self.block_count.saturating_sub(RECENT_BLOCKS)..self.block_count;
            let blocks = recent.map(|index| self.blocks[index % LONG_TERM_BLOCKS]);
            self.recent_lufs = Some(gated_lufs(blocks));
        }
        let is_due = match self.long_term_lufs {
            Some(_) => self.block_count.is_multiple_of(REVIEW_BLOCKS),
            None => self.presence == Self::FULL_PRESENCE,
        };
        if is_due {
            self.long_term_lufs = Some(self.sustained_lufs());
        }
    }

    fn pause(&mut self) {
        self.paused_steps = self.paused_steps.saturating_add(1);
        self.presence = self
            .presence
            .saturating_sub(Self::FULL_PRESENCE / HOLD_STEPS);
        // What comes next is another programme, however quiet.
        if self.presence == 0 {
            self.block_count = 0;
            self.long_term_lufs = None;
        }
    }

    /// Of the whole window, without its bursts.
    fn sustained_lufs(&self) -> f32 {
        let mut blocks = self.blocks;
        let blocks = &mut blocks[..self.block_count.min(LONG_TERM_BLOCKS)];
        let rank = ONSET_STEPS.min(blocks.len() / 2);
        let (_, &mut sustained, _) = blocks.select_nth_unstable_by(rank, |a, b| b.total_cmp(a));
        let is_no_burst = |block: &f32| *block <= BURST_RATIO * sustained;
        gated_lufs(blocks.iter().copied().filter(is_no_burst))
    }
}

fn gated_lufs(blocks: impl Iterator<Item = f32> + Clone) -> f32 {
    let gate = RELATIVE_GATE * mean(blocks.clone());
    lufs(mean(blocks.filter(|&block| block > gate)))
}

fn lufs(power: f32) -> f32 {
    power_db(power) + OFFSET_DB
}
