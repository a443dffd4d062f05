//! What the host must be told, and cannot see from the parameters' values alone.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::thread::{self, ThreadId};

use parking_lot::Mutex;

use super::parameters::{LatencyChoice, Parameters};
use crate::safety::Safety;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notice {
    /// Something that the project stores has changed, and it is no parameter.
    Unsaved,
    Latency,
    /// [`News::is_live`] has changed.
    Liveness,
}

/// Takes a notice to the host, in the format's own way.
pub type Messenger = Arc<dyn Fn(Notice) + Send + Sync>;

/// What the host has yet to be told. Every method is wait-free.
pub struct News {
    parameters: Arc<Parameters>,
    safety: Arc<Safety>,
    is_unsaved: AtomicBool,
    /// What the host was last told.
    was_long: AtomicBool,
    was_live: AtomicBool,
    /// Whether the main thread has been asked to deliver, and has not yet begun.
    is_requested: AtomicBool,
}

impl News {
    pub fn mark_unsaved(&self) {
        self.is_unsaved.store(true, SeqCst);
    }

    /// Whether the sound follows a tracker or a microphone, and so cannot be rendered ahead.
    pub fn is_live(&self) -> bool {
        self.parameters.is_tracked() || self.safety.cut_off.is_on()
    }

    /// If this is true, the caller must have the main thread call [`Notices::deliver`].
    fn claim_request(&self) -> bool {
        let has_news = self.is_unsaved.load(SeqCst)
            || self.was_long.load(SeqCst) != self.is_long()
            || self.was_live.load(SeqCst) != self.is_live();
        has_news && !self.is_requested.swap(true, SeqCst)
    }

    fn is_long(&self) -> bool {
        self.parameters.latency.value() == LatencyChoice::Long
    }

    fn take(&self) -> [Option<Notice>; 3] {
        self.is_requested.store(false, SeqCst);
        let has_changed = |was: &AtomicBool, now: bool| was.swap(now, SeqCst) != now;
        [
            has_changed(&self.is_unsaved, false).then_some(Notice::Unsaved),
            has_changed(&self.was_long, self.is_long()).then_some(Notice::Latency),
            has_changed(&self.was_live, self.is_live()).then_some(Notice::Liveness),
        ]
    }
}

/// The way to the host. The audio thread wakes nobody, so other threads look for news.
pub struct Notices {
    pub news: News,
    messenger: Mutex<Option<Messenger>>,
    /// If it is set, no other thread may call the host.
    ui_thread: Mutex<Option<ThreadId>>,
    /// Has the main thread call `deliver`.
    wake_main_thread: OnceLock<Box<dyn Fn() + Send + Sync>>,
}

impl Notices {
    pub fn new(parameters: Arc<Parameters>, safety: Arc<Safety>) -> Self {
        let news = News {
            parameters,
            safety,
            is_unsaved: AtomicBool::new(false),
            was_long: AtomicBool::new(false),
            was_live: AtomicBool::new(false),
            is_requested: AtomicBool::new(false),
        };
        Self {
            news,
            messenger: Mutex::default(),
            ui_thread: Mutex::default(),
            wake_main_thread: OnceLock::new(),
        }
    }

    pub fn set_messenger(&self, messenger: Option<Messenger>) {
        *self.messenger.lock() = messenger;
    }

    /// For a format whose waker may end up on a thread of the framework's own.
    pub fn confine_to_this_thread(&self) {
        *self.ui_thread.lock() = Some(thread::current().id());
    }

    /// Only the first call counts.
    pub fn set_waker(&self, wake_main_thread: impl Fn() + Send + Sync + 'static) {
        self.wake_main_thread
            .get_or_init(|| Box::new(wake_main_thread));
    }

    /// From any thread that holds no lock: the host may be called at once, and ask for the state.
    pub fn request_delivery(&self) {
        if let Some(wake_main_thread) = self.wake_main_thread.get()
            && self.news.claim_request()
        {
            wake_main_thread();
        }
    }

    /// For a thread of our own that looks now and then.
    pub fn poll(&self) {
        // Held, so that the plugin is not destroyed under the waker.
        let messenger = self.messenger.lock();
        // The framework's own thread would get the request, and it dies if the plugin goes first.
        let is_confined = self.ui_thread.lock().is_some();
        if messenger.is_some() && !is_confined {
            self.request_delivery();
        }
    }

    /// On the main thread. If it is confined to another, the news waits for that one.
    pub fn deliver(&self) {
        let ui_thread = *self.ui_thread.lock();
        if ui_thread.is_some_and(|ui_thread| ui_thread != thread::current().id()) {
            self.news.is_requested.store(false, SeqCst);
            return;
        }
        // The host may call back, so the lock is not held.
        let messenger = self.messenger.lock().clone();
        for notice in self.news.take().into_iter().flatten() {
            if let Some(messenger) = &messenger {
                messenger(notice);
            }
        }
    }
}
