//! Keeps the inputs from the outputs while a microphone may be on one, since it would feed back.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

#[derive(Default)]
pub struct CutOff {
    is_on: AtomicBool,
    /// From the start of a probe for feedback until the next measurement.
    is_probing: AtomicBool,
}

impl CutOff {
    /// While it is, no input reaches any output. Only then can a sweep play.
    pub fn is_on(&self) -> bool {
        self.is_on.load(SeqCst)
    }

    /// For a host that has a microphone apart from the programmes. A probe must hear the
    /// programmes.
    pub fn wants_microphone(&self) -> bool {
        self.is_on() && !self.is_probing.load(SeqCst)
    }

    pub fn set_probing(&self, is_probing: bool) {
        self.is_probing.store(is_probing, SeqCst);
    }

    pub fn cut(&self) {
        self.set_probing(false);
        self.is_on.store(true, SeqCst);
    }

    /// Only on the user's word, and once a probe has found no feedback.
    pub fn reconnect(&self) {
        self.is_on.store(false, SeqCst);
    }
}
