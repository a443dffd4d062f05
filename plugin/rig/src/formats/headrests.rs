//! Finds the seats of a layout that has drivers at the ears and states no area.

use bsann_acoustics::{Area, Seats};
use bsann_dsp::mean;
use glam::Vec3;

use crate::draft::Draft;
use crate::draft::positions::{SURROUND_CENTRE_M, tidy};

/// A headrest's drivers are this near to its seat, and two seats at least this far apart.
const MOST_REACH_M: f32 = 0.35;
const LEAST_SPACING_M: f32 = 0.5;

/// If two or more drivers stand on each side where the listeners usually sit, each group has a seat
/// before it.
pub fn seat_at_headrests(draft: &mut Draft) {
    let positions_m: Vec<Vec3> = draft
        .driver_entries()
        .filter_map(|entry| entry.position_m.map(Vec3::from))
        .filter(|&position_m| Area::default().distance_m(position_m) == 0.0)
        .collect();
    let [Some(left_m), Some(right_m)] = [-1.0, 1.0].map(|side| seat_m(&positions_m, side)) else {
        return;
    };
    if right_m[0] - left_m[0] < LEAST_SPACING_M {
        return;
    }
    let area = Area {
        seats_m: Seats::Two([left_m, right_m]),
        ..draft.area
    };
    draft.area = area.with_boxes(Area::USUAL_PER_SEAT_M);
    draft.notes.push(format!(
        "these look like headrests, so the seats are taken to be at {left_m:?} and {right_m:?}. If \
         they are not, `rig import` it and set seats_m."
    ));
}

/// `side` is -1 for the left.
fn seat_m(positions_m: &[Vec3], side: f32) -> Option<[f32; 2]> {
    let own_m: Vec<&Vec3> = positions_m
        .iter()
        .filter(|position_m| side * position_m.x > 0.0)
        .collect();
    let x_m = mean(own_m.iter().map(|position_m| position_m.x));
    let seat_m = SURROUND_CENTRE_M.with_x(x_m);
    let is_headrest = own_m.len() >= 2
        && own_m
            .iter()
            .all(|position_m| position_m.distance(seat_m) < MOST_REACH_M);
    let [x_m, y_m, _] = tidy(seat_m);
    is_headrest.then_some([x_m, y_m])
}
