//! Checks the thread of each call that the host receives. Noting one does not allocate.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, ThreadId};

pub struct UiThread {
    id: ThreadId,
    /// This host processes on its UI thread, as some do. Meanwhile that is the audio thread.
    pub is_processing: AtomicBool,
    pub forbidden_calls: AtomicUsize,
}

impl UiThread {
    pub fn current() -> Self {
        Self {
            id: thread::current().id(),
            is_processing: AtomicBool::new(false),
            forbidden_calls: AtomicUsize::new(0),
        }
    }

    /// A panic here could not cross the plugin, so the host looks at the count afterwards.
    pub fn note_call(&self) {
        if thread::current().id() != self.id || self.is_processing.load(SeqCst) {
            self.forbidden_calls.fetch_add(1, SeqCst);
        }
    }
}
