//! The extensions that describe a class's buses, which CLAP calls audio ports, and its layouts.

use std::ffi::c_char;
use std::ptr::null;
use std::sync::atomic::Ordering::Relaxed;

use clap_sys::ext::audio_ports::{
    CLAP_AUDIO_PORT_IS_MAIN, CLAP_PORT_STEREO, clap_audio_port_info, clap_plugin_audio_ports,
};
use clap_sys::ext::audio_ports_config::{clap_audio_ports_config, clap_plugin_audio_ports_config};
use clap_sys::id::{CLAP_INVALID_ID, clap_id};
use clap_sys::plugin::clap_plugin;
use clap_sys::string_sizes::CLAP_NAME_SIZE;

use super::layer::Layer;
use crate::host::classes::Bus;

/// A layout's id is its index here.
const LAYOUT_NAMES: [&str; 2] = ["Four channels", "Stereo with a side chain"];

pub static AUDIO_PORTS: clap_plugin_audio_ports = clap_plugin_audio_ports {
    count: Some(count_ports),
    get: Some(describe_port),
};

/// Only for a class that has a second layout.
pub static LAYOUTS: clap_plugin_audio_ports_config = clap_plugin_audio_ports_config {
    count: Some(count_layouts),
    get: Some(describe_layout),
    select: Some(select_layout),
};

unsafe extern "C" fn count_ports(plugin: *const clap_plugin, are_inputs: bool) -> u32 {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    layer.buses(are_inputs).len() as u32
}

unsafe extern "C" fn describe_port(
    plugin: *const clap_plugin,
    index: u32,
    is_input: bool,
    out: *mut clap_audio_port_info,
) -> bool {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    let Some(bus) = layer.buses(is_input).get(index as usize) else {
        return false;
    };
    if out.is_null() {
        return false;
    }
    let port = clap_audio_port_info {
        id: index,
        name: c_name(bus.name),
        flags: if index == 0 {
            CLAP_AUDIO_PORT_IS_MAIN
        } else {
            0
        },
        channel_count: bus.channels as u32,
        port_type: port_type(bus),
        in_place_pair: CLAP_INVALID_ID,
    };
    // SAFETY: the host passes room for one description.
    unsafe { out.write(port) };
    true
}

extern "C" fn count_layouts(_: *const clap_plugin) -> u32 {
    LAYOUT_NAMES.len() as u32
}

unsafe extern "C" fn describe_layout(
    plugin: *const clap_plugin,
    index: u32,
    out: *mut clap_audio_ports_config,
) -> bool {
    // SAFETY: see `Layer::of`.
    let class = unsafe { Layer::of(plugin) }.instance.class;
    let layouts = [Some(class.inputs), class.stereo_inputs];
    let Some(&Some(inputs)) = layouts.get(index as usize) else {
        return false;
    };
    if out.is_null() {
        return false;
    }
    let layout = clap_audio_ports_config {
        id: index,
        name: c_name(LAYOUT_NAMES[index as usize]),
        input_port_count: inputs.len() as u32,
        output_port_count: class.outputs.len() as u32,
        has_main_input: true,
        main_input_channel_count: inputs[0].channels as u32,
        main_input_port_type: port_type(&inputs[0]),
        has_main_output: true,
        main_output_channel_count: class.outputs[0].channels as u32,
        main_output_port_type: port_type(&class.outputs[0]),
    };
    // SAFETY: the host passes room for one description.
    unsafe { out.write(layout) };
    true
}

unsafe extern "C" fn select_layout(plugin: *const clap_plugin, id: clap_id) -> bool {
    // SAFETY: see `Layer::of`.
    let layer = unsafe { Layer::of(plugin) };
    let is_known = (id as usize) < LAYOUT_NAMES.len();
    if is_known {
        layer.has_stereo_inputs.store(id == 1, Relaxed);
    }
    is_known
}

fn c_name(name: &str) -> [c_char; CLAP_NAME_SIZE] {
    let mut letters = [0; _];
    for (letter, byte) in letters.iter_mut().zip(name.bytes()) {
        *letter = byte as c_char;
    }
    letters
}

fn port_type(bus: &Bus) -> *const c_char {
    match bus.channels {
        2 => CLAP_PORT_STEREO.as_ptr(),
        _ => null(),
    }
}
