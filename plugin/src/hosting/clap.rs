//! The CLAP entry point. Each plugin is the framework's own, with our descriptor, ports and a few
//! functions put first.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::{from_ref, null, null_mut};
use std::sync::{Arc, LazyLock};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::entry::clap_plugin_entry;
use clap_sys::ext::audio_ports::*;
use clap_sys::ext::audio_ports_config::CLAP_EXT_AUDIO_PORTS_CONFIG;
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::id::CLAP_INVALID_ID;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use clap_sys::stream::{clap_istream, clap_ostream};
use clap_sys::version::CLAP_VERSION;
use nice_plug::prelude::Plugin;
use nice_plug::wrapper::clap::Wrapper;
use parking_lot::Mutex;

use super::patch_bay::{Patch, PatchBay, host_slice};
use crate::classes::{CLASSES, Class};
use crate::instance::Instance;
use crate::plugin::Bsann;

/// What a CLAP host looks for in the library.
#[unsafe(no_mangle)]
#[allow(non_upper_case_globals, reason = "the format fixes the name")]
pub static clap_entry: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(get_factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(count_plugins),
    get_plugin_descriptor: Some(describe),
    create_plugin: Some(create),
};
static AUDIO_PORTS: clap_plugin_audio_ports = clap_plugin_audio_ports {
    count: Some(count_ports),
    get: Some(describe_port),
};
static STATE: clap_plugin_state = clap_plugin_state {
    save: Some(save_state),
    load: Some(load_state),
};

static DESCRIPTORS: LazyLock<[clap_plugin_descriptor; 4]> = LazyLock::new(|| {
    // Hosts may keep these for as long as the library is loaded.
    let text = |text: &str| {
        CString::new(text)
            .unwrap_or_default()
            .into_raw()
            .cast_const()
    };
    let features = Box::leak(Box::new([
        c"audio-effect".as_ptr(),
        c"surround".as_ptr(),
        null(),
    ]))
    .as_ptr();
    CLASSES.each_ref().map(|class| clap_plugin_descriptor {
        clap_version: CLAP_VERSION,
        id: text(class.clap_id),
        name: text(class.name),
        vendor: text(Bsann::VENDOR),
        url: null(),
        manual_url: null(),
        support_url: null(),
        version: text(Bsann::VERSION),
        description: text(class.description),
        features,
    })
});

/// `outer` comes first, so the host's pointer to it is a pointer to this. Its `plugin_data` is the
/// framework's, so the framework's functions accept it too.
#[repr(C)]
struct Layer {
    outer: clap_plugin,
    inner: clap_plugin,
    instance: Arc<Instance>,
    /// `process` only tries the lock, and mutes if a host activates the plugin during a block.
    patch_bay: Mutex<PatchBay>,
}

/// # Safety
///
/// `plugin` must come from `create`, and not yet be destroyed. CLAP promises that for every
/// function below.
unsafe fn layer<'a>(plugin: *const clap_plugin) -> &'a Layer {
    // SAFETY: `create` gave out a pointer to a boxed `Layer`.
    unsafe { &*plugin.cast() }
}

extern "C" fn init(_path: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Bsann>();
    true
}

extern "C" fn deinit() {}

/// # Safety
///
/// `id` must be null or a C string.
unsafe fn is_id(id: *const c_char, wanted: &[u8]) -> bool {
    // SAFETY: by the caller's promise.
    !id.is_null() && unsafe { CStr::from_ptr(id) }.to_bytes() == wanted
}

unsafe extern "C" fn get_factory(id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    if unsafe { is_id(id, CLAP_PLUGIN_FACTORY_ID.to_bytes()) } {
        from_ref(&FACTORY).cast()
    } else {
        null()
    }
}

extern "C" fn count_plugins(_: *const clap_plugin_factory) -> u32 {
    CLASSES.len() as u32
}

extern "C" fn describe(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    DESCRIPTORS.get(index as usize).map_or(null(), from_ref)
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string.
    let Some(index) = CLASSES
        .iter()
        .position(|class: &Class| unsafe { is_id(id, class.clap_id.as_bytes()) })
    else {
        return null();
    };
    let instance = Instance::new(&CLASSES[index]);
    // SAFETY: the host outlives its plugins. The framework's `destroy` takes back the count that
    // `into_raw` leaves.
    let inner = unsafe {
        *(*Arc::into_raw(Bsann::wrap_for(&instance, || Wrapper::<Bsann>::new(host))))
            .clap_plugin
            .as_ptr()
    };
    let outer = clap_plugin {
        desc: &DESCRIPTORS[index],
        destroy: Some(destroy),
        activate: Some(activate),
        process: Some(process),
        get_extension: Some(get_extension),
        ..inner
    };
    Box::into_raw(Box::new(Layer {
        outer,
        inner,
        instance,
        patch_bay: Mutex::default(),
    }))
    .cast()
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: this is the box from `create`, and the host does not use it again.
    unsafe {
        let layer = Box::from_raw(plugin.cast::<Layer>().cast_mut());
        layer.inner.destroy.inspect(|destroy| destroy(&layer.inner));
    }
}

unsafe extern "C" fn activate(
    plugin: *const clap_plugin,
    rate_hz: f64,
    least_frames: u32,
    most_frames: u32,
) -> bool {
    // SAFETY: see `layer`.
    unsafe {
        *layer(plugin).patch_bay.lock() = PatchBay::new(most_frames as usize);
        layer(plugin)
            .inner
            .activate
            .is_some_and(|activate| activate(plugin, rate_hz, least_frames, most_frames))
    }
}

unsafe extern "C" fn process(
    plugin: *const clap_plugin,
    block: *const clap_process,
) -> clap_process_status {
    // SAFETY: see `layer`. The block and its buffers are valid for this call.
    let (layer, block, mut patch) = unsafe {
        let (layer, Some(&block)) = (layer(plugin), block.as_ref()) else {
            return CLAP_PROCESS_ERROR;
        };
        let buses = |first: *const clap_audio_buffer, count: u32| {
            host_slice(first, count as usize)
                .iter()
                .map(|bus| (bus.data32, bus.channel_count as usize))
        };
        let inputs = (
            layer.instance.class.inputs,
            buses(block.audio_inputs, block.audio_inputs_count),
        );
        let outputs = (
            layer.instance.class.outputs,
            buses(block.audio_outputs, block.audio_outputs_count),
        );
        (
            layer,
            block,
            Patch::new(inputs, outputs, block.frames_count as usize),
        )
    };
    let (mut status, mut patch_bay) = (CLAP_PROCESS_ERROR, layer.patch_bay.try_lock());
    if let Some(process) = layer.inner.process.filter(|_| {
        patch_bay
            .as_mut()
            .is_some_and(|bay| bay.complete(&mut patch))
    }) {
        let bus = |channels: &mut [*mut f32]| clap_audio_buffer {
            data32: channels.as_mut_ptr(),
            data64: null_mut(),
            channel_count: channels.len() as u32,
            latency: 0,
            constant_mask: 0,
        };
        let (input, mut output) = (bus(&mut patch.inputs), bus(&mut patch.outputs));
        let patched = clap_process {
            audio_inputs: &input,
            audio_outputs: &mut output,
            audio_inputs_count: 1,
            audio_outputs_count: 1,
            ..block
        };
        // SAFETY: the patch is complete, and has the one layout that the framework knows.
        status = unsafe { process(plugin, &patched) };
    }
    if status == CLAP_PROCESS_ERROR {
        patch.mute();
    }
    status
}

unsafe extern "C" fn get_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: see `layer`. The host passes a C string.
    unsafe {
        match [
            CLAP_EXT_AUDIO_PORTS,
            CLAP_EXT_STATE,
            CLAP_EXT_AUDIO_PORTS_CONFIG,
        ]
        .map(|name| is_id(id, name.to_bytes()))
        {
            [true, _, _] => from_ref(&AUDIO_PORTS).cast(),
            [_, true, _] => from_ref(&STATE).cast(),
            [_, _, true] => null(),
            _ => layer(plugin)
                .inner
                .get_extension
                .map_or(null(), |get_extension| get_extension(plugin, id)),
        }
    }
}

unsafe extern "C" fn count_ports(plugin: *const clap_plugin, are_inputs: bool) -> u32 {
    // SAFETY: see `layer`.
    unsafe { layer(plugin) }
        .instance
        .class
        .buses(are_inputs)
        .len() as u32
}

unsafe extern "C" fn describe_port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    out: *mut clap_audio_port_info,
) -> bool {
    // SAFETY: see `layer`.
    let buses = unsafe { layer(plugin) }.instance.class.buses(is_input);
    let Some(&(name, channel_count)) = buses.get(index as usize).filter(|_| !out.is_null()) else {
        return false;
    };
    let port = clap_audio_port_info {
        id: index,
        name: std::array::from_fn(|at| name.as_bytes().get(at).map_or(0, |&byte| byte as c_char)),
        flags: if index == 0 {
            CLAP_AUDIO_PORT_IS_MAIN
        } else {
            0
        },
        channel_count,
        port_type: if channel_count == 2 {
            CLAP_PORT_STEREO.as_ptr()
        } else {
            null()
        },
        in_place_pair: CLAP_INVALID_ID,
    };
    // SAFETY: the host passes room for one description.
    unsafe { out.write(port) };
    true
}

/// # Safety
///
/// As for `layer`.
unsafe fn inner_state<'a>(plugin: *const clap_plugin) -> Option<&'a clap_plugin_state> {
    // SAFETY: the extension of that name has that type, and lives as long as the plugin.
    unsafe {
        layer(plugin).inner.get_extension?(plugin, CLAP_EXT_STATE.as_ptr())
            .cast::<clap_plugin_state>()
            .as_ref()
    }
}

unsafe extern "C" fn save_state(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: see `layer`. The stream is passed on as it came.
    unsafe {
        inner_state(plugin)
            .and_then(|state| state.save)
            .is_some_and(|save| save(plugin, stream))
    }
}

/// A state that has bytes but cannot be read mutes the plugin. An empty one only means that there
/// is none.
unsafe extern "C" fn load_state(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    type Watched = (*const clap_istream, Cell<bool>);
    unsafe extern "C" fn read(watcher: *const clap_istream, buffer: *mut c_void, size: u64) -> i64 {
        // SAFETY: the context is the pair below, which outlives the load, and its stream is the
        // host's.
        unsafe {
            let (stream, has_bytes) = &*(*watcher).ctx.cast::<Watched>();
            let count = stream
                .as_ref()
                .and_then(|stream| stream.read)
                .map_or(-1, |read| read(*stream, buffer, size));
            has_bytes.set(has_bytes.get() || count > 0);
            count
        }
    }
    let watched: Watched = (stream, Cell::new(false));
    let watcher = clap_istream {
        ctx: from_ref(&watched).cast_mut().cast(),
        read: Some(read),
    };
    // SAFETY: see `layer`.
    let (layer, is_loaded) = unsafe {
        (
            layer(plugin),
            inner_state(plugin)
                .and_then(|state| state.load)
                .is_some_and(|load| load(plugin, &watcher)),
        )
    };
    if !is_loaded && watched.1.get() {
        layer.instance.mute_for_damaged_state();
    }
    is_loaded
}
