//! A rig for the editor to show, with what its user should confirm of it.

use std::path::Path;

use anyhow::{Context, Result};
use bsann_acoustics::Rig;
use bsann_files::folder_of;

use crate::draft::Draft;
use crate::formats::parse_file;
use crate::layouts::blueprint::Blueprint;
use crate::layouts::draft_of;

/// A rig, and what its user should confirm of it.
pub struct Proposal {
    /// With every default filled in.
    pub rig: Rig,
    /// Sentences on how its file was read.
    pub notes: Vec<String>,
    /// The kinds of bare driver whose bands are guesses.
    pub guessed_kinds: Vec<String>,
}

impl Proposal {
    /// It reads no file, and is quick enough for each frame of a drag.
    pub fn of_blueprint(blueprint: &Blueprint) -> Result<Self> {
        let draft = draft_of(blueprint, blueprint.pattern.name())?;
        let mut proposal = Self::of_draft(&draft, Path::new(""))?;
        // Its file would state these bands, but nobody has read a data sheet for them.
        if blueprint.pattern.has_bare_drivers() {
            let kinds = proposal
                .rig
                .drivers
                .iter()
                .map(|driver| driver.kind.clone());
            proposal.guessed_kinds = kinds.collect();
        }
        Ok(proposal)
    }

    /// From a rig file, a speaker table or an IEM layout, with the responses that it names.
    pub fn of_file(path: &Path) -> Result<Self> {
        let proposal = Self::of_draft(&parse_file(path)?, folder_of(path));
        proposal.with_context(|| path.display().to_string())
    }

    fn of_draft(draft: &Draft, folder: &Path) -> Result<Self> {
        let mut notes = draft.notes.clone();
        let mut guessed_kinds = Vec::new();
        for (kind, guess) in draft.all_guessed_bands() {
            if guess.is_of_a_bare_driver() {
                guessed_kinds.push(kind);
            } else {
                notes.push(guess.sentence(&kind));
            }
        }
        Ok(Self {
            rig: draft.resolve_with_notes(folder, &mut notes)?,
            notes,
            guessed_kinds,
        })
    }
}
