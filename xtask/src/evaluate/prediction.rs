//! What a model would reach on a rig, with no training.
//!
//! Training finds, at each frequency, the best compromise between IZI, XTC and the drive.
//! This finds it among a few settings of contrast control, by the same loss.

use std::f32::consts::LN_10;

use bsann_acoustics::{Curves, Filters, Isolation, Rig, Separation, power_db};
use bsann_dsp::{Lanes, mean};
use bsann_engine::unstable::LEVEL;
use bsann_simulation::Plants;

use super::case::Case;
use super::closed_form::{ClosedForm, Method};
use super::held_out::{Conditions, HeldOut};
use super::scene::Scene;
use super::scores::Score;

const OPPOSITE_EAR_WEIGHTS: [f32; 6] = [0.02, 0.1, 0.35, 1.0, 3.0, 8.0];
/// Reverberation and regularisation.
const DRIVE_WEIGHTS: [(f32, f32); 5] = [
    (0.5, 0.01),
    (0.5, 0.1),
    (3.0, 0.01),
    (3.0, 0.04),
    (3.0, 0.15),
];
/// About the default recipe's weights and its limit, at a stereo priority of 50%.
const ZONE_WEIGHT: f32 = 2.0;
const CROSSTALK_WEIGHT: f32 = 1.4;
const EFFORT_WEIGHT: f32 = 0.3;
const EFFORT_LIMIT_DB: f32 = 8.0;
/// The loss is in natural logarithms of power.
const LOG_PER_DB: f32 = LN_10 / 10.0;
const LEAST_REFERENCE_M: f32 = 0.3;

/// So much regularisation that all else counts for nothing, which leaves plain beams.
const PLAIN_BEAMS: Method = Method {
    regularisation: 1e4,
    poses: 1,
    ..Method::CONTRAST_CONTROL
};

/// At the seats, in the rooms that `evaluate` would draw. Then the means with no cancellation.
pub fn predict_curves(rig: &Rig, conditions: Conditions) -> (Curves, Isolation) {
    let paths_m = rig
        .area
        .seats()
        .map(|seat| rig.mean_path_m(seat.position_m()));
    let held_out = HeldOut::new(rig, mean(paths_m).max(LEAST_REFERENCE_M), conditions);
    let closed_form = held_out.closed_form();
    let scenes = held_out.scenes(Case::Seats);
    let plain = match rig.stereo_sides() {
        Some(sides) => left_and_right(rig, &sides, held_out.simulator.groups()),
        None => closed_form.solve(PLAIN_BEAMS, rig.area.seats()),
    };
    let curves = held_out.curves(best_curve(&held_out, &closed_form, &scenes));
    (curves, held_out.score_fixed(&scenes, &plain).mean())
}

pub fn predict(rig: &Rig, conditions: Conditions) -> Separation {
    predict_curves(rig, conditions).0.separation()
}

/// Each side's drivers play that side's inputs, inside their bands.
fn left_and_right(rig: &Rig, sides: &[usize], hz: &[Lanes]) -> Vec<Filters> {
    let mut all = vec![Filters::default(); hz.len()];
    for (filters, hz) in all.iter_mut().zip(hz) {
        for ((filters, driver), &side) in filters.iter_mut().zip(&rig.drivers).zip(sides) {
            let [low_hz, high_hz] = driver.band_hz;
            filters[side].re = hz.map(|hz| f32::from((low_hz..=high_hz).contains(&hz)));
            filters[2 + side] = filters[side];
        }
    }
    all
}

fn best_curve(
    held_out: &HeldOut,
    closed_form: &ClosedForm,
    scenes: &[(Scene, Plants)],
) -> Vec<Isolation> {
    let rig = held_out.rig();
    let mut candidates = Vec::new();
    for opposite_ear in OPPOSITE_EAR_WEIGHTS {
        for (reverberation, regularisation) in DRIVE_WEIGHTS {
            let method = Method {
                opposite_ear,
                reverberation,
                regularisation,
                ..Method::CONTRAST_CONTROL
            };
            let radiated = closed_form.solve(method, rig.area.seats());
            candidates.push(held_out.score_fixed(scenes, &radiated));
        }
    }
    let best_at = |frequency: usize| {
        let loss = |score: &Score| loss(rig, score, frequency);
        let best = candidates
            .iter()
            .min_by(|a, b| loss(a).total_cmp(&loss(b)))?;
        // Where no driver plays there is nothing to separate.
        (best.effort[frequency] > 0.0).then(|| best.isolation[frequency])
    };
    let frequencies = 0..held_out.simulator.hz.len();
    frequencies
        .map(|frequency| best_at(frequency).unwrap_or_default())
        .collect()
}

fn loss(rig: &Rig, score: &Score, frequency: usize) -> f32 {
    let Separation { izi_db, xtc_db } = Separation::new(score.isolation[frequency], &rig.area);
    let contrast = (ZONE_WEIGHT * izi_db.unwrap_or(0.0) + CROSSTALK_WEIGHT * xtc_db) * LOG_PER_DB;
    let effort_db = power_db(score.effort[frequency] / (LEVEL * LEVEL));
    let excess = (effort_db - EFFORT_LIMIT_DB).max(0.0) * LOG_PER_DB;
    EFFORT_WEIGHT * excess * excess - contrast
}
