//! Match Loudness. It only ever turns the louder programme down, so it can lift neither noise nor
//! the drive to a tweeter.

mod meter;

use bsann_acoustics::{INPUTS, db_to_gain};

use super::ramp::Slope;
use crate::timing::Timing;
use meter::{LoudnessMeter, STEP_S};

const DEEPEST_CUT_DB: f32 = 12.0;
/// The slowest that closes the deepest cut within 10 s, the 6 s of a programme's onset included.
const RIDE_DB_S: f32 = 3.0;
/// Once it is switched off.
const RELEASE_DB_S: f32 = 24.0;
/// A smaller mismatch starts no ride, so that steady programmes get a steady gain.
const TOLERANCE_LU: f32 = 1.0;
/// Something far under the other programme is noise, and no reason to turn that down. The cut fades
/// out between these gaps.
const NOISE_GAPS_LU: [f32; 2] = [24.0, 30.0];

/// **Not stable.** What a renderer has learnt of the programmes' loudness.
#[derive(Clone, Copy)]
pub struct LoudnessMatch {
    meters: [LoudnessMeter; 2],
    tick: usize,
    tick_s: f32,
    ticks_per_step: usize,
    ticks_in_step: usize,
    /// Programme 2's gain over programme 1's, as it is and as it is heading.
    balance_db: f32,
    target_db: f32,
    gains: [f32; 2],
}

impl LoudnessMatch {
    pub(super) fn new(timing: Timing) -> Self {
        let tick_s = timing.tick as f32 / timing.rate_hz;
        Self {
            meters: [LoudnessMeter::new(timing.rate_hz); 2],
            tick: timing.tick,
            tick_s,
            ticks_per_step: (STEP_S / tick_s).round() as usize,
            ticks_in_step: 0,
            balance_db: 0.0,
            target_db: 0.0,
            gains: [1.0; 2],
        }
    }

    /// Measures one tick of the inputs, and scales it. Off, it soon leaves them as they are.
    #[inline(always)]
    pub(super) fn process(&mut self, inputs: &mut [Vec<f32>; INPUTS], is_on: bool) {
        for (programme, meter) in self.meters.iter_mut().enumerate() {
            meter.listen(&inputs[2 * programme], &inputs[2 * programme + 1]);
        }
        self.ticks_in_step += 1;
        if self.ticks_in_step == self.ticks_per_step {
            self.ticks_in_step = 0;
            self.end_step();
        }
        let last_gains = self.gains;
        self.ride(is_on);
        for (input, samples) in inputs.iter_mut().enumerate() {
            Slope::between(last_gains[input / 2], self.gains[input / 2], self.tick).apply(samples);
        }
    }

    /// Of each programme that is playing, as it leaves here.
    pub(super) fn loudness_lufs(&self) -> [Option<f32>; 2] {
        let gains_db = self.gains_db();
        [0, 1].map(|index| Some(self.meters[index].recent_lufs()? + gains_db[index]))
    }

    fn end_step(&mut self) {
        for meter in &mut self.meters {
            meter.end_step(self.ticks_per_step * self.tick);
        }
        let [Some(first_lufs), Some(second_lufs)] =
            self.meters.each_ref().map(LoudnessMeter::long_term_lufs)
        else {
            self.target_db = 0.0;
            return;
        };
        let wanted_db = balance_for(first_lufs - second_lufs);
        let is_riding = self.balance_db != self.target_db;
        if is_riding || (wanted_db - self.target_db).abs() > TOLERANCE_LU {
            self.target_db = wanted_db;
        }
    }

    fn ride(&mut self, is_on: bool) {
        let (target_db, speed_db_s) = if is_on {
            (self.target_db, RIDE_DB_S)
        } else {
            (0.0, RELEASE_DB_S)
        };
        if self.balance_db != target_db {
            let step_db = speed_db_s * self.tick_s;
            self.balance_db = target_db.clamp(self.balance_db - step_db, self.balance_db + step_db);
            self.gains = self.gains_db().map(db_to_gain);
        }
    }

    fn gains_db(&self) -> [f32; 2] {
        [-self.balance_db.max(0.0), self.balance_db.min(0.0)]
    }
}

/// In decibels, when programme 1 is louder by `gap_lu`.
fn balance_for(gap_lu: f32) -> f32 {
    let [near_lu, far_lu] = NOISE_GAPS_LU;
    let share = ((far_lu - gap_lu.abs()) / (far_lu - near_lu)).clamp(0.0, 1.0);
    share * gap_lu.clamp(-DEEPEST_CUT_DB, DEEPEST_CUT_DB)
}
