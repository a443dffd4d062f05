//! BSANN without a DAW.

mod devices;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bsann_files::keeping_nohup;
use bsann_plugin::standalone::Plugin;
use bsann_standalone::{
    Audio, Mailbox, Request, Screen, SetUpFile, Shared, Supervisor, TopBar, log,
};
use clap::Parser;

use devices::{Systems, usual_system};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
const LONGEST_END: Duration = Duration::from_secs(15);

/// Personal sound zones and crosstalk cancellation, without a DAW. If it is running already, this
/// opens its window.
#[derive(Parser)]
#[command(name = "bsann-standalone", version)]
struct Options {
    /// Play the saved set-up unattended, until it is told to quit
    #[arg(long, group = "action")]
    no_window: bool,
    /// End the application that is running. Its players fall silent
    #[arg(long, group = "action")]
    quit: bool,
    /// Likewise, but remove Listener 1 and 2 from PipeWire, and restore the default output. Players
    /// then reach the loudspeakers unfiltered
    #[arg(long, group = "action")]
    give_back: bool,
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
    let screen = Screen::of_this_process();
    // SAFETY: no other thread has started.
    unsafe { screen.adopt() };
    ensure!(
        !options.no_window || path.exists(),
        "there is no set-up at {}: make one in the window first",
        path.display()
    );
    let mailbox = Mailbox::beside(&path);
    let (file, request) = match SetUpFile::claim(&path)? {
        Some(_) if options.quit => bail!("no BSANN is running with {}", path.display()),
        Some(file) if options.give_back => (file, Some(Request::GiveBack)),
        Some(file) => (file, (!options.no_window).then_some(Request::Show(screen))),
        None if options.no_window => bail!("another BSANN is running with {}", path.display()),
        None if options.quit => return end_the_other(&path, &mailbox).map(drop),
        // It is done here, so that a fault reaches the one who asked.
        None if options.give_back => (end_the_other(&path, &mailbox)?, Some(Request::GiveBack)),
        None => return mailbox.send(&Request::Show(screen)),
    };
    // One that a killed sender has left is not for us.
    mailbox.take();
    play(&path, &file, &mailbox, request)
}

/// Returns the set-up, once that one has let go of it.
fn end_the_other(path: &Path, mailbox: &Mailbox) -> Result<SetUpFile> {
    mailbox.send(&Request::Quit)?;
    for _ in 0..LONGEST_END.as_millis() / POLL_INTERVAL.as_millis() {
        if let Some(file) = SetUpFile::claim(path)? {
            return Ok(file);
        }
        thread::sleep(POLL_INTERVAL);
    }
    bail!("the BSANN that is running has not ended")
}

fn play(path: &Path, file: &SetUpFile, mailbox: &Mailbox, request: Option<Request>) -> Result<()> {
    let shared = Arc::new(Shared::default());
    let signalled = shared.clone();
    keeping_nohup(|| Ok(ctrlc::set_handler(move || signalled.obey(Request::Quit))?))?;
    let plugin = Arc::new(Plugin::default());
    let has_window = matches!(request, Some(Request::Show(_)));
    let mut saved_to = Some(file);
    match load(path, file, &plugin, &shared) {
        Ok(()) => {}
        Err(fault) if request.is_none() => return Err(fault),
        Err(fault) => {
            let text = format!("{fault:#}. It stays as it is, and nothing is saved.");
            *shared.loading_fault.lock() = Some(text);
            saved_to = None;
        }
    }
    request.into_iter().for_each(|request| shared.obey(request));
    shared.is_window_open.store(has_window, SeqCst);

    thread::scope(|scope| {
        let supervisor = scope.spawn(|| {
            Supervisor::new(
                Systems::default(),
                &plugin,
                &shared,
                saved_to,
                mailbox,
                &log,
            )
            .run()
        });
        let shown = show_windows(&plugin, &shared, has_window, || supervisor.is_finished());
        shared.obey(Request::Quit);
        let supervised = supervisor
            .join()
            .map_err(|_| anyhow!("a fault in BSANN ended it"))?;
        shown.and(supervised)
    })
}

fn load(path: &Path, file: &SetUpFile, plugin: &Plugin, shared: &Shared) -> Result<()> {
    if !path.exists() {
        plugin.forget_model();
        shared.is_first_start.store(true, SeqCst);
        *shared.audio.lock() = Audio {
            system: usual_system(),
            by_name: true,
            ..Audio::default()
        };
        return Ok(());
    }
    let loaded = file.load(plugin)?;
    *shared.audio.lock() = loaded.audio;
    shared.is_first_start.store(loaded.is_first_start, SeqCst);
    if !loaded.unknown_keys.is_empty() {
        *shared.loading_fault.lock() = Some(format!(
            "The set-up has keys that BSANN does not know, and that have no effect: {}. The next \
             change here drops them.",
            loaded.unknown_keys.join(", ")
        ));
    }
    Ok(())
}

/// Shows a window whenever one is wanted, until the application ends. Fails only if it was started
/// for a window, and cannot show that.
fn show_windows(
    plugin: &Arc<Plugin>,
    shared: &Arc<Shared>,
    mut needs_one: bool,
    has_stopped: impl Fn() -> bool,
) -> Result<()> {
    while !shared.is_ending.load(SeqCst) && !has_stopped() {
        let Some(screen) = shared.wanted_screen.lock().take() else {
            thread::sleep(POLL_INTERVAL);
            continue;
        };
        // SAFETY: `run` made the first call before any other thread started.
        unsafe { screen.adopt() };
        shared.is_window_open.store(true, SeqCst);
        let mut top_bar = TopBar::new(shared.clone(), plugin.clone());
        let shown = plugin.run_window(move |ui| top_bar.show(ui));
        shared.is_window_open.store(false, SeqCst);
        match shown.context("cannot show the window (--no-window needs none)") {
            Err(fault) if needs_one => return Err(fault),
            Err(fault) => log(&format!("{fault:#}")),
            // With no loudspeakers there is nothing to go on playing.
            Ok(()) if shared.audio.lock().output.is_none() => break,
            Ok(()) if shared.is_ending.load(SeqCst) => {}
            Ok(()) => {
                log("The window is closed, and BSANN plays on. Start it again to open the window")
            }
        }
        needs_one = false;
    }
    Ok(())
}
