//! Whether the heads of one ear take were where its row says.

use bsann_acoustics::Rig;
use bsann_engine::Model;

use crate::array::arrivals::locate::locate;
use crate::array::arrivals::survey::Survey;
use crate::array::positions::explanation::Explanation;
use crate::takes::take::Take;

/// A real head's ears are within this of the sphere's, and a tracker's error costs little under it.
const NOTABLE_SHIFT_M: f32 = 0.035;

/// `[listener]`: how far the head is from where `model` would steer for its row, if that is far.
pub fn misplaced_heads(model: &Model, take: &Take) -> [Option<f32>; 2] {
    let (nominal, found) = (model.nominal(), model.rig());
    let rig = Rig {
        area: nominal.area,
        ..found.clone()
    };
    let takes = [take];
    let mut survey = Survey::new(&rig, model.layout().sphere, &takes);
    for arrival in &mut survey.arrivals {
        let [specified, found] = [nominal, found].map(|rig| rig.drivers[arrival.driver].trim);
        arrival.time_s += f64::from(found.delay_ms - specified.delay_ms) / 1000.0;
        arrival.time_s += found.output_delay_s();
    }
    for point in &mut survey.points {
        let row = point.listener.zip(point.stated);
        point.stated = row.map(|(listener, pose)| model.true_poses([pose; 2])[listener]);
    }
    let geometry = Explanation::most_probable(&survey, &locate(&survey)).geometry;

    let mut distances_m = [None; 2];
    for (index, point) in survey.points.iter().enumerate() {
        if let Some((listener, steered)) = point.listener.zip(point.stated) {
            let found_m = geometry.receiver(&survey, index).position_m();
            let distance_m = found_m.distance(steered.position_m());
            distances_m[listener] = (distance_m > NOTABLE_SHIFT_M).then_some(distance_m);
        }
    }
    distances_m
}
