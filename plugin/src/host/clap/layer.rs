//! What a host's pointer to one of our plugins points to.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::plugin::clap_plugin;

use super::host::Host;
use super::process::Processor;
use crate::host::classes::Bus;
use crate::instance::Instance;

/// `outer` comes first, so the host's pointer to it is a pointer to this.
#[repr(C)]
pub struct Layer {
    /// What the host calls. Its `plugin_data` is the framework's, so the framework's functions
    /// accept it too.
    pub outer: clap_plugin,
    /// The framework's functions.
    pub inner: clap_plugin,
    /// For the main thread.
    pub instance: Arc<Instance>,
    pub host: Arc<Host>,
    /// Whether the host has chosen the class's second layout.
    pub has_stereo_inputs: AtomicBool,
    /// For the audio thread.
    pub processor: Processor,
}

impl Layer {
    /// # Safety
    ///
    /// `plugin` must come from our factory, and not yet be destroyed. CLAP promises that for each
    /// function of a plugin or of its extensions.
    pub unsafe fn of<'a>(plugin: *const clap_plugin) -> &'a Self {
        // SAFETY: the factory gave out a pointer to a boxed `Layer`.
        unsafe { &*plugin.cast() }
    }

    pub fn buses(&self, are_inputs: bool) -> &'static [Bus] {
        let class = self.instance.class;
        if !are_inputs {
            return class.outputs;
        }
        let chosen = class
            .stereo_inputs
            .filter(|_| self.has_stereo_inputs.load(Relaxed));
        chosen.unwrap_or(class.inputs)
    }
}
