//! The `bundle` and `dist` commands, which need the source.

mod archive;
mod install;
mod licences;

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub use archive::dist;

const PACKAGE: &str = "bsann-plugin";
const BUNDLES: [&str; 2] = ["bsann.vst3", "bsann.clap"];

#[derive(clap::Args)]
pub struct Options {
    /// Also put the plugins in this user's standard plugin folders
    #[arg(long)]
    install: bool,
}

pub fn run(options: Options) -> Result<()> {
    let bundled = build()?.join("bundled");
    if options.install {
        install::install(&bundled)
    } else {
        Ok(())
    }
}

/// What a cargo command prints.
fn cargo(arguments: &[&str]) -> Result<String> {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    let output = command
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

/// Builds both bundles. Moves to the workspace's root, and returns its target folder.
fn build() -> Result<PathBuf> {
    const CURE: &str = "this command builds the plugin, so run it inside BSANN's source";
    let workspace: Value = serde_json::from_str(
        &cargo(&["metadata", "--format-version=1", "--no-deps"]).context(CURE)?,
    )?;
    ensure!(
        workspace["packages"]
            .as_array()
            .into_iter()
            .flatten()
            .any(|package| package["name"] == PACKAGE),
        CURE
    );
    let folder = |key: &str| {
        workspace[key]
            .as_str()
            .map(PathBuf::from)
            .with_context(|| format!("cargo gave no {key}"))
    };
    std::env::set_current_dir(folder("workspace_root")?)?;
    cargo(&["build", "--release", "--locked", "--package", PACKAGE])?;
    let target = folder("target_directory")?;
    nice_plug_xtask::bundle(&target, PACKAGE, &["--release".to_owned()], false)?;
    Ok(target)
}
