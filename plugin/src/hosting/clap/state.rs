//! The state extension: the framework's, except that a damaged state mutes the plugin.

use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::from_ref;

use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::plugin::clap_plugin;
use clap_sys::stream::{clap_istream, clap_ostream};

use super::layer::Layer;

/// What a stream's `read` returns on failure.
const READ_ERROR: i64 = -1;

pub static STATE: clap_plugin_state = clap_plugin_state {
    save: Some(save),
    load: Some(load),
};

unsafe extern "C" fn save(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    let Some(inner_save) = inner_extension(layer).and_then(|state| state.save) else {
        return false;
    };
    // SAFETY: the host's arguments go unchanged to a function with the same contract.
    unsafe { inner_save(plugin, stream) }
}

/// A state that has bytes but cannot be read mutes the plugin. An empty one only means that there
/// is none.
unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    let Some(inner_load) = inner_extension(layer).and_then(|state| state.load) else {
        return false;
    };
    let proxy = StreamProxy {
        host_stream: stream,
        has_bytes: Cell::new(false),
    };
    let proxy_stream = clap_istream {
        ctx: from_ref(&proxy).cast_mut().cast(),
        read: Some(read_through_proxy),
    };
    // SAFETY: the plugin is the host's, and the proxy outlives the call.
    let is_loaded = unsafe { inner_load(plugin, &proxy_stream) };
    if !is_loaded && proxy.has_bytes.get() {
        layer.instance.mute_for_damaged_state();
    }
    is_loaded
}

fn inner_extension(layer: &Layer) -> Option<&clap_plugin_state> {
    let get_extension = layer.inner.get_extension?;
    // SAFETY: the extension of that name has that type, and lives as long as the plugin.
    unsafe {
        let extension = get_extension(&layer.inner, CLAP_EXT_STATE.as_ptr());
        extension.cast::<clap_plugin_state>().as_ref()
    }
}

/// Stands between the framework and the host's stream, which cannot be asked for its length.
struct StreamProxy {
    host_stream: *const clap_istream,
    has_bytes: Cell<bool>,
}

unsafe extern "C" fn read_through_proxy(
    proxy_stream: *const clap_istream,
    buffer: *mut c_void,
    size: u64,
) -> i64 {
    // SAFETY: only `load` hands out this function, with a proxy as its context.
    let proxy = unsafe { &*(*proxy_stream).ctx.cast::<StreamProxy>() };
    // SAFETY: the host's stream is null, or valid until `load` returns.
    let host_stream = unsafe { proxy.host_stream.as_ref() };
    let Some(read) = host_stream.and_then(|stream| stream.read) else {
        return READ_ERROR;
    };
    // SAFETY: the buffer goes unchanged to a function with the same contract.
    let byte_count = unsafe { read(proxy.host_stream, buffer, size) };
    if byte_count > 0 {
        proxy.has_bytes.set(true);
    }
    byte_count
}
