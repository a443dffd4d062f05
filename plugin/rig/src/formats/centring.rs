//! Moves a ring of loudspeakers that a table gives around another point than our listening
//! position. Most other programs put the listener at the origin.

use std::f32::consts::TAU;

use bsann_dsp::mean;
use glam::{Vec2, Vec3};

use crate::draft::Draft;
use crate::draft::positions::{SURROUND_CENTRE_M, tidy};

/// 5.1 has 140° behind the listener, and a half circle has 180°.
const WIDEST_GAP_DEG: f32 = 170.0;
/// A smaller ring has no room for listeners inside, and so is a compact array.
const LEAST_RADIUS_M: f32 = 0.6;
/// The standard deviation of a ring's distances over their mean. The corners and the middles of the
/// sides of a 3:2 rectangle have 0.2.
const MOST_UNEVENNESS: f32 = 0.22;

/// A layout that may be meant as it stands is left alone: a ring around the origin is moved only if
/// it is twice as even from there as from our listening position.
pub fn centre_on_the_seats(draft: &mut Draft) {
    let positions_m = draft.driver_entries().filter_map(|entry| entry.position_m);
    let positions_m: Vec<Vec3> = positions_m.map(Vec3::from).collect();
    let centroid_m = positions_m.iter().sum::<Vec3>() / positions_m.len() as f32;
    let as_it_stands = unevenness_around(&positions_m, SURROUND_CENTRE_M);
    let is_better = |centre_m: &Vec3| {
        let most = as_it_stands.map_or(MOST_UNEVENNESS, |usual| MOST_UNEVENNESS.min(usual / 2.0));
        unevenness_around(&positions_m, *centre_m).is_some_and(|unevenness| unevenness < most)
    };
    // The centroid of a surround layout is well before its listener, so it is the last resort.
    let elsewhere_m = as_it_stands.is_none().then_some(centroid_m.with_z(0.0));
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

/// `None` unless the loudspeakers surround `centre_m`, with room for listeners there.
fn unevenness_around(positions_m: &[Vec3], centre_m: Vec3) -> Option<f32> {
    let offsets_m = positions_m.iter().map(|&position_m| position_m - centre_m);
    let mut angles_rad: Vec<f32> = offsets_m
        .clone()
        .map(|offset_m| Vec2::to_angle(offset_m.truncate()))
        .collect();
    angles_rad.sort_by(f32::total_cmp);
    angles_rad.push(angles_rad.first()? + TAU);
    let is_gap = |pair: &[f32]| (pair[1] - pair[0]).to_degrees() > WIDEST_GAP_DEG;
    let mut distances_m = offsets_m.map(Vec3::length);
    let mean_m = mean(distances_m.clone());
    let variance = mean(
        distances_m
            .clone()
            .map(|distance_m| (distance_m - mean_m).powi(2)),
    );
    let has_room = distances_m.all(|distance_m| distance_m >= LEAST_RADIUS_M);
    (has_room && !angles_rad.windows(2).any(is_gap)).then(|| variance.sqrt() / mean_m)
}
