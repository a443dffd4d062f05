//! The `evaluate` command: the paper's metrics from the engine's real filters, in held-out
//! simulated rooms.

mod closed_form;
mod scores;
mod simulator;
mod summary;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bsann_engine::Model;

pub use closed_form::{ClosedForm, Method, ROBUST_POSES};
pub use scores::{Evaluation, Group, Score};
pub use simulator::{Plant, Scene, Simulator, TRACKING_ERROR_DEG, TRACKING_ERROR_M};
pub use summary::{METRICS, Row, Summary};

use crate::files::{ModelChoice, refuse_to_overwrite_inputs, write_file};
use summary::heading;

pub const USUAL_RT60_S: [f32; 2] = [0.2, 0.3];

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    model: ModelChoice,
    /// Play the model's filters through this rig's drivers instead of its own
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
    /// The rooms' reverberation time, or a range of them
    #[arg(long, value_name = "SECONDS", default_value = "0.2,0.3", value_parser = parse_rt60)]
    rt60: [f32; 2],
    /// Draws the rooms, poses and errors
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    /// Also write a self-contained page with plots and a verdict
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

/// The images to trace grow with the cube of the reverberation time, which sets the upper limit.
fn parse_rt60(text: &str) -> Result<[f32; 2]> {
    const CURE: &str = "give seconds from 0.02 to 0.6, as in 0.4 or 0.2,0.3";
    let (low, high) = text.split_once(',').unwrap_or((text, text));
    let [low_s, high_s]: [f32; 2] = [
        low.trim().parse().context(CURE)?,
        high.trim().parse().context(CURE)?,
    ];
    ensure!(0.02 <= low_s && low_s <= high_s && high_s <= 0.6, CURE);
    Ok([low_s, high_s])
}

pub fn run(options: Options) -> Result<()> {
    let model = options.model.load()?;
    let rig = options
        .rig
        .as_deref()
        .map_or_else(|| Ok(model.rig().clone()), crate::import::read_rig)?;
    for driver in &rig.drivers {
        let is_fed = model
            .rig()
            .drivers
            .iter()
            .any(|own| own.channel == driver.channel);
        ensure!(
            is_fed,
            "the rig has a driver on channel {}, which the model does not feed",
            driver.channel
        );
    }
    if let Some(report) = &options.report {
        refuse_to_overwrite_inputs(report, options.model.model.iter().chain(&options.rig))?;
    }
    let evaluation = Evaluation::new(model, &rig, options.rt60, options.seed)?;
    let summary = Summary::new(&evaluation);
    if options.json {
        println!("{:#}", summary.to_json());
    } else {
        let ([low_s, high_s], [first_db, second_db]) = (options.rt60, summary.solo_xtc_db);
        println!(
            "{:?}, simulated in held-out rooms with an RT60 of {low_s} to {high_s} s\n\n{}",
            evaluation.model.name(),
            heading()
        );
        summary
            .rows
            .iter()
            .for_each(|row| println!("{}", row.to_line()));
        println!(
            "\nWith the other listener switched off, XTC at the seats is {first_db:.2} and \
             {second_db:.2} dB."
        );
        println!(
            "tilted: at the seats, at the limits of height, pitch and roll, which the fixed \
             filters ignore."
        );
        println!(
            "tone: the spread of third-octave levels. phase: between the ears for a centred source."
        );
    }
    if let Some(report) = &options.report {
        write_file(report, crate::report::page(&evaluation, &summary)?)?;
        eprintln!("Wrote {}", report.display());
    }
    Ok(())
}

/// The model's own rows of the summary.
pub fn print_held_out(model: Arc<Model>) -> Result<()> {
    let evaluation = Evaluation::new(model.clone(), model.rig(), USUAL_RT60_S, 1)?;
    println!("Simulated, on held-out poses and rooms:\n{}", heading());
    for (group, name) in [(Group::Seats, "seats"), (Group::Moved, "moved")] {
        let score = evaluation.score(&evaluation.scenes(group), |poses| {
            evaluation.radiated(poses)
        });
        println!("{}", Row::new(&evaluation, name, "model", score).to_line());
    }
    Ok(())
}
