//! The acoustic loss of a batch as one candle operation. candle has no complex type, and spelling
//! the acoustics out in real tensors would spend most of a step on temporaries.

use std::sync::{Arc, Mutex};

use candle_core::{CpuStorage, CustomOp1, Layout, Result, Shape, Tensor};
use rayon::prelude::*;

use super::objective::{Objective, Workspace};
use super::scene::TrainingScene;

/// Takes `[scene · pass][output]` and gives the mean loss.
pub struct AcousticLoss {
    pub objective: Arc<Objective>,
    /// An index into the recipe's stages.
    pub stage: usize,
    pub scenes: Vec<TrainingScene>,
    /// The teacher's outputs for the same scenes.
    pub teacher: Option<Vec<f32>>,
    /// One for each thread.
    pub workspaces: Arc<Vec<Mutex<Workspace>>>,
    /// Found along with the loss, and kept for the backward pass.
    pub gradient: Mutex<Vec<f32>>,
}

impl AcousticLoss {
    /// Returns one scene's loss, and adds to `gradient`, which is that scene's alone. `outputs` are
    /// the whole batch's.
    fn scene_loss(&self, index: usize, outputs: &[f32], gradient: &mut [f32]) -> f32 {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.workspaces.len();
        let mut work = self.workspaces[thread].lock().expect("no thread panicked");
        let own = index * gradient.len()..(index + 1) * gradient.len();
        let teacher = self.teacher.as_ref().map(|teacher| &teacher[own.clone()]);
        let objective = &self.objective;
        let stage = &objective.recipe.stages[self.stage];
        let scene = &self.scenes[index];
        objective.loss(stage, scene, &outputs[own], teacher, gradient, &mut work)
    }
}

impl CustomOp1 for AcousticLoss {
    fn name(&self) -> &'static str {
        "acoustic-loss"
    }

    fn cpu_fwd(&self, storage: &CpuStorage, layout: &Layout) -> Result<(CpuStorage, Shape)> {
        let outputs = contiguous(storage, layout)?;
        let outputs_per_scene = outputs.len() / self.scenes.len();
        let share = 1.0 / self.scenes.len() as f32;

        let mut gradient = vec![0.0; outputs.len()];
        // Collected first, so that the sum's order does not depend on the threads.
        let losses: Vec<f32> = gradient
            .par_chunks_mut(outputs_per_scene)
            .enumerate()
            .map(|(index, gradient)| {
                let loss = self.scene_loss(index, outputs, gradient);
                for derivative in gradient {
                    *derivative *= share;
                }
                loss
            })
            .collect();
        *self.gradient.lock().expect("no thread panicked") = gradient;

        let mean_loss = losses.iter().sum::<f32>() * share;
        Ok((CpuStorage::F32(vec![mean_loss]), Shape::from(())))
    }

    fn bwd(&self, outputs: &Tensor, _: &Tensor, loss_gradient: &Tensor) -> Result<Option<Tensor>> {
        let mut kept = self.gradient.lock().expect("no thread panicked");
        let values = std::mem::take(&mut *kept);
        let gradient = Tensor::from_vec(values, outputs.shape(), outputs.device())?;
        let scale = loss_gradient.to_scalar::<f32>()?;
        // This is the graph's last operation in training, which spares a pass over the memory.
        if scale == 1.0 {
            return Ok(Some(gradient));
        }
        Ok(Some((gradient * f64::from(scale))?))
    }
}

fn contiguous<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    let Some((start, end)) = layout.contiguous_offsets() else {
        candle_core::bail!("a tensor is not contiguous")
    };
    Ok(&storage.as_slice()?[start..end])
}
