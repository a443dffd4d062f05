//! Draws held-out scenes, and scores designs over them.

use std::sync::{Arc, Mutex};

use anyhow::{Result, ensure};
use bsann_acoustics::{Filters, Rig, Rooms};
use bsann_engine::{Designer, FilterBank, Listeners, Model, Pose};
use rayon::prelude::*;

use super::placement::Placement;
use super::scores::Score;
use super::simulator::{Plant, Scene, Simulator};
use crate::random::seeded;

const USUAL_RT60_S: [f32; 2] = [0.2, 0.3];
const USUAL_SEED: u64 = 1;
const MOST_DESIGNERS: usize = 8;

/// A model in a set of held-out rooms.
pub struct Evaluation {
    pub model: Arc<Model>,
    pub simulator: Simulator,
    pub rooms: Rooms,
    seed: u64,
    /// One for each thread. Threads beyond `MOST_DESIGNERS` share them.
    designers: Vec<Mutex<Designer>>,
}

/// Refuses a rig that has a driver for which the model makes no filters.
pub fn check_channels(model: &Model, rig: &Rig) -> Result<()> {
    let own_drivers = &model.rig().drivers;
    for driver in &rig.drivers {
        let channel = driver.channel;
        ensure!(
            own_drivers.iter().any(|own| own.channel == channel),
            "the rig has a driver on channel {channel}, which the model does not feed"
        );
    }
    Ok(())
}

impl Evaluation {
    /// What a reader must know of these figures, for a calibrated model.
    pub fn caveat(&self) -> Option<&'static str> {
        self.model.calibration().map(|_| {
            "This model is calibrated, and these random rooms are not its room. The figures are \
             for its array as found, without the room correction. For its own room, use \
             `evaluate --measured`."
        })
    }

    /// `rig` is the hardware that the model's filters drive. If it is not the model's own, it must
    /// pass [`check_channels`].
    pub fn new(model: Arc<Model>, rig: &Rig, rt60_s: [f32; 2], seed: u64) -> Result<Self> {
        let mut designers = Vec::new();
        for _ in 0..rayon::current_num_threads().min(MOST_DESIGNERS) {
            let designer = Designer::new(model.clone(), 48_000.0)?;
            designers.push(Mutex::new(designer));
        }
        Ok(Self {
            simulator: Simulator::new(rig, model.layout().reference_m),
            rooms: Rooms {
                rt60_s,
                ..rig.rooms
            },
            model,
            seed,
            designers,
        })
    }

    /// On the model's own rig, in the rooms of the published figures.
    pub fn usual(model: Arc<Model>) -> Result<Self> {
        Self::new(model.clone(), model.rig(), USUAL_RT60_S, USUAL_SEED)
    }

    pub fn filter_bank(&self, listeners: Listeners) -> FilterBank {
        let thread = rayon::current_thread_index().unwrap_or(0);
        let designer = &self.designers[thread % self.designers.len()];
        let mut designer = designer.lock().expect("no thread panicked");
        designer.filter_bank(listeners)
    }

    /// What the drivers radiate with the engine's real filters.
    pub fn radiated(&self, listeners: impl Into<Listeners>) -> Vec<Filters> {
        let bank = self.filter_bank(listeners.into());
        bank.radiated(&self.simulator.rig, self.simulator.groups())
    }

    /// The same `index` always gives the same room and errors.
    pub fn scene(&self, index: u64, poses: [Pose; 2]) -> Scene {
        let mut random = seeded(self.seed, "held-out rooms", index);
        Scene::draw(&mut random, &self.simulator.rig, &self.rooms, poses)
    }

    pub fn scenes(&self, placement: Placement) -> Vec<(Scene, Plant)> {
        let simulate = |index: u64| {
            let poses = placement.poses(&self.simulator.rig, self.seed, index);
            let scene = self.scene(index, poses);
            (scene, self.simulator.plant(&scene))
        };
        (0..placement.scene_count())
            .into_par_iter()
            .map(simulate)
            .collect()
    }

    /// Scores the filters that `design` makes from each scene's tracked poses.
    pub fn score(
        &self,
        scenes: &[(Scene, Plant)],
        design: impl Fn([Pose; 2]) -> Vec<Filters> + Sync,
    ) -> Score {
        // Collected before the mean, so that the sums do not depend on the number of threads.
        let scores: Vec<Score> = scenes
            .par_iter()
            .map(|(scene, plant)| Score::new(plant, &design(scene.tracked)))
            .collect();
        Score::over_scenes(&scores, self.simulator.hz.len())
    }

    /// Scores the engine's own filters.
    pub fn score_model(&self, scenes: &[(Scene, Plant)]) -> Score {
        self.score(scenes, |poses| self.radiated(poses))
    }
}
