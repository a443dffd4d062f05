//! The `calibrate` command: takes to a model that knows its array and room.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use bsann_calibration::{Calibrated, CalibratedPrediction, calibrate};
use bsann_engine::Model;
use bsann_engine::unstable::ToneTarget;
use bsann_files::read_house_curve;

use super::flags::{ModelChoice, read_takes_with_progress, refuse_to_replace};
use crate::calibration::{Findings, found_rig_file};
use crate::files::{PendingFile, ledger, write_file};
use crate::report;
use crate::takes::{Takes, read_microphone};
use crate::train::train_as_found;

#[derive(clap::Args)]
pub struct Options {
    /// Recordings of the sweep, folders of impulse responses or SOFA files; 48 takes at most
    #[arg(value_name = "TAKE", required = true)]
    takes: Vec<PathBuf>,
    #[command(flatten)]
    model: ModelChoice,
    /// A pose table with a `file` column: where the heads were in ear takes, or the microphone
    #[arg(long, value_name = "FILE.csv")]
    poses: Option<PathBuf>,
    /// The microphone's calibration file
    #[arg(long, value_name = "FILE")]
    microphone: Option<PathBuf>,
    /// A house curve: a table of the level that you want at the seats, against frequency [default:
    /// the tone as it was]
    #[arg(long, value_name = "FILE")]
    target: Option<PathBuf>,
    /// A bass shelf on top of that, from -12 to 12
    #[arg(
        long,
        value_name = "DB",
        default_value_t = 0.0,
        allow_negative_numbers = true
    )]
    bass: f32,
    /// A tilt on top of that, from -2 to 2. Positive is brighter
    #[arg(
        long,
        value_name = "DB_PER_OCTAVE",
        default_value_t = 0.0,
        allow_negative_numbers = true
    )]
    tilt: f32,
    /// The most that those three may boost, from 0 to 12
    #[arg(long, value_name = "DB", default_value_t = ToneTarget::default().most_boost_db)]
    most_boost: f32,
    /// Where to write the calibrated model
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,
    /// If the drivers are far from their nominal positions, write the rig as found but do not train
    /// for it
    #[arg(long)]
    no_training: bool,
    /// Replace an existing model
    #[arg(long)]
    force: bool,
    /// Also write a self-contained page with plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(options: Options) -> Result<()> {
    check_outputs(&options)?;
    let model = options.model.load()?;
    let microphone = options
        .microphone
        .as_deref()
        .map(read_microphone)
        .transpose()?;
    let target = read_target(&options)?;
    let Takes { good, rejected } =
        read_takes_with_progress(&options.takes, options.poses.as_deref(), &model)?;

    let fit = |model: &Model| {
        calibrate(
            model,
            &good,
            rejected.clone(),
            microphone.as_ref(),
            &mut |step| {
                eprintln!("{step}");
                ControlFlow::Continue(())
            },
        )
    };
    let mut calibrated = fit(&model)?;
    let found_rig = write_found_rig(&options, &calibrated)?;
    if calibrated.needs_training() && !options.no_training {
        eprintln!(
            "The drivers are too far from their nominal positions, so the network is trained anew"
        );
        let trained = train_as_found(&calibrated).context(
            "the rig as found cannot be trained; --no-training calibrates the model as it is",
        )?;
        calibrated = fit(&trained)?.retrained_after(calibrated)?;
    }
    let calibrated = calibrated.with_target(&target)?;
    for rejected in &calibrated.rejected {
        eprintln!("warning: rejected take {rejected}");
    }
    for caveat in calibrated.caveats() {
        eprintln!("warning: {caveat}");
    }
    // A training takes long enough for another file to take the name.
    refuse_to_replace(&options.out, options.force)?;
    write_file(&options.out, &calibrated.bytes)?;

    eprintln!("Cross-validating it");
    let prediction = CalibratedPrediction::new(&calibrated, &good, microphone.as_ref());
    let findings = Findings {
        calibrated: &calibrated,
        takes: &good,
        prediction: &prediction,
        found_rig: found_rig.as_deref(),
    };
    if let Some(path) = &options.report {
        write_file(path, report::calibration_page(&findings)?)?;
        eprintln!("Wrote {}", path.display());
    }
    if options.json {
        println!("{:#}", findings.to_json());
    } else {
        print_findings(&findings, &options.out);
    }
    Ok(())
}

fn read_target(options: &Options) -> Result<ToneTarget> {
    let target = ToneTarget {
        house_curve: options
            .target
            .as_deref()
            .map(read_house_curve)
            .transpose()?,
        bass_db: options.bass,
        tilt_db_per_octave: options.tilt,
        most_boost_db: options.most_boost,
    };
    target.check().map_err(anyhow::Error::msg)?;
    Ok(target)
}

/// Better to find a fault here than after the fit.
fn check_outputs(options: &Options) -> Result<()> {
    for out in std::iter::once(&options.out).chain(&options.report) {
        ledger::reserve_output(out)?;
        drop(PendingFile::create(out)?);
    }
    refuse_to_replace(&options.out, options.force)
}

/// Only if the array needs new training. The user did not name this file, so it replaces none.
fn write_found_rig(options: &Options, calibrated: &Calibrated) -> Result<Option<PathBuf>> {
    if !calibrated.needs_training() {
        return Ok(None);
    }
    let name = |number: usize| match number {
        1 => options.out.with_extension("found.toml"),
        _ => options.out.with_extension(format!("found-{number}.toml")),
    };
    let path = (1..)
        .map(name)
        .find(|path| !path.exists())
        .unwrap_or_default();
    write_file(&path, found_rig_file(calibrated)?)?;
    Ok(Some(path))
}

fn print_findings(findings: &Findings, out: &Path) {
    println!();
    for row in findings.driver_table() {
        let cells: Vec<String> = row.iter().map(|cell| format!("{cell:>10}")).collect();
        println!("{}", cells.join(" "));
    }
    println!();
    for sentence in findings.sentences() {
        println!("{sentence}");
    }
    println!(
        "\nWrote {}. Load it in the plugin, or give it to --model.",
        out.display()
    );
}
