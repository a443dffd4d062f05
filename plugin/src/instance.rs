//! All that one plugin instance's threads share.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bsann_engine::Listeners;
use nice_plug_egui::RepaintNotifier;

use crate::classes::Class;
use crate::meters::SharedMeters;
use crate::models::Models;
use crate::parameters::Parameters;
use crate::tracking::Trackers;

pub struct Instance {
    pub class: &'static Class,
    pub parameters: Parameters,
    pub models: Models,
    pub trackers: Trackers,
    pub meters: SharedMeters,
    /// Never saved, so that no project opens playing noise.
    pub speaker_check: AtomicBool,
    /// An atomic flag, so any thread may raise it.
    pub repaint: RepaintNotifier,
}

impl Instance {
    pub fn new(class: &'static Class) -> Arc<Self> {
        Arc::new(Self {
            class,
            parameters: Parameters::default(),
            models: Models::new(class.destination),
            trackers: Trackers::default(),
            meters: SharedMeters::default(),
            speaker_check: AtomicBool::new(false),
            repaint: RepaintNotifier::new(),
        })
    }

    /// Where the heads are now, by whichever source is chosen. This locks, so it is not for the
    /// audio thread.
    pub fn listeners(&self) -> Listeners {
        let mut listeners = self.parameters.listeners();
        for (index, pose) in listeners
            .poses
            .iter_mut()
            .enumerate()
            .filter(|_| self.parameters.is_tracked())
        {
            *pose = self.trackers.pose(index).unwrap_or(*pose);
        }
        listeners
    }

    /// Makes the listener's pose parameters their seat, and the tracker's present reading its zero.
    pub fn recentre(&self, listener: usize) {
        let seat = self.parameters.listeners[listener].pose();
        self.trackers
            .change(listener, |tracker| tracker.recentre(seat));
    }
}
