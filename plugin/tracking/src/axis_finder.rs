//! Finds a tracker's signs and scale from a few movements that the listener is asked to make.

use bsann_acoustics::Pose;

use crate::tracker::Tracker;

/// How far the listener is asked to lean.
pub const LEAN_M: f32 = 0.2;
/// Less than these may be jitter. The second is in the tracker's unit, which is at most a metre.
const LEAST_TURN_DEG: f32 = 8.0;
const LEAST_SHIFT: f32 = 0.01;

struct Step {
    request: &'static str,
    axis: usize,
    /// Of that movement, in our axes.
    is_positive: bool,
}

const fn step(axis: usize, is_positive: bool, request: &'static str) -> Step {
    Step {
        request,
        axis,
        is_positive,
    }
}

const STEPS: [Step; 6] = [
    step(3, true, "Turn your head to the left, and hold it."),
    step(4, false, "Face the array, nod down, and hold it."),
    step(
        5,
        true,
        "Face the array, tilt your head to the right shoulder, and hold it.",
    ),
    step(
        0,
        true,
        "Face the array, lean 20 cm to the right, and hold it.",
    ),
    step(1, true, "From the middle, lean 20 cm forward, and hold it."),
    step(2, true, "From the middle, rise 20 cm, and hold it."),
];

/// What one movement showed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// It moved the right axis.
    Seen {
        /// Whether it went the wrong way.
        is_reversed: bool,
        /// In degrees, or in the tracker's unit of length.
        size: f32,
    },
    /// It hardly moved anything.
    Still,
    /// It mostly moved this other axis, which no inversion can cure.
    OtherAxis(usize),
}

/// An axis, counted from x to roll, and its outcome.
pub type Finding = (usize, Outcome);

/// One run through the movements.
#[derive(Clone, Default)]
pub struct AxisFinder {
    /// The tracker as the listener sat still, and then as they held each movement.
    held: Vec<Tracker>,
}

impl AxisFinder {
    /// What the listener should do next. `None` at the end.
    pub fn request(&self) -> Option<&'static str> {
        match self.held.len().checked_sub(1) {
            None => Some("Sit in your seat, and face the array."),
            Some(done) => self.steps().nth(done).map(|step| step.request),
        }
    }

    /// Says that the listener has done it, with their tracker as it is now.
    pub fn confirm(&mut self, tracker: Tracker) {
        self.held.push(tracker);
    }

    /// For each movement so far.
    pub fn findings(&self) -> Vec<Finding> {
        // If a quaternion is inverted, its axes stay apart only once that is undone.
        let inverted = self.findings_with([false, false, false, true, true, true]);
        let is_cured = |(_, outcome): &&Finding| {
            matches!(
                outcome,
                Outcome::Seen {
                    is_reversed: true,
                    ..
                }
            )
        };
        let angles = inverted.iter().filter(|(axis, _)| *axis >= 3);
        if angles.filter(is_cured).count() == 3 {
            return inverted;
        }
        self.findings_with([false; 6])
    }

    /// Only for the axes that the tracker sends, and counts from its own zero.
    fn steps(&self) -> impl Iterator<Item = &'static Step> {
        let centre = self.held.first();
        STEPS
            .iter()
            .filter(move |step| centre.is_some_and(|centre| centre.is_relative(step.axis)))
    }

    fn findings_with(&self, invert: [bool; 6]) -> Vec<Finding> {
        let zero = self
            .held
            .first()
            .map_or(Pose::default(), Tracker::pose_in_tracker_frame);
        let finding = |(step, held): (&Step, &Tracker)| {
            (
                step.axis,
                step.outcome(held.movement(zero, invert), invert[step.axis]),
            )
        };
        self.steps()
            .zip(self.held.iter().skip(1))
            .map(finding)
            .collect()
    }
}

impl Step {
    /// `was_inverted` if this step's axis of `movement` is already.
    fn outcome(&self, movement: [f32; 6], was_inverted: bool) -> Outcome {
        let (like_axes, least) = if self.axis < 3 {
            (0..3, LEAST_SHIFT)
        } else {
            (3..6, LEAST_TURN_DEG)
        };
        let largest = like_axes.max_by(|&a, &b| movement[a].abs().total_cmp(&movement[b].abs()));
        let largest = largest.unwrap_or(self.axis);
        let size = movement[largest].abs();
        if size < least {
            return Outcome::Still;
        }
        if largest != self.axis {
            return Outcome::OtherAxis(largest);
        }
        let is_right = (movement[largest] > 0.0) == self.is_positive;
        Outcome::Seen {
            is_reversed: is_right == was_inverted,
            size,
        }
    }
}
