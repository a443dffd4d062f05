//! A stereo pair, or any rig with too few drivers for a take to locate its own microphone.
//!
//! There a late channel, a loudspeaker further back and a microphone at the side all give the same
//! arrivals. So the positions are taken as the user typed them, and a take at a known position
//! shows the delays. At that position this is right, whichever of the first two is true.

use bsann_acoustics::{Pose, Rig};
use bsann_dsp::{extent, median};

use super::geometry::Geometry;
use crate::array::arrivals::locate::Search;
use crate::array::arrivals::survey::{Survey, is_sharp};
use crate::fault::Refusal;

/// With fewer drivers, a take has no more time differences than its microphone has coordinates.
const LEAST_TELLING_DRIVERS: usize = 4;
/// A microphone that is put at a seat by eye is 2 cm off, which before a usual pair is 60 µs
/// between the channels. This is nearly three times that.
const LEAST_LATENESS_S: f64 = 170e-6;
/// A stated position this near a seat is that seat.
const AT_SEAT_M: f32 = 0.01;
/// Takes spread round the seats, so their median is hardly further outside the area than this.
const MOST_OUTSIDE_M: f32 = 0.05;

/// Whether its takes need their positions given.
pub fn has_few_drivers(rig: &Rig) -> bool {
    let sharp = rig.drivers.iter().filter(|driver| is_sharp(driver));
    sharp.count() < LEAST_TELLING_DRIVERS || rig.stereo_sides().is_some()
}

/// Whether nothing in the takes can check the drivers' positions. Two ears do hear a direction.
pub fn trusts_positions(survey: &Survey) -> bool {
    has_few_drivers(survey.rig) && !survey.has_ears()
}

/// The points that fix the axis, with their poses: those at a seat or measured, or else any with a
/// position. A cross on a plan is harder to follow than either.
fn anchors(survey: &Survey) -> Vec<(usize, Pose)> {
    let points = survey.points.iter().enumerate();
    let stated = points.filter_map(|(index, point)| Some((index, point.stated?)));
    let is_sure = |&(index, pose): &(usize, Pose)| {
        let mut seats = survey.rig.area.seats().into_iter();
        let is_at_seat =
            seats.any(|seat| seat.position_m().distance(pose.position_m()) < AT_SEAT_M);
        is_at_seat || !survey.points[index].is_by_eye
    };
    let sure: Vec<(usize, Pose)> = stated.clone().filter(is_sure).collect();
    if sure.is_empty() {
        stated.collect()
    } else {
        sure
    }
}

pub fn has_axis(survey: &Survey) -> bool {
    !anchors(survey).is_empty()
}

/// Whether some driver arrives clearly later than its peers at those points.
pub fn has_late_channel(survey: &Survey) -> bool {
    let errors_at = |&(point, pose): &(usize, Pose)| Search::new(survey, point).errors_s(pose);
    // A microphone has one arrival for each driver, in their order.
    let errors_s: Vec<Vec<f64>> = anchors(survey).iter().map(errors_at).collect();
    let lateness_s = |driver: usize| median(errors_s.iter().map(|errors_s| errors_s[driver]));
    let drivers = 0..survey.rig.drivers.len();
    let sharp = drivers.filter(|&driver| is_sharp(&survey.rig.drivers[driver]));
    let [earliest_s, latest_s] = extent(sharp.map(lateness_s));
    latest_s - earliest_s > LEAST_LATENESS_S
}

/// Refuses takes with no position that show a late channel, or all seem to be beside the area.
pub fn check_axis(survey: &Survey, geometry: &Geometry) -> Result<(), Refusal> {
    let [left_m, right_m] = survey.rig.area.x_m;
    let usual_m = median(geometry.poses().iter().map(|pose| pose.x_m));
    let is_inside = (left_m - MOST_OUTSIDE_M..right_m + MOST_OUTSIDE_M).contains(&usual_m);
    let drivers = 0..survey.rig.drivers.len();
    let own_delay_s = |driver: usize| geometry.values[geometry.unknowns.own_delay(driver)];
    let [earliest_s, latest_s] = extent(drivers.map(own_delay_s));
    let is_in_step = latest_s - earliest_s < LEAST_LATENESS_S;
    if !trusts_positions(survey) || has_axis(survey) || is_inside && is_in_step {
        return Ok(());
    }
    Err(Refusal::Unsettled(
        "either a channel is late, or the microphone stood far to one side. Make a take at the \
         seat, and give its position"
            .to_owned(),
    ))
}

/// What would settle a rig that has too few drivers to be checked by takes.
pub fn distances_to_measure(nominal: &Rig) -> String {
    let [first, second] = [0, 1].map(|driver| &nominal.drivers[driver]);
    let seat_m = nominal.area.seats()[0].position_m();
    format!(
        "Measure from channel {0} to channel {1}, and from the head at seat 1 to channel {0}. If \
         those are not {2:.2} m and {3:.2} m, to within 2 cm, correct the rig and train it again",
        first.channel,
        second.channel,
        first.position_m.distance(second.position_m),
        first.position_m.distance(seat_m)
    )
}
