//! Locates each microphone or head by a search over the area, as if the nominal positions held.

use bsann_acoustics::Pose;
use bsann_dsp::median;
use glam::{IVec2, Vec2};

use super::survey::{Arrival, Survey, count_of, numbered};

/// A microphone is looked for this far outside the area, or from its stated position.
const BEYOND_AREA_M: f32 = 0.6;
const BEYOND_STATED_M: f32 = 0.1;
const GRID_STEP_M: f32 = 0.05;
const FINEST_STEP_M: f32 = 0.002;
/// A driver that is 2 cm out costs this much.
const TOLERANCE_S: f64 = 60e-6;
/// Another wiring or position must explain the arrivals this much better to be believed.
pub const DECISIVE_RATIO: f64 = 0.4;
/// A set needs this many drivers to say anything of a position once it has its own delay.
const LEAST_SET_DRIVERS: usize = 4;

/// One point's arrivals.
pub struct Search<'a> {
    survey: &'a Survey<'a>,
    point: usize,
    pub arrivals: Vec<Arrival>,
    /// `[driver]`: each set may have a delay of its own.
    sets: Vec<usize>,
}

/// `[point]`: where a solve should start.
pub fn locate(survey: &Survey) -> Vec<Pose> {
    let points = 0..survey.points.len();
    points
        .map(|point| Search::new(survey, point).start())
        .collect()
}

/// An arrival may be this far from its nominal time, in an array that is as specified.
pub fn tolerance_s(survey: &Survey, driver: usize) -> f64 {
    TOLERANCE_S + 3.0 * survey.timing_floor_s(driver)
}

impl<'a> Search<'a> {
    pub fn new(survey: &'a Survey, point: usize) -> Self {
        let own = survey
            .arrivals
            .iter()
            .filter(|arrival| arrival.point == point);
        Self {
            survey,
            point,
            arrivals: own.copied().collect(),
            sets: sets(survey),
        }
    }

    fn start(&self) -> Pose {
        let point = self.survey.points[self.point];
        let Some(stated) = point.stated else {
            return self.best_anywhere(self.survey.middle_of_area());
        };
        let anywhere = self.best_anywhere(stated);
        if self.is_decisive(anywhere, stated) {
            anywhere
        } else {
            stated
        }
    }

    /// A margin of a few arrivals' worth keeps chance out of it.
    fn is_decisive(&self, pose: Pose, usual: Pose) -> bool {
        self.cost(pose) < DECISIVE_RATIO * self.cost(usual) - 1.0
    }

    /// `[arrival]`: measured less expected, with each set's median taken off.
    pub fn errors_s(&self, pose: Pose) -> Vec<f64> {
        let mut errors_s = self.departures_s(pose);
        for set in 0..count_of(&self.sets) {
            let is_member = |index: &usize| self.sets[self.arrivals[*index].driver] == set;
            let members = (0..self.arrivals.len()).filter(is_member);
            let usual_s = median(members.clone().map(|index| errors_s[index]));
            for index in members {
                errors_s[index] -= usual_s;
            }
        }
        errors_s
    }

    /// `[arrival]`: when its sound left the driver, by its nominal position.
    pub fn departures_s(&self, pose: Pose) -> Vec<f64> {
        let rig = self.survey.rig;
        let receiver = self.survey.points[self.point].receiver(pose);
        let departure_s = |arrival: &Arrival| {
            let source_m = rig.drivers[arrival.driver].position_m;
            let path = self.survey.path(source_m, receiver, arrival.side);
            arrival.time_s - f64::from(path.length_m / rig.speed_of_sound_m_s)
        };
        self.arrivals.iter().map(departure_s).collect()
    }

    pub fn cost(&self, pose: Pose) -> f64 {
        let errors = self.errors_s(pose).into_iter().zip(&self.arrivals);
        errors
            .map(|(error_s, arrival)| self.loss(error_s, arrival.driver))
            .sum()
    }

    /// Cauchy's, so that a few wrong arrivals do not pull.
    pub fn loss(&self, error_s: f64, driver: usize) -> f64 {
        (error_s / tolerance_s(self.survey, driver)).powi(2).ln_1p()
    }

    pub fn best_near(&self, pose: Pose) -> Pose {
        self.best_within(pose, Vec2::splat(BEYOND_STATED_M))
    }

    /// At the height of `pose`, and turned as it is.
    fn best_anywhere(&self, pose: Pose) -> Pose {
        let area = &self.survey.rig.area;
        let size_m = Vec2::new(area.x_m[1] - area.x_m[0], area.y_m[1] - area.y_m[0]);
        let Pose { x_m, y_m, .. } = self.survey.middle_of_area();
        self.best_within(Pose { x_m, y_m, ..pose }, size_m / 2.0 + BEYOND_AREA_M)
    }

    /// A grid search, refined in halving steps.
    fn best_within(&self, centre: Pose, reach_m: Vec2) -> Pose {
        let moved = |shift_m: Vec2| centre.moved_by([shift_m.x, shift_m.y, 0.0, 0.0, 0.0, 0.0]);
        let mut best = (f64::INFINITY, Vec2::ZERO);
        let mut step_m = GRID_STEP_M;
        let mut steps = (reach_m / step_m).ceil().as_ivec2();
        while step_m > FINEST_STEP_M {
            let (_, around_m) = best;
            for x in -steps.x..=steps.x {
                for y in -steps.y..=steps.y {
                    let shift_m = around_m + step_m * IVec2::new(x, y).as_vec2();
                    // This pull decides between mirror images, and where the arrivals say nothing.
                    let pull = f64::from((shift_m / reach_m).length_squared());
                    let cost = self.cost(moved(shift_m)) + pull;
                    if cost < best.0 {
                        best = (cost, shift_m);
                    }
                }
            }
            step_m /= 2.0;
            steps = IVec2::splat(3);
        }
        moved(best.1)
    }
}

/// `[driver]`: each group, split among the converters where that leaves enough in each part.
fn sets(survey: &Survey) -> Vec<usize> {
    let converters = survey.converters();
    let key = |driver: usize| {
        let group = survey.groups[driver];
        let mates = survey.drivers_of(group);
        let on_converter = mates.filter(|&mate| converters[mate] == converters[driver]);
        let is_enough = on_converter.count() >= LEAST_SET_DRIVERS;
        (group, is_enough.then_some(converters[driver]))
    };
    numbered((0..converters.len()).map(key))
}
