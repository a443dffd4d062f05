//! When the correction is solved again, and from which start.
//!
//! Moving heads get short solves, each of which starts from the one before. Heads that stand quite
//! still get a whole solve from nothing, so that they hear what `export` writes, however they came
//! there. Heads that hurry get none, since they would have left before it ends.

use super::pace::{Pace, farthest_move_m};
use crate::design::audience::Target;

/// At the top of the correction this is a tenth of a radian, which leaves an error 20 dB under the
/// reflections.
const INAUDIBLE_M: f32 = 0.003;
/// Together these have about as many steps as a cold solve.
const WARM_SOLVES_TO_CONVERGE: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Cold,
    /// The count of those in a row for about the same poses, with this one.
    Warm(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Solve {
    pub target: Target,
    pub start: Start,
}

impl Solve {
    pub fn cold(target: Target) -> Self {
        Self {
            target,
            start: Start::Cold,
        }
    }

    /// The one that should follow this, for `target`.
    pub fn next(self, target: Target, pace: Pace) -> Option<Self> {
        if pace == Pace::AtRest {
            return Some(Self::cold(target)).filter(|&cold| cold != self);
        }
        let start = match self.start {
            _ if pace == Pace::Hurried => return None,
            _ if differs_audibly(self.target, target) => Start::Warm(1),
            Start::Warm(count) if count < WARM_SOLVES_TO_CONVERGE => Start::Warm(count + 1),
            Start::Warm(_) | Start::Cold => return None,
        };
        Some(Self { target, start })
    }
}

fn differs_audibly(then: Target, now: Target) -> bool {
    then.listeners.active != now.listeners.active
        || then.stereo_priority != now.stereo_priority
        || then.monitored != now.monitored
        || farthest_move_m(then.listeners, now.listeners) > INAUDIBLE_M
}
