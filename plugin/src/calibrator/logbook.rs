//! All that a calibration has gathered so far. It is cheap to clone, so the editor draws a copy.

use std::path::Path;
use std::sync::Arc;

use bsann_acoustics::{Curves, Response};
use bsann_calibration::{
    Audio, Calibrated, CalibratedPrediction, MOST_TAKES, Refusal, Take, TakeFault,
};
use bsann_engine::unstable::ToneTarget;
use bsann_engine::{INPUTS, Model};
use bsann_files::{file_name, read_microphone, read_text};
use parking_lot::Mutex;

use crate::instance::choice::Choice;
use crate::instance::repaint::Repaint;

pub const DEFAULT_COUNTDOWN_S: f32 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Microphones {
    /// On this input, counted from 0.
    One(usize),
    /// Each active listener's, on the inputs of their programme.
    Ears,
}

impl Microphones {
    pub fn inputs(self, active: [bool; 2]) -> Vec<usize> {
        match self {
            Self::One(input) => vec![input],
            Self::Ears => (0..INPUTS).filter(|input| active[input / 2]).collect(),
        }
    }
}

/// What a measurement is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Level,
    /// The take that will have this number. It replaces one that has it already.
    Take(usize),
    /// The isolation that the playing model really reaches.
    Check,
    /// Whether the inputs can be connected again with no feedback. If so, they are.
    Reconnect,
}

/// A measurement that is under way.
#[derive(Clone, Copy)]
pub struct Progress {
    pub purpose: Purpose,
    pub rate_hz: u32,
    pub countdown_s: f32,
    /// The countdown included.
    pub length_s: f32,
}

/// One recording of the sweep.
#[derive(Clone)]
pub struct Entry {
    pub number: usize,
    pub recording: Audio,
    pub take: Result<Take, TakeFault>,
}

impl Entry {
    /// The fit's faults find their entries by the take's name.
    pub(super) fn renumber(&mut self, number: usize) {
        self.number = number;
        if let Ok(take) = &mut self.take {
            take.name = format!("Take {number}");
        }
    }
}

pub struct MicrophoneFile {
    pub name: String,
    pub text: String,
    pub response: Response,
}

impl MicrophoneFile {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        Ok(Self {
            name: file_name(path),
            response: read_microphone(path)?,
            text: read_text(path)?,
        })
    }
}

/// A calibration from the takes that there were.
pub struct Fit {
    pub calibrated: Calibrated,
    /// The number of each take that its room counts.
    pub numbers: Vec<usize>,
    /// The lowest signal-to-noise ratio of those takes.
    pub noisiest_db: f64,
    pub prediction: CalibratedPrediction,
}

impl Fit {
    pub fn tone_changes(&self) -> Vec<String> {
        self.calibrated.tone_changes(&self.prediction.tone)
    }

    /// All that it found.
    pub fn sentences(&self) -> Vec<String> {
        let mut sentences = self.calibrated.sentences(self.noisiest_db);
        if self.calibrated.needs_training() {
            let cure =
                "The drivers are too far from their nominal positions, and need new training.";
            sentences.push(cure.to_owned());
        }
        sentences.extend(self.tone_changes());
        sentences.extend(self.prediction.sentences());
        sentences
    }
}

/// How the fit stands with the takes that there are now.
#[derive(Clone)]
pub enum FitState {
    /// Also when there are none.
    Current,
    /// At this step.
    Running(String),
    Cancelled,
    Refused(Arc<Refusal>),
}

/// Measured isolation.
pub struct Check {
    pub model: Arc<Model>,
    pub curves: Curves,
    /// Of the same take, if the model is a calibrated one.
    pub uncalibrated: Option<Curves>,
}

/// How the last request went.
#[derive(Clone)]
pub struct Notice {
    pub text: String,
    pub is_fault: bool,
}

#[derive(Clone)]
pub struct Logbook {
    pub microphones: Microphones,
    /// The sweep's peak. `None` until it has been tested with these microphones.
    pub level_dbfs: Option<f32>,
    /// Whether one take follows another, each after the countdown.
    pub is_automatic: bool,
    pub countdown_s: f32,
    pub microphone_file: Option<Arc<MicrophoneFile>>,
    pub target: ToneTarget,
    /// While only the target has changed: the fit to give it to, with no need of the takes.
    pub(super) retuned: Option<Arc<Fit>>,
    pub progress: Option<Progress>,
    /// The recording that is being read, while takes are loaded.
    pub loading: Option<String>,
    pub notice: Option<Notice>,
    /// The model whose array the entries are of.
    pub model: Option<Arc<Model>>,
    /// One that was trained for that array as the takes found it.
    pub(super) retrained: Option<Arc<Model>>,
    /// In the order of their numbers.
    pub entries: Vec<Arc<Entry>>,
    /// What was deleted or recorded over, newest last.
    pub(super) discarded: Vec<Discarded>,
    /// The fingerprints of the takes that are in some file.
    pub(super) saved: Vec<u32>,
    /// Why the inputs were not connected again.
    pub reconnect_refusal: Option<String>,
    /// What the project's calibrated model holds, for when its takes are gone.
    pub stored: Option<Arc<Fit>>,
    /// The last that succeeded, which is outdated unless `fit_state` says otherwise.
    pub fit: Option<Arc<Fit>>,
    pub fit_state: FitState,
    /// The model that was last applied, and what played before it.
    pub applied: Option<Applied>,
    pub check: Option<Arc<Check>>,
}

/// The entries that went in one step.
#[derive(Clone)]
pub(super) struct Discarded {
    model: Arc<Model>,
    entries: Vec<Arc<Entry>>,
}

#[derive(Clone)]
pub struct Applied {
    pub choice: Choice,
    pub before: Choice,
}

impl Default for Logbook {
    fn default() -> Self {
        Self {
            microphones: Microphones::One(0),
            level_dbfs: None,
            is_automatic: false,
            countdown_s: DEFAULT_COUNTDOWN_S,
            microphone_file: None,
            target: ToneTarget::default(),
            retuned: None,
            progress: None,
            loading: None,
            notice: None,
            model: None,
            retrained: None,
            entries: Vec::new(),
            discarded: Vec::new(),
            saved: Vec::new(),
            reconnect_refusal: None,
            stored: None,
            fit: None,
            fit_state: FitState::Current,
            applied: None,
            check: None,
        }
    }
}

impl Logbook {
    pub fn next_number(&self) -> usize {
        self.entries.last().map_or(1, |entry| entry.number + 1)
    }

    /// Those that could be read, with their entries.
    pub fn takes(&self) -> impl Iterator<Item = (&Entry, &Take)> {
        self.entries
            .iter()
            .filter_map(|entry| Some((&**entry, entry.take.as_ref().ok()?)))
    }

    pub fn unsaved_count(&self) -> usize {
        let is_unsaved = |(_, take): &(&Entry, &Take)| !self.saved.contains(&take.fingerprint);
        self.takes().filter(is_unsaved).count()
    }

    /// Removes the entries that `is_chosen` picks, and keeps the good ones for `undo_discard`.
    pub fn discard(&mut self, is_chosen: impl Fn(&Entry) -> bool) {
        let removed = self.entries.extract_if(.., |entry| is_chosen(entry));
        let entries: Vec<Arc<Entry>> = removed.filter(|entry| entry.take.is_ok()).collect();
        if let (Some(model), false) = (self.model.clone(), entries.is_empty()) {
            self.discarded.push(Discarded { model, entries });
        }
        while self.discarded_count() > MOST_TAKES {
            self.discarded.remove(0);
        }
    }

    pub fn discarded_count(&self) -> usize {
        self.discarded.iter().map(|step| step.entries.len()).sum()
    }

    /// Brings back what went last. A take whose number is in use gets a new one.
    pub fn undo_discard(&mut self) -> Result<String, String> {
        let step = self.discarded.last().ok_or("Nothing was deleted.")?.clone();
        self.check_room_for(&step.model, step.entries.len())?;
        self.discarded.pop();
        for entry in step.entries {
            let is_free = self.entries.iter().all(|old| old.number != entry.number);
            let mut entry = Arc::unwrap_or_clone(entry);
            if !is_free {
                entry.renumber(self.next_number());
            }
            self.insert(&step.model, entry);
        }
        Ok("The takes are back.".to_owned())
    }

    /// Why `count` more takes for `model` cannot join the entries, if they cannot.
    pub(super) fn check_room_for(&self, model: &Model, count: usize) -> Result<(), String> {
        if !self.is_for(model) {
            return Err("The takes are of another array. Save or delete them first.".to_owned());
        }
        if self.entries.len() + count > MOST_TAKES {
            return Err(format!("The limit is {MOST_TAKES} takes: delete some."));
        }
        Ok(())
    }

    pub(super) fn insert(&mut self, model: &Arc<Model>, entry: Entry) {
        if self.entries.is_empty() {
            self.retrained = None;
        }
        // The findings go on counting from the user's own rig.
        if self.retrained.is_none() {
            self.model = Some(model.clone());
        }
        self.entries.push(Arc::new(entry));
        self.entries.sort_by_key(|entry| entry.number);
    }

    /// What the plan and the findings show for `model`: the takes' fit, or else the stored one.
    pub fn shown_fit(&self, model: &Model) -> Option<&Arc<Fit>> {
        let is_for_model = |fit: &&Arc<Fit>| self.is_same_array(&fit.calibrated.model, model);
        self.fit.iter().chain(&self.stored).find(is_for_model)
    }

    /// Whether new takes with `model` may join the entries.
    pub fn is_for(&self, model: &Model) -> bool {
        let mut own = self.model.iter();
        self.entries.is_empty() || own.any(|own| self.is_same_array(own, model))
    }

    /// Whether they have one nominal rig, or one was trained for the other's drivers as found.
    pub(super) fn is_same_array(&self, first: &Model, second: &Model) -> bool {
        let is_ours = |model: &Model| {
            let mut ours = self.model.iter().chain(&self.retrained);
            ours.any(|own| own.nominal() == model.nominal())
        };
        first.nominal() == second.nominal() || (is_ours(first) && is_ours(second))
    }

    /// The fit, if it is of the takes that there are now.
    pub fn current_fit(&self) -> Option<&Arc<Fit>> {
        self.fit
            .as_ref()
            .filter(|_| matches!(self.fit_state, FitState::Current))
    }

    /// The last check, if it was of `model`.
    pub fn check_of(&self, model: &Arc<Model>) -> Option<&Arc<Check>> {
        self.check
            .as_ref()
            .filter(|check| Arc::ptr_eq(&check.model, model))
    }

    pub(super) fn end_measurement(&mut self, purpose: Purpose, outcome: Result<String, String>) {
        self.progress = None;
        self.report(purpose, outcome);
    }

    /// How a measurement went. The button that reconnects is outside the Calibrate view.
    pub(super) fn report(&mut self, purpose: Purpose, outcome: Result<String, String>) {
        if purpose == Purpose::Reconnect {
            self.reconnect_refusal = outcome.err();
        } else {
            self.tell(outcome);
        }
    }

    pub fn tell(&mut self, outcome: Result<String, String>) {
        self.notice = Some(Notice {
            is_fault: outcome.is_err(),
            text: outcome.unwrap_or_else(|text| text),
        });
    }
}

/// The logbook as threads share it. Not for the audio thread.
pub struct SharedLogbook {
    logbook: Mutex<Logbook>,
    repaint: Repaint,
}

impl SharedLogbook {
    pub fn new(repaint: Repaint) -> Self {
        Self {
            logbook: Mutex::default(),
            repaint,
        }
    }

    pub fn read(&self) -> Logbook {
        self.logbook.lock().clone()
    }

    /// The editor draws again after it.
    pub fn change<T>(&self, change: impl FnOnce(&mut Logbook) -> T) -> T {
        let result = change(&mut self.logbook.lock());
        self.repaint.request();
        result
    }
}
