//! The audio thread's way through the layer: from the host's buses to the framework's one layout.

use std::ptr::null_mut;

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use parking_lot::Mutex;

use crate::host::channels::{Channels, HostBus, SpareChannels, host_slice};
use crate::host::classes::Class;

pub struct Processor {
    class: &'static Class,
    /// `process` only tries the lock, and mutes if a host activates the plugin during a block.
    spares: Mutex<SpareChannels>,
}

impl Processor {
    pub fn new(class: &'static Class) -> Self {
        Self {
            class,
            spares: Mutex::default(),
        }
    }

    /// Allocates, so it is for the main thread.
    pub fn prepare(&self, most_frames: usize) {
        *self.spares.lock() = SpareChannels::new(most_frames);
    }

    /// # Safety
    ///
    /// `inner` must be the framework's plugin, and the buffers and events of `block` valid.
    pub unsafe fn process(&self, inner: &clap_plugin, block: &clap_process) -> clap_process_status {
        // SAFETY: by the caller's promise.
        let host_channels = unsafe {
            let inputs = read_buses(block.audio_inputs, block.audio_inputs_count);
            let outputs = read_buses(block.audio_outputs, block.audio_outputs_count);
            Channels::new(self.class, inputs, outputs, block.frames_count as usize)
        };
        // Held to the end, since `channels` may point into it.
        let mut spares = self.spares.try_lock();
        let channels = spares
            .as_mut()
            .and_then(|spares| spares.complete(&host_channels));
        let mut status = CLAP_PROCESS_ERROR;
        if let Some(mut channels) = channels {
            // SAFETY: every channel is there, and the caller has promised the rest.
            status = unsafe { render(inner, block, &mut channels) };
            host_channels.mute_replaced(&channels);
        }
        if status == CLAP_PROCESS_ERROR {
            host_channels.mute();
        }
        status
    }
}

/// # Safety
///
/// `first` must be null, or point to `count` buses that outlive the result.
unsafe fn read_buses(
    first: *const clap_audio_buffer,
    count: u32,
) -> impl Iterator<Item = HostBus> + Clone {
    // SAFETY: by the caller's promise.
    let buses = unsafe { host_slice(first, count as usize) };
    buses.iter().map(|bus| HostBus {
        channels: bus.data32,
        channel_count: bus.channel_count as usize,
    })
}

/// Gives the framework `block` with `channels` in place of its buses.
///
/// # Safety
///
/// As for `Processor::process`, and no channel may be missing.
unsafe fn render(
    inner: &clap_plugin,
    block: &clap_process,
    channels: &mut Channels,
) -> clap_process_status {
    let Some(inner_process) = inner.process else {
        return CLAP_PROCESS_ERROR;
    };
    let input = as_one_bus(&mut channels.inputs);
    let mut output = as_one_bus(&mut channels.outputs);
    let inner_block = clap_process {
        audio_inputs: &input,
        audio_outputs: &mut output,
        audio_inputs_count: 1,
        audio_outputs_count: 1,
        ..*block
    };
    // SAFETY: every channel is there, in the one layout that the framework knows.
    unsafe { inner_process(inner, &inner_block) }
}

fn as_one_bus(channels: &mut [*mut f32]) -> clap_audio_buffer {
    clap_audio_buffer {
        data32: channels.as_mut_ptr(),
        data64: null_mut(),
        channel_count: channels.len() as u32,
        latency: 0,
        constant_mask: 0,
    }
}
