//! From users' descriptions of an array to a rig.
//!
//! Each format is parsed to a [`Draft`], which holds only what the user stated. Resolving it gives
//! the rig.

mod advice;
mod blueprint;
mod description;
mod draft;
mod entry;
mod floor_plan;
mod generate;
mod headrests;
mod iem;
mod kinds;
mod layouts;
mod positions;
pub mod response;
pub mod rig_file;
mod speaker_table;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use bsann_acoustics::Rig;
use bsann_files::{folder_of, print_notes};

use crate::files::{extension, is_xml, read_text};

pub use advice::{advice, overlap_warning, subwoofer_advice};
pub use blueprint::draft_of;
pub use description::describe;
pub use draft::Draft;
pub use entry::Entry;
pub use positions::tidy;
pub use speaker_table::is_speaker_table;

const REFERENCE_RIG: &str = include_str!("../../../trained-models/reference.toml");
const HEADREST_RIG: &str = include_str!("../../../trained-models/headrests.toml");

/// The kinds of file that describe an array.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RigFormat {
    Toml,
    IemJson,
    /// Known only so that it can be refused by name.
    Xml,
    SpeakerTable,
}

impl RigFormat {
    /// By content as well as by extension, since a file's extension is easily lost.
    pub fn of(path: &Path, text: &str) -> Self {
        if is_xml(text) {
            Self::Xml
        } else if text.trim_start().starts_with('{') || extension(path) == "json" {
            Self::IemJson
        } else if extension(path) == "toml" || text.lines().take(200).any(assigns_a_rig_key) {
            Self::Toml
        } else {
            Self::SpeakerTable
        }
    }
}

fn assigns_a_rig_key(line: &str) -> bool {
    line.split_once('=')
        .is_some_and(|(key, _)| ["version", "name", "drivers"].contains(&key.trim()))
}

/// The 24-driver array of the shipped model.
pub fn reference_rig() -> Rig {
    embedded_rig(REFERENCE_RIG)
}

/// Two drivers behind each of two seats.
pub fn headrest_rig() -> Rig {
    embedded_rig(HEADREST_RIG)
}

fn embedded_rig(text: &str) -> Rig {
    rig_file::parse(text, "")
        .and_then(|draft| draft.resolve(Path::new("")))
        .expect("a test reads the embedded rig")
}

/// Reads a rig file, a speaker table or an IEM layout, with the responses that it names.
pub fn read_rig(path: &Path) -> Result<Rig> {
    let draft = read_draft(path)?;
    let folder = folder_of(path);
    draft
        .resolve(folder)
        .with_context(|| path.display().to_string())
}

/// As [`parse_file`], and tells the user how the file was read.
pub fn read_draft(path: &Path) -> Result<Draft> {
    let draft = parse_file(path)?;
    print_notes(path, &draft.notes);
    for (kind, guess) in draft.all_guessed_bands() {
        let weight = if guess.is_of_a_bare_driver() {
            "warning"
        } else {
            "note"
        };
        eprintln!("{weight}: {}: {}", path.display(), guess.sentence(&kind));
    }
    Ok(draft)
}

/// A file that states no name gets that of its stem.
pub fn parse_file(path: &Path) -> Result<Draft> {
    let text = read_text(path)?;
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let format = RigFormat::of(path, &text);
    let draft = match format {
        RigFormat::Toml => rig_file::parse(&text, &name),
        RigFormat::IemJson => iem::parse(&text, &name),
        RigFormat::SpeakerTable => speaker_table::parse(&text, &name),
        RigFormat::Xml => Err(anyhow!(
            "it is XML, and XML layouts are not read: use a table with x and y or an azimuth for \
             each loudspeaker, or IEM's JSON"
        )),
    };
    let mut draft = draft.with_context(|| path.display().to_string())?;
    if format == RigFormat::SpeakerTable {
        headrests::seat_at_headrests(&mut draft);
    }
    Ok(draft)
}
