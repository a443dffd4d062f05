//! Every position and delay, and the arrival times that they give. For a take m and a driver l:
//!
//! ```text
//! time = path(receiver_m, position_l) / c + start_m + delay of l's group + of l's block + of l
//! ```

use std::f32::consts::TAU;
use std::ops::Range;

use bsann_acoustics::{EARS, Pose, Receiver};
use bsann_dsp::median;
use glam::Vec3;

use crate::array::arrivals::path::Path;
use crate::array::arrivals::survey::{Arrival, Survey, count_of};

/// A real ear hears earlier or later than the sphere's. That delay is kept for so many directions.
const EAR_KNOTS: usize = 12;
/// It differs for drivers that end below this, so each ear has two curves. With one, the woofers
/// would be moved by centimetres to explain the difference.
const BASS_TOP_HZ: f32 = 5000.0;
const EAR_CURVES: usize = 2 * EARS;
/// No rig is so wrong that a path differs by this much, so it starts as a delay.
const SURE_DELAY_S: f64 = 0.0015;

/// How one value changes with each of some unknowns.
pub type Slopes = Vec<(usize, f64)>;

/// Where each kind of unknown starts. All count from their prior's centre.
#[derive(Clone)]
pub struct Unknowns {
    /// Before these come x, y, z and yaw of each point.
    starts: usize,
    /// x, y, z and delay of each.
    drivers: usize,
    pub group_delays: Range<usize>,
    pub block_delays: Range<usize>,
    /// x, y, z and yaw for each listener.
    tracker_offsets: usize,
    pub ear_delays: Range<usize>,
    pub slowness: usize,
}

impl Unknowns {
    fn new(survey: &Survey, block_count: usize) -> Self {
        let starts = 4 * survey.points.len();
        let drivers = starts + survey.takes.len();
        let groups = drivers + 4 * survey.rig.drivers.len();
        let blocks = groups + survey.group_count();
        let tracker_offsets = blocks + block_count;
        let ears = tracker_offsets + 2 * 4;
        let ear_count = if survey.has_ears() {
            EAR_CURVES * EAR_KNOTS
        } else {
            0
        };
        Self {
            starts,
            drivers,
            group_delays: groups..blocks,
            block_delays: blocks..tracker_offsets,
            tracker_offsets,
            ear_delays: ears..ears + ear_count,
            slowness: ears + ear_count,
        }
    }

    pub fn of_point(&self, point: usize) -> Range<usize> {
        four_from(4 * point)
    }

    pub fn start(&self, take: usize) -> usize {
        self.starts + take
    }

    pub fn position(&self, driver: usize) -> Range<usize> {
        let first = self.drivers + 4 * driver;
        first..first + 3
    }

    pub fn own_delay(&self, driver: usize) -> usize {
        self.position(driver).end
    }

    pub fn of_tracker(&self, listener: usize) -> Range<usize> {
        four_from(self.tracker_offsets + 4 * listener)
    }
}

fn four_from(first: usize) -> Range<usize> {
    first..first + 4
}

#[derive(Clone)]
pub struct Geometry {
    pub unknowns: Unknowns,
    pub values: Vec<f64>,
    /// `[driver]`: the block of channels whose delay it shares. Empty if there are none.
    blocks: Vec<usize>,
    /// `[point]`: the stated pose, or the middle of the area.
    centres: Vec<Pose>,
}

/// One arrival's equation, made linear at the present values.
pub struct Equation {
    /// Measured less expected.
    pub error_s: f64,
    pub slopes: Slopes,
    /// How much less exact than others of its group this arrival is.
    pub spread: f64,
}

impl Geometry {
    /// Starts from the nominal rig, with the points at `poses`.
    pub fn new(survey: &Survey, blocks: &[usize], poses: &[Pose]) -> Self {
        let unknowns = Unknowns::new(survey, count_of(blocks));
        let mut geometry = Self {
            values: vec![0.0; unknowns.slowness + 1],
            unknowns,
            blocks: blocks.to_vec(),
            centres: survey.centres(),
        };
        for (point, &pose) in poses.iter().enumerate() {
            let [x_m, y_m, ..] = geometry.centres[point].change_to(pose);
            let first = geometry.unknowns.of_point(point).start;
            geometry.values[first] = x_m.into();
            geometry.values[first + 1] = y_m.into();
        }
        // A take's median is pulled about by delays that are not yet known, so twice.
        for _ in 0..2 {
            geometry.guess_times(survey);
        }
        geometry
    }

    /// Each kind of time in turn takes the median of what is left.
    fn guess_times(&mut self, survey: &Survey) {
        let unknowns = self.unknowns.clone();
        for take in 0..survey.takes.len() {
            let error_s = self.usual_error_s(survey, |arrival| survey.take_of(arrival) == take);
            self.values[unknowns.start(take)] += error_s;
        }
        for (block, unknown) in unknowns.block_delays.clone().enumerate() {
            let error_s =
                self.usual_error_s(survey, |arrival| self.blocks[arrival.driver] == block);
            self.values[unknown] += error_s;
        }
        for (group, unknown) in unknowns.group_delays.clone().enumerate() {
            let error_s =
                self.usual_error_s(survey, |arrival| survey.groups[arrival.driver] == group);
            self.values[unknown] += error_s;
        }
        for driver in 0..survey.rig.drivers.len() {
            let error_s = self.usual_error_s(survey, |arrival| arrival.driver == driver);
            if error_s.abs() > SURE_DELAY_S {
                self.values[unknowns.own_delay(driver)] += error_s;
            }
        }
    }

    /// The median over the arrivals that pass `keep`.
    pub fn usual_error_s(&self, survey: &Survey, keep: impl Fn(&Arrival) -> bool) -> f64 {
        let kept = survey.arrivals.iter().filter(|arrival| keep(arrival));
        median(kept.map(|arrival| self.equation(survey, arrival).error_s))
    }

    /// `[arrival]`: measured less expected.
    pub fn errors_s(&self, survey: &Survey) -> Vec<f64> {
        let equations = survey
            .arrivals
            .iter()
            .map(|arrival| self.equation(survey, arrival));
        equations.map(|equation| equation.error_s).collect()
    }

    pub fn speed_of_sound_m_s(&self, survey: &Survey) -> f32 {
        survey.rig.speed_of_sound_m_s / (1.0 + self.values[self.unknowns.slowness] as f32)
    }

    pub fn driver_position_m(&self, survey: &Survey, driver: usize) -> Vec3 {
        let first = self.unknowns.position(driver).start;
        let shift_m = [0, 1, 2].map(|axis| self.values[first + axis] as f32);
        survey.rig.drivers[driver].position_m + Vec3::from(shift_m)
    }

    /// The unknowns whose sum is a driver's delay.
    fn delays_of(&self, survey: &Survey, driver: usize) -> impl Iterator<Item = usize> + use<> {
        let unknowns = &self.unknowns;
        let of_group = unknowns.group_delays.start + survey.groups[driver];
        let of_block = self
            .blocks
            .get(driver)
            .map(|block| unknowns.block_delays.start + block);
        [unknowns.own_delay(driver), of_group]
            .into_iter()
            .chain(of_block)
    }

    pub fn driver_delay_s(&self, survey: &Survey, driver: usize) -> f64 {
        self.delays_of(survey, driver)
            .map(|unknown| self.values[unknown])
            .sum()
    }

    /// When, on the take's time base, the sound left a driver with no delay.
    pub fn start_s(&self, take: usize) -> f64 {
        self.values[self.unknowns.start(take)]
    }

    /// What to add to a listener's tracked poses: x, y, z, yaw, pitch and roll.
    pub fn tracker_offset(&self, listener: usize) -> [f32; 6] {
        self.change_of_pose(self.unknowns.of_tracker(listener))
    }

    /// Without its tracker's offset.
    pub fn pose(&self, point: usize) -> Pose {
        let change = self.change_of_pose(self.unknowns.of_point(point));
        self.centres[point].moved_by(change)
    }

    /// `[point]`, likewise.
    pub fn poses(&self) -> Vec<Pose> {
        (0..self.centres.len())
            .map(|index| self.pose(index))
            .collect()
    }

    pub fn receiver(&self, survey: &Survey, point: usize) -> Receiver {
        let about = survey.points[point];
        let offset = about.listener.map(|listener| self.tracker_offset(listener));
        about.receiver(self.pose(point).moved_by(offset.unwrap_or_default()))
    }

    fn change_of_pose(&self, unknowns: Range<usize>) -> [f32; 6] {
        let [x_m, y_m, z_m, yaw_rad] =
            [0, 1, 2, 3].map(|axis| self.values[unknowns.start + axis] as f32);
        [x_m, y_m, z_m, yaw_rad.to_degrees(), 0.0, 0.0]
    }

    pub fn path(&self, survey: &Survey, arrival: &Arrival) -> Path {
        let source_m = self.driver_position_m(survey, arrival.driver);
        survey.path(source_m, self.receiver(survey, arrival.point), arrival.side)
    }

    /// When the arrival should come, at a microphone or the sphere's ear.
    pub fn expected_s(&self, survey: &Survey, arrival: &Arrival) -> f64 {
        self.time_along_s(survey, arrival, &self.path(survey, arrival))
    }

    fn time_along_s(&self, survey: &Survey, arrival: &Arrival, path: &Path) -> f64 {
        let travel_s = f64::from(path.length_m) / f64::from(self.speed_of_sound_m_s(survey));
        travel_s
            + self.start_s(survey.take_of(arrival))
            + self.driver_delay_s(survey, arrival.driver)
    }

    /// How the time from a driver along `path` changes with the driver and the air, and with x, y,
    /// z and yaw of the receiver.
    pub fn slopes_along(&self, survey: &Survey, driver: usize, path: &Path) -> (Slopes, [f64; 4]) {
        let speed_m_s = self.speed_of_sound_m_s(survey);
        let in_seconds = |length_m: f32| f64::from(length_m / speed_m_s);
        let [x, y, z] = path.gradient.to_array().map(in_seconds);
        let mut slopes = vec![(self.unknowns.slowness, in_seconds(path.length_m))];
        slopes.extend(self.unknowns.position(driver).zip([x, y, z]));
        slopes.extend(self.delays_of(survey, driver).map(|unknown| (unknown, 1.0)));
        (slopes, [-x, -y, -z, in_seconds(path.per_yaw_rad_m)])
    }

    pub fn equation(&self, survey: &Survey, arrival: &Arrival) -> Equation {
        let point = survey.points[arrival.point];
        let path = self.path(survey, arrival);
        let mut error_s = arrival.time_s - self.time_along_s(survey, arrival, &path);
        let (mut slopes, of_receiver) = self.slopes_along(survey, arrival.driver, &path);
        slopes.push((self.unknowns.start(point.take), 1.0));
        slopes.extend(self.unknowns.of_point(arrival.point).zip(of_receiver));
        if let Some(listener) = point.listener {
            slopes.extend(self.unknowns.of_tracker(listener).zip(of_receiver));
            for (knot, share) in self.ear_knots(survey, arrival, listener, path.azimuth_rad) {
                error_s -= share * self.values[knot];
                slopes.push((knot, share));
            }
        }
        Equation {
            error_s,
            slopes,
            spread: 1.0 + 3.0 * f64::from(path.shadow),
        }
    }

    /// The two unknowns of an ear's delay on either side of a direction, each with its share.
    fn ear_knots(
        &self,
        survey: &Survey,
        arrival: &Arrival,
        listener: usize,
        azimuth_rad: f32,
    ) -> [(usize, f64); 2] {
        let is_bass = survey.rig.drivers[arrival.driver].band_hz[1] < BASS_TOP_HZ;
        let curve = EARS * usize::from(is_bass) + 2 * listener + arrival.side;
        let first = self.unknowns.ear_delays.start + curve * EAR_KNOTS;
        let knot = f64::from((azimuth_rad / TAU + 1.0) * EAR_KNOTS as f32);
        let below = knot as usize;
        [
            (first + below % EAR_KNOTS, 1.0 - knot.fract()),
            (first + (below + 1) % EAR_KNOTS, knot.fract()),
        ]
    }
}
