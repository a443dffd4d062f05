//! From users' descriptions of an array to a rig.

mod advice;
pub mod draft;
pub mod generate;
pub mod iem;
pub mod response;
pub mod rig_file;
mod speaker_table;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Context, Result};
use bsann_acoustics::Rig;

use crate::files::{extension, read_text};
use draft::Draft;

pub use advice::describe;

const REFERENCE_RIG: &str = include_str!("../../../trained-models/reference.toml");

/// The 24-driver array of the shipped model.
pub fn reference_rig() -> Rig {
    let draft = rig_file::parse(REFERENCE_RIG, "reference");
    draft
        .and_then(|draft| draft.resolve(Path::new("")))
        .expect("a test reads the embedded rig")
}

/// The kinds of file that describe an array.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RigFormat {
    Toml,
    IemJson,
    SpeakerTable,
}

impl RigFormat {
    /// By content first, since a file's extension is easily lost.
    pub fn of(path: &Path, text: &str) -> Self {
        let assigns = |line: &str| {
            ["version", "name", "drivers"].iter().any(|key| {
                line.trim()
                    .strip_prefix(key)
                    .is_some_and(|rest| rest.trim_start().starts_with('='))
            })
        };
        if text.trim_start().starts_with('{') || extension(path) == "json" {
            Self::IemJson
        } else if extension(path) == "toml" || text.lines().take(200).any(assigns) {
            Self::Toml
        } else {
            Self::SpeakerTable
        }
    }
}

/// Whether `text` has a header that names positions.
pub fn is_speaker_table(text: &str) -> bool {
    speaker_table::recognises(text)
}

pub fn read_draft(path: &Path) -> Result<Draft> {
    let text = read_text(path)?;
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let draft = match RigFormat::of(path, &text) {
        RigFormat::Toml => rig_file::parse(&text, &name),
        RigFormat::IemJson => iem::parse(&text, &name),
        RigFormat::SpeakerTable => speaker_table::parse(&text, &name, path),
    };
    draft.with_context(|| path.display().to_string())
}

/// Reads a rig file, a speaker table or an IEM layout, with the responses that it names.
pub fn read_rig(path: &Path) -> Result<Rig> {
    read_draft(path)?
        .resolve(path.parent().unwrap_or(Path::new("")))
        .with_context(|| path.display().to_string())
}
