//! The speaker check's switches. They are atomics, and never saved, so that no project opens
//! playing noise.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

#[derive(Default)]
pub struct SpeakerCheck {
    is_on: AtomicBool,
    /// Counted from 1; 0 for none.
    held_channel: AtomicUsize,
}

impl SpeakerCheck {
    pub fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// Each check starts by going round the drivers.
    pub fn set_on(&self, is_on: bool) {
        self.hold(None);
        self.is_on.store(is_on, Relaxed);
    }

    pub fn held_output(&self) -> Option<usize> {
        self.held_channel.load(Relaxed).checked_sub(1)
    }

    pub fn hold(&self, output: Option<usize>) {
        self.held_channel
            .store(output.map_or(0, |output| output + 1), Relaxed);
    }
}
