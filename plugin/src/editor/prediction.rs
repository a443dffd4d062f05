//! Predicts the isolation and the map of the room, from the filters that the engine would play.

use std::sync::Arc;

use bsann_acoustics::{Isolation, Predictor, log_spaced_hz};
use bsann_engine::{Designer, Listeners, Model};
use egui::{Pos2, Rect, vec2};
use glam::vec3;

/// The octaves that the map can show. Each is one group of the predictor's frequencies.
pub const OCTAVES: [&str; 8] = ["125", "250", "500", "1k", "2k", "4k", "8k", "16k"];
pub const RANGE_HZ: [f32; 2] = [92.0, 20_000.0];
/// Columns and rows.
pub const MAP_SIZE: [usize; 2] = [112, 84];

const FREQUENCIES_PER_OCTAVE: usize = 8;
/// The sound in the room is the same at every rate, so the host's is not needed.
const DESIGN_RATE_HZ: f32 = 48_000.0;

/// All that a prediction depends on.
#[derive(Clone)]
pub struct Scene {
    pub model: Arc<Model>,
    pub listeners: Listeners,
    /// The map's, as an index into `OCTAVES`.
    pub octave: usize,
    /// The part of the room that the map covers, as x and y.
    pub region_m: Rect,
}

impl PartialEq for Scene {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.model, &other.model)
            && self.listeners == other.listeners
            && self.octave == other.octave
            && self.region_m == other.region_m
    }
}

impl Scene {
    /// The centre of one of the map's cells.
    fn cell_centre_m(&self, column: usize, row: usize) -> Pos2 {
        let [columns, rows] = MAP_SIZE;
        let from_left = (column as f32 + 0.5) / columns as f32;
        let from_front = (row as f32 + 0.5) / rows as f32;
        self.region_m.lerp_inside(vec2(from_left, 1.0 - from_front))
    }
}

pub struct Prediction {
    pub scene: Scene,
    /// Evenly spaced in log frequency over `RANGE_HZ`.
    pub isolation: Vec<Isolation>,
    /// Each programme's power, in rows from the front of the room.
    pub map: Vec<[f32; 2]>,
}

/// Makes predictions for one model. It is slow to build, so it is kept between them.
pub struct Simulator {
    model: Arc<Model>,
    designer: Designer,
    predictor: Predictor,
}

impl Simulator {
    pub fn new(model: &Arc<Model>) -> Option<Self> {
        let frequencies_hz = log_spaced_hz(RANGE_HZ, FREQUENCIES_PER_OCTAVE * OCTAVES.len());
        Some(Self {
            model: model.clone(),
            designer: Designer::new(Arc::new(model.for_any_room()), DESIGN_RATE_HZ).ok()?,
            predictor: model.predictor(&frequencies_hz),
        })
    }

    pub fn is_for(&self, model: &Arc<Model>) -> bool {
        Arc::ptr_eq(&self.model, model)
    }

    pub fn predict(&mut self, scene: Scene) -> Prediction {
        let predictor = &self.predictor;
        let filter_bank = self.designer.filter_bank(scene.listeners);
        let radiated = filter_bank.radiated(self.model.rig(), predictor.hz());
        let poses = scene.listeners.poses;
        let isolation = predictor.isolation(&radiated, poses);

        let height_m = poses[0].z_m.midpoint(poses[1].z_m);
        let [columns, rows] = MAP_SIZE;
        let mut map = Vec::with_capacity(columns * rows);
        for row in 0..rows {
            for column in 0..columns {
                let centre_m = scene.cell_centre_m(column, row);
                let point_m = vec3(centre_m.x, centre_m.y, height_m);
                map.push(predictor.programme_power(&radiated, scene.octave, point_m));
            }
        }
        Prediction {
            scene,
            isolation,
            map,
        }
    }
}
