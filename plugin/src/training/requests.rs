//! What the editor may ask of the tool, and what becomes of each answer.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail};
use bsann_acoustics::Rig;
use bsann_rig::job::{DraftRig, Reply, Request};
use parking_lot::Mutex;

use super::draft::{Draft, LastPrediction, Origin, Run};
use super::lane::{Lane, Order};
use super::tool::{Answer, Job, usual_path};
use crate::host::notices::Notices;
use crate::instance::models::{Choice, ModelFile, Models};
use crate::instance::repaint::Repaint;
use crate::safety::speaker_check::SpeakerCheck;
use bsann_rig::has_same_wiring;

/// Its methods lock and allocate, so none is for the audio thread. Dropping it ends its processes.
pub struct Training {
    /// In place of the usual one.
    pub tool: Mutex<Option<PathBuf>>,
    draft: SharedDraft,
    rigs: Lane,
    predictions: Lane,
    runs: Lane,
}

#[derive(Clone)]
struct SharedDraft {
    draft: Arc<Mutex<Draft>>,
    repaint: Repaint,
}

impl SharedDraft {
    fn change<T>(&self, change: impl FnOnce(&mut Draft) -> T) -> T {
        let result = change(&mut self.draft.lock());
        self.repaint.request();
        result
    }
}

impl Training {
    pub fn new(repaint: Repaint) -> Self {
        Self {
            tool: Mutex::default(),
            draft: SharedDraft {
                draft: Arc::default(),
                repaint,
            },
            rigs: Lane::default(),
            predictions: Lane::default(),
            runs: Lane::default(),
        }
    }

    pub fn read(&self) -> Draft {
        self.draft.draft.lock().clone()
    }

    /// The editor draws again after it.
    pub fn change<T>(&self, change: impl FnOnce(&mut Draft) -> T) -> T {
        self.draft.change(change)
    }

    /// Replaces the draft's rig by that of `origin`.
    pub fn start_from(&self, origin: Origin, models: &Models) {
        self.change(|draft| draft.await_rig(origin.clone()));
        let (request, file) = match origin.clone() {
            Origin::Blueprint(blueprint) => (Request::Make(blueprint), None),
            Origin::File(path) => (Request::Open, Some(path)),
            Origin::Model => {
                let in_use = models.choice().model().map(|model| DraftRig {
                    rig: model.nominal().clone(),
                    notes: Vec::new(),
                    guessed_kinds: Vec::new(),
                });
                return self.change(|draft| draft.receive_rig(in_use));
            }
        };
        let shared = self.draft.clone();
        self.send(&self.rigs, request, file, move |answer| {
            let received = answer.and_then(|answer| match answer.reply {
                Reply::Rig(received) => Ok(*received),
                _ => bail!("the tool gave no rig"),
            });
            shared.change(|draft| {
                if draft.origin == Some(origin) {
                    draft.receive_rig(received.map_err(in_words));
                }
            });
        });
    }

    /// Does nothing if the rig is the same as the last.
    pub fn predict(&self) {
        let mut draft = self.draft.draft.lock();
        let is_new = draft.rig != draft.last_asked;
        let Some(rig) = draft.rig.clone().filter(|_| is_new) else {
            return;
        };
        draft.last_asked = Some(rig.clone());
        drop(draft);
        let request = Request::Predict(Box::new(Rig::clone(&rig)));
        let shared = self.draft.clone();
        self.send(&self.predictions, request, None, move |answer| {
            let outcome = answer.and_then(|answer| match answer.reply {
                Reply::Prediction(prediction) => Ok(Arc::new(prediction)),
                _ => bail!("the tool gave no prediction"),
            });
            let outcome = outcome.map_err(in_words);
            shared.change(|draft| draft.predicted = Some(LastPrediction { rig, outcome }));
        });
    }

    /// Trains for `rig`, and then makes that the project's model.
    pub fn train_and_play(
        &self,
        rig: Rig,
        models: Arc<Models>,
        speaker_check: Arc<SpeakerCheck>,
        notices: Arc<Notices>,
    ) {
        let shared = self.draft.clone();
        self.train(rig, None, move |file| {
            let old = models.choice().model().ok();
            // The model that a plugin starts with says nothing of the user's cables.
            let old = old.filter(|_| !models.has_first_choice());
            let is_known =
                old.is_some_and(|old| has_same_wiring(old.nominal(), file.model.nominal()));
            if !is_known && !models.class().is_for_headphones() {
                speaker_check.demand();
            }
            models.choose(Choice::File(file));
            notices.news.mark_unsaved();
            shared.change(|draft| draft.is_seating_due = true);
            "The project keeps the model."
        });
    }

    /// Unless a run is under way. `adopt` gets the model, and returns a sentence for the user.
    pub fn train(
        &self,
        rig: Rig,
        recipe: Option<String>,
        adopt: impl FnOnce(Arc<ModelFile>) -> &'static str + Send + 'static,
    ) {
        if self.read().run.is_some() {
            return;
        }
        let started = Instant::now();
        self.change(|draft| {
            draft.outcome = None;
            draft.run = Some(Run {
                started,
                share_done: 0.0,
            });
        });
        let shared = self.draft.clone();
        let rig = Box::new(rig);
        self.send(
            &self.runs,
            Request::Train { rig, recipe },
            None,
            move |answer| {
                let file = answer.and_then(|answer| Ok(ModelFile::open(answer.bytes)?));
                let seconds = started.elapsed().as_secs_f32();
                let outcome = match file {
                    Ok(file) => Ok(format!("Trained in {seconds:.0} s. {}", adopt(file))),
                    Err(fault) => Err(format!("Not trained: {}.", in_words(fault))),
                };
                shared.change(|draft| {
                    draft.run = None;
                    draft.outcome = Some(outcome);
                });
            },
        );
    }

    pub fn cancel(&self) {
        self.runs.cancel();
        self.change(|draft| {
            if draft.run.take().is_some() {
                draft.outcome = Some(Ok("Cancelled. The model is as it was.".to_owned()));
            }
        });
    }

    fn send(
        &self,
        lane: &Lane,
        request: Request,
        file: Option<PathBuf>,
        finish: impl FnOnce(Result<Answer>) + Send + 'static,
    ) {
        let shared = self.draft.clone();
        let progress = move |share_done: f32| {
            shared.change(|draft| draft.run = draft.run.map(|run| Run { share_done, ..run }));
        };
        let tool = self.tool.lock().clone().unwrap_or_else(usual_path);
        lane.send(Order {
            job: Job {
                tool,
                request,
                file,
            },
            progress: Box::new(progress),
            finish: Box::new(finish),
        });
    }
}

fn in_words(fault: anyhow::Error) -> String {
    format!("{fault:#}")
}
