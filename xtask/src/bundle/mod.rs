//! Builds, installs and packs the plugin's bundles. All of it needs the source.

mod archive;
mod cargo;
mod install;
mod licences;
mod names;

use std::env;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use cargo::{cargo, packages};
use names::PACKAGE;

pub use archive::write_archive;
pub use install::installations;

/// Builds both bundles. Moves to the workspace's root, and returns its target folder.
pub fn build() -> Result<PathBuf> {
    let workspace = workspace_metadata()?;
    env::set_current_dir(folder(&workspace, "workspace_root")?)?;
    // Selecting the whole workspace keeps the features of the tool's and the tests' builds.
    cargo(&["build", "--release", "--locked", "--workspace", "--lib"])?;
    let target = folder(&workspace, "target_directory")?;
    nice_plug_xtask::bundle(&target, PACKAGE, &["--release".to_owned()], false)?;
    Ok(target)
}

/// Of the workspace around the current folder, which must be ours.
fn workspace_metadata() -> Result<Value> {
    const CURE: &str = "this command builds the plugin, so run it inside BSANN's source";
    let json = cargo(&["metadata", "--format-version=1", "--no-deps"]).context(CURE)?;
    let workspace: Value = serde_json::from_str(&json)?;
    let has_plugin = packages(&workspace).any(|package| package["name"] == PACKAGE);
    ensure!(has_plugin, CURE);
    Ok(workspace)
}

fn folder(workspace: &Value, key: &str) -> Result<PathBuf> {
    let path = workspace[key]
        .as_str()
        .with_context(|| format!("cargo gave no {key}"))?;
    Ok(PathBuf::from(path))
}
