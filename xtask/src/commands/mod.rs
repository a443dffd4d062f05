//! The command line. Each command has one file, with its flags and what it prints.
//!
//! clap turns the doc comments of commands, flags and their values into the text of `--help`.

mod bench;
mod bundle;
mod calibrate;
mod camera;
mod demo;
mod editor_job;
mod evaluate;
mod export;
mod flags;
mod inspect;
mod measured;
mod render;
mod reproduce;
mod rig;
mod sweep;
mod track;
mod train;

use anyhow::Result;
use clap::Parser;

/// Personal sound zones: two listeners, two stereo programmes, one loudspeaker array.
#[derive(Parser)]
#[command(name = "bsann", version)]
enum Command {
    /// Hear it with no input of your own: feeds, both listeners' ears in a simulated room, and a
    /// report
    Demo(demo::Options),
    /// Render two audio files to the 24 loudspeaker feeds
    Render(render::Options),
    /// Write the plugin's filters for fixed poses
    Export(export::Options),
    /// Make, import and check descriptions of arrays
    #[command(subcommand)]
    Rig(rig::Command),
    /// Train a model for an array
    Train(train::Options),
    /// Write the test signal for one take of a calibration
    Sweep(sweep::Options),
    /// Turn takes with a microphone into a model that knows its array and its room
    Calibrate(calibrate::Options),
    /// Score a model in simulated rooms, beside acoustic contrast control and pressure matching, or
    /// on takes from a real room
    Evaluate(evaluate::Options),
    /// Train the paper's variants, and print its tables beside ours
    Reproduce(reproduce::Options),
    /// Say how a model, rig, recipe, response, pose table, SOFA or audio file is read
    Inspect(inspect::Options),
    /// Send head movements over OSC, or show what a tracker sends
    Track(track::Options),
    /// Follow one or two heads with a webcam, and send their poses over OSC
    Camera(camera::Options),
    /// Measure speed and memory
    Bench(bench::Options),
    /// Build the VST3 and CLAP bundles (needs the source)
    Bundle(bundle::Options),
    /// Build the application that plays without a DAW (needs the source)
    Standalone,
    /// Pack the bundles, the application, this tool, the rigs and the docs into one archive (needs
    /// the source)
    Dist(bundle::DistOptions),
    #[command(name = bsann_files::job::COMMAND, hide = true)]
    EditorJob,
}

/// Runs the command that the process's arguments name.
pub fn run() -> Result<()> {
    match Command::parse() {
        Command::Demo(options) => demo::run(options),
        Command::Render(options) => render::run(options),
        Command::Export(options) => export::run(options),
        Command::Rig(command) => rig::run(command),
        Command::Train(options) => train::run(options),
        Command::Sweep(options) => sweep::run(options),
        Command::Calibrate(options) => calibrate::run(options),
        Command::Evaluate(options) => evaluate::run(options),
        Command::Reproduce(options) => reproduce::run(options),
        Command::Inspect(options) => inspect::run(options),
        Command::Track(options) => track::run(options),
        Command::Camera(options) => camera::run(options),
        Command::Bench(options) => bench::run(options),
        Command::Bundle(options) => bundle::run(options),
        Command::Standalone => bundle::standalone(),
        Command::Dist(options) => bundle::dist(options),
        Command::EditorJob => editor_job::run(),
    }
}

/// The first row is the header. All columns but the first are set to the right.
fn print_markdown_table(rows: &[Vec<String>]) {
    for (index, cells) in rows.iter().enumerate() {
        println!("| {} |", cells.join(" | "));
        if index == 0 {
            println!("|---|{}", "--:|".repeat(cells.len() - 1));
        }
    }
}
