//! How low each driver really plays. A whole loudspeaker's band says only where it may be used.

use bsann_dsp::{db_to_power, in_lanes, mean, median};
use glam::Vec3;

use super::direct::receiver_waves;
use super::room::MeasuredRoom;
use crate::{Distances, Driver, Physics, Propagation, Rig, Source, Sphere, log_spaced_hz};

const RANGE_HZ: [f32; 2] = [20.0, 1280.0];
const STEPS_PER_OCTAVE: usize = 16;
const STEPS: usize = 6 * STEPS_PER_OCTAVE;
/// The usual limit of a loudspeaker's range.
const EDGE_DB: f32 = -6.0;
/// Two drivers are twins if one is within this of the other's mirror image.
const TWIN_M: f32 = 0.2;

/// Each driver's measured power in a room, over that of its direct sound alone. Under the
/// frequencies that a gate resolves, its own roll-off counts as part of the room.
pub struct RoomGains {
    hz: Vec<f32>,
    /// `[driver][frequency]`
    gains: Vec<Vec<f32>>,
}

impl RoomGains {
    /// `drivers` are those of `rig` whose reflections `room` holds.
    pub fn new(
        room: &MeasuredRoom,
        rig: &Rig,
        drivers: &[usize],
        sphere: Sphere,
        distances: Distances,
    ) -> Self {
        let hz = log_spaced_hz(RANGE_HZ, STEPS);
        let propagation = Propagation::new(rig, in_lanes(&hz), sphere, Physics::FULL, distances);
        let reflections = room.spectra(&hz);
        let of_driver = |(in_room, &driver): (usize, &usize)| {
            let driver = rig.driver(driver);
            let source = Source::from(driver);
            let sensors = room.sensors.iter();
            let waves = sensors.flat_map(|one| receiver_waves(&propagation, &source, one.receiver));
            let waves: Vec<_> = waves.collect();
            let at_step = |step: usize| {
                let sensitivity = driver.sensitivity(hz[step]);
                let (mut whole, mut direct) = (0.0, f32::MIN_POSITIVE);
                for (wave, reflections) in waves.iter().zip(&reflections) {
                    whole += (wave[step] + reflections[in_room][step] / sensitivity).norm_sqr();
                    direct += wave[step].norm_sqr();
                }
                whole / direct
            };
            (0..STEPS).map(at_step).collect()
        };
        Self {
            gains: drivers.iter().enumerate().map(of_driver).collect(),
            hz,
        }
    }

    /// The mean over all drivers and over `range_hz`.
    pub fn mean(&self, range_hz: [f32; 2]) -> f32 {
        let [first, end] = self.steps(range_hz);
        mean(
            self.gains
                .iter()
                .flat_map(|gains| &gains[first..end])
                .copied(),
        )
    }

    /// `[driver]`: the frequency under which it has rolled off, or else its band's lower edge.
    pub fn lowest_hz(&self, drivers: &[&Driver]) -> Vec<f32> {
        let of_driver = |driver: &&Driver| {
            // A mode's null silences one position, and seldom its mirror image too.
            let all = drivers.iter().zip(&self.gains);
            let twins = all.filter(|(other, _)| is_twin(driver, other));
            let pooled = |step: usize| mean(twins.clone().map(|(_, gains)| gains[step]));
            let [first, end] = self.steps(driver.band_hz);
            let gains: Vec<f32> = (first..end).map(pooled).collect();
            match first_step_in_range(&gains) {
                Some(step @ 1..) => self.hz[first + step],
                _ => driver.band_hz[0],
            }
        };
        drivers.iter().map(of_driver).collect()
    }

    fn steps(&self, range_hz: [f32; 2]) -> [usize; 2] {
        range_hz.map(|edge_hz| self.hz.partition_point(|&hz| hz < edge_hz))
    }
}

/// A driver is its own twin.
fn is_twin(driver: &Driver, other: &Driver) -> bool {
    let mirrored_m = other.position_m * Vec3::new(-1.0, 1.0, 1.0);
    let is_alike = driver.kind == other.kind && driver.band_hz == other.band_hz;
    driver.channel == other.channel || is_alike && driver.position_m.distance(mirrored_m) < TWIN_M
}

fn first_step_in_range(gains: &[f32]) -> Option<usize> {
    // The mean is of decibels, so that one strong mode does not pass for range.
    let over_an_octave = |step: usize| {
        let from = step.saturating_sub(STEPS_PER_OCTAVE / 2);
        let to = (step + STEPS_PER_OCTAVE / 2).min(gains.len());
        mean(gains[from..to].iter().map(|gain| gain.ln())).exp()
    };
    let top_two_octaves = gains.len().saturating_sub(2 * STEPS_PER_OCTAVE)..gains.len();
    // Among the modes a room may give all of its usual gain or none, so half of it counts.
    let usual_gain = median(top_two_octaves.map(over_an_octave)).max(1.0).sqrt();
    (0..gains.len()).find(|&step| over_an_octave(step) > usual_gain * db_to_power(EDGE_DB))
}
