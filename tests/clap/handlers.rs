//! What a plugin tells a CLAP host. Noting it does not allocate.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_host::prelude::*;

pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Counters;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Counters) {
        builder.register::<HostLatency>().register::<HostState>();
    }
}

/// How often each was called.
#[derive(Debug, Default, PartialEq)]
pub struct Calls {
    pub request_restart: usize,
    pub latency_changed: usize,
    pub mark_dirty: usize,
}

#[derive(Default)]
pub struct Counters {
    request_restart: AtomicUsize,
    latency_changed: AtomicUsize,
    mark_dirty: AtomicUsize,
}

impl Counters {
    pub fn take(&self) -> Calls {
        Calls {
            request_restart: self.request_restart.swap(0, SeqCst),
            latency_changed: self.latency_changed.swap(0, SeqCst),
            mark_dirty: self.mark_dirty.swap(0, SeqCst),
        }
    }
}

impl SharedHandler<'_> for Counters {
    fn request_restart(&self) {
        self.request_restart.fetch_add(1, SeqCst);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {}
}

pub struct MainThread<'a>(pub &'a Counters);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changed.fetch_add(1, SeqCst);
    }
}

impl HostStateImpl for MainThread<'_> {
    fn mark_dirty(&self) {
        self.0.mark_dirty.fetch_add(1, SeqCst);
    }
}
