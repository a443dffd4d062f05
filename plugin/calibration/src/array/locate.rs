//! Places each microphone against the table, and finds takes and channels that cannot be right.

use bsann_acoustics::Pose;
use glam::{Vec2, Vec3};

use super::survey::{Arrival, Survey};
use crate::fault::TakeFault;
use crate::signal::{median, quantile, rms};

/// A microphone is looked for this far outside the area, or from its stated place.
const BEYOND_AREA_M: f32 = 0.6;
const BEYOND_STATED_M: f32 = 0.1;
const GRID_STEP_M: f32 = 0.05;
/// A table that is 2 cm out costs this much.
const TOLERANCE_S: f64 = 60e-6;
/// A take fits no place if more than a few of its arrivals are more than this many tolerances out.
const MOST_MISFIT: f64 = 2.5;
/// Another wiring must explain the arrivals this much better to be believed.
const DECISIVE_RATIO: f64 = 0.4;
/// Drivers are told apart only if their paths differ by about 1.5 cm.
const LEAST_SWAP_S: f64 = 45e-6;

/// One placement's arrivals, and what is known of the drivers' own delays.
struct Search<'a> {
    survey: &'a Survey<'a>,
    placement: usize,
    arrivals: Vec<Arrival>,
}

/// Every placement against the table.
pub struct Located {
    /// `[placement]`
    pub poses: Vec<Pose>,
    /// `[arrival]`: measured less expected, with each group's median taken off.
    errors_s: Vec<f64>,
    /// `[placement]`
    pub faults: Vec<Option<TakeFault>>,
}

pub fn locate(survey: &Survey) -> Located {
    let drivers = survey.rig.drivers.len();
    let first = locate_with(survey, &vec![0.0; drivers]);
    if survey.takes.len() < 3 {
        return first;
    }
    // A delay that a driver has in every take is its own, and no fault of any take.
    let own_delay_s = |driver: usize| median(first.errors_of(survey, driver));
    let delays_s: Vec<f64> = (0..drivers).map(own_delay_s).collect();
    Located {
        errors_s: first.errors_s,
        ..locate_with(survey, &delays_s)
    }
}

fn locate_with(survey: &Survey, delays_s: &[f64]) -> Located {
    let mut located = Located {
        poses: Vec::new(),
        errors_s: Vec::new(),
        faults: Vec::new(),
    };
    for placement in 0..survey.placements.len() {
        let own = survey
            .arrivals
            .iter()
            .filter(|arrival| arrival.placement == placement);
        let undelayed = |arrival: &Arrival| Arrival {
            time_s: arrival.time_s - delays_s[arrival.driver],
            ..*arrival
        };
        let search = Search {
            survey,
            placement,
            arrivals: own.map(undelayed).collect(),
        };
        let pose = search.best_pose(survey.placements[placement].stated);
        located.errors_s.extend(search.errors_s(pose));
        located.faults.push(search.fault(pose));
        located.poses.push(pose);
    }
    located
}

impl Located {
    fn errors_of(&self, survey: &Survey, driver: usize) -> impl Iterator<Item = f64> {
        let all = survey.arrivals.iter().zip(&self.errors_s);
        all.filter(move |(arrival, _)| arrival.driver == driver)
            .map(|(_, &error_s)| error_s)
    }

    /// Two drivers, each of which is heard from the other's place.
    pub fn swapped_drivers(&self, survey: &Survey) -> Option<[usize; 2]> {
        let drivers = 0..survey.rig.drivers.len();
        let misfits_s: Vec<f64> = drivers
            .clone()
            .map(|driver| self.misfit_at(survey, driver, driver))
            .collect();
        let is_heard_from = |driver: usize, place: usize| {
            let peers = survey.drivers_of(survey.groups[driver]);
            let usual_s = quantile(peers.map(|peer| misfits_s[peer]), 0.4);
            let least_s = (LEAST_SWAP_S + 3.0 * survey.timing_floor_s(driver)).max(4.0 * usual_s);
            misfits_s[driver] > least_s
                && self.misfit_at(survey, driver, place) < DECISIVE_RATIO * misfits_s[driver]
        };
        let pairs = drivers.flat_map(|second| (0..second).map(move |first| [first, second]));
        pairs
            .into_iter()
            .find(|&[first, second]| is_heard_from(first, second) && is_heard_from(second, first))
    }

    /// The typical error of a driver's arrivals, if it stood at the table's `place`.
    fn misfit_at(&self, survey: &Survey, driver: usize, place: usize) -> f64 {
        let error_s = |(arrival, error_s): (&Arrival, &f64)| {
            let receiver =
                survey.placements[arrival.placement].receiver(self.poses[arrival.placement]);
            let path_m = |index: usize| {
                survey
                    .path(survey.rig.drivers[index].position_m, receiver, arrival.side)
                    .length_m
            };
            error_s + f64::from((path_m(driver) - path_m(place)) / survey.rig.speed_of_sound_m_s)
        };
        let all = survey.arrivals.iter().zip(&self.errors_s);
        let sizes_s: Vec<f64> = all
            .filter(|(arrival, _)| arrival.driver == driver)
            .map(error_s)
            .map(f64::abs)
            .collect();
        // One bad take must not decide.
        let largest_s = quantile(sizes_s.iter().copied(), 0.8);
        rms(sizes_s.into_iter().map(|size_s| size_s.min(largest_s)))
    }
}

impl Search<'_> {
    fn tolerance_s(&self, driver: usize) -> f64 {
        TOLERANCE_S + 3.0 * self.survey.timing_floor_s(driver)
    }

    /// `[arrival]`. Each group may have a delay of its own.
    fn errors_s(&self, pose: Pose) -> Vec<f64> {
        let Survey { rig, groups, .. } = self.survey;
        let receiver = self.survey.placements[self.placement].receiver(pose);
        let start_s = |arrival: &Arrival| {
            let path = self.survey.path(
                rig.drivers[arrival.driver].position_m,
                receiver,
                arrival.side,
            );
            arrival.time_s - f64::from(path.length_m / rig.speed_of_sound_m_s)
        };
        let mut errors_s: Vec<f64> = self.arrivals.iter().map(start_s).collect();
        for group in 0..self.survey.group_count() {
            let members = || {
                (0..self.arrivals.len())
                    .filter(|&index| groups[self.arrivals[index].driver] == group)
            };
            let group_start_s = median(members().map(|index| errors_s[index]));
            for index in members() {
                errors_s[index] -= group_start_s;
            }
        }
        errors_s
    }

    /// In tolerances.
    fn misfits(&self, pose: Pose) -> impl Iterator<Item = f64> {
        let errors = self.errors_s(pose).into_iter().zip(&self.arrivals);
        errors.map(|(error_s, arrival)| error_s.abs() / self.tolerance_s(arrival.driver))
    }

    /// Cauchy's loss, so that a few wrong arrivals do not pull.
    fn cost(&self, pose: Pose) -> f64 {
        self.misfits(pose)
            .map(|misfit| misfit.powi(2).ln_1p())
            .sum()
    }

    /// A grid search at one height, refined in halving steps.
    fn best_pose(&self, stated: Option<Pose>) -> Pose {
        let area = &self.survey.rig.area;
        let centre = stated.unwrap_or(middle_of_area(self.survey));
        let half_size_m = Vec2::new(area.x_m[1] - area.x_m[0], area.y_m[1] - area.y_m[0]) / 2.0;
        let reach_m = if stated.is_some() {
            Vec2::splat(BEYOND_STATED_M)
        } else {
            half_size_m + BEYOND_AREA_M
        };
        let moved = |shift_m: Vec2| centre.moved_by([shift_m.x, shift_m.y, 0.0, 0.0, 0.0, 0.0]);
        // The pull to the centre decides between mirror images, and where the arrivals say nothing.
        let cost = |shift_m: Vec2| {
            self.cost(moved(shift_m)) + f64::from((shift_m / reach_m).length_squared())
        };

        let mut best_m = Vec2::ZERO;
        let mut step_m = GRID_STEP_M;
        let mut steps = (reach_m / step_m).ceil().as_ivec2();
        while step_m > 0.002 {
            let cells = (-steps.x..=steps.x)
                .flat_map(|x| (-steps.y..=steps.y).map(move |y| Vec2::new(x as f32, y as f32)));
            let costs = cells
                .map(|cell| best_m + cell * step_m)
                .map(|shift_m| (cost(shift_m), shift_m));
            best_m = costs
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(best_m, |(_, shift_m)| shift_m);
            step_m /= 2.0;
            steps = glam::IVec2::splat(3);
        }
        moved(best_m)
    }

    fn fault(&self, pose: Pose) -> Option<TakeFault> {
        let placement = self.survey.placements[self.placement];
        if let Some(fault) = placement
            .listener
            .and_then(|listener| self.wiring_of_ears(listener, pose))
        {
            return Some(fault);
        }
        // In the head's shadow a reflection may pass for the first arrival.
        let fitting_share = if placement.listener.is_some() {
            0.75
        } else {
            0.9
        };
        let fits = |pose: Pose| quantile(self.misfits(pose), fitting_share) <= MOST_MISFIT;
        if fits(pose) {
            return None;
        }
        let fits_elsewhere = placement.stated.is_some() && fits(self.best_pose(None));
        Some(if fits_elsewhere || placement.listener.is_some() {
            TakeFault::WrongPose
        } else {
            TakeFault::FitsNoPlace
        })
    }

    fn wiring_of_ears(&self, listener: usize, pose: Pose) -> Option<TakeFault> {
        let Survey { placements, .. } = self.survey;
        let placement = placements[self.placement];
        // A margin of a few arrivals' worth keeps chance out of it.
        let decisive_cost = DECISIVE_RATIO * self.cost(pose) - 1.0;

        let other_side = |arrival: &Arrival| Arrival {
            side: 1 - arrival.side,
            ..*arrival
        };
        let swapped = Search {
            arrivals: self.arrivals.iter().map(other_side).collect(),
            ..*self
        };
        if swapped.cost(swapped.best_pose(placement.stated)) < decisive_cost {
            return Some(TakeFault::SwappedEars(listener + 1));
        }
        let other = placements
            .iter()
            .find(|other| other.take == placement.take && other.listener != Some(listener))?;
        (self.cost(self.best_pose(other.stated)) < decisive_cost)
            .then_some(TakeFault::SwappedListeners)
    }
}

/// At ear height.
pub fn middle_of_area(survey: &Survey) -> Pose {
    let area = &survey.rig.area;
    let [x_m, y_m] = [area.x_m, area.y_m].map(|[low_m, high_m]| low_m.midpoint(high_m));
    Pose::from_parts(
        Vec3::new(x_m, y_m, area.seats()[0].z_m),
        glam::Quat::IDENTITY,
    )
}
