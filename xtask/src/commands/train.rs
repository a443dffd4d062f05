//! The `train` command. It keeps a checkpoint beside the model, so that a run survives Ctrl-C.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bsann_acoustics::Rig;
use bsann_engine::Model;
use bsann_engine::unstable::heavy_model_warning;
use bsann_rig::reference_rig;

use super::evaluate::print_table;
use super::flags::refuse_to_replace;
use crate::evaluate::{Evaluation, model_rows};
use crate::files::{PendingFile, ledger, read_rig, write_file};
use crate::interrupts;
use crate::train::{Recipe, Trainer, train};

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
    let rig = match &options.rig {
        Some(path) => read_rig(path)?,
        None => reference_rig(),
    };
    let recipe = recipe(&options, &rig)?;
    let checkpoint = options.out.with_added_extension("checkpoint");
    check_files(&options, &checkpoint)?;

    let started = Instant::now();
    let trainer = interrupts::deferred(|interrupted| -> Result<Trainer> {
        let mut trainer = start(rig, recipe, options.resume.then_some(&checkpoint))?;
        train_with_checkpoints(&mut trainer, &checkpoint, interrupted)?;
        Ok(trainer)
    })?;

    let bytes = trainer.model_bytes()?;
    // Read back first, so that a model which the engine refuses is never written.
    let model = Arc::new(Model::from_bytes(&bytes)?);
    write_model(&options, &bytes).map_err(|fault| keep_checkpoint(&trainer, &checkpoint, fault))?;
    if checkpoint.exists() {
        fs::remove_file(&checkpoint)
            .with_context(|| format!("cannot remove {}", checkpoint.display()))?;
    }
    let megabytes = bytes.len() as f32 / 1e6;
    let seconds = started.elapsed().as_secs_f32();
    println!(
        "Wrote {} ({} weights, {megabytes:.1} MB) in {seconds:.0} s\n",
        options.out.display(),
        model.weight_count()
    );

    let evaluation = Evaluation::usual(model)?;
    println!("Simulated, on held-out poses and rooms:");
    print_table(&model_rows(&evaluation));
    Ok(())
}

fn start(rig: Rig, recipe: Recipe, checkpoint: Option<&Path>) -> Result<Trainer> {
    eprintln!(
        "Training \"{}\" for \"{}\" ({} drivers)",
        recipe.name,
        rig.name,
        rig.drivers.len()
    );
    let mut trainer = Trainer::new(rig, recipe)?;
    if let Some(warning) = heavy_model_warning(trainer.weight_count()) {
        eprintln!("warning: {warning}");
    }
    if let Some(checkpoint) = checkpoint {
        trainer
            .load_checkpoint(checkpoint)
            .with_context(|| format!("cannot resume from {}", checkpoint.display()))?;
        eprintln!("Resuming after step {}", trainer.steps_done());
    }
    Ok(trainer)
}

fn recipe(options: &Options, rig: &Rig) -> Result<Recipe> {
    let mut recipe = Recipe::load(&options.recipe)?.shortened_for(rig);
    if let Some(seed) = options.seed {
        recipe.seed = seed;
    }
    if let Some(steps) = options.steps {
        recipe.set_total_steps(steps as usize);
    }
    Ok(recipe)
}

/// Finds before the training whatever would lose its result, or that of an earlier run.
fn check_files(options: &Options, checkpoint: &Path) -> Result<()> {
    ledger::reserve_output(&options.out)?;
    ledger::reserve_output(checkpoint)?;
    refuse_to_replace(&options.out, options.force)?;
    // Never committed, so it only shows that the folder can be written.
    PendingFile::create(&options.out)?;
    if options.resume {
        ensure!(
            checkpoint.exists(),
            "there is no checkpoint {} to resume from: leave out --resume to start afresh",
            checkpoint.display()
        );
    } else {
        ensure!(
            options.force || !checkpoint.exists(),
            "an interrupted run left {}: add --resume to go on from it, or --force to start afresh",
            checkpoint.display()
        );
    }
    Ok(())
}

fn train_with_checkpoints(
    trainer: &mut Trainer,
    checkpoint: &Path,
    interrupted: &AtomicBool,
) -> Result<()> {
    let mut last_saved = Instant::now();
    train(trainer, |trainer| {
        let is_interrupted = interrupted.load(Ordering::Relaxed);
        if is_interrupted || last_saved.elapsed() > CHECKPOINT_INTERVAL {
            trainer.save_checkpoint(checkpoint)?;
            last_saved = Instant::now();
        }
        ensure!(
            !is_interrupted,
            "interrupted after step {}: run the same command with --resume to go on",
            trainer.steps_done()
        );
        Ok(())
    })
}

fn write_model(options: &Options, bytes: &[u8]) -> Result<()> {
    // Another file may have taken the name during the training.
    refuse_to_replace(&options.out, options.force)?;
    write_file(&options.out, bytes)
}

/// Tries to save a run whose model could not be written, and adds the cure to `fault` if it can be
/// resumed.
fn keep_checkpoint(trainer: &Trainer, checkpoint: &Path, fault: anyhow::Error) -> anyhow::Error {
    let saved = trainer.save_checkpoint(checkpoint);
    // The disk may be full, in which case the last periodic checkpoint still stands.
    if saved.is_ok() || checkpoint.exists() {
        fault.context("the model was not written; once that is mended, add --resume")
    } else {
        fault
    }
}
