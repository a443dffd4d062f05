//! The trainer, and the `train` command.

mod adam;
mod checkpoint;
mod dense;
mod grid;
mod loss_op;
mod network;
mod objective;
mod plan;
mod progress;
mod recipe;
mod scene;
mod sound;
mod steering;
mod terms;
#[cfg(test)]
mod tests;
mod trainer;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use bsann_engine::Model;

pub use plan::layout;
pub use recipe::Recipe;
pub use trainer::Trainer;

use crate::files::{PendingFile, write_file};
use crate::{evaluate, import};

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Options {
    /// A rig file, speaker table or IEM layout [default: the 24-driver reference array]
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
    /// A recipe file, or steered, paper, paper-stage-one, paper-point-source or sann
    #[arg(long, default_value = "steered")]
    recipe: String,
    /// Where to write the model
    #[arg(long, value_name = "MODEL", default_value = "model.safetensors")]
    out: PathBuf,
    /// In place of the recipe's seed
    #[arg(long, value_parser = clap::value_parser!(u64).range(..1 << 63))]
    seed: Option<u64>,
    /// In place of the recipe's steps, shared among its stages
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    steps: Option<u32>,
    /// Go on from the checkpoint that an interrupted run left beside MODEL
    #[arg(long)]
    resume: bool,
    /// Replace an existing model, and start afresh despite a checkpoint
    #[arg(long)]
    force: bool,
}

pub fn run(options: Options) -> Result<()> {
    let rig = options
        .rig
        .as_deref()
        .map_or_else(|| Ok(import::reference_rig()), import::read_rig)?;
    let mut recipe = Recipe::load(&options.recipe)?;
    recipe.seed = options.seed.unwrap_or(recipe.seed);
    if let Some(steps) = options.steps {
        recipe.set_total_steps(steps as usize);
    }
    let (out, checkpoint) = (&options.out, options.out.with_added_extension("checkpoint"));
    refuse_to_replace(out, options.force)?;
    // Better to find an unwritable folder now than after the training.
    drop(PendingFile::create(out)?);
    match (checkpoint.exists(), options.resume) {
        (true, false) if !options.force => {
            bail!(
                "an interrupted run left {}: add --resume to go on from it, or --force to start \
                 afresh",
                checkpoint.display()
            )
        }
        (false, true) => {
            bail!(
                "there is no checkpoint {} to resume from: leave out --resume to start afresh",
                checkpoint.display()
            )
        }
        _ => {}
    }

    let started = Instant::now();
    let interrupted = Arc::new(AtomicBool::new(false));
    let flag = interrupted.clone();
    ctrlc::set_handler(move || flag.store(true, Ordering::Relaxed))?;
    eprintln!(
        "Training \"{}\" for \"{}\" ({} drivers)",
        recipe.name,
        rig.name,
        rig.drivers.len()
    );
    let mut trainer = Trainer::new(rig, recipe)?;
    if options.resume {
        trainer
            .load_checkpoint(&checkpoint)
            .with_context(|| format!("cannot resume from {}", checkpoint.display()))?;
        eprintln!("Resuming after step {}", trainer.steps_done());
    }
    let mut saved = Instant::now();
    train(&mut trainer, |trainer| {
        let is_interrupted = interrupted.load(Ordering::Relaxed);
        if is_interrupted || saved.elapsed() > CHECKPOINT_INTERVAL {
            trainer.save_checkpoint(&checkpoint)?;
            saved = Instant::now();
        }
        ensure!(
            !is_interrupted,
            "interrupted after step {}: run the same command with --resume to go on",
            trainer.steps_done()
        );
        Ok(())
    })?;

    let bytes = trainer.model_bytes()?;
    let model = Arc::new(Model::from_bytes(&bytes)?);
    if let Err(fault) = refuse_to_replace(out, options.force).and_then(|()| write_file(out, &bytes))
    {
        // The disk may be full, in which case the last periodic checkpoint still stands.
        let is_kept = trainer.save_checkpoint(&checkpoint).is_ok() || checkpoint.exists();
        return Err(if is_kept {
            fault.context("the model was not written; once that is mended, add --resume")
        } else {
            fault
        });
    }
    if checkpoint.exists() {
        std::fs::remove_file(&checkpoint)
            .with_context(|| format!("cannot remove {}", checkpoint.display()))?;
    }
    let (megabytes, seconds) = (bytes.len() as f32 / 1e6, started.elapsed().as_secs_f32());
    println!(
        "Wrote {} ({} weights, {megabytes:.1} MB) in {seconds:.0} s\n",
        out.display(),
        model.weight_count()
    );
    evaluate::print_held_out(model)
}

/// Runs the remaining steps with progress shown. An error from `after_step` stops the run.
pub fn train(
    trainer: &mut Trainer,
    mut after_step: impl FnMut(&Trainer) -> Result<()>,
) -> Result<()> {
    // Each step allocates a few tensors of some megabytes. glibc returns those to the system, and
    // faults them in again, until it has seen a larger block freed.
    drop(std::hint::black_box(vec![0u8; 30 << 20]));
    let mut progress =
        progress::Progress::new(trainer.steps_done(), trainer.recipe().total_steps());
    while let Some(stage) = trainer.stage().map(|(stage, ..)| stage.name.clone()) {
        // Inside the pool, parallel parts start without waking a sleeping thread each time.
        let loss = rayon::scope(|_| trainer.step())?;
        progress.show(&stage, trainer.steps_done(), loss);
        after_step(trainer)?;
    }
    Ok(())
}

fn refuse_to_replace(out: &Path, force: bool) -> Result<()> {
    ensure!(
        force || !out.exists(),
        "{} exists: choose another name with --out, or replace it with --force",
        out.display()
    );
    Ok(())
}
