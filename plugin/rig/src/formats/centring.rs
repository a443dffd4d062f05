//! Moves a ring of loudspeakers that a table gives around another point than our listening
//! position. Most other programs put the listener at the origin.

use std::f32::consts::TAU;

use bsann_dsp::mean;
use glam::Vec3;

use crate::draft::Draft;
use crate::draft::positions::{SURROUND_CENTRE_M, tidy};

/// 5.1 has 140° behind the listener, and a half circle has 180°.
const WIDEST_GAP_DEG: f32 = 160.0;
/// A smaller ring has no room for listeners inside, and so is a compact array.
const LEAST_RADIUS_M: f32 = 0.6;
/// The standard deviation of a ring's distances over their mean. The corners and the middles of the
/// sides of a 3:2 rectangle have 0.2.
const MOST_UNEVENNESS: f32 = 0.22;

/// A layout that may be meant as it stands is left alone: a ring is moved only if
/// it is twice as even from its centre as from our listening position.
pub fn centre_on_the_seats(draft: &mut Draft) {
    let positions_m = draft.driver_entries().filter_map(|entry| entry.position_m);
    let positions_m: Vec<Vec3> = positions_m.map(Vec3::from).collect();
    let centroid_m = positions_m.iter().sum::<Vec3>() / positions_m.len() as f32;
    let most_unevenness = MOST_UNEVENNESS.min(unevenness(&positions_m, SURROUND_CENTRE_M) / 2.0);
    let is_better = |&centre_m: &Vec3| {
        surrounds(&positions_m, centre_m) && unevenness(&positions_m, centre_m) < most_unevenness
    };
    // The centroid of a surround layout is well before its listener, so it is the last resort.
    let is_elsewhere = !surrounds(&positions_m, SURROUND_CENTRE_M);
    let elsewhere_m = is_elsewhere.then_some(centroid_m.with_z(0.0));
    let Some(centre_m) = [Vec3::ZERO].into_iter().chain(elsewhere_m).find(is_better) else {
        return;
    };
    let shift_m = SURROUND_CENTRE_M - centre_m;
    for entry in draft.driver_entries() {
        entry.position_m = entry
            .position_m
            .map(|position_m| tidy(Vec3::from(position_m) + shift_m));
    }
    let [x_m, y_m, _] = tidy(centre_m);
    draft.notes.push(format!(
        "the loudspeakers surround ({x_m}, {y_m}), so that is taken for the listening position. \
         All are moved to put it at (0, -1), from where poses count too"
    ));
}

/// Whether the loudspeakers stand all around `centre_m`, with room for listeners there.
fn surrounds(positions_m: &[Vec3], centre_m: Vec3) -> bool {
    let mut offsets_m = positions_m.iter().map(|&position_m| position_m - centre_m);
    let angle_rad = |offset_m: Vec3| offset_m.truncate().to_angle();
    let mut angles_rad: Vec<f32> = offsets_m.clone().map(angle_rad).collect();
    angles_rad.sort_by(f32::total_cmp);
    angles_rad.extend(angles_rad.first().map(|first_rad| first_rad + TAU));
    let is_gap = |pair: &[f32]| (pair[1] - pair[0]).to_degrees() > WIDEST_GAP_DEG;
    let has_room = offsets_m.all(|offset_m| offset_m.length() >= LEAST_RADIUS_M);
    has_room && !angles_rad.windows(2).any(is_gap)
}

fn unevenness(positions_m: &[Vec3], centre_m: Vec3) -> f32 {
    let distances_m = positions_m
        .iter()
        .map(|position_m| position_m.distance(centre_m));
    let mean_m = mean(distances_m.clone());
    let variance = mean(distances_m.map(|distance_m| (distance_m - mean_m).powi(2)));
    variance.sqrt() / mean_m
}
