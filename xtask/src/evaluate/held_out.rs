//! Draws held-out scenes, and scores designs over them.

use bsann_acoustics::{Filters, Rig, Rooms};
use bsann_engine::Pose;
use rayon::prelude::*;

use super::build_errors::BuildErrors;
use super::closed_form::ClosedForm;
use super::placement::Placement;
use super::scores::Score;
use super::simulator::{Plant, Scene, Simulator};
use crate::random::seeded;

/// Which rooms are drawn.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub rt60_s: [f32; 2],
    pub seed: u64,
}

impl Conditions {
    /// Those of the published figures.
    pub const USUAL: Self = Self {
        rt60_s: [0.2, 0.3],
        seed: 1,
    };
}

/// A rig in rooms that no training has seen.
pub struct HeldOut {
    pub simulator: Simulator,
    pub rooms: Rooms,
    seed: u64,
    reference_m: f32,
}

impl HeldOut {
    /// Delays count from a path of `reference_m`.
    pub fn new(rig: &Rig, reference_m: f32, Conditions { rt60_s, seed }: Conditions) -> Self {
        Self {
            simulator: Simulator::new(rig, reference_m),
            rooms: Rooms {
                rt60_s,
                ..rig.rooms
            },
            seed,
            reference_m,
        }
    }

    pub fn rig(&self) -> &Rig {
        &self.simulator.rig
    }

    pub fn conditions(&self) -> Conditions {
        Conditions {
            rt60_s: self.rooms.rt60_s,
            seed: self.seed,
        }
    }

    /// The classical designs for all its drivers.
    pub fn closed_form(&self) -> ClosedForm {
        let drivers: Vec<usize> = (0..self.rig().drivers.len()).collect();
        ClosedForm::new(
            self.rig(),
            &drivers,
            self.simulator.groups(),
            self.reference_m,
        )
    }

    /// The same `index` always gives the same room and errors.
    pub fn scene(&self, index: u64, poses: [Pose; 2]) -> Scene {
        let mut random = seeded(self.seed, "held-out rooms", index);
        Scene::draw(&mut random, self.rig(), &self.rooms, poses)
    }

    pub fn scenes(&self, placement: Placement) -> Vec<(Scene, Plant)> {
        let simulate = |index: u64| {
            let poses = placement.poses(self.rig(), self.seed, index);
            let mut scene = self.scene(index, poses);
            if placement == Placement::AsBuilt {
                scene.errors =
                    BuildErrors::of_a_usual_build(&mut seeded(self.seed, "held-out builds", index));
            }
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

    /// Scores the same filters in every scene.
    pub fn score_fixed(&self, scenes: &[(Scene, Plant)], radiated: &[Filters]) -> Score {
        self.score(scenes, |_| radiated.to_vec())
    }
}
