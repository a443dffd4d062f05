//! Finds channels, ears and listeners that are swapped.

use bsann_acoustics::{Pose, Rig};
use bsann_dsp::quantile;
use bsann_engine::unstable::Layout;

use crate::array::arrivals::locate::{DECISIVE_RATIO, Search};
use crate::array::arrivals::survey::{Arrival, Survey, is_sharp};
use crate::array::positions::geometry::Geometry;
use crate::fault::TakeFault;
use crate::signal::rms;
use crate::takes::take::Take;

/// Drivers are told apart only if their paths differ by about 1.5 cm.
const LEAST_SWAP_S: f64 = 45e-6;
/// A swapped driver fits its own position this many times worse than the usual one does.
const SWAPPED_MISFIT_RATIO: f64 = 4.0;
/// A driver has taken another's position if it is this much nearer to that than to its own.
const TAKEN_OVER_SHARE: f32 = 0.3;

/// Whether one take has its ears or its listeners swapped, without fitting anything.
pub fn check_ears(nominal: &Rig, layout: &Layout, take: &Take) -> Result<(), TakeFault> {
    let takes = [take];
    let survey = Survey::new(nominal, layout.sphere, &takes);
    let mut points = 0..survey.points.len();
    points
        .find_map(|index| fault_of_ears(&survey, index))
        .map_or(Ok(()), Err)
}

pub fn fault_of_ears(survey: &Survey, index: usize) -> Option<TakeFault> {
    let point = survey.points[index];
    let (listener, stated) = point.listener.zip(point.stated)?;
    let search = Search::new(survey, index);
    let mut swapped = Search::new(survey, index);
    for arrival in &mut swapped.arrivals {
        arrival.side = 1 - arrival.side;
    }
    // A margin of a few arrivals' worth keeps chance out of it.
    let is_better = |cost: f64, usual: f64| cost < DECISIVE_RATIO * usual - 1.0;

    let own_cost = search.cost(search.best_near(stated));
    let mut others = survey.points.iter();
    let other = others.find(|other| other.take == point.take && other.listener != Some(listener));
    let other_pose = other.and_then(|other| other.stated);
    if other_pose.is_some_and(|pose| is_better(search.cost(search.best_near(pose)), own_cost)) {
        return Some(TakeFault::SwappedListeners);
    }
    let are_swapped = is_better(swapped.cost(swapped.best_near(stated)), own_cost)
        || is_better(
            interaural_cost(&swapped, stated),
            interaural_cost(&search, stated),
        );
    are_swapped.then_some(TakeFault::SwappedEars(listener + 1))
}

/// Of the interaural time differences, which no channel's delay changes.
fn interaural_cost(search: &Search, pose: Pose) -> f64 {
    let departures_s = search.departures_s(pose);
    // One ear's arrivals come first, and then the other's.
    let (first_s, second_s) = departures_s.split_at(departures_s.len() / 2);
    let pairs = first_s.iter().zip(second_s).enumerate();
    // Half, since a real head's differences are up to a third more than the sphere's.
    pairs
        .map(|(driver, (first_s, second_s))| search.loss(0.5 * (first_s - second_s), driver))
        .sum()
}

/// Two drivers, each of which is heard from the other's position. `located` is `[point]`.
pub fn swapped_drivers(survey: &Survey, located: &[Pose]) -> Option<[usize; 2]> {
    let of_point = |(index, &pose): (usize, &Pose)| Search::new(survey, index).errors_s(pose);
    let misfits = Misfits {
        survey,
        located,
        errors_s: located.iter().enumerate().flat_map(of_point).collect(),
    };
    let drivers = 0..survey.rig.drivers.len();
    let own_s: Vec<f64> = drivers
        .clone()
        .map(|driver| misfits.at_s(driver, driver))
        .collect();
    let is_heard_from = |driver: usize, position: usize| {
        let peers = survey.drivers_of(survey.groups[driver]);
        let usual_s = quantile(peers.map(|peer| own_s[peer]), 0.4);
        let least_s = LEAST_SWAP_S + 3.0 * survey.timing_floor_s(driver);
        own_s[driver] > least_s.max(SWAPPED_MISFIT_RATIO * usual_s)
            && misfits.at_s(driver, position) < DECISIVE_RATIO * own_s[driver]
    };
    let mut pairs = drivers.flat_map(|second| (0..second).map(move |first| [first, second]));
    pairs.find(|&[first, second]| is_heard_from(first, second) && is_heard_from(second, first))
}

struct Misfits<'a> {
    survey: &'a Survey<'a>,
    located: &'a [Pose],
    /// `[arrival]`, against the nominal rig.
    errors_s: Vec<f64>,
}

impl Misfits<'_> {
    /// The typical error of a driver's arrivals, if it stood where `other` should.
    fn at_s(&self, driver: usize, other: usize) -> f64 {
        let all = self.survey.arrivals.iter().zip(&self.errors_s);
        let mut sizes_s = Vec::new();
        for (arrival, error_s) in all.filter(|(arrival, _)| arrival.driver == driver) {
            let nearer_s = self.travel_s(arrival, driver) - self.travel_s(arrival, other);
            sizes_s.push((error_s + nearer_s).abs());
        }
        // One bad take must not decide.
        let largest_s = quantile(sizes_s.iter().copied(), 0.8);
        rms(sizes_s.into_iter().map(|size_s| size_s.min(largest_s)))
    }

    fn travel_s(&self, arrival: &Arrival, driver: usize) -> f64 {
        let Survey { rig, points, .. } = self.survey;
        let receiver = points[arrival.point].receiver(self.located[arrival.point]);
        let path = self
            .survey
            .path(rig.drivers[driver].position_m, receiver, arrival.side);
        f64::from(path.length_m / rig.speed_of_sound_m_s)
    }
}

/// A driver that was found at another's position, which that one has left. This shows wirings that
/// are more than an exchange of two.
pub fn misplaced_driver(survey: &Survey, geometry: &Geometry) -> Option<[usize; 2]> {
    let drivers = &survey.rig.drivers;
    let taken_over = |driver: usize| {
        let found_m = geometry.driver_position_m(survey, driver);
        let distance_m = |other: usize| found_m.distance(drivers[other].position_m);
        let is_there = |&other: &usize| distance_m(other) < TAKEN_OVER_SHARE * distance_m(driver);
        (0..drivers.len())
            .find(is_there)
            .filter(|_| is_sharp(&drivers[driver]))
    };
    // A row that was only built to another scale also shifts drivers onto their neighbours'
    // positions, but never in a circle.
    (0..drivers.len()).find_map(|driver| {
        let other = taken_over(driver)?;
        let chain = std::iter::successors(Some(other), |&next| taken_over(next));
        let is_circle = chain.take(drivers.len()).any(|next| next == driver);
        is_circle.then_some([driver, other])
    })
}
