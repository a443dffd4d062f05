//! The CLAP plugins. Each is the framework's own, with our descriptor, ports and a few functions
//! put in front.

mod audio_ports;
mod entry;
mod host;
mod latency;
mod layer;
mod plugin;
mod process;
mod render;
mod state;

pub use entry::clap_entry;

/// The instance behind a host's pointer, so that a test can put an editor on it.
///
/// # Safety
///
/// As for `Layer::of`.
#[cfg(test)]
pub unsafe fn instance_of(
    plugin: *const clap_sys::plugin::clap_plugin,
) -> std::sync::Arc<crate::instance::Instance> {
    // SAFETY: by the caller's promise.
    unsafe { layer::Layer::of(plugin).instance.clone() }
}
