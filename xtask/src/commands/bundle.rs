//! The `bundle` and `dist` commands, which need the source.

use anyhow::Result;

use crate::bundle::{build, installations, write_archive};

#[derive(clap::Args)]
pub struct Options {
    /// Also put the plugins in this user's standard plugin folders
    #[arg(long)]
    install: bool,
}

pub fn run(options: Options) -> Result<()> {
    let target = build()?;
    if options.install {
        for installation in installations(&target)? {
            let installed = installation.install()?;
            println!("Installed {}", installed.display());
        }
    }
    Ok(())
}

pub fn dist() -> Result<()> {
    let target = build()?;
    let archive = write_archive(&target)?;
    println!("Wrote {}", archive.display());
    Ok(())
}
