//! Runs cargo.

use std::env;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// Returns what the command prints. Its progress and errors go straight to the user.
pub fn cargo(arguments: &[&str]) -> Result<String> {
    // Under `cargo xtask`, this names the cargo of the same toolchain.
    let program = env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let output = Command::new(program)
        .args(arguments)
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(
        output.status.success(),
        "`cargo {}` failed",
        arguments.join(" ")
    );
    Ok(String::from_utf8(output.stdout)?)
}
