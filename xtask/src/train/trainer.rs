//! The training loop's state, advanced one step at a time.

use std::sync::{Arc, Mutex};

use anyhow::{Result, ensure};
use bsann_acoustics::Rig;
use bsann_engine::unstable::{MOST_MODEL_BYTES, Parts};
use candle_core::{Device, Tensor};
use rayon::prelude::*;

use super::adam::Adam;
use super::loss_op::AcousticLoss;
use super::network::{Mlp, widths};
use super::objective::{Objective, Workspace};
use super::recipe::{Recipe, Stage};
use super::terms::Term;

const WARM_UP_STEPS: f32 = 50.0;
/// No sound run comes near this, and half precision ends at 65,504.
const LARGEST_WEIGHT: f32 = 1000.0;

pub struct Trainer {
    pub(super) objective: Arc<Objective>,
    pub(super) network: Mlp,
    pub(super) adam: Adam,
    /// The network as the previous stage left it; empty in the first.
    pub(super) teacher: Vec<Tensor>,
    /// Over all stages.
    pub(super) steps_done: usize,
    workspaces: Arc<Vec<Mutex<Workspace>>>,
}

impl Trainer {
    pub fn new(rig: Rig, recipe: Recipe) -> Result<Self> {
        let objective = Objective::new(rig, recipe)?;
        let weights: usize = widths(&objective.recipe, &objective.layout)
            .windows(2)
            .map(|pair| (pair[0] + 1) * pair[1])
            .sum();
        ensure!(
            2 * weights < MOST_MODEL_BYTES - (8 << 20),
            "the network would have {weights} weights, too many for a model file of {} MB: \
             narrow the last hidden layer",
            MOST_MODEL_BYTES >> 20
        );
        let network = Mlp::new(&objective.recipe, &objective.layout)?;
        Ok(Self {
            objective: Arc::new(objective),
            adam: Adam::new(&network.layers),
            network,
            teacher: Vec::new(),
            steps_done: 0,
            workspaces: Arc::new(
                (0..rayon::current_num_threads())
                    .map(|_| Mutex::default())
                    .collect(),
            ),
        })
    }

    /// Goes on from a finished trainer whose recipe is this one without its last stages.
    pub fn take_over(&mut self, earlier: Self) {
        (self.network, self.steps_done) = (earlier.network, earlier.steps_done);
    }

    pub fn steps_done(&self) -> usize {
        self.steps_done
    }

    pub fn recipe(&self) -> &Recipe {
        &self.objective.recipe
    }

    /// The stage of the next step, its index, and the steps already done in it. `None` when
    /// training is over.
    pub fn stage(&self) -> Option<(&Stage, usize, usize)> {
        let mut done = self.steps_done;
        for (index, stage) in self.recipe().stages.iter().enumerate() {
            if done < stage.steps {
                return Some((stage, index, done));
            }
            done -= stage.steps;
        }
        None
    }

    /// Takes one step and returns its loss.
    pub fn step(&mut self) -> Result<f32> {
        let Some((stage, index, done)) = self.stage() else {
            anyhow::bail!("training is over")
        };
        let stage = stage.clone();
        if done == 0 && index > 0 {
            self.teacher = self.network.frozen()?;
            self.adam = Adam::new(&self.network.layers);
        }
        let loss = self.loss(&stage, index)?;
        let decay = 0.5 + 0.5 * (std::f32::consts::PI * done as f32 / stage.steps as f32).cos();
        let learning_rate =
            stage.learning_rate * decay * ((done + 1) as f32 / WARM_UP_STEPS).min(1.0);
        let norm = self.adam.step(
            &self.network.layers,
            &loss.backward()?,
            done + 1,
            learning_rate,
        )?;
        let loss = loss.to_scalar::<f32>()?;
        self.steps_done += 1;
        let is_looked_at = self.steps_done.is_multiple_of(100) || done + 1 == stage.steps;
        ensure!(
            loss.is_finite()
                && norm.is_finite()
                && (!is_looked_at || self.largest_weight()? < LARGEST_WEIGHT),
            "training diverged at step {} of stage \"{}\", and no model was written: lower that \
             stage's learning_rate (now {}) or its largest loss weight",
            done + 1,
            stage.name,
            stage.learning_rate
        );
        Ok(loss)
    }

    pub(super) fn loss(&self, stage: &Stage, index: usize) -> Result<Tensor> {
        let objective = &self.objective;
        let scene = |scene: usize| objective.scene((self.steps_done as u64) << 16 | scene as u64);
        let scenes: Vec<_> = (0..stage.batch).into_par_iter().map(scene).collect();
        let features: Vec<f32> = scenes
            .iter()
            .flat_map(|scene| objective.features(scene))
            .collect();
        let features = Tensor::from_vec(
            features,
            (stage.batch * objective.passes(), ()),
            &Device::Cpu,
        )?;
        let teach = || {
            self.network
                .forward_through(&self.teacher, &features)?
                .flatten_all()?
                .to_vec1()
        };
        Ok(self.network.forward(&features)?.apply_op1(AcousticLoss {
            objective: objective.clone(),
            stage: index,
            scenes,
            teacher: stage.uses(Term::Teacher).then(teach).transpose()?,
            workspaces: self.workspaces.clone(),
            gradient: Mutex::default(),
        })?)
    }

    fn largest_weight(&self) -> Result<f32> {
        let largest = self
            .network
            .layers
            .iter()
            .map(|layer| layer.detach().abs()?.max_all()?.to_scalar::<f32>());
        Ok(largest
            .collect::<candle_core::Result<Vec<f32>>>()?
            .into_iter()
            .fold(0.0, f32::max))
    }

    /// The model file for the network as it stands.
    pub fn model_bytes(&self) -> Result<Vec<u8>> {
        let Objective {
            rig,
            recipe,
            layout,
            ..
        } = &*self.objective;
        let name = if recipe.name == "steered" {
            rig.name.clone()
        } else {
            format!("{} ({})", rig.name, recipe.name)
        };
        let layers = self.network.weights()?;
        Ok(Parts {
            name,
            rig: rig.clone(),
            recipe: recipe.to_toml()?,
            layout: layout.clone(),
            layers,
        }
        .to_bytes()?)
    }
}
