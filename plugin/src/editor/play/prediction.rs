//! Predicts the isolation and the map of the room, from the filters that the engine would play.

use std::sync::Arc;

use bsann_acoustics::{Curves, Filters, Isolation, Predictor, log_spaced_hz};
use bsann_calibration::RoomPredictor;
use bsann_engine::{Designer, Latency, Listeners, Model};
use egui::{Rect, vec2};
use glam::{Vec3, vec3};

use crate::editor::widgets::isolation_plot::RANGE_HZ;

/// The octaves that the map can show. Each is one group of the predictor's frequencies.
pub const OCTAVES: [&str; 8] = ["125", "250", "500", "1k", "2k", "4k", "8k", "16k"];
/// Columns and rows.
pub const MAP_SIZE: [usize; 2] = [112, 84];

const FREQUENCIES_PER_OCTAVE: usize = 8;
/// The sound in the room is the same at every rate, so the host's is not needed.
const DESIGN_RATE_HZ: f32 = 48_000.0;

/// All that a prediction depends on.
#[derive(Clone)]
pub struct Situation {
    pub model: Arc<Model>,
    /// The model that knows the array and the room, even while its calibration is bypassed.
    pub site: Arc<Model>,
    pub latency: Latency,
    pub listeners: Listeners,
    pub is_frozen: bool,
    pub has_cancellation: bool,
    pub stereo_priority: f32,
    /// The map's, as an index into `OCTAVES`.
    pub octave: usize,
    /// The part of the room that the map covers, as x and y.
    pub region_m: Rect,
}

impl PartialEq for Situation {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.model, &other.model)
            && Arc::ptr_eq(&self.site, &other.site)
            && self.latency == other.latency
            && self.listeners == other.listeners
            && self.is_frozen == other.is_frozen
            && self.has_cancellation == other.has_cancellation
            && self.stereo_priority == other.stereo_priority
            && self.octave == other.octave
            && self.region_m == other.region_m
    }
}

impl Situation {
    /// The centres of the map's cells, at the heads' height.
    fn cells_m(&self) -> Vec<Vec3> {
        let [columns, rows] = MAP_SIZE;
        let [first, second] = self.listeners.poses;
        let centre_m = |cell: usize| {
            let from_left = ((cell % columns) as f32 + 0.5) / columns as f32;
            let from_front = ((cell / columns) as f32 + 0.5) / rows as f32;
            let position_m = self.region_m.lerp_inside(vec2(from_left, 1.0 - from_front));
            vec3(position_m.x, position_m.y, first.z_m.midpoint(second.z_m))
        };
        (0..columns * rows).map(centre_m).collect()
    }
}

pub struct PosePrediction {
    pub situation: Situation,
    /// Over `RANGE_HZ`.
    pub curves: Curves,
    /// The means with no cancellation, unless the curves are those.
    pub plain: Option<Isolation>,
    /// Each programme's power, in rows from the front of the room.
    pub map: Vec<[f32; 2]>,
}

fn frequencies_hz() -> Vec<f32> {
    log_spaced_hz(RANGE_HZ, FREQUENCIES_PER_OCTAVE * OCTAVES.len())
}

/// What is known of the room.
enum Room {
    /// Nothing, so it is the rig's average one.
    Average(Box<Predictor>),
    Measured(Box<RoomPredictor>),
}

/// Makes predictions for one model and latency. It is slow to build, so it is kept between them.
pub struct PosePredictor {
    model: Arc<Model>,
    site: Arc<Model>,
    latency: Latency,
    designer: Designer,
    room: Room,
}

impl PosePredictor {
    pub fn new(situation: &Situation) -> Option<Self> {
        let model = &situation.model;
        let frequencies_hz = frequencies_hz();
        let room = match RoomPredictor::new(&situation.site, &frequencies_hz) {
            Some(predictor) => Room::Measured(Box::new(predictor)),
            None => Room::Average(Box::new(model.predictor(&frequencies_hz))),
        };
        Some(Self {
            model: model.clone(),
            site: situation.site.clone(),
            latency: situation.latency,
            designer: Designer::with_latency(model.clone(), DESIGN_RATE_HZ, situation.latency)
                .ok()?,
            room,
        })
    }

    pub fn is_for(&self, situation: &Situation) -> bool {
        Arc::ptr_eq(&self.model, &situation.model)
            && Arc::ptr_eq(&self.site, &situation.site)
            && self.latency == situation.latency
    }

    pub fn predict(&mut self, situation: Situation) -> PosePrediction {
        self.designer.set_stereo_priority(situation.stereo_priority);
        let mut steered = situation.listeners;
        if situation.is_frozen {
            steered.poses = self.model.rig().area.seats();
        }
        let plain = self.spectra(steered, false);
        let played = self.spectra(steered, situation.has_cancellation);
        let poses = self.site.true_poses(situation.listeners.poses);
        let cells_m = situation.cells_m();
        let (plant, map) = match &self.room {
            Room::Average(predictor) => {
                let power =
                    |&cell_m: &Vec3| predictor.programme_power(&played, situation.octave, cell_m);
                (predictor.plant(poses), cells_m.iter().map(power).collect())
            }
            Room::Measured(predictor) => (
                predictor.plant(poses),
                predictor.programme_powers(&played, situation.octave, &cells_m),
            ),
        };
        PosePrediction {
            curves: Curves {
                hz: frequencies_hz(),
                isolation: plant.isolation(&played),
                active: situation.listeners.active,
            },
            plain: Some(Isolation::mean(plant.isolation(&plain)))
                .filter(|_| situation.has_cancellation),
            situation,
            map,
        }
    }

    /// The filters, as the room's plant takes them.
    fn spectra(&mut self, listeners: Listeners, has_cancellation: bool) -> Vec<Filters> {
        self.designer.set_cancellation(has_cancellation);
        let bank = self.designer.filter_bank(listeners);
        match &self.room {
            Room::Average(predictor) => bank.radiated(self.model.rig(), predictor.hz()),
            Room::Measured(predictor) => predictor.feeds(&bank),
        }
    }
}
