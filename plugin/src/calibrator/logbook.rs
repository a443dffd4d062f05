//! All that a calibration has gathered so far. It is cheap to clone, so the editor draws a copy.

use std::path::Path;
use std::sync::Arc;

use bsann_acoustics::Response;
use bsann_calibration::{Audio, Calibrated, Curves, Outlook, Refusal, Take, TakeFault};
use bsann_engine::{INPUTS, Model};
use bsann_files::{read_microphone, read_text};
use parking_lot::Mutex;

use crate::models::Choice;
use crate::repaint::Repaint;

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
pub struct Entry {
    pub number: usize,
    pub recording: Audio,
    pub take: Result<Take, TakeFault>,
}

pub struct MicrophoneFile {
    pub name: String,
    pub text: String,
    pub response: Response,
}

impl MicrophoneFile {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        Ok(Self {
            name: path.file_name().unwrap_or_default().display().to_string(),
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
    pub sentences: Vec<String>,
    pub outlook: Outlook,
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
    pub progress: Option<Progress>,
    pub notice: Option<Notice>,
    /// The model whose array the entries are of.
    pub model: Option<Arc<Model>>,
    /// In the order of their numbers.
    pub entries: Vec<Arc<Entry>>,
    /// Counts the requests for a fit and their cancellations, so that an outdated fit can tell.
    pub(super) revision: u64,
    /// The last that succeeded, which is outdated unless `fit_state` says otherwise.
    pub fit: Option<Arc<Fit>>,
    pub fit_state: FitState,
    /// The fit that was last applied, its model, and what played before it.
    pub applied: Option<Applied>,
    pub check: Option<Arc<Check>>,
}

#[derive(Clone)]
pub struct Applied {
    pub fit: Arc<Fit>,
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
            progress: None,
            notice: None,
            model: None,
            entries: Vec::new(),
            revision: 0,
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

    /// Whether new takes with `model` may join the entries.
    pub fn is_for(&self, model: &Model) -> bool {
        self.entries.is_empty()
            || self
                .model
                .as_ref()
                .is_some_and(|own| own.table() == model.table())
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
