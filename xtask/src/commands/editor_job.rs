//! The hidden command that the plugin's editor runs. `bsann_rig::job` has the protocol.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{process, thread};

use anyhow::{Context, Error, Result};
use bsann_acoustics::Rig;
use bsann_files::folder_of;
use bsann_rig::job::{DraftRig, GREETING, PredictedFigures, Reply, Request};
use bsann_rig::{Draft, advice, draft_of, parse_file};

use crate::evaluate::{Conditions, predict_curves};
use crate::train::{Recipe, Trainer, layout, train};

const PROGRESS_REPORTS: usize = 100;
const PLOTTED_BANDS: usize = 32;

#[derive(clap::Args)]
pub struct Options {
    file: Option<PathBuf>,
}

pub fn run(options: Options) -> Result<()> {
    lower_priority();
    println!("{GREETING}");
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    thread::spawn(end_with_the_plugin);
    match serve(&line, options.file.as_deref()) {
        Ok(()) => Ok(()),
        Err(fault) => send(&Reply::Refusal(format!("{fault:#}"))),
    }
}

/// So that the host's audio comes first. Threads that start later inherit it. On Windows the plugin
/// sets it.
fn lower_priority() {
    #[cfg(unix)]
    // SAFETY: it takes a number, and touches no memory.
    unsafe {
        libc::nice(10);
    }
}

fn end_with_the_plugin() {
    // However the input ends, nobody is left to read a reply.
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    process::exit(1);
}

fn serve(request: &str, file: Option<&Path>) -> Result<()> {
    match serde_json::from_str(request).context("the request cannot be read")? {
        Request::Make(blueprint) => {
            let draft = draft_of(&blueprint, blueprint.pattern.name())?;
            let mut made = resolve(&draft, Path::new(""))?;
            // Its file would state these bands, but nobody has read a data sheet for them.
            if blueprint.pattern.has_bare_drivers() {
                let kinds = made.rig.drivers.iter().map(|driver| driver.kind.clone());
                made.guessed_kinds = kinds.collect();
            }
            send(&Reply::Rig(made.into()))
        }
        Request::Open => {
            let file = file.context("no file is named")?;
            let folder = folder_of(file);
            let read = resolve(&parse_file(file)?, folder);
            let read = read.with_context(|| file.display().to_string())?;
            send(&Reply::Rig(read.into()))
        }
        Request::Predict(rig) => send(&Reply::Prediction(predict(&rig)?)),
        Request::Train { rig, recipe } => train_and_send(*rig, recipe.as_deref()),
    }
}

fn resolve(draft: &Draft, folder: &Path) -> Result<DraftRig> {
    let mut notes = draft.notes.clone();
    let mut guessed_kinds = Vec::new();
    for (kind, guess) in draft.all_guessed_bands() {
        if guess.is_of_a_bare_driver() {
            guessed_kinds.push(kind);
        } else {
            notes.push(guess.sentence(&kind));
        }
    }
    Ok(DraftRig {
        rig: draft.resolve(folder)?,
        notes,
        guessed_kinds,
    })
}

fn predict(rig: &Rig) -> Result<PredictedFigures> {
    rig.check().map_err(Error::msg)?;
    // A valid rig may still be one that no filters fit.
    layout(rig, &Recipe::load("steered")?)?;
    let (curves, plain) = predict_curves(rig, Conditions::usual_for(rig));
    Ok(PredictedFigures {
        curves: curves.in_bands(PLOTTED_BANDS),
        plain,
        advice: advice(rig),
    })
}

fn train_and_send(rig: Rig, recipe: Option<&str>) -> Result<()> {
    rig.check().map_err(Error::msg)?;
    let recipe = recipe.map_or_else(|| Recipe::load("steered"), Recipe::parse)?;
    let recipe = recipe.shortened_for(&rig);
    let total_steps = recipe.total_steps();
    let mut trainer = Trainer::new(rig, recipe)?;
    train(&mut trainer, |trainer| {
        let steps_done = trainer.steps_done();
        if steps_done.is_multiple_of(total_steps.div_ceil(PROGRESS_REPORTS)) {
            send(&Reply::Progress(steps_done as f32 / total_steps as f32))?;
        }
        Ok(())
    })?;
    let bytes = trainer.model_bytes()?;
    send(&Reply::Model(bytes.len()))?;
    io::stdout().write_all(&bytes)?;
    Ok(io::stdout().flush()?)
}

fn send(reply: &Reply) -> Result<()> {
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string(reply)?)?)
}
