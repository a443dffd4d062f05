//! The array that the user is describing. It is cheap to clone, so the editor draws a copy.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use bsann_acoustics::Rig;
use bsann_files::job::PredictedFigures;
use bsann_rig::{Band, Blueprint, Edit, Proposal, bands};
use serde::{Deserialize, Serialize};

use crate::instance::models::Models;

/// Where the draft's rig comes from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Origin {
    Blueprint(Blueprint),
    File,
    /// The model that was in use.
    Model,
}

/// A training that is under way.
#[derive(Clone, Copy)]
pub struct Run {
    pub started: Instant,
    /// From 0 to 1.
    pub share_done: f32,
}

/// What the tool expects of a rig, or why that rig cannot be trained.
#[derive(Clone)]
pub struct LastPrediction {
    pub rig: Arc<Rig>,
    pub outcome: Result<Arc<PredictedFigures>, String>,
}

/// A project's draft that this release cannot read. It is saved again as it came.
#[derive(Clone)]
pub struct UnreadableDraft {
    pub text: Arc<str>,
    pub reason: String,
}

#[derive(Clone, Default)]
pub struct Draft {
    /// Whether the user has changed anything. The project keeps only such a draft.
    pub(super) is_described: bool,
    /// Until then.
    pub unreadable: Option<UnreadableDraft>,
    /// `None` until the Array view is first shown.
    pub origin: Option<Origin>,
    /// The last good one.
    pub rig: Option<Arc<Rig>>,
    /// Whether a file is being read.
    pub is_awaited: bool,
    /// Why `origin` gave no rig.
    pub refusal: Option<String>,
    /// Why the last change by hand was not made.
    pub edit_refusal: Option<String>,
    pub notes: Vec<String>,
    /// The kinds of bare driver whose bands were guesses.
    pub guessed_kinds: BTreeSet<String>,
    /// By kind. They outlast a change of the blueprint's distances.
    pub(super) stated_bands_hz: BTreeMap<String, [f32; 2]>,
    /// Whether a position or an output has been changed by hand since the rig came.
    pub is_edited: bool,
    /// Of this rig, or of an earlier one.
    pub predicted: Option<LastPrediction>,
    pub(super) last_asked: Option<Arc<Rig>>,
    pub run: Option<Run>,
    /// How the last one ended.
    pub outcome: Option<Result<String, String>>,
    /// Parameters can be set only from the editor's window, so a new model leaves this for it.
    pub is_seating_due: bool,
}

impl Draft {
    pub(super) fn replace_rig(&mut self, origin: Origin, proposal: Result<Proposal>) {
        self.await_rig(origin);
        self.receive_rig(proposal);
    }

    /// The bands that the user stated are kept only for the same drivers.
    pub(super) fn await_rig(&mut self, origin: Origin) {
        let has_same_drivers = match (&self.origin, &origin) {
            (Some(Origin::Blueprint(old)), Origin::Blueprint(new)) => {
                (old.pattern, old.ways) == (new.pattern, new.ways)
            }
            _ => false,
        };
        if !has_same_drivers {
            self.stated_bands_hz.clear();
        }
        self.origin = Some(origin);
        self.is_awaited = true;
        self.outcome = None;
    }

    pub(super) fn receive_rig(&mut self, received: Result<Proposal>) {
        self.is_awaited = false;
        self.refusal = received.as_ref().err().map(|fault| format!("{fault:#}"));
        let Ok(proposal) = received else { return };
        let bands = bands(&proposal.rig);
        self.rig = Some(Arc::new(proposal.rig));
        self.notes = proposal.notes;
        self.guessed_kinds = proposal.guessed_kinds.into_iter().collect();
        self.is_edited = false;
        self.edit_refusal = None;
        for band in bands {
            if let Some(stated_hz) = self.stated_bands_hz.remove(&band.kind) {
                self.state_band(&band, stated_hz);
            }
        }
    }

    /// Changes a position or an output. Returns whether the rig could take that.
    pub fn edit(&mut self, edit: &Edit) -> bool {
        let is_made = self.try_edit(edit);
        self.is_edited |= is_made;
        is_made
    }

    pub fn state_band(&mut self, band: &Band, hz: [f32; 2]) {
        if self.try_edit(&Edit::SetBand {
            band: band.clone(),
            hz,
        }) {
            self.stated_bands_hz.insert(band.kind.clone(), hz);
        }
    }

    fn try_edit(&mut self, edit: &Edit) -> bool {
        let Some(rig) = &mut self.rig else {
            return false;
        };
        let outcome = edit.applied_to(rig).map(|edited| *rig = Arc::new(edited));
        self.edit_refusal = outcome.err().map(|fault| format!("Not changed: {fault}."));
        self.edit_refusal.is_none()
    }

    pub fn doubt_band(&mut self, kind: &str) {
        self.stated_bands_hz.remove(kind);
    }

    pub fn is_band_unstated(&self, kind: &str) -> bool {
        self.guessed_kinds.contains(kind) && !self.stated_bands_hz.contains_key(kind)
    }

    /// Whether the prediction is of the rig as it is now.
    pub fn is_predicted(&self) -> bool {
        let predicted = self.predicted.as_ref().map(|predicted| &predicted.rig);
        !self.is_awaited && predicted.is_some() && predicted == self.rig.as_ref()
    }

    /// The rig, or a sentence on why it cannot be trained to play among `models`.
    pub fn trainable(&self, models: &Models) -> Result<&Arc<Rig>, String> {
        if let Some(refusal) = &self.refusal {
            return Err(format!("No array: {refusal}."));
        }
        let rig = self
            .rig
            .as_ref()
            .ok_or("There is no array yet: choose a layout.")?;
        if let Some(Err(fault)) = self.predicted.as_ref().map(|last| &last.outcome) {
            return Err(format!("It cannot be trained: {fault}."));
        }
        if let Err(silence) = models.check_outputs(rig) {
            let (cause, cure) = (silence.cause(), silence.cure());
            return Err(format!("It cannot be played here: {cause}. {cure}"));
        }
        let mut kinds = self.guessed_kinds.iter();
        match kinds.find(|kind| self.is_band_unstated(kind)) {
            Some(kind) => Err(format!(
                "State the band of \"{kind}\" from its data sheet. The plugin is its only \
                 crossover, so a wrong band can destroy it."
            )),
            None => Ok(rig),
        }
    }
}
