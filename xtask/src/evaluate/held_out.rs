//! Draws held-out scenes, and scores designs over them.

use std::path::Path;

use anyhow::Result;

use crate::files::read_head;
use bsann_acoustics::{Curves, Filters, Isolation, Rig, Rooms};
use bsann_engine::Pose;
use bsann_simulation::{MeasuredHead, Plants, Simulator, Site, Tolerances};
use rayon::prelude::*;

use super::case::Case;
use super::closed_form::ClosedForm;
use super::scene::Scene;
use super::scores::Score;
use crate::random::seeded;

/// 24 an octave over the paper's range.
const FREQUENCIES: usize = 184;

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

    /// The usual ones, unless the rig's own rooms are all drier, as a car's cabin is.
    pub fn usual_for(rig: &Rig) -> Self {
        let own_s = rig.rooms.rt60_s;
        let is_drier = own_s[1] < Self::USUAL.rt60_s[0];
        Self {
            rt60_s: if is_drier { own_s } else { Self::USUAL.rt60_s },
            ..Self::USUAL
        }
    }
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
            simulator: Simulator::new(rig, reference_m, rig.metric_hz(f32::INFINITY, FREQUENCIES)),
            rooms: Rooms {
                rt60_s,
                ..rig.rooms
            },
            seed,
            reference_m,
        }
    }

    /// Takes the measured head in a SOFA file, if one is named, in place of the simulator's own.
    pub fn use_head(&mut self, path: Option<&Path>) -> Result<()> {
        let responses = path.map(read_head).transpose()?;
        let groups = self.simulator.groups();
        self.simulator.measured_head = responses.map(|head| MeasuredHead::new(head, groups));
        Ok(())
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

    /// `isolation` is at the simulator's frequencies.
    pub fn curves(&self, isolation: Vec<Isolation>) -> Curves {
        Curves {
            hz: self.simulator.hz.clone(),
            isolation,
            active: self.rig().area.has_seat(),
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
        self.scene_built(index, Tolerances::MATCHED, poses)
    }

    fn scene_built(&self, index: u64, tolerances: Tolerances, poses: [Pose; 2]) -> Scene {
        let mut random = seeded(self.seed, "held-out days", index);
        Scene::at(&mut random, self.site(index, tolerances), poses)
    }

    /// The same `index` gives the same room, whatever the tolerances.
    pub fn site(&self, index: u64, tolerances: Tolerances) -> Site {
        let mut random = seeded(self.seed, "held-out rooms", index);
        Site::draw(&mut random, self.rig(), &self.rooms, tolerances)
    }

    pub fn plants(&self, scene: &Scene) -> Plants {
        self.simulator.plants(&scene.site, scene.real)
    }

    pub fn scenes(&self, case: Case) -> Vec<(Scene, Plants)> {
        let simulate = |index: u64| {
            let poses = case.poses(self.rig(), self.seed, index);
            let tolerances = match case {
                Case::AsBuilt => Tolerances::USUAL,
                _ => Tolerances::MATCHED,
            };
            let scene = self.scene_built(index, tolerances, poses);
            let plants = self.plants(&scene);
            (scene, plants)
        };
        (0..case.scene_count())
            .into_par_iter()
            .map(simulate)
            .collect()
    }

    /// Scores the filters that `design` makes from each scene's tracked poses.
    pub fn score(
        &self,
        scenes: &[(Scene, Plants)],
        design: impl Fn([Pose; 2]) -> Vec<Filters> + Sync,
    ) -> Score {
        let listeners = self.rig().area.listeners();
        // Collected before the mean, so that the sums do not depend on the number of threads.
        let scores: Vec<Score> = scenes
            .par_iter()
            .map(|(scene, plants)| Score::new(plants, listeners, &design(scene.tracked)))
            .collect();
        Score::over_scenes(&scores, self.simulator.hz.len())
    }

    /// Scores the same filters in every scene.
    pub fn score_fixed(&self, scenes: &[(Scene, Plants)], radiated: &[Filters]) -> Score {
        self.score(scenes, |_| radiated.to_vec())
    }
}
