//! What a user could change, and the simulated gain of each change.

use bsann_acoustics::{Driver, Rig, Seats, Separation};
use bsann_calibration::CalibratedPrediction;
use bsann_dsp::extent;
use bsann_engine::{Model, OUTPUTS};
use bsann_rig::headrest_rig;
use bsann_simulation::Site;
use glam::{Vec2, Vec3, Vec3Swizzles};

use super::badly_built::{BadlyBuilt, Procedure};
use super::held_out::Conditions;
use super::prediction::predict;

/// Factors on the distance, the width and the reverberation time.
const CLOSER: f32 = 0.7;
const WIDER: f32 = 1.5;
const DRIER: f32 = 0.6;
/// Nobody sits nearer to the drivers than this.
const LEAST_DISTANCE_M: f32 = 0.4;

/// A change that gains less is not worth naming.
const LEAST_GAIN_DB: f32 = 0.5;

pub struct Improvement {
    /// Such as "sitting 0.70 m away, not 1.00 m".
    pub change: String,
    pub gain: Separation,
}

/// Those that help `rig` and cost it nothing, the best first. With a `model`, calibrating it is
/// among them.
pub fn improvements(rig: &Rig, conditions: Conditions, model: Option<&Model>) -> Vec<Improvement> {
    let now = predict(rig, conditions);
    let mut all = Vec::new();
    let changes = if rig.has_drivers_at_the_ears() {
        Vec::new()
    } else {
        vec![
            closer(rig),
            wider(rig),
            with_more_drivers(rig),
            Some(with_headrests(rig)),
        ]
    };
    for (change, changed) in changes.into_iter().flatten() {
        all.push(Improvement {
            change,
            gain: predict(&changed, conditions).gain_over(now),
        });
    }
    let rt60_s = conditions.rt60_s.map(|seconds| DRIER * seconds);
    let [usual_s, drier_s] =
        [conditions.rt60_s, rt60_s].map(|[low_s, high_s]| low_s.midpoint(high_s));
    all.push(Improvement {
        change: format!("a drier room, with an RT60 of {drier_s:.2} s, not {usual_s:.2} s"),
        gain: predict(
            rig,
            Conditions {
                rt60_s,
                ..conditions
            },
        )
        .gain_over(now),
    });
    all.extend(model.and_then(calibrating));
    all.retain(|Improvement { gain, .. }| {
        let has_loss = gain.xtc_db.min(gain.izi_db.unwrap_or(0.0)) < 0.0;
        gain.score_db() >= LEAST_GAIN_DB && !has_loss
    });
    all.sort_by(|a, b| b.gain.score_db().total_cmp(&a.gain.score_db()));
    all
}

/// From the seats forward to the nearest driver. It is negative if the drivers surround them.
fn distance_m(rig: &Rig) -> f32 {
    let [front_m, _] = extent(rig.drivers.iter().map(|driver| driver.position_m.y));
    let [first, second] = rig.area.seats();
    front_m - first.y_m.max(second.y_m)
}

fn closer(rig: &Rig) -> Option<(String, Rig)> {
    let step_m = (1.0 - CLOSER) * distance_m(rig);
    if distance_m(rig) - step_m < LEAST_DISTANCE_M {
        return None;
    }
    let mut changed = rig.clone();
    let moved = |[x_m, y_m]: [f32; 2]| [x_m, y_m + step_m];
    changed.area.seats_m = match rig.area.seats_m {
        Seats::One(seats_m) => Seats::One(seats_m.map(moved)),
        Seats::Two(seats_m) => Seats::Two(seats_m.map(moved)),
    };
    Some((format!("sitting {step_m:.2} m closer"), changed))
}

fn wider(rig: &Rig) -> Option<(String, Rig)> {
    if distance_m(rig) <= 0.0 {
        return None;
    }
    let [left_m, right_m] = extent(rig.drivers.iter().map(|driver| driver.position_m.x));
    let middle_m = left_m.midpoint(right_m);
    let mut changed = rig.clone();
    for driver in &mut changed.drivers {
        driver.position_m.x = middle_m + WIDER * (driver.position_m.x - middle_m);
    }
    let width_m = right_m - left_m;
    Some((
        format!(
            "a wider array, {:.2} m across, not {width_m:.2} m",
            WIDER * width_m
        ),
        changed,
    ))
}

/// Fills the widest gaps between neighbours of one kind, as far as there are outputs and room.
fn with_more_drivers(rig: &Rig) -> Option<(String, Rig)> {
    let [first, second] = rig.area.seats();
    let centre_m = first.position_m().midpoint(second.position_m());
    let bearing_rad = |position_m: Vec3| Vec2::Y.angle_to((position_m - centre_m).xy());
    let mut sorted: Vec<&Driver> = rig.drivers.iter().collect();
    sorted.sort_by(|a, b| {
        a.kind
            .cmp(&b.kind)
            .then(bearing_rad(a.position_m).total_cmp(&bearing_rad(b.position_m)))
    });

    let gap_m = |[a, b]: &[&Driver; 2]| a.position_m.distance(b.position_m);
    let has_room = |pair: &&[&Driver; 2]| {
        pair[0].kind == pair[1].kind && gap_m(pair) >= 4.0 * pair[0].radius_m
    };
    let mut neighbours: Vec<&[&Driver; 2]> = sorted.array_windows().filter(has_room).collect();
    neighbours.sort_by(|a, b| gap_m(b).total_cmp(&gap_m(a)));

    let mut changed = rig.clone();
    for [a, b] in neighbours
        .into_iter()
        .take(OUTPUTS - rig.all_drivers().count())
    {
        changed.drivers.push(Driver {
            position_m: a.position_m.midpoint(b.position_m),
            aim: (a.aim + b.aim).normalize_or(a.aim),
            ..(*a).clone()
        });
    }
    let [before, after] = [rig, &changed].map(|rig| rig.drivers.len());
    (after > before).then(|| {
        (
            format!("more drivers in the same width, {after}, not {before}"),
            changed,
        )
    })
}

/// Beside the rig's own drivers, or instead of them if those leave too few outputs.
fn with_headrests(rig: &Rig) -> (String, Rig) {
    let pattern = headrest_rig();
    let pattern_seat_m = pattern.area.seats()[0].position_m();
    let mut added = Vec::new();
    for seat in &rig.area.seats()[..rig.area.listeners()] {
        added.extend(pattern.drivers[..2].iter().map(|driver| Driver {
            position_m: driver.position_m - pattern_seat_m + seat.position_m(),
            ..driver.clone()
        }));
    }
    let mut changed = rig.clone();
    let mut change = "two small drivers 16 cm behind each listener's ears".to_owned();
    if rig.all_drivers().count() + added.len() > OUTPUTS {
        changed.drivers.clear();
        change += ", in place of the array";
    }
    changed.drivers.extend(added);
    (change, changed)
}

/// `None` if it is calibrated already, or the microphone cannot be located by so few drivers.
fn calibrating(model: &Model) -> Option<Improvement> {
    if model.calibration().is_some() {
        return None;
    }
    let site = Site::new(model.nominal(), 1.0, &[], 1);
    let array = BadlyBuilt::new(model, &site, Procedure::Microphone(12)).ok()?;
    let predicted = CalibratedPrediction::new(&array.calibrated, &array.takes, None).predicted;
    let [before, after] =
        [predicted.uncalibrated, predicted.normal].map(|curves| curves.separation());
    Some(Improvement {
        change: format!(
            "calibrating the array as built, with {} takes",
            array.takes.len()
        ),
        gain: after.gain_over(before),
    })
}
