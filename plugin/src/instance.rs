//! One plugin instance as each thread sees it. The crate's documentation has the thread model.

use std::path::PathBuf;
use std::sync::Arc;

use bsann_engine::Listeners;
use bsann_tracking::Tracker;
use parking_lot::Mutex;

use crate::calibrator::{Calibrator, Link, Purpose};
use crate::classes::Class;
use crate::handover;
use crate::meters::SharedMeters;
use crate::models::Models;
use crate::notices::Notices;
use crate::parameters::Parameters;
use crate::repaint::Repaint;
use crate::speaker_check::SpeakerCheck;
use crate::trackers::{TrackedPoses, Trackers};

/// For every thread but the audio thread: its methods may lock, allocate and free.
pub struct Instance {
    pub class: &'static Class,
    pub models: Models,
    pub trackers: Arc<Trackers>,
    pub parameters: Arc<Parameters>,
    pub meters: Arc<SharedMeters>,
    pub speaker_check: Arc<SpeakerCheck>,
    pub calibrator: Calibrator,
    pub notices: Notices,
    /// The file browser's, which outlives the window.
    pub last_folder: Mutex<Option<PathBuf>>,
    pub repaint: Repaint,
}

/// All that the audio thread can reach of an [`Instance`]. Every part must be wait-free.
pub struct AudioHandle {
    pub class: &'static Class,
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
        let parameters = Arc::<Parameters>::default();
        let repaint = Repaint::default();
        let calibrator = Calibrator::new(repaint.clone());
        Arc::new(Self {
            class,
            models: Models::new(class.destination, parameters.clone()),
            trackers: Arc::default(),
            notices: Notices::new(parameters.clone(), calibrator.link.clone()),
            parameters,
            meters: Arc::default(),
            speaker_check: Arc::default(),
            calibrator,
            last_folder: Mutex::default(),
            repaint,
        })
    }

    /// Call this once: renderers and poses each go to only one receiver.
    pub fn audio_handle(&self) -> AudioHandle {
        AudioHandle {
            class: self.class,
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
        self.speaker_check.set_on(false);
        self.calibrator
            .measure(purpose, &self.models, &self.parameters, &self.trackers);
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
