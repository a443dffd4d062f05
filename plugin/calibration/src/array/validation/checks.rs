//! Holds the fit against the takes.
//!
//! The checks ask whether the fit predicts what was recorded, whether the takes pin it down, and
//! whether it could be a real array. So they also catch faults that nobody foresaw.

use bsann_acoustics::{Pose, Receiver};
use bsann_dsp::{median, quantile};
use bsann_engine::unstable::Finding;
use glam::Vec3;

use crate::array::arrivals::locate::tolerance_s;
use crate::array::arrivals::survey::{Survey, is_sharp};
use crate::array::positions::explanation::Explanation;
use crate::array::positions::few_drivers::{distances_to_measure, has_few_drivers};
use crate::array::positions::geometry::{Geometry, Slopes};
use crate::array::positions::least_squares::Factored;
use crate::fault::{Refusal, TakeFault};
use crate::signal::rms;

/// A take fits no position if more than a few of its arrivals are this many tolerances out.
const MOST_MISFIT_TOLERANCES: f64 = 2.5;
/// Or if they fit this many times worse than the median take's, and by this many timing floors.
const OUTLIER_RATIO: f64 = 6.0;
const OUTLIER_FLOORS: f64 = 10.0;
/// A tape or a tracker is never this wrong for one take, and a row is of some other take.
const MOST_FROM_STATED_M: f32 = 0.15;

/// At the seats the drivers' times must be known to this, which is 2 cm, or a quarter period at 4
/// kHz. Tracking errors of that size cost about 1 dB of XTC.
const MOST_TIMING_DOUBT_S: f64 = 60e-6;
/// And a microphone's position to this. A short array never locates it so well, and there the doubt
/// may be so many times what it would be with true nominal positions.
const MOST_POSITION_DOUBT_M: f32 = 0.1;
const MOST_DOUBT_RATIO: f32 = 1.5;

/// Fewer microphone takes cannot outvote a spoilt one.
const LEAST_WITNESSES: usize = 3;
/// A driver that is further than this from its position needs new training.
const FAR_SHIFT_M: f32 = 0.05;

// Beyond these, it is not the array of the rig.
const MOST_GAIN_DB: f32 = 20.0;
const MOST_SHIFT_M: f32 = 0.75;
const MOST_TRACKER_OFFSET_M: f32 = 0.6;
/// From -20 to 60 °C.
const SPEEDS_M_S: [f32; 2] = [319.0, 366.0];

/// The takes that the geometry does not explain, each once and in order.
pub fn misfit_takes(survey: &Survey, geometry: &Geometry) -> Vec<(usize, TakeFault)> {
    let errors_s = geometry.errors_s(survey);
    let misfit = |point: usize, share: f64, unit_s: &dyn Fn(usize) -> f64| {
        let all = survey.arrivals.iter().zip(&errors_s);
        let own = all.filter(|(arrival, _)| arrival.point == point);
        quantile(
            own.map(|(arrival, error_s)| error_s.abs() / unit_s(arrival.driver)),
            share,
        )
    };
    let points = 0..survey.points.len();
    let in_floors = |index: usize| misfit(index, 0.75, &|driver| survey.timing_floor_s(driver));
    let floors: Vec<f64> = points.clone().map(in_floors).collect();

    let mut faults: Vec<(usize, TakeFault)> = Vec::new();
    for (index, point) in survey.points.iter().enumerate() {
        // In the head's shadow a reflection may pass for the first arrival.
        let share = if point.listener.is_some() { 0.75 } else { 0.9 };
        let tolerances = misfit(index, share, &|driver| tolerance_s(survey, driver));
        let is_alike = |other: &usize| survey.points[*other].sides() == point.sides();
        let usual_floors = median(points.clone().filter(is_alike).map(|other| floors[other]));
        let is_outlier = floors[index] > OUTLIER_FLOORS.max(OUTLIER_RATIO * usual_floors);
        let found_m = geometry.pose(index).position_m();
        let stated_m = point.measured().map_or(found_m, Pose::position_m);

        if tolerances > MOST_MISFIT_TOLERANCES || is_outlier {
            faults.push((point.take, TakeFault::FitsNoPosition));
        } else if found_m.distance(stated_m) > MOST_FROM_STATED_M {
            faults.push((point.take, TakeFault::WrongPose));
        }
    }
    faults.dedup_by_key(|(take, _)| *take);
    faults
}

/// The standard deviation of a point's position on the floor.
pub fn position_doubt_m(geometry: &Geometry, posterior: &Factored, point: usize) -> f32 {
    let axes = geometry.unknowns.of_point(point).take(2);
    let variance: f64 = axes
        .map(|unknown| posterior.variance(&[(unknown, 1.0)]))
        .sum();
    (variance / 2.0).sqrt() as f32
}

/// Refuses if the takes leave open what steering at the seats depends on.
pub fn check_is_settled(
    survey: &Survey,
    explanation: &Explanation,
    posterior: &Factored,
) -> Result<(), Refusal> {
    if explanation.is_as_specified() {
        return Ok(());
    }
    let geometry = &explanation.geometry;
    let seats = survey.rig.area.seats().into_iter();
    let timing_s = seats.map(|seat| timing_doubt_s(survey, geometry, posterior, seat));
    let usual_doubt_m = |posterior: &Factored| {
        let points = 0..survey.points.len();
        median(points.map(|index| position_doubt_m(geometry, posterior, index)))
    };
    let as_specified_m = usual_doubt_m(&explanation.posterior_as_specified(survey));
    let most_doubt_m = MOST_POSITION_DOUBT_M.max(MOST_DOUBT_RATIO * as_specified_m);
    let is_settled = timing_s.fold(0.0, f64::max) < MOST_TIMING_DOUBT_S
        && usual_doubt_m(posterior) < most_doubt_m;
    if is_settled {
        return Ok(());
    }
    let cure = if has_few_drivers(survey.rig) {
        format!(
            "Give the microphone's position for a take. {}",
            distances_to_measure(survey.rig)
        )
    } else if explanation.has_delays() && !explanation.is_rig_by_eye() {
        "Add takes far apart, at both seats and before and behind them, or give the microphone's \
         position for one"
            .to_owned()
    } else {
        "Make 12 or more takes, spread over the whole area, and give the positions of two that are \
         far apart"
            .to_owned()
    };
    Err(Refusal::Unsettled(format!(
        "the array is not as specified, and these takes cannot tell its delays from its \
         positions. {cure}"
    )))
}

/// How unsure the drivers' times at `seat` are against others of their group, as an RMS. The seat
/// moves with the nearest point, since a shift of the whole scene changes nothing.
fn timing_doubt_s(survey: &Survey, geometry: &Geometry, posterior: &Factored, seat: Pose) -> f64 {
    let distance_m = |index: &usize| {
        geometry
            .pose(*index)
            .position_m()
            .distance(seat.position_m())
    };
    let points = 0..survey.points.len();
    let nearest = points
        .min_by(|a, b| distance_m(a).total_cmp(&distance_m(b)))
        .unwrap_or(0);
    let tracker = survey.points[nearest].listener;
    let slopes_of = |driver: usize| -> Slopes {
        let source_m = geometry.driver_position_m(survey, driver);
        let path = survey.path(source_m, Receiver::Microphone(seat.position_m()), 0);
        let (mut slopes, of_receiver) = geometry.slopes_along(survey, driver, &path);
        slopes.extend(geometry.unknowns.of_point(nearest).zip(of_receiver));
        if let Some(listener) = tracker {
            slopes.extend(geometry.unknowns.of_tracker(listener).zip(of_receiver));
        }
        slopes
    };
    let drivers = 0..survey.rig.drivers.len();
    let all: Vec<Slopes> = drivers.clone().map(slopes_of).collect();

    let mut doubts_s = Vec::new();
    for driver in drivers.filter(|&driver| is_sharp(&survey.rig.drivers[driver])) {
        let peers = survey.drivers_of(survey.groups[driver]);
        let share = 1.0 / peers.clone().count() as f64;
        let mut against_mean = all[driver].clone();
        for &(unknown, slope) in peers.flat_map(|peer| &all[peer]) {
            against_mean.push((unknown, -share * slope));
        }
        doubts_s.push(posterior.variance(&against_mean).sqrt());
    }
    rms(doubts_s)
}

/// A dropout, or a microphone that moved, makes channels seem late or elsewhere. So that is
/// believed only of enough takes to outvote one, or of ears, whose two signals check each other.
pub fn check_witnesses(survey: &Survey, explanation: &Explanation) -> Result<(), Refusal> {
    let is_one_recording = matches!(survey.takes, [only] if only.clock_ppm.is_some());
    let has_enough =
        survey.takes.len() >= LEAST_WITNESSES || survey.has_ears() && !is_one_recording;
    let mut drivers = survey.rig.drivers.iter().enumerate();
    let has_far_driver = drivers.any(|(index, driver)| {
        let found_m = explanation.geometry.driver_position_m(survey, index);
        is_sharp(driver) && found_m.distance(driver.position_m) > FAR_SHIFT_M
    });
    if has_enough || !(explanation.has_delays() || has_far_driver) {
        return Ok(());
    }
    Err(Refusal::Unsettled(
        "some channels seem late or elsewhere, and so few takes cannot tell that from a dropout \
         or a microphone that moved. Make three or more"
            .to_owned(),
    ))
}

/// Refuses findings that no real array has.
pub fn check_is_plausible(
    survey: &Survey,
    geometry: &Geometry,
    findings: &[Finding],
) -> Result<(), Refusal> {
    let absurd = |what: String| {
        Err(Refusal::Unexplained(format!(
            "{what}, which is more than any real array is out. Check that the model is \
             of this array"
        )))
    };
    for (finding, driver) in findings.iter().zip(&survey.rig.drivers) {
        let channel = driver.channel;
        let shift_m = finding.shift_m.length();
        if finding.gain_db.abs() > MOST_GAIN_DB {
            return absurd(format!(
                "channel {channel}'s gain would be {:+.0} dB",
                finding.gain_db
            ));
        }
        if shift_m > MOST_SHIFT_M {
            return absurd(format!(
                "channel {channel} would be {shift_m:.1} m from its position"
            ));
        }
    }
    for listener in 0..2 {
        let offset_m = Vec3::from_slice(&geometry.tracker_offset(listener)).length();
        if offset_m > MOST_TRACKER_OFFSET_M {
            let number = listener + 1;
            return absurd(format!(
                "listener {number} would be {offset_m:.1} m from the poses"
            ));
        }
    }
    let speed_m_s = geometry.speed_of_sound_m_s(survey);
    if !(SPEEDS_M_S[0]..SPEEDS_M_S[1]).contains(&speed_m_s) {
        return absurd(format!("sound would travel at {speed_m_s:.0} m/s"));
    }
    Ok(())
}
