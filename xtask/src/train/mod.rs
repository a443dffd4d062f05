//! The trainer, and the loop that runs it.

mod area;
mod checkpoint;
mod dense;
mod grid;
mod loss_op;
mod network;
mod objective;
mod optimiser;
mod plan;
mod priority;
mod progress;
mod recipe;
mod scene;
mod sound;
mod steering;
mod terms;
#[cfg(test)]
mod tests;
mod trainer;

use std::hint::black_box;

use anyhow::Result;
use bsann_calibration::Calibrated;
use bsann_engine::Model;

use progress::Progress;

pub use plan::layout;
pub use recipe::Recipe;
pub use trainer::Trainer;

/// Runs the remaining steps with progress shown. An error from `after_step` stops the run.
pub fn train(
    trainer: &mut Trainer,
    mut after_step: impl FnMut(&Trainer) -> Result<()>,
) -> Result<()> {
    keep_freed_tensors_in_the_heap();
    let mut progress = Progress::new(trainer.steps_done(), trainer.recipe().total_steps());
    while let Some((stage, ..)) = trainer.stage() {
        let stage_name = stage.name.clone();
        // Inside the pool, parallel parts start without waking a sleeping thread each time.
        let loss = rayon::scope(|_| trainer.step())?;
        progress.show(&stage_name, trainer.steps_done(), loss);
        after_step(trainer)?;
    }
    Ok(())
}

/// A new model by the same recipe, for the positions that a calibration found.
pub fn train_as_found(calibrated: &Calibrated) -> Result<Model> {
    let recipe = Recipe::parse(calibrated.model.recipe())?;
    let mut trainer = Trainer::new(calibrated.rig_as_found(), recipe)?;
    train(&mut trainer, |_| Ok(()))?;
    Ok(Model::from_bytes(&trainer.model_bytes()?)?)
}

/// Each step allocates a few tensors of some megabytes. glibc returns those to the system, and
/// faults them in again, until it has seen a larger block freed.
fn keep_freed_tensors_in_the_heap() {
    let larger_block = vec![0u8; 30 << 20];
    black_box(larger_block);
}
