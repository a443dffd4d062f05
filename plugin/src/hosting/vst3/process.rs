//! The audio thread's way through the layer: from the host's buses to the framework's one layout,
//! in spans that end where a parameter changes.

use std::ops::Range;
use std::ptr::null_mut;
use std::sync::Arc;

use crate::repaint::Repaint;
use nice_plug::prelude::ParamPtr;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{
    AudioBusBuffers, AudioBusBuffers__type0, IAudioProcessorTrait, ParamID, ProcessData,
    ProcessModes_,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::{int32, kResultFalse, kResultOk, tresult};
use parking_lot::Mutex;

use super::automation::Automation;
use crate::calibrator::Link;
use crate::classes::{Bus, Class};
use crate::hosting::channels::{Channels, HostBus, SpareChannels, flatten, host_slice};
use crate::plugin::Bsann;

pub struct Processor {
    class: &'static Class,
    parameters: Vec<(ParamID, ParamPtr)>,
    repaint: Repaint,
    calibrator: Arc<Link>,
    /// `process` only tries the lock, and mutes if a host sets up processing during a block.
    spares: Mutex<SpareChannels>,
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
        }
    }

    /// Allocates, so it is for the main thread.
    pub fn prepare(&self, most_frames: usize) {
        *self.spares.lock() = SpareChannels::new(most_frames);
    }

    /// # Safety
    ///
    /// The parameters must be `inner`'s. The buffers and changes of `block` must be valid, and the
    /// buffers in single precision.
    pub unsafe fn process(&self, inner: &Wrapper<Bsann>, block: &ProcessData) -> tresult {
        // SAFETY: by the caller's promise.
        let mut channels = unsafe {
            clear_silence_flags(block);
            let inputs = read_buses(self.class.inputs, block.inputs, block.numInputs);
            let outputs = read_buses(self.class.outputs, block.outputs, block.numOutputs);
            Channels::new(inputs, outputs, host_count(block.numSamples))
        };
        self.calibrator
            .set_offline(block.processMode == ProcessModes_::kOffline as int32);
        let changes = block.inputParameterChanges;
        // SAFETY: by the caller's promise.
        let mut automation = unsafe { Automation::new(changes, &self.parameters) };

        // Held to the end, since `channels` may come to point into it.
        let mut spares = self.spares.try_lock();
        let is_complete = match &mut spares {
            Some(spares) => spares.fill_gaps(&mut channels),
            None => false,
        };
        let result = if is_complete {
            // SAFETY: every channel is there, and the caller has promised the rest.
            unsafe { render(inner, block, &channels, &mut automation) }
        } else {
            kResultFalse
        };

        // A host sends each change only once, so none may be lost with a block that is cut short.
        automation.apply_until(usize::MAX);
        self.repaint.request_if(automation.has_changed());
        if result != kResultOk {
            channels.mute();
        }
        result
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

/// # Safety
///
/// `first` must be null, or point to `count` valid buses in single precision.
unsafe fn read_buses<const N: usize>(
    layout: &[Bus],
    first: *const AudioBusBuffers,
    count: int32,
) -> [*mut f32; N] {
    // SAFETY: by the caller's promise.
    unsafe {
        let buses = host_slice(first, host_count(count));
        let host_buses = buses.iter().map(|bus| HostBus {
            channels: bus.__field0.channelBuffers32,
            channel_count: host_count(bus.numChannels),
        });
        flatten(layout, host_buses)
    }
}

/// # Safety
///
/// As for `Processor::process`, and no channel may be missing.
unsafe fn render(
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
        let next_change = automation.apply_until(start);
        let end = next_change.unwrap_or(frames).min(frames);
        // SAFETY: by the caller's promise, and the span lies inside the block.
        let result = unsafe { render_span(inner, block, channels, start..end) };
        if result != kResultOk {
            return result;
        }
        start = end;
    }
    kResultOk
}

/// Gives the framework one span of `channels` as a whole block, with no parameter changes.
///
/// # Safety
///
/// As for `render`, and `span` must lie inside the block.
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

fn as_one_bus(channels: &mut [*mut f32]) -> AudioBusBuffers {
    AudioBusBuffers {
        numChannels: channels.len() as int32,
        silenceFlags: 0,
        __field0: AudioBusBuffers__type0 {
            channelBuffers32: channels.as_mut_ptr(),
        },
    }
}
