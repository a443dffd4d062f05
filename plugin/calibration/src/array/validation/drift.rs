//! Finds channels on another clock than the rest, as those of a second USB interface are.
//!
//! Their delay wanders, so it is another in each take, and the same for all of them within one. It
//! also grows steadily during a sweep, which shows even if both devices start together each time.

use bsann_acoustics::Pose;
use bsann_dsp::median;

use crate::array::arrivals::locate::{Search, tolerance_s};
use crate::array::arrivals::survey::{Survey, is_sharp};
use crate::array::positions::geometry::Geometry;
use crate::signal::rms;
use crate::stimulus::sweep::{Slot, Sweep};

/// Of two takes, one may as well have a dropout.
const LEAST_TAKES: usize = 3;
/// A driver's delay wanders if it is usually this many tolerances from its own median.
const WANDERING_TOLERANCES: f64 = 1.5;
/// Drivers wander together if they differ from each other by less than this share of it.
const TOGETHER_SHARE: f64 = 0.35;
/// Delays lie on a line in time if this many do, and depart from it by under this share of its
/// rise.
const LEAST_RAMP_DRIVERS: usize = 6;
const STRAIGHT_SHARE: f64 = 0.04;
/// Under this, a rise may be the drivers' own.
const LEAST_RISE_S: f64 = 150e-6;

/// The drivers whose delay changes from take to take. `located` is `[point]`.
pub fn wandering_drivers(survey: &Survey, located: &[Pose]) -> Option<Vec<usize>> {
    if survey.takes.len() < LEAST_TAKES {
        return None;
    }
    let changes_s = changes_s(survey, located);
    let size_s = |driver: usize| rms(changes_s.iter().map(|take| take[driver]));
    let wanders =
        |&driver: &usize| size_s(driver) > WANDERING_TOLERANCES * tolerance_s(survey, driver);
    let wandering: Vec<usize> = survey.by_channel().into_iter().filter(wanders).collect();
    // A device has two outputs or more, and they are neighbours.
    let channels = wandering.iter().map(|&driver| survey.channel_of(driver));
    let is_a_device = channels
        .clone()
        .zip(channels.skip(1))
        .all(|(own, next)| next == own + 1);
    if !is_a_device || !(2..survey.rig.drivers.len()).contains(&wandering.len()) {
        return None;
    }
    let mut shared_s = Vec::new();
    let mut own_s = Vec::new();
    for take in &changes_s {
        let usual_s = median(wandering.iter().map(|&driver| take[driver]));
        shared_s.push(usual_s);
        own_s.extend(wandering.iter().map(|&driver| take[driver] - usual_s));
    }
    // One spoilt take among several is that take's fault.
    let is_usual =
        median(shared_s.iter().map(|change_s| change_s.abs())) > 0.2 * rms(shared_s.clone());
    (is_usual && rms(own_s) < TOGETHER_SHARE * rms(shared_s)).then_some(wandering)
}

/// `[point][driver]`: how much later than usual it sounds, against the other drivers.
fn changes_s(survey: &Survey, located: &[Pose]) -> Vec<Vec<f64>> {
    let drivers = survey.rig.drivers.len();
    let mut changes_s = Vec::new();
    for (point, &pose) in located.iter().enumerate() {
        // Of a head, one ear is enough.
        changes_s.push(Search::new(survey, point).departures_s(pose)[..drivers].to_vec());
    }
    let first_s = changes_s[0].clone();
    for take in &mut changes_s {
        for (change_s, first_s) in take.iter_mut().zip(&first_s) {
            *change_s -= first_s;
        }
        // Of an odd number, so that it is on one of the two clocks even if each has half.
        let usual_s = median(take[..drivers - (drivers + 1) % 2].iter().copied());
        take.iter_mut().for_each(|change_s| *change_s -= usual_s);
    }
    for driver in 0..drivers {
        let usual_s = median(changes_s.iter().map(|take| take[driver]));
        changes_s
            .iter_mut()
            .for_each(|take| take[driver] -= usual_s);
    }
    changes_s
}

/// The drivers of a converter whose delays grow with the time at which each played in the sweep.
pub fn ramping_drivers(survey: &Survey, geometry: &Geometry) -> Option<Vec<usize>> {
    if survey.takes.iter().any(|take| take.clock_ppm.is_none()) {
        return None;
    }
    let sweep = Sweep::new(survey.rig);
    let converters = survey.converters();
    (0..converters.len()).find_map(|converter| {
        let is_member = |driver: usize| {
            converters[driver] == converter && is_sharp(&survey.rig.drivers[driver])
        };
        let slots = sweep.slots[1..sweep.slots.len() - 1].iter();
        let slots = slots.filter(|slot| is_member(slot.driver));
        let point = |slot: &Slot| [slot.start_s, geometry.driver_delay_s(survey, slot.driver)];
        let points: Vec<[f64; 2]> = slots.map(point).collect();
        let members = survey
            .by_channel()
            .into_iter()
            .filter(|&driver| is_member(driver));
        is_ramp(&points).then(|| members.collect())
    })
}

/// Each point is a time and a delay, in the order of the times.
fn is_ramp(points: &[[f64; 2]]) -> bool {
    let [[first_time_s, first_s], .., [last_time_s, last_s]] = *points else {
        return false;
    };
    let rise_s = last_s - first_s;
    let slope = rise_s / (last_time_s - first_time_s);
    let off_line_s = points
        .iter()
        .map(|[time_s, delay_s]| delay_s - slope * time_s);
    let usual_s = median(off_line_s.clone());
    points.len() >= LEAST_RAMP_DRIVERS
        && rise_s.abs() > LEAST_RISE_S
        && rms(off_line_s.map(|off_s| off_s - usual_s)) < STRAIGHT_SHARE * rise_s.abs()
}
