//! The acoustic loss of a batch as one candle operation. candle has no complex type, and spelling
//! the acoustics out in real tensors would spend most of a step on temporaries.

use std::sync::{Arc, Mutex};

use candle_core::{CpuStorage, CustomOp1, Layout, Result, Shape, Tensor, bail};
use rayon::prelude::*;

use super::objective::{Objective, Workspace};
use super::scene::Scene;

/// Takes `[scene · pass][output]` and gives the mean loss.
pub struct AcousticLoss {
    pub objective: Arc<Objective>,
    pub stage: usize,
    pub scenes: Vec<Scene>,
    /// The teacher's outputs for the same scenes.
    pub teacher: Option<Vec<f32>>,
    /// One for each thread.
    pub workspaces: Arc<Vec<Mutex<Workspace>>>,
    /// Found along with the loss, and kept for the backward pass.
    pub gradient: Mutex<Vec<f32>>,
}

impl CustomOp1 for AcousticLoss {
    fn name(&self) -> &'static str {
        "acoustic-loss"
    }

    fn cpu_fwd(&self, storage: &CpuStorage, layout: &Layout) -> Result<(CpuStorage, Shape)> {
        let Some((start, end)) = layout.contiguous_offsets() else {
            bail!("the outputs are not contiguous")
        };
        let outputs = &storage.as_slice::<f32>()?[start..end];
        let (per_scene, share) = (
            outputs.len() / self.scenes.len(),
            1.0 / self.scenes.len() as f32,
        );
        let mut gradient = vec![0.0; outputs.len()];
        let score = |(index, gradient): (usize, &mut [f32])| {
            let thread = rayon::current_thread_index().unwrap_or(0) % self.workspaces.len();
            let work = &mut *self.workspaces[thread].lock().expect("no thread panicked");
            let own = index * per_scene..(index + 1) * per_scene;
            let teacher = self.teacher.as_ref().map(|teacher| &teacher[own.clone()]);
            let stage = &self.objective.recipe.stages[self.stage];
            let loss = self.objective.score(
                stage,
                &self.scenes[index],
                &outputs[own],
                teacher,
                gradient,
                work,
            );
            gradient.iter_mut().for_each(|slope| *slope *= share);
            loss
        };
        // Collected first, so that the sum's order does not depend on the threads.
        let losses: Vec<f32> = gradient
            .par_chunks_mut(per_scene)
            .enumerate()
            .map(score)
            .collect();
        *self.gradient.lock().expect("no thread panicked") = gradient;
        Ok((
            CpuStorage::F32(vec![losses.iter().sum::<f32>() * share]),
            Shape::from(()),
        ))
    }

    fn bwd(&self, outputs: &Tensor, _: &Tensor, of_loss: &Tensor) -> Result<Option<Tensor>> {
        let gradient = std::mem::take(&mut *self.gradient.lock().expect("no thread panicked"));
        let gradient = Tensor::from_vec(gradient, outputs.shape(), outputs.device())?;
        let scale = of_loss.to_scalar::<f32>()?;
        Ok(Some(if scale == 1.0 {
            gradient
        } else {
            (gradient * f64::from(scale))?
        }))
    }
}
