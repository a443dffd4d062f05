//! The draft as a project stores it. `docs/formats.md` describes it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Error, Result, ensure};
use bsann_acoustics::Rig;
use serde::{Deserialize, Serialize};

use super::draft::{Draft, Origin, UnreadableDraft};

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct StoredDraft {
    version: u64,
    origin: Origin,
    rig: Option<Rig>,
    refusal: Option<String>,
    notes: Vec<String>,
    guessed_kinds: BTreeSet<String>,
    stated_bands_hz: BTreeMap<String, [f32; 2]>,
    is_edited: bool,
}

#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

impl Draft {
    /// `None` while the user has described nothing.
    pub fn to_stored(&self) -> Option<String> {
        if let Some(unreadable) = &self.unreadable {
            return Some(unreadable.text.to_string());
        }
        let stored = StoredDraft {
            version: VERSION,
            origin: self.origin.filter(|_| self.is_described)?,
            rig: self.rig.as_deref().cloned(),
            refusal: self.refusal.clone(),
            notes: self.notes.clone(),
            guessed_kinds: self.guessed_kinds.clone(),
            stated_bands_hz: self.stated_bands_hz.clone(),
            is_edited: self.is_edited,
        };
        serde_json::to_string(&stored).ok()
    }

    /// A text that cannot be read mutes nothing, and is kept.
    pub fn from_stored(text: &str) -> Self {
        parse(text).unwrap_or_else(|fault| Self {
            unreadable: Some(UnreadableDraft {
                text: text.into(),
                reason: fault.to_string(),
            }),
            ..Self::default()
        })
    }
}

fn parse(text: &str) -> Result<Draft> {
    let Versioned { version } = serde_json::from_str(text)?;
    ensure!(version <= VERSION, "a later release saved it: update BSANN");
    let stored: StoredDraft = serde_json::from_str(text)?;
    if let Some(rig) = &stored.rig {
        rig.check().map_err(Error::msg)?;
    }
    Ok(Draft {
        origin: Some(stored.origin),
        rig: stored.rig.map(Arc::new),
        refusal: stored.refusal,
        notes: stored.notes,
        guessed_kinds: stored.guessed_kinds,
        stated_bands_hz: stored.stated_bands_hz,
        is_edited: stored.is_edited,
        is_described: true,
        ..Draft::default()
    })
}
