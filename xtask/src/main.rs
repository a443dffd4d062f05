//! The `bsann` tool, which `cargo xtask` runs.
//!
//! [`commands`] holds every flag and prints every result. The modules beside it do the work.

mod atf;
mod bench;
mod bundle;
mod calibration;
mod camera;
mod commands;
mod comparison;

mod evaluate;
mod export;
mod files;
mod inspect;
mod interrupts;
mod music;
mod random;
mod render;
mod report;
mod reproduce;
mod takes;
mod track;
mod train;

use std::panic;
use std::process::ExitCode;

#[cfg(test)]
use proptest::test_runner::{Config, RngSeed};

fn main() -> ExitCode {
    end_quietly_on_a_closed_pipe();
    files::ledger::open();
    match interrupts::handle().and_then(|()| commands::run()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(fault) => {
            eprintln!("error: {fault:#}");
            ExitCode::FAILURE
        }
    }
}

/// `println!` panics when its reader has gone, as with `| head`. Unwinding still removes unfinished
/// files, but there is no fault to report.
fn end_quietly_on_a_closed_pipe() {
    let default_hook = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        let message = info.payload_as_str().unwrap_or_default();
        // The words are in the user's language. Unix has the first code, and Windows the others.
        let has_code = |code: i32| message.ends_with(&format!("(os error {code})"));
        let is_closed_pipe =
            message.starts_with("failed printing") && [32, 109, 232].into_iter().any(has_code);
        if !is_closed_pipe {
            default_hook(info);
        }
    }));
}

/// Property tests try the same cases on every run.
#[cfg(test)]
fn seeded_cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
