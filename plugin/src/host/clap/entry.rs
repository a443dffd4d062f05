//! The CLAP entry point, and the factory that lists the classes.

use std::ffi::{CString, c_char, c_void};
use std::ptr::{from_ref, null};
use std::sync::LazyLock;

use clap_sys::entry::clap_plugin_entry;
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::version::CLAP_VERSION;
use nice_plug::prelude::Plugin;
use nice_plug::wrapper::setup_logger;

use super::plugin::{self, host_string};
use crate::host::classes::CLASSES;
use crate::host::plugin::Bsann;

/// What a CLAP host looks for in the library. The symbol is stable; its Rust path and type are not.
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
    get_plugin_descriptor: Some(describe_plugin),
    create_plugin: Some(create_plugin),
};

/// What they point to is leaked, since hosts may keep it for as long as the library is loaded.
static DESCRIPTORS: LazyLock<[clap_plugin_descriptor; CLASSES.len()]> = LazyLock::new(|| {
    let features = [c"audio-effect".as_ptr(), c"surround".as_ptr(), null()];
    let features = Box::leak(Box::new(features)).as_ptr();
    CLASSES.each_ref().map(|class| clap_plugin_descriptor {
        clap_version: CLAP_VERSION,
        id: leak_c_string(class.clap_id),
        name: leak_c_string(class.name),
        vendor: leak_c_string(Bsann::VENDOR),
        url: null(),
        manual_url: null(),
        support_url: null(),
        version: leak_c_string(Bsann::VERSION),
        description: leak_c_string(class.description),
        features,
    })
});

fn leak_c_string(text: &str) -> *const c_char {
    CString::new(text).unwrap_or_default().into_raw()
}

extern "C" fn init(_path: *const c_char) -> bool {
    setup_logger::<Bsann>();
    true
}

extern "C" fn deinit() {}

unsafe extern "C" fn get_factory(id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    let id = unsafe { host_string(id) };
    if id == CLAP_PLUGIN_FACTORY_ID {
        from_ref(&FACTORY).cast()
    } else {
        null()
    }
}

extern "C" fn count_plugins(_: *const clap_plugin_factory) -> u32 {
    CLASSES.len() as u32
}

extern "C" fn describe_plugin(
    _: *const clap_plugin_factory,
    index: u32,
) -> *const clap_plugin_descriptor {
    DESCRIPTORS.get(index as usize).map_or(null(), from_ref)
}

unsafe extern "C" fn create_plugin(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes a C string.
    let id = unsafe { host_string(id) };
    for (class, descriptor) in CLASSES.iter().zip(DESCRIPTORS.iter()) {
        if id.to_bytes() == class.clap_id.as_bytes() {
            // SAFETY: a host outlives its plugins.
            return unsafe { plugin::create(class, descriptor, host) };
        }
    }
    null()
}
