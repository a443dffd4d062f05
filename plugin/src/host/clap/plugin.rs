//! One plugin's life, and those of its functions that we put in front of the framework's.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{from_ref, null};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap_sys::ext::audio_ports::CLAP_EXT_AUDIO_PORTS;
use clap_sys::ext::audio_ports_config::CLAP_EXT_AUDIO_PORTS_CONFIG;
use clap_sys::ext::latency::CLAP_EXT_LATENCY;
use clap_sys::ext::render::CLAP_EXT_RENDER;
use clap_sys::ext::state::CLAP_EXT_STATE;
use clap_sys::ext::tail::CLAP_EXT_TAIL;
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use nice_plug::wrapper::clap::Wrapper;

use super::audio_ports::{AUDIO_PORTS, LAYOUTS};
use super::host::Host;
use super::latency::{LATENCY, TAIL};
use super::layer::Layer;
use super::process::Processor;
use super::render::RENDER;
use super::state::STATE;
use crate::host::classes::Class;
use crate::host::plugin::Bsann;
use crate::instance::Instance;

/// # Safety
///
/// `host` must outlive the plugin.
pub unsafe fn create(
    class: &'static Class,
    descriptor: &'static clap_plugin_descriptor,
    host: *const clap_host,
) -> *const clap_plugin {
    // SAFETY: by the caller's promise, and `destroy` lets go of it.
    let Some(host_functions) = (unsafe { host.as_ref() }) else {
        return null();
    };
    let instance = Instance::new(class);
    let own_host = Arc::new(Host::new(host_functions, instance.parameters.clone()));
    let messenger = own_host.clone();
    instance
        .notices
        .set_messenger(Some(Arc::new(move |notice| messenger.tell(notice))));
    // SAFETY: by the caller's promise.
    let wrapper = Bsann::wrap_for(&instance, || unsafe { Wrapper::<Bsann>::new(host) });
    // The framework's `destroy` takes back the count that this leaves.
    let wrapper = Arc::into_raw(wrapper);
    // SAFETY: the wrapper is alive, and nothing else uses it yet.
    let inner = unsafe { *(*wrapper).clap_plugin.as_ptr() };
    let outer = clap_plugin {
        desc: descriptor,
        destroy: Some(destroy),
        activate: Some(activate),
        deactivate: Some(deactivate),
        process: Some(process),
        get_extension: Some(get_extension),
        ..inner
    };
    let layer = Layer {
        outer,
        inner,
        instance,
        host: own_host,
        has_stereo_inputs: AtomicBool::new(false),
        processor: Processor::new(class),
    };
    Box::into_raw(Box::new(layer)).cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: this is the box from `create`, and the host does not use it again.
    let layer = unsafe { Box::from_raw(plugin.cast::<Layer>().cast_mut()) };
    layer.instance.notices.set_messenger(None);
    if let Some(inner_destroy) = layer.inner.destroy {
        // SAFETY: this is the framework's own plugin, and is destroyed only here.
        unsafe { inner_destroy(&layer.inner) };
    }
}

unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    rate_hz: f64,
    least_frames: u32,
    most_frames: u32,
) -> bool {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    layer.processor.prepare(most_frames as usize);
    layer.host.activate(rate_hz as f32);
    let Some(inner_activate) = layer.inner.activate else {
        return false;
    };
    // SAFETY: the host's arguments go unchanged to a function with the same contract.
    unsafe { inner_activate(plugin, rate_hz, least_frames, most_frames) }
}

unsafe extern "C" fn deactivate(plugin: *const clap_plugin) {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    layer.host.deactivate();
    if let Some(inner_deactivate) = layer.inner.deactivate {
        // SAFETY: the host's argument goes unchanged to a function with the same contract.
        unsafe { inner_deactivate(plugin) };
    }
}

unsafe extern "C" fn process(
    plugin: *const clap_plugin,
    block: *const clap_process,
) -> clap_process_status {
    // SAFETY: see `Layer::of`. The block and its buffers are valid for this call.
    unsafe {
        let layer = Layer::of(plugin);
        match block.as_ref() {
            Some(block) => layer.processor.process(&layer.inner, block),
            None => CLAP_PROCESS_ERROR,
        }
    }
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    let name = unsafe { host_string(id) };
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    // The framework's would describe its one layout, and not this class's buses.
    let layouts = match layer.instance.class.stereo_inputs {
        Some(_) => from_ref(&LAYOUTS).cast(),
        None => null(),
    };
    let own: [(&CStr, *const c_void); _] = [
        (CLAP_EXT_AUDIO_PORTS, from_ref(&AUDIO_PORTS).cast()),
        (CLAP_EXT_AUDIO_PORTS_CONFIG, layouts),
        (CLAP_EXT_LATENCY, from_ref(&LATENCY).cast()),
        (CLAP_EXT_RENDER, from_ref(&RENDER).cast()),
        (CLAP_EXT_STATE, from_ref(&STATE).cast()),
        (CLAP_EXT_TAIL, from_ref(&TAIL).cast()),
    ];
    if let Some(&(_, extension)) = own.iter().find(|(own_name, _)| *own_name == name) {
        return extension;
    }
    match layer.inner.get_extension {
        // SAFETY: the host's arguments go on unchanged.
        Some(inner_get_extension) => unsafe { inner_get_extension(plugin, id) },
        None => null(),
    }
}

/// Empty if `text` is null.
///
/// # Safety
///
/// `text` must be null, or a C string that outlives the result.
pub unsafe fn host_string<'a>(text: *const c_char) -> &'a CStr {
    if text.is_null() {
        return c"";
    }
    // SAFETY: by the caller's promise.
    unsafe { CStr::from_ptr(text) }
}
