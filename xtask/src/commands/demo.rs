//! The `demo` command: the whole path, with no input of the user's.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use bsann_calibration::{Curves, Outlook};
use bsann_engine::Model;

use super::flags::ModelChoice;
use crate::calibration::Findings;
use crate::demo::{self, BadlyBuilt, RATE_HZ};
use crate::evaluate::{Design, Evaluation, Placement, Summary};
use crate::files::{WavWriter, write_file};
use crate::render::Job;
use crate::report;

#[derive(clap::Args)]
pub struct Options {
    /// A folder for the audio and the report
    #[arg(long, value_name = "DIR", default_value = "demo")]
    out: PathBuf,
    #[command(flatten)]
    model: ModelChoice,
}

pub fn run(options: Options) -> Result<()> {
    // The demo's rooms are simulated, so a room that the model has measured is not among them.
    let model = Arc::new(options.model.load()?.for_any_room());
    let folder = &options.out;

    let programme1 = folder.join("programme1.wav");
    let programme2 = folder.join("programme2.wav");
    write_audio(&programme1, &demo::strings(), "strings, for listener 1")?;
    write_audio(&programme2, &demo::drums(), "drums, for listener 2")?;
    let feeds = Job::at_seats(model.clone(), RATE_HZ).feeds([&programme1, &programme2])?;
    write_audio(
        &folder.join("feeds.wav"),
        &feeds,
        "the 24 loudspeaker feeds",
    )?;

    let evaluation = Evaluation::usual(model.clone())?;
    let scene = evaluation.scene(0, model.rig().area.seats());
    let ears = demo::ears(&model, &scene, &feeds)?;
    for (number, stereo) in (1..).zip(ears.chunks(2)) {
        let path = folder.join(format!("listener{number}.wav"));
        let what = format!("what listener {number} hears in a simulated room: use headphones");
        write_audio(&path, stereo, &what)?;
    }

    let summary = Summary::new(&evaluation);
    let path = folder.join("report.html");
    write_file(&path, report::page(&evaluation, &summary)?)?;
    print_written(&path, "plots, maps and a verdict");
    print_isolation(&summary);

    // An array whose microphone cannot be placed still has the demo above.
    if let Err(fault) = calibration(&model, folder, [&programme1, &programme2]) {
        eprintln!("note: there is no demo of calibration for this array: {fault:#}");
    }
    Ok(())
}

fn calibration(model: &Model, folder: &Path, programmes: [&Path; 2]) -> Result<()> {
    let array = BadlyBuilt::new(model)?;
    println!(
        "\nThe same array as people build it, with channel {} wired backwards, and {} takes with \
         a microphone, all simulated:",
        array.reversed,
        array.takes.len()
    );
    let before = Arc::new(model.uncalibrated());
    let after = array.calibrated.model.clone();
    for (name, model) in [("before", before), ("after", after)] {
        let (izi_db, xtc_db) = Curves::mean_figures_db(&[array.isolation(model.clone())?]);
        let what = format!(
            "listener 1 {name} calibration: IZI {:.1} dB, XTC {xtc_db:.1} dB",
            izi_db.unwrap_or(f32::NAN)
        );
        write_audio(
            &folder.join(format!("{name}.wav")),
            &array.first_listener(model, programmes)?,
            &what,
        )?;
    }
    let outlook = Outlook::new(&array.calibrated, &array.takes, None);
    let findings = Findings {
        calibrated: &array.calibrated,
        takes: &array.takes,
        outlook: &outlook,
        found_rig: None,
    };
    let path = folder.join("calibration.html");
    write_file(&path, report::calibration_page(&findings)?)?;
    print_written(&path, "what the calibration found");
    Ok(())
}

fn write_audio(path: &Path, channels: &[Vec<f32>], what: &str) -> Result<()> {
    WavWriter::write_file(path, channels, RATE_HZ)?;
    print_written(path, what);
    Ok(())
}

fn print_written(path: &Path, what: &str) {
    println!("{:32} {what}", path.display());
}

fn print_isolation(summary: &Summary) {
    let isolation = summary.row(Placement::Seats, Design::Model).score.mean();
    println!("\nIsolation at the seats, simulated, as a mean over rooms and log frequency:");
    for listener in 0..2 {
        let izi_db = isolation.izi_db[listener];
        let ipi_db = isolation.ipi_db[listener];
        let xtc_db = isolation.xtc_db[listener];
        println!(
            "  listener {}: {izi_db:.1} dB between zones (IZI), {ipi_db:.1} dB between \
             programmes (IPI), {xtc_db:.1} dB between ears (XTC)",
            listener + 1
        );
    }
}
