//! Scores designs over groups of held-out scenes.

use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::{Filters, Isolation, Rig, Rooms};
use bsann_dsp::LANES;
use bsann_engine::{Designer, EARS, INPUTS, Listeners, Model, Pose};
use rayon::prelude::*;

use super::simulator::{Plant, Scene, Simulator};
use crate::random::{pose_pair, seeded};

/// Where the listeners are in a group of scenes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Group {
    Seats,
    /// Anywhere on their own side, and turned.
    Moved,
    /// At the seats, but at the limits of height, pitch and roll.
    Tilted,
}

/// A model in a set of held-out rooms.
pub struct Evaluation {
    pub model: Arc<Model>,
    pub simulator: Simulator,
    pub rooms: Rooms,
    seed: u64,
    /// One for each thread.
    designers: Vec<std::sync::Mutex<Designer>>,
}

/// One design's curves against frequency, as means over scenes.
pub struct Score {
    pub isolation: Vec<Isolation>,
    /// `[ear][frequency]`: the power of the direct sound at its own ear.
    pub response: [Vec<f32>; EARS],
    /// The phase between the ears for a source in the centre, which should be 0.
    pub interaural_deg: Vec<f32>,
    /// Σ |radiated|² over the drivers, as a mean over the inputs.
    pub drive: Vec<f32>,
}

impl Evaluation {
    /// `rig` is the hardware that the model's filters drive; usually the model's own.
    pub fn new(model: Arc<Model>, rig: &Rig, rt60_s: [f32; 2], seed: u64) -> Result<Self> {
        let designer = |_| {
            Ok(std::sync::Mutex::new(Designer::new(
                model.clone(),
                48_000.0,
            )?))
        };
        Ok(Self {
            designers: (0..rayon::current_num_threads().min(8))
                .map(designer)
                .collect::<Result<_>>()?,
            simulator: Simulator::new(rig, model.layout().reference_m),
            rooms: Rooms {
                rt60_s,
                ..rig.rooms
            },
            model,
            seed,
        })
    }

    pub fn filter_bank(&self, listeners: Listeners) -> bsann_engine::FilterBank {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.designers.len();
        self.designers[thread]
            .lock()
            .expect("no thread panicked")
            .filter_bank(listeners)
    }

    /// What the drivers radiate with the engine's real filters.
    pub fn radiated(&self, listeners: impl Into<Listeners>) -> Vec<Filters> {
        self.filter_bank(listeners.into())
            .radiated(&self.simulator.rig, self.simulator.groups())
    }

    /// The same `index` always gives the same room and errors.
    pub fn scene(&self, index: u64, poses: [Pose; 2]) -> Scene {
        Scene::draw(
            &mut seeded(self.seed, "held-out rooms", index),
            &self.simulator.rig,
            &self.rooms,
            poses,
        )
    }

    pub fn scenes(&self, group: Group) -> Vec<(Scene, Plant)> {
        let (rig, count) = (
            &self.simulator.rig,
            if group == Group::Moved { 32 } else { 16 },
        );
        let scene = |index: u64| {
            let mut poses = rig.area.seats();
            for (listener, pose) in poses.iter_mut().enumerate() {
                let bit = |place: usize| (index >> ((place + listener) % 4)) as usize & 1;
                let tilt_deg = |place: usize| [-rig.area.tilt_deg, rig.area.tilt_deg][bit(place)];
                *pose = match group {
                    Group::Seats => *pose,
                    Group::Moved => {
                        let moved =
                            pose_pair(&mut seeded(self.seed, "held-out poses", index), rig, true)
                                [listener];
                        Pose {
                            z_m: pose.z_m,
                            pitch_deg: 0.0,
                            roll_deg: 0.0,
                            ..moved
                        }
                    }
                    Group::Tilted => Pose {
                        z_m: rig.area.z_m[bit(0)],
                        pitch_deg: tilt_deg(1),
                        roll_deg: tilt_deg(2),
                        ..*pose
                    },
                };
            }
            let scene = self.scene(index, poses);
            (scene, self.simulator.plant(&scene))
        };
        (0..count).into_par_iter().map(scene).collect()
    }

    /// Scores the filters that `design` makes from each scene's tracked poses.
    pub fn score(
        &self,
        scenes: &[(Scene, Plant)],
        design: impl Fn([Pose; 2]) -> Vec<Filters> + Sync,
    ) -> Score {
        let one = |(scene, plant): &(Scene, Plant)| {
            let radiated = design(scene.tracked);
            let drive = |frequency: usize| {
                let filters = radiated[frequency / LANES].as_flattened().iter();
                filters
                    .map(|filter| filter.get(frequency % LANES).norm_sqr())
                    .sum::<f32>()
                    / INPUTS as f32
            };
            let direct = plant.direct(&radiated);
            let interaural_deg = |at: usize| {
                [0, 2]
                    .map(|left| {
                        (direct[left][at] * direct[left + 1][at].conj())
                            .arg()
                            .abs()
                            .to_degrees()
                            / 2.0
                    })
                    .iter()
                    .sum()
            };
            Score {
                isolation: plant.isolation(&radiated),
                response: direct
                    .each_ref()
                    .map(|ear| ear.iter().map(|pressure| pressure.norm_sqr()).collect()),
                interaural_deg: (0..self.simulator.hz.len()).map(interaural_deg).collect(),
                drive: (0..self.simulator.hz.len()).map(drive).collect(),
            }
        };
        let all: Vec<Score> = scenes.par_iter().map(one).collect();
        let frequencies = || 0..self.simulator.hz.len();
        let mean = |curve: &dyn Fn(&Score) -> &[f32]| {
            frequencies()
                .map(|at| all.iter().map(|score| curve(score)[at]).sum::<f32>() / all.len() as f32)
                .collect()
        };
        Score {
            isolation: frequencies()
                .map(|at| Isolation::mean(all.iter().map(|score| score.isolation[at])))
                .collect(),
            response: std::array::from_fn(|ear| mean(&|score| &score.response[ear])),
            interaural_deg: mean(&|score| &score.interaural_deg),
            drive: mean(&|score| &score.drive),
        }
    }

    /// The mean over 150 to 1,500 Hz, where that phase places a source.
    pub fn interaural_deg(&self, score: &Score) -> f32 {
        let curve = self.simulator.hz.iter().zip(&score.interaural_deg);
        let heard: Vec<f32> = curve
            .filter(|(hz, _)| (150.0..=1500.0).contains(*hz))
            .map(|(_, degrees)| *degrees)
            .collect();
        heard.iter().sum::<f32>() / heard.len().max(1) as f32
    }

    /// The standard deviation of the direct sound's third-octave levels, as a mean over the ears.
    pub fn tone_db(&self, score: &Score) -> f32 {
        let spread_db = |power: &Vec<f32>| {
            let levels_db = self.simulator.third_octaves_db(power);
            let mean_db = levels_db.iter().sum::<f32>() / levels_db.len() as f32;
            (levels_db
                .iter()
                .map(|db| (db - mean_db).powi(2))
                .sum::<f32>()
                / levels_db.len() as f32)
                .sqrt()
        };
        score.response.iter().map(spread_db).sum::<f32>() / EARS as f32
    }
}

impl Score {
    /// The log-frequency means.
    pub fn mean(&self) -> Isolation {
        Isolation::mean(self.isolation.iter().copied())
    }
}
