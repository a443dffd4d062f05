//! The audio thread's way through the layer: from the host's buses to the framework's one layout,
//! in spans that end where the engine reads the parameters.

use std::ops::Range;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use bsann_engine::OUTPUTS;
use nice_plug::prelude::ParamPtr;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    AudioBusBuffers, AudioBusBuffers__type0, IAudioProcessorTrait, ParamID, ProcessData,
    ProcessModes_,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::{int32, kResultFalse, kResultOk, tresult};
use parking_lot::Mutex;

use super::automation::Automation;
use crate::audio::sweeps::Link;
use crate::host::channels::{Channels, HostBus, SpareChannels, host_slice};
use crate::host::classes::Class;
use crate::host::plugin::Bsann;
use crate::instance::repaint::Repaint;

/// The engine reads the parameters at the end of each tick, which is a multiple of this many
/// samples. Spans on that grid make the outputs the same at any block size.
const GRID_SAMPLES: usize = 64;

pub struct Processor {
    class: &'static Class,
    parameters: Vec<(ParamID, ParamPtr)>,
    repaint: Repaint,
    calibrator: Arc<Link>,
    /// `process` only tries the lock, and mutes if a host sets up processing during a block.
    spares: Mutex<SpareChannels>,
    /// Since the last line of the grid.
    elapsed_samples: AtomicUsize,
    /// The buffers of one that the host has switched off may hold anything.
    pub is_side_chain_off: AtomicBool,
}

impl Processor {
    pub fn new(
        class: &'static Class,
        parameters: Vec<(ParamID, ParamPtr)>,
        repaint: Repaint,
        calibrator: Arc<Link>,
    ) -> Self {
        Self {
            class,
            parameters,
            repaint,
            calibrator,
            spares: Mutex::default(),
            elapsed_samples: AtomicUsize::new(0),
            is_side_chain_off: AtomicBool::new(false),
        }
    }

    /// Allocates, so it is for the main thread.
    pub fn prepare(&self, most_frames: usize) {
        *self.spares.lock() = SpareChannels::new(most_frames);
    }

    /// Whenever the engine is reset.
    pub fn reset(&self) {
        self.elapsed_samples.store(0, Relaxed);
    }

    /// # Safety
    ///
    /// The parameters must be `inner`'s. The buffers and changes of `block` must be valid, and the
    /// buffers in single precision.
    pub unsafe fn process(&self, inner: &Wrapper<Bsann>, block: &ProcessData) -> tresult {
        let frames = host_count(block.numSamples);
        let input_buses = if self.is_side_chain_off.load(Relaxed) {
            1
        } else {
            usize::MAX
        };
        // SAFETY: by the caller's promise.
        let host_channels = unsafe {
            clear_silence_flags(block);
            let inputs = read_buses(block.inputs, block.numInputs).take(input_buses);
            let outputs = read_buses(block.outputs, block.numOutputs);
            Channels::new(self.class, inputs, outputs, frames)
        };
        self.calibrator
            .set_offline(block.processMode == ProcessModes_::kOffline as int32);
        let changes = block.inputParameterChanges;
        // SAFETY: by the caller's promise.
        let mut automation = unsafe { Automation::new(changes, &self.parameters) };

        // Held to the end, since `channels` may point into it.
        let mut spares = self.spares.try_lock();
        let channels = spares
            .as_mut()
            .and_then(|spares| spares.complete(&host_channels));
        let mut result = kResultFalse;
        if let Some(channels) = channels {
            // SAFETY: every channel is there, and the caller has promised the rest.
            result = unsafe { self.render(inner, block, &channels, &mut automation) };
            host_channels.mute_replaced(&channels);
        }
        if result != kResultOk {
            host_channels.mute();
        }
        // SAFETY: by the caller's promise.
        unsafe { mute_surplus(block, &host_channels) };

        // A host sends each change only once, so none may be lost with a block that is cut short.
        automation.move_to(i64::MAX);
        self.repaint.request_if(automation.has_changed());
        result
    }

    /// # Safety
    ///
    /// As for `process`, and no channel may be missing.
    unsafe fn render(
        &self,
        inner: &Wrapper<Bsann>,
        block: &ProcessData,
        channels: &Channels,
        automation: &mut Automation,
    ) -> tresult {
        // With no outputs, the call only delivers parameters.
        if block.numOutputs <= 0 {
            return kResultOk;
        }
        let frames = host_count(block.numSamples);
        let mut start = 0;
        while start < frames {
            let elapsed = self.elapsed_samples.load(Relaxed);
            let mut end = frames;
            if !automation.is_empty() {
                end = end.min(start + GRID_SAMPLES - elapsed);
                automation.move_to(end as i64 - 1);
            }
            // SAFETY: by the caller's promise, and the span lies inside the block.
            let result = unsafe { render_span(inner, block, channels, start..end) };
            if result != kResultOk {
                return result;
            }
            self.elapsed_samples
                .store((elapsed + end - start) % GRID_SAMPLES, Relaxed);
            start = end;
        }
        kResultOk
    }
}

/// VST3's counts are signed. A negative one is taken for 0.
pub fn host_count(count: int32) -> usize {
    count.max(0) as usize
}

/// Some hosts leave the inputs' flags in place, and would take the outputs for silent.
///
/// # Safety
///
/// The outputs of `block` must be null or valid.
unsafe fn clear_silence_flags(block: &ProcessData) {
    if block.outputs.is_null() {
        return;
    }
    for bus in 0..host_count(block.numOutputs) {
        // SAFETY: by the caller's promise.
        unsafe { (*block.outputs.add(bus)).silenceFlags = 0 };
    }
}

/// A widened bus has channels past the last output, and they may hold the dry input.
///
/// # Safety
///
/// As for `Processor::process`.
unsafe fn mute_surplus(block: &ProcessData, channels: &Channels) {
    // SAFETY: by the caller's promise.
    unsafe {
        for bus in read_buses(block.outputs, block.numOutputs) {
            for channel in host_slice(bus.channels, bus.channel_count)
                .iter()
                .skip(OUTPUTS)
            {
                if !channel.is_null() && !channels.outputs.contains(channel) {
                    channel.write_bytes(0, host_count(block.numSamples));
                }
            }
        }
    }
}

/// # Safety
///
/// `first` must be null, or point to `count` buses in single precision that outlive the result.
unsafe fn read_buses(
    first: *const AudioBusBuffers,
    count: int32,
) -> impl Iterator<Item = HostBus> + Clone {
    // SAFETY: by the caller's promise.
    let buses = unsafe { host_slice(first, host_count(count)) };
    buses.iter().map(|bus| HostBus {
        // SAFETY: likewise.
        channels: unsafe { bus.__field0.channelBuffers32 },
        channel_count: host_count(bus.numChannels),
    })
}

/// Gives the framework one span of `channels` as a whole block, with no parameter changes.
///
/// # Safety
///
/// As for `Processor::render`, and `span` must lie inside the block.
unsafe fn render_span(
    inner: &Wrapper<Bsann>,
    block: &ProcessData,
    channels: &Channels,
    span: Range<usize>,
) -> tresult {
    let from_start = |channel: *mut f32| channel.wrapping_add(span.start);
    let mut inputs = channels.inputs.map(from_start);
    let mut outputs = channels.outputs.map(from_start);
    let mut input = as_one_bus(&mut inputs);
    let mut output = as_one_bus(&mut outputs);
    let mut inner_block = ProcessData {
        numSamples: span.len() as int32,
        numInputs: 1,
        numOutputs: 1,
        inputs: &mut input,
        outputs: &mut output,
        inputParameterChanges: null_mut(),
        ..*block
    };
    // SAFETY: every channel is there, in the one layout that the framework knows.
    unsafe { inner.process(&mut inner_block) }
}

pub fn as_one_bus(channels: &mut [*mut f32]) -> AudioBusBuffers {
    AudioBusBuffers {
        numChannels: channels.len() as int32,
        silenceFlags: 0,
        __field0: AudioBusBuffers__type0 {
            channelBuffers32: channels.as_mut_ptr(),
        },
    }
}
