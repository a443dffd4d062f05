//! The `demo` command: the whole path, with no input of the user's.

mod auralise;
mod music;

use std::path::PathBuf;

use anyhow::Result;
use bsann_engine::OUTPUTS;

use crate::evaluate::{Evaluation, Summary, USUAL_RT60_S};
use crate::files::{ModelChoice, PoseTrack, WavWriter, write_file};
use crate::render::Job;
use music::RATE_HZ;

#[derive(clap::Args)]
pub struct Options {
    /// A folder for the audio and the report
    #[arg(long, value_name = "DIR", default_value = "demo")]
    out: PathBuf,
    #[command(flatten)]
    model: ModelChoice,
}

pub fn run(options: Options) -> Result<()> {
    let (model, path) = (options.model.load()?, |name: &str| options.out.join(name));
    let wrote = |name: &str, what: &str| println!("{:32} {what}", path(name).display());
    let programmes = [
        (
            "programme1.wav",
            music::strings(),
            "strings, for listener 1",
        ),
        ("programme2.wav", music::drums(), "drums, for listener 2"),
    ];
    for (name, stereo, what) in &programmes {
        WavWriter::write_file(&path(name), stereo, RATE_HZ)?;
        wrote(name, what);
    }

    let seats = model.rig().area.seats();
    let job = Job {
        model: model.clone(),
        rate_hz: RATE_HZ,
        track: PoseTrack::fixed(seats),
        active: [true; 2],
        monitored: None,
    };
    let mut feeds = vec![Vec::new(); OUTPUTS];
    job.render(
        [&path(programmes[0].0), &path(programmes[1].0)],
        |outputs, frames| {
            feeds
                .iter_mut()
                .zip(outputs)
                .for_each(|(feed, output)| feed.extend_from_slice(&output[..frames]));
            Ok(())
        },
    )?;
    WavWriter::write_file(&path("feeds.wav"), &feeds, RATE_HZ)?;
    wrote("feeds.wav", "the 24 loudspeaker feeds");

    let evaluation = Evaluation::new(model.clone(), model.rig(), USUAL_RT60_S, 1)?;
    for (index, ears) in auralise::ears(&model, &evaluation.scene(0, seats), &feeds)?
        .chunks(2)
        .enumerate()
    {
        let name = format!("listener{}.wav", index + 1);
        WavWriter::write_file(&path(&name), ears, RATE_HZ)?;
        wrote(
            &name,
            &format!(
                "what listener {} hears in a simulated room: use headphones",
                index + 1
            ),
        );
    }

    let summary = Summary::new(&evaluation);
    write_file(
        &path("report.html"),
        crate::report::page(&evaluation, &summary)?,
    )?;
    wrote("report.html", "plots, maps and a verdict");
    let isolation = summary.row("seats", "model").score.mean();
    println!("\nIsolation at the seats, simulated, as a mean over rooms and log frequency:");
    for listener in 0..2 {
        let [izi_db, ipi_db, xtc_db] =
            [isolation.izi_db, isolation.ipi_db, isolation.xtc_db].map(|both| both[listener]);
        println!(
            "  listener {}: {izi_db:.1} dB between zones (IZI), {ipi_db:.1} dB between \
             programmes (IPI), {xtc_db:.1} dB between ears (XTC)",
            listener + 1
        );
    }
    Ok(())
}
