//! The training loop's state, advanced one step at a time.

use std::f32::consts::PI;
use std::sync::{Arc, Mutex};

use anyhow::{Result, bail, ensure};
use bsann_acoustics::Rig;
use bsann_engine::unstable::{MOST_MODEL_BYTES, Parts};
use candle_core::{Device, Tensor};
use candle_nn::Linear;
use rayon::prelude::*;

use super::loss_op::AcousticLoss;
use super::network::{Mlp, weight_count};
use super::objective::{Objective, Workspace};
use super::optimiser::Optimiser;
use super::recipe::{Recipe, Stage};
use super::scene::TrainingScene;
use super::terms::Term;

/// No converging run comes near this, and half precision ends at 65,504.
const LARGEST_WEIGHT: f32 = 1000.0;
/// The steps between checks on the weights, each of which costs a pass over all of them.
const WEIGHT_CHECK_INTERVAL: usize = 100;
/// A model file holds half precision.
const BYTES_PER_WEIGHT: usize = 2;
/// Room in a model file for all but the weights.
const METADATA_BYTES: usize = 8 << 20;

pub struct Trainer {
    pub(super) objective: Arc<Objective>,
    pub(super) network: Mlp,
    optimiser: Optimiser,
    /// The network as the previous stage left it; empty in the first.
    pub(super) teacher: Vec<Linear>,
    /// Over all stages.
    pub(super) steps_done: usize,
    /// One for each thread.
    workspaces: Arc<Vec<Mutex<Workspace>>>,
}

impl Trainer {
    pub fn new(rig: Rig, recipe: Recipe) -> Result<Self> {
        let objective = Objective::new(rig, recipe)?;
        let weights = weight_count(&objective.recipe, &objective.layout);
        ensure!(
            BYTES_PER_WEIGHT * weights < MOST_MODEL_BYTES - METADATA_BYTES,
            "the network would have {weights} weights, too many for a model file of {} MB: \
             narrow the last hidden layer",
            MOST_MODEL_BYTES >> 20
        );
        let network = Mlp::new(&objective.recipe, &objective.layout)?;
        let threads = rayon::current_num_threads();
        let workspaces = (0..threads).map(|_| Mutex::default()).collect();
        Ok(Self {
            objective: Arc::new(objective),
            optimiser: Optimiser::new(&network.variables)?,
            network,
            teacher: Vec::new(),
            steps_done: 0,
            workspaces: Arc::new(workspaces),
        })
    }

    pub fn weight_count(&self) -> usize {
        weight_count(&self.objective.recipe, &self.objective.layout)
    }

    /// Goes on from a finished trainer whose recipe is this one without its last stages.
    pub fn take_over(&mut self, earlier: Self) {
        self.network = earlier.network;
        self.steps_done = earlier.steps_done;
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
        let Some((stage, stage_index, done_in_stage)) = self.stage() else {
            bail!("training is over")
        };
        let stage = stage.clone();
        if done_in_stage == 0 && stage_index > 0 {
            self.start_later_stage()?;
        }
        let step_in_stage = done_in_stage + 1;
        let loss = self.batch_loss(&stage, stage_index)?;
        let rate = learning_rate(&stage, done_in_stage);
        let gradient_norm = self.optimiser.step(loss.backward()?, rate)?;
        let loss = loss.to_scalar::<f32>()?;
        self.steps_done += 1;

        let is_check_due =
            self.steps_done.is_multiple_of(WEIGHT_CHECK_INTERVAL) || step_in_stage == stage.steps;
        let are_weights_bounded = !is_check_due || self.network.largest_weight()? < LARGEST_WEIGHT;
        ensure!(
            loss.is_finite() && gradient_norm.is_finite() && are_weights_bounded,
            "training diverged at step {step_in_stage} of stage \"{}\", and no model was written: \
             lower that stage's learning_rate (now {}) or its largest loss weight",
            stage.name,
            stage.learning_rate
        );
        Ok(loss)
    }

    /// The network so far becomes the teacher. Adam starts afresh, since the loss is another.
    fn start_later_stage(&mut self) -> Result<()> {
        self.teacher = self.network.frozen()?;
        self.optimiser = Optimiser::new(&self.network.variables)?;
        Ok(())
    }

    /// The mean loss of the next step's scenes, as a tensor that can be differentiated.
    fn batch_loss(&self, stage: &Stage, stage_index: usize) -> Result<Tensor> {
        let scenes = self.draw_batch(stage.batch);
        let features = self.features(&scenes)?;
        let outputs = self.network.forward(&features)?;
        let teacher = if stage.uses(Term::Teacher) {
            let outputs = self.network.forward_through(&self.teacher, &features)?;
            Some(outputs.flatten_all()?.to_vec1()?)
        } else {
            None
        };
        Ok(outputs.apply_op1(AcousticLoss {
            objective: self.objective.clone(),
            stage: stage_index,
            scenes,
            teacher,
            workspaces: self.workspaces.clone(),
            gradient: Mutex::default(),
        })?)
    }

    /// A scene depends only on its step and its index in the batch, so neither the number of
    /// threads nor resuming changes it.
    fn draw_batch(&self, batch: usize) -> Vec<TrainingScene> {
        let objective = &self.objective;
        let first_index = (self.steps_done as u64) << 16;
        (0..batch)
            .into_par_iter()
            .map(|in_batch| objective.scene(first_index | in_batch as u64))
            .collect()
    }

    /// `[scene · pass][feature]`
    fn features(&self, scenes: &[TrainingScene]) -> Result<Tensor> {
        let features: Vec<f32> = scenes
            .iter()
            .flat_map(|scene| self.objective.features(scene))
            .collect();
        let rows = scenes.len() * self.objective.passes();
        Ok(Tensor::from_vec(features, (rows, ()), &Device::Cpu)?)
    }

    /// The model file for the network as it stands.
    pub fn model_bytes(&self) -> Result<Vec<u8>> {
        let rig = &self.objective.rig;
        let recipe = self.recipe();
        // The default recipe goes without saying.
        let name = if recipe.name == "steered" {
            rig.name.clone()
        } else {
            format!("{} ({})", rig.name, recipe.name)
        };
        let parts = Parts {
            calibration: None,
            name,
            rig: rig.clone(),
            recipe: recipe.to_toml()?,
            layout: self.objective.layout.clone(),
            layers: self.network.weights()?,
        };
        Ok(parts.to_bytes()?)
    }
}

/// The stage's rate, with a cosine decay to zero.
fn learning_rate(stage: &Stage, done_in_stage: usize) -> f32 {
    let decay = 0.5 + 0.5 * (PI * done_in_stage as f32 / stage.steps as f32).cos();
    stage.learning_rate * decay
}
