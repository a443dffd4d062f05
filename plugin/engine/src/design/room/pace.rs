//! How fast the heads move, by the sample clock.

use bsann_acoustics::Sphere;

use crate::design::audience::{Listeners, Target};

/// About a tenth of a second, which is longer than a tracker leaves between its packets.
const WATCHED_HOPS: usize = 10;
/// In that time: 0.28 m/s. A warm solve is in use for about half a second after it starts, by when
/// such an ear is 14 cm on, which is a quarter wave at 600 Hz.
const HURRIED_M: f32 = 0.03;

#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// Nothing has changed for a while.
    AtRest,
    Moving,
    /// Too fast for a solve to follow.
    Hurried,
}

#[derive(Default)]
pub struct PaceMeter {
    /// A ring of the last hops' listeners.
    past: [Option<Listeners>; WATCHED_HOPS],
    oldest: usize,
    last: Option<Target>,
    still_hops: usize,
}

impl PaceMeter {
    /// Once in each hop.
    pub fn advance(&mut self, target: Target) -> Pace {
        let has_changed = self.last.replace(target).is_some_and(|last| last != target);
        self.still_hops = if has_changed {
            0
        } else {
            self.still_hops.saturating_add(1)
        };
        let earlier = self.past[self.oldest].replace(target.listeners);
        self.oldest = (self.oldest + 1) % WATCHED_HOPS;
        let moved_m = earlier.map_or(0.0, |earlier| farthest_move_m(earlier, target.listeners));
        if self.still_hops >= WATCHED_HOPS {
            Pace::AtRest
        } else if moved_m > HURRIED_M {
            Pace::Hurried
        } else {
            Pace::Moving
        }
    }
}

/// Of the ears of those who listen `now`.
pub fn farthest_move_m(then: Listeners, now: Listeners) -> f32 {
    let head = Sphere::AVERAGE;
    let [then_m, now_m] =
        [then, now].map(|listeners| head.ears(listeners.poses).map(|ear| head.position_m(ear)));
    (0..then_m.len())
        .filter(|ear| now.active[ear / 2])
        .map(|ear| then_m[ear].distance(now_m[ear]))
        .fold(0.0, f32::max)
}
