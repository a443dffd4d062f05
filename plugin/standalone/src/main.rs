//! BSANN without a DAW.

mod devices;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use anyhow::{Context, Result, ensure};
use bsann_plugin::standalone::Plugin;
use bsann_standalone::{SetUpFile, Shared, Supervisor, log, show_top_bar};
use clap::Parser;

use devices::{Systems, usual_system};

/// Personal sound zones and crosstalk cancellation, without a DAW.
#[derive(Parser)]
#[command(name = "bsann-standalone", version)]
struct Options {
    /// Play the saved set-up unattended, until a signal ends it
    #[arg(long)]
    no_window: bool,
    /// Where the devices, the model and all settings are kept [default: bsann/set-up.json in your
    /// folder for settings]
    #[arg(long, value_name = "FILE.json")]
    set_up: Option<PathBuf>,
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(fault) => {
            eprintln!("error: {fault:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: Options) -> Result<()> {
    let path = options.set_up.map_or_else(SetUpFile::usual_path, Ok)?;
    let has_window = !options.no_window;
    ensure!(
        has_window || path.exists(),
        "there is no set-up at {}: make one in the window first",
        path.display()
    );
    let file = SetUpFile::claim(&path)?;
    let shared = Arc::new(Shared::default());
    let plugin = Plugin::default();
    let mut saved_to = Some(&file);
    match path.exists().then(|| file.load(&plugin)) {
        None => shared.audio.lock().system = usual_system(),
        Some(Ok(audio)) => *shared.audio.lock() = audio,
        Some(Err(fault)) if has_window => {
            let text = format!("{fault:#}. It stays as it is, and nothing is saved.");
            *shared.saving_fault.lock() = Some(text);
            saved_to = None;
        }
        Some(Err(fault)) => return Err(fault),
    }
    let signalled = shared.clone();
    ctrlc::set_handler(move || signalled.is_ending.store(true, SeqCst))?;

    let supervise = || {
        Supervisor::new(
            Systems::default(),
            &plugin,
            &shared,
            saved_to,
            has_window,
            &log,
        )
        .run();
    };
    if !has_window {
        supervise();
        return Ok(());
    }
    thread::scope(|scope| {
        scope.spawn(supervise);
        let outcome = show_window(&plugin, shared.clone());
        shared.is_ending.store(true, SeqCst);
        outcome
    })
}

fn show_window(plugin: &Plugin, shared: Arc<Shared>) -> Result<()> {
    let mut draft = None;
    plugin
        .run_window(move |ui| show_top_bar(ui, &shared, &mut draft))
        .context("cannot show the window (--no-window needs none)")
}
