//! Asks the editor for a frame. Every method is wait-free.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug_egui::RepaintNotifier;

#[derive(Clone, Default)]
pub struct Repaint {
    pub notifier: RepaintNotifier,
    is_paused: Arc<AtomicBool>,
}

impl Repaint {
    pub fn request(&self) {
        self.request_if(true);
    }

    pub fn request_if(&self, has_news: bool) {
        self.notifier
            .request_repaint_with(has_news && !self.is_paused.load(Relaxed));
    }

    /// For as long as the window is hidden.
    pub fn set_paused(&self, is_paused: bool) {
        self.is_paused.store(is_paused, Relaxed);
    }
}
