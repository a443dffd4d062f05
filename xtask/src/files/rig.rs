//! Reads rigs, and tells the user on standard error how they were read.

use std::path::Path;

use anyhow::{Context, Result};
use bsann_acoustics::Rig;
use bsann_files::{folder_of, print_notes};
use bsann_rig::{Draft, parse_file};

/// Reads a rig file, a speaker table or an IEM layout, with the responses that it names.
pub fn read_rig(path: &Path) -> Result<Rig> {
    resolve_draft(&read_draft(path)?, path)
}

/// `path` is the file that `draft` was read from.
pub fn resolve_draft(draft: &Draft, path: &Path) -> Result<Rig> {
    let mut notes = Vec::new();
    let rig = draft.resolve_with_notes(folder_of(path), &mut notes);
    print_notes(path, &notes);
    rig.with_context(|| path.display().to_string())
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
