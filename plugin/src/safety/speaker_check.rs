//! The speaker check's switches, as atomics. Only whether it is due is saved, so that no project
//! opens playing noise.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

#[derive(Default)]
pub struct SpeakerCheck {
    is_on: AtomicBool,
    /// Counted from 1; 0 for none.
    held_channel: AtomicUsize,
    is_due: AtomicBool,
    /// A bit for each output that has sounded since it became due.
    sounded: AtomicU32,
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

    /// While it is, the programmes are muted, and no sweep plays.
    pub fn is_due(&self) -> bool {
        self.is_due.load(SeqCst)
    }

    /// Starts afresh, with no driver heard.
    pub fn demand(&self) {
        self.set_on(false);
        self.is_due.store(true, SeqCst);
        self.sounded.store(0, SeqCst);
    }

    pub(super) fn settle(&self) {
        self.is_due.store(false, SeqCst);
    }

    pub fn note_sounded(&self, output: usize) {
        self.sounded.fetch_or(1 << output, SeqCst);
    }

    pub fn has_sounded(&self, output: usize) -> bool {
        self.sounded.load(SeqCst) & (1 << output) != 0
    }
}
