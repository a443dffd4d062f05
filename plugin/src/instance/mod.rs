//! One plugin instance as each thread sees it. The crate's documentation has the thread model.

pub mod built_in;
pub mod jobs;
pub mod model_files;
pub mod models;
pub mod repaint;
pub mod state;

use std::path::PathBuf;
use std::sync::{Arc, Weak};

use bsann_acoustics::Rig;
use bsann_engine::{Listeners, Pose};
use bsann_rig::Wiring;
use bsann_tracking::Tracker;
use parking_lot::Mutex;

use crate::audio::handover;
use crate::audio::meters::SharedMeters;
use crate::audio::sweeps::Link;
use crate::calibrator::{Calibrator, Fit, Purpose};
use crate::host::classes::Class;
use crate::host::notices::Notices;
use crate::host::parameters::Parameters;
use crate::safety::speaker_check::SpeakerCheck;
use crate::trackers::{TrackedPoses, Trackers};
use crate::training::Training;
use jobs::{Cancellation, JobFault, Jobs, Lane};
use model_files::LoadStatus;
use models::{Choice, ModelFile, Models};
use repaint::Repaint;

/// For every thread but the audio thread: its methods may lock, allocate and free.
pub struct Instance {
    pub class: &'static Class,
    pub models: Arc<Models>,
    pub trackers: Arc<Trackers>,
    pub parameters: Arc<Parameters>,
    pub meters: Arc<SharedMeters>,
    pub speaker_check: Arc<SpeakerCheck>,
    pub training: Training,
    pub calibrator: Calibrator,
    pub notices: Arc<Notices>,
    /// The file browser's, which outlives the window.
    pub last_folder: Mutex<Option<PathBuf>>,
    pub load_status: Mutex<LoadStatus>,
    pub repaint: Repaint,
    pub jobs: Jobs,
    /// For its jobs.
    itself: Weak<Self>,
}

/// All that the audio thread can reach of an [`Instance`]. Every part must be wait-free.
pub struct AudioHandle {
    pub renderers: handover::Receiver,
    pub tracked_poses: TrackedPoses,
    pub parameters: Arc<Parameters>,
    pub meters: Arc<SharedMeters>,
    pub speaker_check: Arc<SpeakerCheck>,
    pub calibrator: Arc<Link>,
    pub repaint: Repaint,
}

impl Instance {
    pub fn new(class: &'static Class) -> Arc<Self> {
        let choice = Choice::first(class);
        let seats = choice.seats().unwrap_or(Pose::SEATS);
        let parameters = Arc::new(Parameters::new(seats));
        let trackers = Arc::new(Trackers::new(seats));
        let repaint = Repaint::default();
        let jobs = Jobs::new(repaint.clone());
        let calibrator = Calibrator::new(jobs.clone(), repaint.clone());
        Arc::new_cyclic(|itself| Self {
            class,
            models: Arc::new(Models::new(
                class,
                choice,
                parameters.clone(),
                trackers.clone(),
            )),
            trackers,
            notices: Arc::new(Notices::new(parameters.clone(), calibrator.link.clone())),
            parameters,
            meters: Arc::default(),
            speaker_check: Arc::default(),
            training: Training::new(jobs.clone(), repaint.clone()),
            calibrator,
            last_folder: Mutex::default(),
            load_status: Mutex::default(),
            repaint,
            jobs,
            itself: itself.clone(),
        })
    }

    /// For work on models and files that would hold up a frame. It is done in order, even if the
    /// editor closes first, and `finish` is told how it went.
    pub fn in_background<T: 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, String> + Send + 'static,
        finish: fn(&Self, Result<T, String>),
    ) {
        let [itself, failed] = [self.itself.clone(), self.itself.clone()];
        let job = move |_: &Cancellation| {
            let Some(instance) = itself.upgrade() else {
                return;
            };
            let before = instance.models.choice();
            let outcome = work(&instance);
            let after = instance.models.choice();
            // Else the project could reopen with another array's filters on the user's drivers.
            if after.model().is_ok() && !after.has_same_model(&before) {
                instance.notices.news.mark_unsaved();
            }
            finish(&instance, outcome);
        };
        let report = move |fault: JobFault| {
            if let Some(instance) = failed.upgrade() {
                finish(&instance, Err(format!("Not done: {fault}.")));
            }
        };
        self.jobs.run(Lane::Files, job, report);
    }

    /// Only the newest may be used: renderers and poses each go to only one receiver.
    pub fn audio_handle(&self) -> AudioHandle {
        AudioHandle {
            renderers: self.models.connect(),
            tracked_poses: self.trackers.connect(),
            parameters: self.parameters.clone(),
            meters: self.meters.clone(),
            speaker_check: self.speaker_check.clone(),
            calibrator: self.calibrator.link.clone(),
            repaint: self.repaint.clone(),
        }
    }

    /// Who is served, and where their heads are now, by whichever source is chosen.
    pub fn listeners(&self) -> Listeners {
        let mut listeners = self.parameters.listeners();
        listeners.active[1] &= self.models.has_seat()[1];
        if self.parameters.is_tracked() {
            for (listener, pose) in listeners.poses.iter_mut().enumerate() {
                if let Some(tracked) = self.trackers.pose(listener) {
                    *pose = tracked;
                }
            }
        }
        listeners
    }

    /// Starts a measurement, or says in the calibrator's logbook why it cannot.
    pub fn measure(&self, purpose: Purpose) {
        // A sweep is louder than the check, and has each driver's whole band.
        if self.speaker_check.is_due() && purpose != Purpose::Reconnect {
            let refusal = Err("Do the speaker check first.".to_owned());
            let logbook = &self.calibrator.logbook;
            return logbook.change(|logbook| logbook.tell(refusal));
        }
        self.speaker_check.set_on(false);
        self.calibrator
            .measure(purpose, &self.models, &self.parameters, &self.trackers);
    }

    /// Trains for the Array view's rig, unless that view says why it cannot.
    pub fn train(&self) {
        let draft = self.training.read();
        let Ok(rig) = draft.trainable(self.class.most_channels()) else {
            return;
        };
        let itself = self.itself.clone();
        self.training.train(Rig::clone(rig), None, move |file| {
            if let Some(instance) = itself.upgrade() {
                instance.play_trained(file);
            }
            "The project keeps the model."
        });
    }

    fn play_trained(&self, file: Arc<ModelFile>) {
        let old = self.models.choice().model().ok();
        // The model that a plugin starts with says nothing of the user's cables.
        let old = old.filter(|_| !self.models.has_first_choice());
        let is_known = old.is_some_and(|old| Wiring::of(old.nominal()).suits(file.model.nominal()));
        if !is_known && !self.class.is_for_headphones() {
            self.speaker_check.demand();
        }
        self.models.choose(Choice::File(file));
        self.training.change(|draft| draft.is_seating_due = true);
        self.notices.news.mark_unsaved();
    }

    /// Trains for the positions that `fit` found. The takes are then fitted to that model.
    pub fn train_as_found(&self, fit: &Fit) {
        let model = &fit.calibrated.model;
        let adopt = self.calibrator.adopter(model.nominal().clone());
        let recipe = Some(model.recipe().to_owned());
        let rig = fit.calibrated.rig_as_found();
        self.training.train(rig, recipe, move |file| {
            adopt(file.model.clone());
            "Apply puts the calibrated model in use."
        });
    }

    /// Makes the listener's pose parameters their seat, and the tracker's present reading its zero.
    pub fn recentre(&self, listener: usize) {
        let seat = self.parameters.listeners[listener].pose();
        self.change_tracker(listener, |tracker| tracker.recentre(seat));
    }

    /// For a change by the user, which the project must save.
    pub fn change_tracker(&self, listener: usize, change: impl FnOnce(&mut Tracker)) {
        self.trackers.update(listener, change);
        self.notices.news.mark_unsaved();
    }
}

/// Its owner shuts the jobs down first, since a running one may hold the instance.
impl Drop for Instance {
    fn drop(&mut self) {
        self.jobs.shut_down();
    }
}
