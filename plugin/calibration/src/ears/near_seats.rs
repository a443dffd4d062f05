//! The prediction for heads that are near their seats, and tracked as well as is usual.

use std::sync::Arc;

use bsann_acoustics::{Curves, Isolation, Plant, Pose};
use bsann_engine::{Latency, Model};

use super::room_predictor::RoomPredictor;
use super::scoring::designer;

const FREQUENCIES: usize = 184;
const SCENES: usize = 4;
/// Where listener 1 is from the seat in each scene, as x, y and yaw. Listener 2 takes them in
/// another order.
const SHIFTS: [[f32; 3]; SCENES] = [
    [0.06, 0.03, 10.0],
    [-0.03, 0.06, -15.0],
    [-0.06, -0.03, 5.0],
    [0.03, -0.06, -5.0],
];
/// A usual tracker's errors in those scenes, likewise: 5 mm and 2°.
const TRACKING_ERRORS: [[f32; 3]; SCENES] = [
    [0.005, 0.005, 2.0],
    [-0.005, 0.005, -2.0],
    [0.005, -0.005, -2.0],
    [-0.005, -0.005, 2.0],
];

struct SeatedHeads {
    tracked: [Pose; 2],
    plant: Plant,
}

pub struct NearSeats {
    pub predictor: RoomPredictor,
    hz: Vec<f32>,
    scenes: [SeatedHeads; SCENES],
}

impl NearSeats {
    /// `None` if the model has no room.
    pub fn new(calibrated: &Arc<Model>) -> Option<Self> {
        let hz = calibrated.rig().metric_hz(f32::INFINITY, FREQUENCIES);
        let predictor = RoomPredictor::new(calibrated, &hz)?;
        let scenes = std::array::from_fn(|scene| {
            let tracked = moved(calibrated.rig().area.seats(), &SHIFTS, scene);
            let real = moved(calibrated.true_poses(tracked), &TRACKING_ERRORS, scene);
            let plant = predictor.plant(real);
            SeatedHeads { tracked, plant }
        });
        Some(Self {
            predictor,
            hz,
            scenes,
        })
    }

    /// The mean over the scenes, with the filters that `model` makes for each.
    pub fn predict(&self, model: Arc<Model>, latency: Latency) -> Curves {
        let active = model.rig().area.has_seat();
        let mut designer = designer(model, latency);
        let scenes = self.scenes.each_ref().map(|scene| {
            let bank = designer.filter_bank(scene.tracked.into());
            scene.plant.isolation(&self.predictor.feeds(&bank))
        });
        let mean = |frequency: usize| Isolation::mean(scenes.iter().map(|scene| scene[frequency]));
        Curves {
            hz: self.hz.clone(),
            isolation: (0..self.hz.len()).map(mean).collect(),
            active,
        }
    }
}

fn moved(poses: [Pose; 2], changes: &[[f32; 3]; SCENES], scene: usize) -> [Pose; 2] {
    [0, 1].map(|listener| {
        let [x_m, y_m, yaw_deg] = changes[(scene + listener) % SCENES];
        poses[listener].moved_by([x_m, y_m, 0.0, yaw_deg, 0.0, 0.0])
    })
}
