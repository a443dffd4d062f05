//! The extension that describes a class's buses, which CLAP calls audio ports.

use std::ffi::c_char;
use std::ptr::null;

use clap_sys::ext::audio_ports::{
    CLAP_AUDIO_PORT_IS_MAIN, CLAP_PORT_STEREO, clap_audio_port_info, clap_plugin_audio_ports,
};
use clap_sys::id::CLAP_INVALID_ID;
use clap_sys::plugin::clap_plugin;

use super::layer::Layer;

pub static AUDIO_PORTS: clap_plugin_audio_ports = clap_plugin_audio_ports {
    count: Some(count_ports),
    get: Some(describe_port),
};

unsafe extern "C" fn count_ports(plugin: *const clap_plugin, are_inputs: bool) -> u32 {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    layer.instance.class.buses(are_inputs).len() as u32
}

unsafe extern "C" fn describe_port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    out: *mut clap_audio_port_info,
) -> bool {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    let Some(bus) = layer.instance.class.buses(is_input).get(index as usize) else {
        return false;
    };
    if out.is_null() {
        return false;
    }
    let mut port = clap_audio_port_info {
        id: index,
        name: [0; _],
        flags: 0,
        channel_count: bus.channels as u32,
        port_type: null(),
        in_place_pair: CLAP_INVALID_ID,
    };
    for (letter, byte) in port.name.iter_mut().zip(bus.name.bytes()) {
        *letter = byte as c_char;
    }
    if index == 0 {
        port.flags = CLAP_AUDIO_PORT_IS_MAIN;
    }
    if bus.channels == 2 {
        port.port_type = CLAP_PORT_STEREO.as_ptr();
    }
    // SAFETY: the host passes room for one description.
    unsafe { out.write(port) };
    true
}
