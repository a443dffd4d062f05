//! Solves for every place and delay at once, by least squares. For a take m and a driver l:
//!
//! ```text
//! time = path(receiver_m, place_l) / c + start_m + delay of l's group + delay_l
//! ```
//!
//! The table and the stated poses are priors with heavy tails: they hold what the arrivals leave
//! open, and give way where the arrivals disagree with them.

use std::f32::consts::TAU;
use std::ops::Range;

use bsann_acoustics::{EARS, Pose, Receiver};
use glam::Vec3;

use super::least_squares::{Factored, LeastSquares};
use super::locate::middle_of_area;
use super::survey::{Arrival, Survey};
use crate::signal::median;

const DRIVER_PLACE_M: f64 = 0.005;
const DRIVER_DELAY_S: f64 = 30e-6;
const GROUP_DELAY_S: f64 = 0.002;
/// 3 m/s, or 5 °C.
const SLOWNESS_SHARE: f64 = 0.009;
const MICROPHONE_HEIGHT_M: f64 = 0.015;
/// A tape measure, or a tracker from one take to the next.
const STATED_PLACE_M: f64 = 0.006;
const STATED_YAW_RAD: f64 = 0.04;
/// A tracker's steady error.
const TRACKER_OFFSET_M: f64 = 0.005;
const TRACKER_OFFSET_RAD: f64 = 0.035;
/// A real ear hears earlier or later than the sphere's, smoothly with the direction.
const EAR_DELAY_S: f64 = 20e-6;
const EAR_KNOTS: usize = 12;
/// It does so differently for drivers that end below this, so each ear has two curves. With one,
/// the woofers would be moved by centimetres to explain the difference.
const BASS_TOP_HZ: f32 = 5000.0;
const EAR_CURVES: usize = 2 * EARS;
/// The degrees of freedom of Student's t, for the priors and the arrivals.
const TAIL: f64 = 3.0;
/// The arrivals count as no more exact than this share of their timing floor. How far the
/// microphones are from the array shows only in the last fraction of a microsecond.
const LEAST_SCATTER_FLOORS: f64 = 0.03;
/// The median absolute value of a normal variable, in standard deviations.
const MEDIAN_DEVIATIONS: f64 = 0.6745;

/// Where each kind of unknown starts. All count from their prior's centre.
#[derive(Clone, Copy)]
struct Unknowns {
    /// x, y, z and yaw of each. They come first, where they leave the factor sparse for longest.
    placements: usize,
    starts: usize,
    /// x, y, z and delay of each.
    drivers: usize,
    group_delays: usize,
    /// x, y, z and yaw for each listener.
    tracker_offsets: usize,
    ear_delays: usize,
    slowness: usize,
}

pub struct Geometry {
    unknowns: Unknowns,
    values: Vec<f64>,
    /// `[placement]`: the stated pose, or the middle of the area.
    centres: Vec<Pose>,
    /// `[placement]`: the standard deviation of its place.
    pub uncertainties_m: Vec<f32>,
}

/// One arrival's equation, made linear at the present values.
struct Equation {
    error_s: f64,
    slopes: Vec<(usize, f64)>,
    /// How much less exact than others of its group this arrival is.
    spread: f64,
}

impl Geometry {
    /// Starts from the table, and from where each placement was located against it.
    pub fn new(survey: &Survey, located: &[Pose]) -> Self {
        let starts = 4 * survey.placements.len();
        let drivers = starts + survey.takes.len();
        let group_delays = drivers + 4 * survey.rig.drivers.len();
        let tracker_offsets = group_delays + survey.group_count();
        let ear_delays = tracker_offsets + 2 * 4;
        let slowness = ear_delays + EAR_CURVES * EAR_KNOTS;
        let mut geometry = Self {
            unknowns: Unknowns {
                placements: 0,
                starts,
                drivers,
                group_delays,
                tracker_offsets,
                ear_delays,
                slowness,
            },
            values: vec![0.0; slowness + 1],
            centres: survey
                .placements
                .iter()
                .map(|placement| placement.stated.unwrap_or(middle_of_area(survey)))
                .collect(),
            uncertainties_m: Vec::new(),
        };
        for (index, placement) in survey.placements.iter().enumerate() {
            // A head starts where its tracker says, which is nearer than the rough arrivals tell.
            if placement.listener.is_none() {
                let [x_m, y_m, ..] = geometry.centres[index].change_to(located[index]);
                geometry.values[4 * index..][..2].copy_from_slice(&[x_m.into(), y_m.into()]);
            }
        }
        for take in 0..survey.takes.len() {
            geometry.values[starts + take] = median(geometry.errors_s(survey, |arrival| {
                survey.placements[arrival.placement].take == take
            }));
        }
        for group in 0..survey.group_count() {
            geometry.values[group_delays + group] =
                median(geometry.errors_s(survey, |arrival| survey.groups[arrival.driver] == group));
        }
        geometry
    }

    /// Gauss-Newton steps, reweighted for the heavy tails. Every deviation starts `slack` times
    /// too wide and narrows, so that a large error is not taken for an outlier.
    pub fn solve(&mut self, survey: &Survey, mut slack: f64) {
        const SETTLING_STEPS: usize = 5;
        while slack > 1.0 {
            self.step(survey, slack);
            slack *= 0.7;
        }
        for _ in 1..SETTLING_STEPS {
            self.step(survey, 1.0);
        }
        let factored = self.step(survey, 1.0);
        let uncertainty_m = |placement: usize| {
            let variance: f64 = self
                .of_placement(placement)
                .take(2)
                .map(|unknown| factored.variance(unknown))
                .sum();
            (variance / 2.0).sqrt() as f32
        };
        self.uncertainties_m = (0..survey.placements.len()).map(uncertainty_m).collect();
    }

    pub fn speed_of_sound_m_s(&self, survey: &Survey) -> f32 {
        survey.rig.speed_of_sound_m_s / (1.0 + self.values[self.unknowns.slowness] as f32)
    }

    pub fn driver_position_m(&self, survey: &Survey, driver: usize) -> Vec3 {
        let [x_m, y_m, z_m, ..] = self.change(self.of_driver(driver));
        survey.rig.drivers[driver].position_m + Vec3::new(x_m, y_m, z_m)
    }

    /// Its own and its group's.
    pub fn driver_delay_s(&self, survey: &Survey, driver: usize) -> f64 {
        self.values[self.of_driver(driver).end - 1]
            + self.values[self.unknowns.group_delays + survey.groups[driver]]
    }

    /// When, in the take's responses, the sound left a driver with no delay.
    pub fn start_s(&self, take: usize) -> f64 {
        self.values[self.unknowns.starts + take]
    }

    /// What to add to a listener's tracked poses: x, y, z, yaw, pitch and roll.
    pub fn tracker_offset(&self, listener: usize) -> [f32; 6] {
        self.change(self.of_tracker(listener))
    }

    pub fn receiver(&self, survey: &Survey, placement: usize) -> Receiver {
        let about = survey.placements[placement];
        let offset = about
            .listener
            .map_or([0.0; 6], |listener| self.tracker_offset(listener));
        about.receiver(
            self.centres[placement]
                .moved_by(offset)
                .moved_by(self.change(self.of_placement(placement))),
        )
    }

    /// When the arrival should come, at a microphone or the sphere's ear.
    pub fn expected_s(&self, survey: &Survey, arrival: &Arrival) -> f64 {
        let source_m = self.driver_position_m(survey, arrival.driver);
        let path = survey.path(
            source_m,
            self.receiver(survey, arrival.placement),
            arrival.side,
        );
        let travel_s = f64::from(path.length_m) / f64::from(self.speed_of_sound_m_s(survey));
        travel_s
            + self.start_s(survey.placements[arrival.placement].take)
            + self.driver_delay_s(survey, arrival.driver)
    }

    /// Measured less expected, for the arrivals that pass `keep`.
    pub fn errors_s(&self, survey: &Survey, keep: impl Fn(&Arrival) -> bool) -> Vec<f64> {
        let kept = survey.arrivals.iter().filter(|arrival| keep(arrival));
        kept.map(|arrival| self.equation(survey, arrival).error_s)
            .collect()
    }

    fn of_placement(&self, placement: usize) -> Range<usize> {
        four_from(self.unknowns.placements + 4 * placement)
    }

    fn of_driver(&self, driver: usize) -> Range<usize> {
        four_from(self.unknowns.drivers + 4 * driver)
    }

    fn of_tracker(&self, listener: usize) -> Range<usize> {
        four_from(self.unknowns.tracker_offsets + 4 * listener)
    }

    /// x, y, z and yaw as a change of pose.
    fn change(&self, unknowns: Range<usize>) -> [f32; 6] {
        let value = |axis: usize| self.values[unknowns.start + axis] as f32;
        [
            value(0),
            value(1),
            value(2),
            value(3).to_degrees(),
            0.0,
            0.0,
        ]
    }

    fn equation(&self, survey: &Survey, arrival: &Arrival) -> Equation {
        let placement = survey.placements[arrival.placement];
        let source_m = self.driver_position_m(survey, arrival.driver);
        let path = survey.path(
            source_m,
            self.receiver(survey, arrival.placement),
            arrival.side,
        );
        let in_seconds = |length_m: f32| f64::from(length_m / self.speed_of_sound_m_s(survey));
        let [x, y, z] = path.gradient.to_array().map(in_seconds);
        let of_receiver = [-x, -y, -z, in_seconds(path.per_yaw_rad_m)];

        let mut error_s = arrival.time_s - self.expected_s(survey, arrival);
        let mut slopes = vec![
            (self.unknowns.starts + placement.take, 1.0),
            (
                self.unknowns.group_delays + survey.groups[arrival.driver],
                1.0,
            ),
            (self.unknowns.slowness, in_seconds(path.length_m)),
        ];
        slopes.extend(self.of_driver(arrival.driver).zip([x, y, z, 1.0]));
        slopes.extend(self.of_placement(arrival.placement).zip(of_receiver));
        if let Some(listener) = placement.listener {
            slopes.extend(self.of_tracker(listener).zip(of_receiver));
            let is_bass = survey.rig.drivers[arrival.driver].band_hz[1] < BASS_TOP_HZ;
            let curve = EARS * usize::from(is_bass) + 2 * listener + arrival.side;
            let first_knot = self.unknowns.ear_delays + curve * EAR_KNOTS;
            let place = f64::from((path.azimuth_rad / TAU + 1.0) * EAR_KNOTS as f32);
            for (knot, share) in [
                (place as usize, 1.0 - place.fract()),
                (place as usize + 1, place.fract()),
            ] {
                let unknown = first_knot + knot % EAR_KNOTS;
                error_s -= share * self.values[unknown];
                slopes.push((unknown, share));
            }
        }
        Equation {
            error_s,
            slopes,
            spread: 1.0 + 3.0 * f64::from(path.shadow),
        }
    }

    fn step(&mut self, survey: &Survey, slack: f64) -> Factored {
        let mut problem = LeastSquares::new(self.values.len());
        self.add_arrivals(survey, slack, &mut problem);
        self.add_priors(survey, slack, &mut problem);
        let factored = problem.factor();
        for (value, change) in self.values.iter_mut().zip(factored.solution()) {
            *value += change;
        }
        factored
    }

    /// Each group's arrivals at microphones, and those at ears, are weighted by their own scatter.
    fn add_arrivals(&self, survey: &Survey, slack: f64, problem: &mut LeastSquares) {
        for (group, is_at_ear) in
            (0..survey.group_count()).flat_map(|group| [(group, false), (group, true)])
        {
            let is_member = |arrival: &&Arrival| {
                survey.groups[arrival.driver] == group
                    && survey.placements[arrival.placement].listener.is_some() == is_at_ear
            };
            let arrivals: Vec<&Arrival> = survey.arrivals.iter().filter(is_member).collect();
            let Some(first) = arrivals.first() else {
                continue;
            };
            let equations: Vec<Equation> = arrivals
                .iter()
                .map(|arrival| self.equation(survey, arrival))
                .collect();
            let scatter_s = median(
                equations
                    .iter()
                    .map(|equation| equation.error_s.abs() / equation.spread),
            ) / MEDIAN_DEVIATIONS;
            let deviation_s = scatter_s
                .max(survey.timing_floor_s(first.driver) * (slack - 1.0).max(LEAST_SCATTER_FLOORS));
            for Equation {
                error_s,
                slopes,
                spread,
            } in equations
            {
                problem.add(
                    &slopes,
                    error_s,
                    heavy_tailed(deviation_s * spread, &[error_s]),
                );
            }
        }
    }

    fn add_priors(&self, survey: &Survey, slack: f64, problem: &mut LeastSquares) {
        let mut hold = |first: usize, count: usize, deviation: f64| {
            let values = &self.values[first..][..count];
            let deviation = heavy_tailed(deviation, values);
            for (unknown, value) in (first..).zip(values) {
                problem.add(&[(unknown, 1.0)], -value, deviation);
            }
        };

        let area = &survey.rig.area;
        for (index, placement) in survey.placements.iter().enumerate() {
            let first = self.of_placement(index).start;
            if placement.stated.is_some() {
                hold(first, 3, slack * STATED_PLACE_M);
            } else {
                hold(first, 1, f64::from(area.x_m[1] - area.x_m[0]).max(0.5));
                hold(first + 1, 1, f64::from(area.y_m[1] - area.y_m[0]).max(0.5));
                hold(first + 2, 1, MICROPHONE_HEIGHT_M);
            }
            hold(first + 3, 1, slack * STATED_YAW_RAD);
        }
        for take in 0..survey.takes.len() {
            hold(self.unknowns.starts + take, 1, 1.0);
        }
        for driver in 0..survey.rig.drivers.len() {
            let first = self.of_driver(driver).start;
            hold(first, 3, slack * DRIVER_PLACE_M);
            hold(first + 3, 1, slack * DRIVER_DELAY_S);
        }
        for group in 0..survey.group_count() {
            hold(self.unknowns.group_delays + group, 1, GROUP_DELAY_S);
        }
        for listener in 0..2 {
            let first = self.of_tracker(listener).start;
            hold(first, 3, slack * TRACKER_OFFSET_M);
            hold(first + 3, 1, slack * TRACKER_OFFSET_RAD);
        }
        hold(
            self.unknowns.ear_delays,
            EAR_CURVES * EAR_KNOTS,
            EAR_DELAY_S,
        );
        // No air is far from the usual, so this prior has no heavy tail.
        let slowness = self.unknowns.slowness;
        problem.add(&[(slowness, 1.0)], -self.values[slowness], SLOWNESS_SHARE);
    }
}

fn four_from(first: usize) -> Range<usize> {
    first..first + 4
}

/// The deviation of the normal law that pulls on `values` as Student's t of scale `deviation` does.
fn heavy_tailed(deviation: f64, values: &[f64]) -> f64 {
    let distance_squared: f64 = values.iter().map(|value| (value / deviation).powi(2)).sum();
    deviation * ((TAIL + distance_squared) / (TAIL + values.len() as f64)).sqrt()
}
