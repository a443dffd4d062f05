//! The render extension. The framework's tells the plugin of a bounce only after a restart, and a
//! sweep must stop before the first block.

use clap_sys::ext::render::{CLAP_RENDER_OFFLINE, clap_plugin_render, clap_plugin_render_mode};
use clap_sys::plugin::clap_plugin;

use super::layer::Layer;

pub static RENDER: clap_plugin_render = clap_plugin_render {
    has_hard_realtime_requirement: Some(has_hard_realtime_requirement),
    set: Some(set),
};

extern "C" fn has_hard_realtime_requirement(_: *const clap_plugin) -> bool {
    false
}

unsafe extern "C" fn set(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    layer
        .instance
        .calibrator
        .link
        .set_offline(mode == CLAP_RENDER_OFFLINE);
    true
}
