//! The object that a host holds for one plugin, with each of its interfaces.

use std::mem;
use std::sync::Arc;

use nice_plug::prelude::{ParamPtr, Params};
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class as ComClass, ComRef};

use super::arrangements::Arrangements;
use super::process::{Processor, host_count};
use crate::classes::{Bus, Class};
use crate::hosting::channels::host_slice;
use crate::instance::Instance;
use crate::plugin::Bsann;

pub struct Layer {
    inner: Wrapper<Bsann>,
    /// For the main thread.
    instance: Arc<Instance>,
    /// For the audio thread.
    processor: Processor,
    /// The inputs' and then the outputs', as `BusDirection` counts them.
    arrangements: [Arrangements; 2],
}

impl ComClass for Layer {
    type Interfaces = (
        IComponent,
        IEditController,
        IAudioProcessor,
        IProcessContextRequirements,
    );
}

impl Layer {
    pub fn new(class: &'static Class) -> Self {
        let instance = Instance::new(class);
        let inner = Bsann::wrap_for(&instance, Wrapper::new);
        let parameters = parameters_by_id(&inner, &instance);
        Self {
            inner,
            processor: Processor::new(
                class,
                parameters,
                instance.repaint.clone(),
                instance.calibrator.link.clone(),
            ),
            instance,
            arrangements: [class.inputs, class.outputs].map(Arrangements::new),
        }
    }

    fn buses(&self, media: MediaType, direction: BusDirection) -> &'static [Bus] {
        if media != MediaTypes_::kAudio as MediaType {
            return &[];
        }
        let are_inputs = direction == BusDirections_::kInput as BusDirection;
        self.instance.class.buses(are_inputs)
    }
}

/// Each parameter with the id that the framework gives hosts for it. It lists them in our order.
fn parameters_by_id(inner: &Wrapper<Bsann>, instance: &Instance) -> Vec<(ParamID, ParamPtr)> {
    let mut parameters = Vec::new();
    for (index, (_, parameter, _)) in instance.param_map().into_iter().enumerate() {
        // SAFETY: zeros are a valid description, and the call only overwrites it.
        let id = unsafe {
            let mut about: ParameterInfo = mem::zeroed();
            inner.getParameterInfo(index as int32, &mut about);
            about.id
        };
        parameters.push((id, parameter));
    }
    parameters
}

/// # Safety
///
/// `stream` must be null or valid.
unsafe fn stream_position(stream: *mut IBStream) -> int64 {
    let mut position = 0;
    // SAFETY: by the caller's promise.
    unsafe {
        if let Some(stream) = ComRef::from_raw(stream) {
            stream.tell(&mut position);
        }
    }
    position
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
        let Some(bus) = self.buses(media, direction).get(index as usize) else {
            return kInvalidArgument;
        };
        if out.is_null() {
            return kInvalidArgument;
        }
        let bus_type = match index {
            0 => BusTypes_::kMain,
            _ => BusTypes_::kAux,
        };
        let mut about = BusInfo {
            mediaType: media,
            direction,
            channelCount: bus.channels as int32,
            name: [0; _],
            busType: bus_type as BusType,
            flags: BusInfo_::BusFlags_::kDefaultActive as uint32,
        };
        for (letter, byte) in about.name.iter_mut().zip(bus.name.bytes()) {
            *letter = byte as TChar;
        }
        // SAFETY: the host passes room for one description.
        unsafe { out.write(about) };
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
        unsafe {
            let start = stream_position(stream);
            let result = IComponentTrait::setState(&self.inner, stream);
            let has_bytes = stream_position(stream) != start;
            if result != kResultOk && has_bytes {
                self.instance.mute_for_damaged_state();
            }
            result
        }
    }
}

impl IAudioProcessorTrait for Layer {
    forward! { IAudioProcessorTrait:
        canProcessSampleSize(size: int32) -> tresult;
        getLatencySamples() -> uint32;
        setProcessing(state: TBool) -> tresult;
        getTailSamples() -> uint32;
    }

    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        // SAFETY: the host passes as many arrangements as it says.
        let input_offers = unsafe { host_slice(inputs, host_count(input_count)) };
        // SAFETY: likewise.
        let output_offers = unsafe { host_slice(outputs, host_count(output_count)) };
        let [own_inputs, own_outputs] = &self.arrangements;
        if !own_inputs.can_accept(input_offers) || !own_outputs.can_accept(output_offers) {
            return kResultFalse;
        }
        own_inputs.accept(input_offers);
        own_outputs.accept(output_offers);
        kResultOk
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        out: *mut SpeakerArrangement,
    ) -> tresult {
        let buses = self.arrangements.get(direction as usize);
        let Some(arrangement) = buses.and_then(|buses| buses.get(index as usize)) else {
            return kInvalidArgument;
        };
        if out.is_null() {
            return kInvalidArgument;
        }
        // SAFETY: the host passes room for one arrangement.
        unsafe { out.write(arrangement) };
        kResultOk
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the set-up is null or valid.
        unsafe {
            let most_frames = setup.as_ref().map_or(0, |setup| setup.maxSamplesPerBlock);
            self.processor.prepare(host_count(most_frames));
            self.inner.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        // SAFETY: the block is null, or valid with all that it points to. Its buffers hold single
        // precision, the only size that `canProcessSampleSize` accepts.
        unsafe {
            match block.as_ref() {
                Some(block) => self.processor.process(&self.inner, block),
                None => kInvalidArgument,
            }
        }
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
