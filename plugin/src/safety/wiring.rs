//! Decides when the speaker check is due, by the wiring that the user last confirmed.

use std::sync::Arc;

use bsann_acoustics::Rig;
use bsann_rig::Wiring;
use parking_lot::Mutex;

use super::Safety;

/// Why another model is about to play.
pub enum ModelChange {
    /// The user picked it from a menu or a file.
    Picked,
    /// It was trained for the array that the user described.
    Trained,
    /// A calibration was applied or taken back. The cables are the same, however far from their
    /// nominal positions the takes found the drivers.
    Calibrated,
    /// A project was stored with it, and was playing.
    Restored {
        /// The model that a plugin starts with says nothing of the user's cables.
        is_first_model: bool,
    },
    /// A project was stored with it while its check was due, with this wiring confirmed before.
    RestoredUnchecked(Option<Wiring>),
}

/// Its methods lock, so none is for the audio thread.
pub struct WiringCheck {
    safety: Arc<Safety>,
    /// `None` until the user has confirmed one.
    confirmed: Mutex<Option<Wiring>>,
}

impl WiringCheck {
    pub fn new(safety: Arc<Safety>) -> Self {
        Self {
            safety,
            confirmed: Mutex::default(),
        }
    }

    pub fn confirmed(&self) -> Option<Wiring> {
        self.confirmed.lock().clone()
    }

    /// The user has heard each driver of `rig` where it should be.
    pub fn confirm(&self, rig: &Rig) {
        *self.confirmed.lock() = Some(Wiring::of(rig));
        self.safety.speaker_check.set_on(false);
        self.safety.speaker_check.settle();
    }

    /// Calls `swap`, which goes from a model for `old` to one for `new`. The programmes are muted
    /// from before an unchecked model plays until after it has been replaced.
    pub fn guard(&self, change: ModelChange, old: Option<&Rig>, new: &Rig, swap: impl FnOnce()) {
        let is_due = self.decide(change, old, new);
        if is_due {
            self.safety.speaker_check.demand();
        }
        swap();
        if !is_due {
            self.safety.speaker_check.settle();
        }
    }

    /// Returns whether the check is due for `new`.
    fn decide(&self, change: ModelChange, old: Option<&Rig>, new: &Rig) -> bool {
        let was_due = self.safety.speaker_check.is_due();
        let mut confirmed = self.confirmed.lock();
        let suits_confirmed = confirmed.as_ref().map(|wiring| wiring.suits(new));
        match change {
            // With nothing confirmed, a model for the array that already plays is no new risk.
            ModelChange::Picked => !suits_confirmed
                .unwrap_or_else(|| !was_due && old.is_some_and(|old| Wiring::of(old).suits(new))),
            ModelChange::Trained => suits_confirmed != Some(true),
            ModelChange::Calibrated => {
                if !was_due {
                    *confirmed = Some(Wiring::of(new));
                }
                was_due
            }
            ModelChange::Restored { is_first_model } => {
                if suits_confirmed != Some(true) {
                    *confirmed = (!is_first_model).then(|| Wiring::of(new));
                }
                false
            }
            ModelChange::RestoredUnchecked(wiring) => {
                *confirmed = wiring;
                true
            }
        }
    }
}
