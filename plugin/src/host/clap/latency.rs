//! The latency and tail extensions.

use clap_sys::ext::latency::clap_plugin_latency;
use clap_sys::ext::tail::clap_plugin_tail;
use clap_sys::plugin::clap_plugin;

use super::layer::Layer;

pub static LATENCY: clap_plugin_latency = clap_plugin_latency {
    get: Some(latency_samples),
};

pub static TAIL: clap_plugin_tail = clap_plugin_tail {
    get: Some(tail_samples),
};

unsafe extern "C" fn latency_samples(plugin: *const clap_plugin) -> u32 {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    layer.host.latency_samples()
}

unsafe extern "C" fn tail_samples(plugin: *const clap_plugin) -> u32 {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    layer.instance.class.tail_samples(layer.host.rate_hz())
}
