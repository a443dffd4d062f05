//! One plugin instance as each thread sees it. The crate's documentation has the thread model.

pub mod built_in;
pub mod models;
pub mod repaint;
pub mod state;

use std::path::PathBuf;
use std::sync::Arc;

use bsann_acoustics::Rig;
use bsann_engine::{Listeners, Pose};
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
use models::{Choice, Models};
use repaint::Repaint;

/// For every thread but the audio thread: its methods may lock, allocate and free.
pub struct Instance {
    pub class: &'static Class,
    pub models: Arc<Models>,
    pub trackers: Arc<Trackers>,
    pub parameters: Arc<Parameters>,
    pub meters: Arc<SharedMeters>,
    pub speaker_check: Arc<SpeakerCheck>,
    /// Dropped before the calibrator, whose threads wait for a run that was started for them.
    pub training: Training,
    pub calibrator: Calibrator,
    pub notices: Arc<Notices>,
    /// The file browser's, which outlives the window.
    pub last_folder: Mutex<Option<PathBuf>>,
    pub repaint: Repaint,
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
        let calibrator = Calibrator::new(repaint.clone());
        Arc::new(Self {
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
            training: Training::new(repaint.clone()),
            calibrator,
            last_folder: Mutex::default(),
            repaint,
        })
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
        if let Ok(rig) = self.training.read().trainable(self.class.most_channels()) {
            self.training.train_and_play(
                Rig::clone(rig),
                self.models.clone(),
                self.speaker_check.clone(),
                self.notices.clone(),
            );
        }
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
