//! Copies the bundles to where hosts look for one user's plugins.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::BUNDLES;

/// In the order of `BUNDLES`, as the VST3 and CLAP specifications give them.
fn folders() -> Option<[PathBuf; 2]> {
    Some(if cfg!(windows) {
        let common = dirs::data_local_dir()?.join("Programs").join("Common");
        ["VST3", "CLAP"].map(|format| common.join(format))
    } else {
        let home = dirs::home_dir()?;
        let names = if cfg!(target_os = "macos") {
            ["Library/Audio/Plug-Ins/VST3", "Library/Audio/Plug-Ins/CLAP"]
        } else {
            [".vst3", ".clap"]
        };
        names.map(|name| home.join(name))
    })
}

pub fn install(bundled: &Path) -> Result<()> {
    for (name, folder) in BUNDLES
        .into_iter()
        .zip(folders().context("this user has no home folder")?)
    {
        let installed = folder.join(name);
        replace(&bundled.join(name), &folder, &installed)
            .with_context(|| format!("cannot install {}", installed.display()))?;
        println!("Installed {}", installed.display());
    }
    Ok(())
}

/// Copies first and renames last: a failed copy leaves the old plugin, and a running host keeps the
/// file it has mapped.
fn replace(bundle: &Path, folder: &Path, installed: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    let staging = tempfile::tempdir_in(folder)?;
    copy(bundle, &staging.path().join("new"))?;
    if installed.symlink_metadata().is_ok() {
        std::fs::rename(installed, staging.path().join("old"))?;
    }
    Ok(std::fs::rename(staging.path().join("new"), installed)?)
}

fn copy(from: &Path, to: &Path) -> std::io::Result<()> {
    if !from.is_dir() {
        return std::fs::copy(from, to).map(drop);
    }
    std::fs::create_dir(to)?;
    std::fs::read_dir(from)?.try_for_each(|entry| {
        entry.and_then(|entry| copy(&entry.path(), &to.join(entry.file_name())))
    })
}
