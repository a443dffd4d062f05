//! What all the streams of one set-up have in common.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use bsann_standalone::Health;
use cpal::ErrorKind;

pub struct Settings {
    /// The bridges' times count from it.
    pub start: Instant,
    /// The output's.
    pub rate_hz: u32,
    pub buffer_frames: Option<u32>,
    pub health: Arc<Health>,
}

impl Settings {
    /// `on_loss` is for a stream that will not play again.
    pub fn on_error<F: Fn()>(&self, on_loss: F) -> impl FnMut(cpal::Error) + use<F> {
        let health = self.health.clone();
        move |fault| match fault.kind() {
            ErrorKind::Xrun => drop(health.dropouts.fetch_add(1, SeqCst)),
            // It plays all the same, with more risk of dropouts.
            ErrorKind::RealtimeDenied => {}
            // Also if the system has moved the stream to another device.
            _ => on_loss(),
        }
    }
}
