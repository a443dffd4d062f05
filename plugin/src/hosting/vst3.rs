//! One VST3 plugin: our buses and `process`, and the framework's wrapper for all else.
#![allow(non_snake_case, reason = "the format fixes the names")]
#![allow(
    clippy::unnecessary_cast,
    reason = "the bindings' constants have other types on other systems"
)]

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use nice_plug::prelude::{ParamPtr, Params};
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class as ComClass, ComRef};
use parking_lot::Mutex;

use super::patch_bay::{Patch, PatchBay, host_slice};
use super::vst3_automation::Automation;
use crate::classes::{Bus, Class};
use crate::instance::Instance;
use crate::plugin::Bsann;

pub struct Layer {
    inner: Wrapper<Bsann>,
    instance: Arc<Instance>,
    parameters: Vec<(ParamID, ParamPtr)>,
    /// `[direction][bus]`
    arrangements: [Vec<AtomicU64>; 2],
    /// `process` only tries the lock, and mutes if a host sets up processing during a block.
    patch_bay: Mutex<PatchBay>,
}

impl ComClass for Layer {
    type Interfaces = (
        IComponent,
        IEditController,
        IAudioProcessor,
        IProcessContextRequirements,
    );
}

/// JUCE hosts move the mono speaker to the end, and all hosts may filter an LFE channel, so four
/// inputs are quadro and 24 channels skip the mono bit.
fn arrangement(&(_, channels): &Bus) -> SpeakerArrangement {
    match channels {
        2 => SpeakerArr::kStereo,
        4 => SpeakerArr::k40Music,
        _ => ((1 << (channels + 1)) - 1) & !kSpeakerM,
    }
}

impl Layer {
    pub fn new(class: &'static Class) -> Self {
        let instance = Instance::new(class);
        let inner: Wrapper<Bsann> = Bsann::wrap_for(&instance, Wrapper::new);
        // SAFETY: zeros are a valid description, and the framework lists the parameters in our
        // order.
        let id = |index: int32| unsafe {
            let mut about: ParameterInfo = std::mem::zeroed();
            inner.getParameterInfo(index, &mut about);
            about.id
        };
        Self {
            parameters: (0..)
                .zip(instance.param_map())
                .map(|(index, (_, parameter, _))| (id(index), parameter))
                .collect(),
            inner,
            instance,
            arrangements: [class.inputs, class.outputs]
                .map(|buses| buses.iter().map(|bus| arrangement(bus).into()).collect()),
            patch_bay: Mutex::default(),
        }
    }

    /// # Safety
    ///
    /// `patch` must be complete, and `span` inside its block.
    unsafe fn process_span(
        &self,
        patch: &Patch,
        span: Range<usize>,
        block: ProcessData,
    ) -> tresult {
        let from_start = |channel: *mut f32| channel.wrapping_add(span.start);
        let (mut inputs, mut outputs) =
            (patch.inputs.map(from_start), patch.outputs.map(from_start));
        let bus = |channels: &mut [*mut f32]| AudioBusBuffers {
            numChannels: channels.len() as int32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 {
                channelBuffers32: channels.as_mut_ptr(),
            },
        };
        let (mut input, mut output) = (bus(&mut inputs), bus(&mut outputs));
        let mut block = ProcessData {
            numSamples: span.len() as int32,
            numInputs: 1,
            numOutputs: 1,
            inputs: &mut input,
            outputs: &mut output,
            inputParameterChanges: std::ptr::null_mut(),
            ..block
        };
        // SAFETY: by the caller's promise every channel is there, in the one layout that the
        // framework knows.
        unsafe { self.inner.process(&mut block) }
    }

    fn buses(&self, media: MediaType, direction: BusDirection) -> &'static [Bus] {
        let is_audio = media == MediaTypes_::kAudio as MediaType;
        if is_audio {
            self.instance
                .class
                .buses(direction == BusDirections_::kInput as BusDirection)
        } else {
            &[]
        }
    }
}

/// Passes methods of one interface on to the framework.
macro_rules! forward {
    ($interface:ident: $($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {
        $(unsafe fn $name(&self, $($argument: $type),*) -> $result {
            // SAFETY: the host's arguments go unchanged to a method with the same contract.
            unsafe { $interface::$name(&self.inner, $($argument),*) }
        })*
    };
}

impl IPluginBaseTrait for Layer {
    forward! { IPluginBaseTrait:
        initialize(context: *mut FUnknown) -> tresult;
        terminate() -> tresult;
    }
}

impl IComponentTrait for Layer {
    forward! { IComponentTrait:
        getControllerClassId(id: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        setActive(state: TBool) -> tresult;
        getState(stream: *mut IBStream) -> tresult;
    }

    unsafe fn getBusCount(&self, media: MediaType, direction: BusDirection) -> int32 {
        self.buses(media, direction).len() as int32
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        out: *mut BusInfo,
    ) -> tresult {
        let Some(&(name, channels)) = self
            .buses(media, direction)
            .get(index as usize)
            .filter(|_| !out.is_null())
        else {
            return kInvalidArgument;
        };
        let bus = BusInfo {
            mediaType: media,
            direction,
            channelCount: channels as int32,
            name: std::array::from_fn(|at| {
                name.as_bytes().get(at).map_or(0, |&byte| byte as TChar)
            }),
            busType: if index == 0 {
                BusTypes_::kMain
            } else {
                BusTypes_::kAux
            } as BusType,
            flags: BusInfo_::BusFlags_::kDefaultActive as uint32,
        };
        // SAFETY: the host passes room for one description.
        unsafe { out.write(bus) };
        kResultOk
    }

    /// Nothing to remember: each block shows which buses are there.
    unsafe fn activateBus(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        _: TBool,
    ) -> tresult {
        if (index as usize) < self.buses(media, direction).len() {
            kResultOk
        } else {
            kInvalidArgument
        }
    }

    /// A state that has bytes but cannot be read mutes the plugin. An empty one only means that
    /// there is none.
    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the stream is null or valid for this call.
        let (result, has_bytes) = unsafe {
            let position = || {
                let mut position = 0;
                ComRef::from_raw(stream)
                    .map(|stream| stream.tell(&mut position))
                    .map(|_| position)
            };
            let start = position();
            (
                IComponentTrait::setState(&self.inner, stream),
                position() != start,
            )
        };
        if result != kResultOk && has_bytes {
            self.instance.mute_for_damaged_state();
        }
        result
    }
}

impl IAudioProcessorTrait for Layer {
    forward! { IAudioProcessorTrait:
        canProcessSampleSize(size: int32) -> tresult;
        getLatencySamples() -> uint32;
        setProcessing(state: TBool) -> tresult;
        getTailSamples() -> uint32;
    }

    /// Any speakers will do if their number is right, and any bus but a main one may be empty.
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        // SAFETY: the host passes as many arrangements as it says.
        let offers = [(inputs, input_count), (outputs, output_count)]
            .map(|(first, count)| unsafe { host_slice(first, count.max(0) as usize) });
        let fits = |offers: &[SpeakerArrangement], buses: &[Bus]| {
            let each_fits = |(index, (offer, bus)): (usize, (&u64, &Bus))| {
                offer.count_ones() == bus.1 || index > 0 && *offer == 0
            };
            (1..=buses.len()).contains(&offers.len())
                && offers.iter().zip(buses).enumerate().all(each_fits)
        };
        if !fits(offers[0], self.instance.class.inputs)
            || !fits(offers[1], self.instance.class.outputs)
        {
            return kResultFalse;
        }
        for (offers, arrangements) in offers.iter().zip(&self.arrangements) {
            for (&offer, arrangement) in offers
                .iter()
                .zip(arrangements)
                .filter(|(offer, _)| **offer != 0 && *offer & kSpeakerM == 0)
            {
                arrangement.store(offer, Ordering::Relaxed);
            }
        }
        kResultOk
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        out: *mut SpeakerArrangement,
    ) -> tresult {
        let arrangement = self
            .arrangements
            .get(direction as usize)
            .and_then(|buses| buses.get(index as usize));
        let Some(arrangement) = arrangement.filter(|_| !out.is_null()) else {
            return kInvalidArgument;
        };
        // SAFETY: the host passes room for one arrangement.
        unsafe { out.write(arrangement.load(Ordering::Relaxed)) };
        kResultOk
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the set-up is null or valid.
        unsafe {
            *self.patch_bay.lock() = PatchBay::new(
                setup
                    .as_ref()
                    .map_or(0, |setup| setup.maxSamplesPerBlock.max(0) as usize),
            );
            self.inner.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        // SAFETY: the block and its buffers are valid for this call. The buffers hold single
        // precision, the only size that `canProcessSampleSize` accepts.
        let (block, mut patch) = unsafe {
            let Some(&block) = block.as_ref() else {
                return kInvalidArgument;
            };
            let buses = |first: *mut AudioBusBuffers, count: int32| {
                host_slice(first, count.max(0) as usize).iter().map(|bus| {
                    (
                        bus.__field0.channelBuffers32,
                        bus.numChannels.max(0) as usize,
                    )
                })
            };
            let inputs = (
                self.instance.class.inputs,
                buses(block.inputs, block.numInputs),
            );
            let outputs = (
                self.instance.class.outputs,
                buses(block.outputs, block.numOutputs),
            );
            let patch = Patch::new(inputs, outputs, block.numSamples.max(0) as usize);
            // Some hosts leave the inputs' flags in place, and would take the outputs for silent.
            (0..block.numOutputs.max(0) as usize)
                .filter(|_| !block.outputs.is_null())
                .for_each(|bus| (*block.outputs.add(bus)).silenceFlags = 0);
            (block, patch)
        };
        // SAFETY: the changes are valid for this call, and the instance owns the parameters.
        let mut automation =
            unsafe { Automation::new(block.inputParameterChanges, &self.parameters) };
        let mut patch_bay = self.patch_bay.try_lock();
        let is_complete = patch_bay
            .as_mut()
            .is_some_and(|patch_bay| patch_bay.complete(&mut patch));
        // With no outputs, the call only delivers parameters.
        let frames = if block.numOutputs > 0 {
            block.numSamples.max(0) as usize
        } else {
            0
        };
        let (mut result, mut start) = (if is_complete { kResultOk } else { kResultFalse }, 0);
        while start < frames && result == kResultOk {
            let end = automation
                .apply_until(start)
                .map_or(frames, |next| next.min(frames));
            // SAFETY: the patch is complete, and the span lies inside its block.
            result = unsafe { self.process_span(&patch, start..end, block) };
            start = end;
        }
        automation.apply_until(usize::MAX);
        self.instance
            .repaint
            .request_repaint_with(automation.has_changed);
        if result != kResultOk {
            patch.mute();
        }
        result
    }
}

impl IEditControllerTrait for Layer {
    forward! { IEditControllerTrait:
        setComponentState(stream: *mut IBStream) -> tresult;
        setState(stream: *mut IBStream) -> tresult;
        getState(stream: *mut IBStream) -> tresult;
        getParameterCount() -> int32;
        getParameterInfo(index: int32, out: *mut ParameterInfo) -> tresult;
        getParamStringByValue(id: ParamID, value: ParamValue, out: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, out: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
        setParamNormalized(id: ParamID, value: ParamValue) -> tresult;
        setComponentHandler(handler: *mut IComponentHandler) -> tresult;
        createView(name: FIDString) -> *mut IPlugView;
    }
}

impl IProcessContextRequirementsTrait for Layer {
    /// The plugin needs nothing of the transport.
    unsafe fn getProcessContextRequirements(&self) -> uint32 {
        0
    }
}
