//! The files that describe an array: our own `rig_file`, a `speaker_table` and an `iem` layout.
//!
//! A table states no seats, so `centring` moves a ring to surround the usual ones, and `headrests`
//! finds them where drivers are at the ears.

mod centring;
mod headrests;
mod iem;
pub mod rig_file;
pub mod speaker_table;

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use bsann_files::{extension, is_xml, read_text};

use crate::draft::Draft;

/// The kinds of file that describe an array.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RigFormat {
    /// Our own rig file.
    Toml,
    /// A layout of the IEM plug-in suite.
    IemJson,
    /// Known only so that it can be refused by name.
    Xml,
    /// Likewise: the JSON in which a receiver keeps its room correction.
    Audyssey,
    /// Any other text.
    SpeakerTable,
}

impl RigFormat {
    /// By content as well as by extension, since a file's extension is easily lost.
    pub fn of(path: &Path, text: &str) -> Self {
        if is_xml(text) {
            Self::Xml
        } else if is_audyssey(path, text) {
            Self::Audyssey
        } else if text.trim_start().starts_with('{') || extension(path) == "json" {
            Self::IemJson
        } else if extension(path) == "toml" || text.lines().take(200).any(assigns_a_rig_key) {
            Self::Toml
        } else {
            Self::SpeakerTable
        }
    }
}

fn is_audyssey(path: &Path, text: &str) -> bool {
    let has_its_key = text.trim_start().starts_with('{') && text.contains("\"detectedChannels\"");
    has_its_key || ["ady", "mqx"].contains(&&*extension(path))
}

fn assigns_a_rig_key(line: &str) -> bool {
    line.split_once('=')
        .is_some_and(|(key, _)| ["version", "name", "drivers"].contains(&key.trim()))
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
        RigFormat::Audyssey => Err(anyhow!(
            "it is an Audyssey file, which is not read: describe the loudspeakers in a table, and \
             record takes with BSANN's own sweep"
        )),
        RigFormat::Xml => Err(anyhow!(
            "it is XML, and XML layouts are not read: use a table with x and y or an azimuth for \
             each loudspeaker, or IEM's JSON"
        )),
    };
    let mut draft = draft.with_context(|| path.display().to_string())?;
    if format == RigFormat::SpeakerTable {
        centring::centre_on_the_seats(&mut draft);
        headrests::seat_at_headrests(&mut draft);
    }
    Ok(draft)
}
