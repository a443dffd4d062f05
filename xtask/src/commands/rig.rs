//! The `rig` command.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use glam::Vec3;

use crate::files::{refuse_to_overwrite_inputs, write_file};
use crate::import::draft::Draft;
use crate::import::generate::{Array, rounded};
use crate::import::iem::CENTRE_M;
use crate::import::{describe, read_draft, read_rig, rig_file};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a commented rig file for a line, an arc or a ring
    New {
        #[command(flatten)]
        array: Array,
        #[command(flatten)]
        output: Output,
    },
    /// Turn a speaker table or an IEM layout into a rig file
    Import {
        file: PathBuf,
        /// Put every loudspeaker at this distance from the listening spot, for a layout that holds
        /// only directions
        #[arg(long, value_name = "METRES")]
        radius: Option<f32>,
        #[command(flatten)]
        output: Output,
    },
    /// Draw an array, and say what to expect from it
    Check {
        /// A rig file, speaker table or IEM layout
        file: PathBuf,
    },
}

#[derive(clap::Args)]
pub struct Output {
    /// Where to write the rig file
    #[arg(long, value_name = "FILE", default_value = "rig.toml")]
    out: PathBuf,
    /// The array's name, as the plugin shows it
    #[arg(long)]
    name: Option<String>,
    /// Replace an existing file
    #[arg(long)]
    force: bool,
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::New { array, output } => {
            let name = output.out.file_stem().unwrap_or_default().to_string_lossy();
            let draft = array.draft(&name)?;
            draft.resolve(Path::new(""))?;
            output.write(draft)
        }
        Command::Import {
            file,
            radius,
            output,
        } => {
            refuse_to_overwrite_inputs(&output.out, [&file])?;
            let (mut draft, folder) = (read_draft(&file)?, file.parent().unwrap_or(Path::new("")));
            if let Some(radius_m) = radius {
                ensure!(
                    (0.3..=9.0).contains(&radius_m),
                    "--radius is {radius_m} m: use 0.3 to 9"
                );
                for position_m in draft
                    .drivers
                    .iter_mut()
                    .filter_map(|(_, entry)| entry.position_m.as_mut())
                {
                    *position_m = rounded(
                        CENTRE_M
                            + (Vec3::from(*position_m) - CENTRE_M).normalize_or_zero() * radius_m,
                    );
                }
            }
            let rig = draft
                .resolve(folder)
                .with_context(|| file.display().to_string())?;
            for ((_, entry), driver) in draft.drivers.iter_mut().zip(&rig.drivers) {
                entry.channel = Some(driver.channel);
            }
            if Some(folder) != output.out.parent() {
                anchor_responses(&mut draft, folder)?;
            }
            output.write(draft)
        }
        Command::Check { file } => {
            let rig = read_rig(&file)?;
            print!("{}", describe(&rig));
            let recipe = crate::train::Recipe::load("steered")?;
            crate::train::layout(&rig, &recipe.network, recipe.physics)
                .with_context(|| file.display().to_string())
                .map(drop)
        }
    }
}

/// Responses are named relative to their rig's file, which is about to be somewhere else.
fn anchor_responses(draft: &mut Draft, folder: &Path) -> Result<()> {
    let entries = draft
        .drivers
        .iter_mut()
        .map(|(_, entry)| entry)
        .chain(draft.groups.values_mut());
    for response in entries.filter_map(|entry| entry.response.as_mut()) {
        *response = std::path::absolute(folder.join(&*response))?
            .to_string_lossy()
            .into_owned();
    }
    Ok(())
}

impl Output {
    fn write(&self, mut draft: Draft) -> Result<()> {
        let out = self.out.display();
        ensure!(
            self.force || !self.out.exists(),
            "{out} exists: choose another name with --out, or replace it with --force"
        );
        draft.name = self.name.clone().unwrap_or(draft.name);
        write_file(&self.out, rig_file::write(&draft)?)?;
        println!(
            "Wrote {out} with {} drivers. Next, look at it with `rig check`.",
            draft.drivers.len()
        );
        Ok(())
    }
}
