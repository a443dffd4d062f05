//! The `bsann` tool, which `cargo xtask` runs.

mod atf;
mod bench;
mod bundle;
mod commands;
mod demo;
mod evaluate;
mod export;
mod files;
mod import;
mod inspect;
mod random;
mod render;
mod report;
mod reproduce;
mod track;
mod train;

use std::process::ExitCode;

use clap::Parser;

/// Personal sound zones: two listeners, two stereo programmes, one loudspeaker array.
#[derive(Parser)]
#[command(name = "bsann", version)]
enum Command {
    /// Hear it with no input of your own: feeds, both listeners' ears in a simulated room, and a
    /// report
    Demo(demo::Options),
    /// Render two audio files to the 24 loudspeaker feeds
    Render(commands::render::Options),
    /// Write the plugin's filters for fixed poses
    Export(commands::export::Options),
    /// Make, import and check descriptions of arrays
    #[command(subcommand)]
    Rig(commands::rig::Command),
    /// Train a model for an array
    Train(train::Options),
    /// Score a model in simulated rooms, beside the classical designs
    Evaluate(evaluate::Options),
    /// Train the paper's variants, and print its tables beside ours
    Reproduce(reproduce::Options),
    /// Say how a model, rig, recipe, response, pose table or audio file is read
    Inspect(commands::inspect::Options),
    /// Send head movements over OSC, or show what a tracker sends
    Track(commands::track::Options),
    /// Measure speed and memory
    Bench(commands::bench::Options),
    /// Build the VST3 and CLAP bundles (needs the source)
    Bundle(commands::bundle::Options),
    /// Pack the bundles, this tool, the rigs and the docs into one archive (needs the source)
    Dist,
}

/// `println!` panics when its reader has gone, as with `| head`. Unwinding still removes unfinished
/// files, but there is no fault to report.
fn end_quietly_on_a_closed_pipe() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let is_closed_pipe =
            |text: &str| text.starts_with("failed printing") && text.contains("pipe");
        if !panic.payload_as_str().is_some_and(is_closed_pipe) {
            report(panic);
        }
    }));
}

fn main() -> ExitCode {
    end_quietly_on_a_closed_pipe();
    let result = match Command::parse() {
        Command::Demo(options) => demo::run(options),
        Command::Render(options) => commands::render::run(options),
        Command::Export(options) => commands::export::run(options),
        Command::Rig(command) => commands::rig::run(command),
        Command::Train(options) => train::run(options),
        Command::Evaluate(options) => evaluate::run(options),
        Command::Reproduce(options) => reproduce::run(options),
        Command::Inspect(options) => commands::inspect::run(options),
        Command::Track(options) => commands::track::run(options),
        Command::Bench(options) => commands::bench::run(options),
        Command::Bundle(options) => commands::bundle::run(options),
        Command::Dist => commands::bundle::dist(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(fault) => {
            eprintln!("error: {fault:#}");
            ExitCode::FAILURE
        }
    }
}

/// Property tests try the same cases on every run.
#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
