//! Our own calls to the host, and what it has been told of the latency.

use std::ffi::CStr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use atomic_float::AtomicF32;
use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::host::clap_host;

use crate::host::ASSUMED_RATE_HZ;
use crate::host::notices::Notice;
use crate::host::parameters::Parameters;

/// Its methods that call the host are for the main thread.
pub struct Host {
    host: &'static clap_host,
    parameters: Arc<Parameters>,
    rate_hz: AtomicF32,
    is_active: AtomicBool,
    /// As of the last activation: it may change at no other time.
    latency_samples: AtomicU32,
}

impl Host {
    pub fn new(host: &'static clap_host, parameters: Arc<Parameters>) -> Self {
        Self {
            host,
            parameters,
            rate_hz: AtomicF32::new(ASSUMED_RATE_HZ),
            is_active: AtomicBool::new(false),
            latency_samples: AtomicU32::new(0),
        }
    }

    pub fn rate_hz(&self) -> f32 {
        self.rate_hz.load(Relaxed)
    }

    pub fn latency_samples(&self) -> u32 {
        self.latency_samples.load(Relaxed)
    }

    /// While the plugin is being activated.
    pub fn activate(&self, rate_hz: f32) {
        self.rate_hz.store(rate_hz, Relaxed);
        self.is_active.store(true, Relaxed);
        let wanted = self.wanted_latency_samples();
        if self.latency_samples.swap(wanted, Relaxed) != wanted {
            // SAFETY: the extension of that name has that type.
            let latency = unsafe { self.extension::<clap_host_latency>(CLAP_EXT_LATENCY) };
            self.call(latency.and_then(|latency| latency.changed));
        }
    }

    pub fn deactivate(&self) {
        self.is_active.store(false, Relaxed);
    }

    pub fn tell(&self, notice: Notice) {
        match notice {
            Notice::Unsaved => {
                // SAFETY: the extension of that name has that type.
                let state = unsafe { self.extension::<clap_host_state>(CLAP_EXT_STATE) };
                self.call(state.and_then(|state| state.mark_dirty));
            }
            Notice::Latency => {
                let is_stale = self.latency_samples() != self.wanted_latency_samples();
                if is_stale && self.is_active.load(Relaxed) {
                    self.call(self.host.request_restart);
                }
            }
            // CLAP has no way to say so that would not also forbid a bounce.
            Notice::Liveness => {}
        }
    }

    fn wanted_latency_samples(&self) -> u32 {
        self.parameters.latency().samples(self.rate_hz()) as u32
    }

    /// # Safety
    ///
    /// `T` must be the type of the host's extension `name`.
    unsafe fn extension<T>(&self, name: &CStr) -> Option<&T> {
        let get_extension = self.host.get_extension?;
        // SAFETY: by the caller's promise. An extension lives as long as its host.
        unsafe { get_extension(self.host, name.as_ptr()).cast::<T>().as_ref() }
    }

    fn call(&self, function: Option<unsafe extern "C" fn(*const clap_host)>) {
        if let Some(function) = function {
            // SAFETY: it is one of this host's own functions.
            unsafe { function(self.host) };
        }
    }
}
