//! A bare VST3 host. It fails a test if the plugin allocates or frees while processing.
//!
//! The plugin is linked in, so that the allocation counter sees it.
#![allow(
    clippy::unnecessary_cast,
    reason = "the bindings' constants have other types on other systems"
)]

use std::ffi::CStr;
use std::mem::zeroed;
use std::ops::Range;
use std::ptr::null_mut;

use bsann_plugin::GetPluginFactory;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper};

use super::changes::{ParameterChanges, Point};
use super::stream::Stream;
use crate::allocations::allocates_or_frees;
use crate::signals::Audio;

/// A sample, a parameter's name, and its value in the parameter's unit.
pub type Change<'a> = (usize, &'a str, f32);

pub const ANNOUNCED_FRAMES: usize = 1024;
const REAL_TIME: int32 = ProcessModes_::kRealtime as int32;
const SINGLE_PRECISION: int32 = SymbolicSampleSizes_::kSample32 as int32;
const AUDIO: MediaType = MediaTypes_::kAudio as MediaType;

/// Three interfaces of one plugin, which is processing at 48 kHz.
pub struct Host {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
}

impl Host {
    pub fn running(class_name: &str) -> Self {
        let component = create(class_name);
        let processor: ComPtr<IAudioProcessor> = component.cast().unwrap();
        let controller = component.cast().unwrap();
        let mut setup = ProcessSetup {
            processMode: REAL_TIME,
            symbolicSampleSize: SINGLE_PRECISION,
            maxSamplesPerBlock: ANNOUNCED_FRAMES as int32,
            sampleRate: 48_000.0,
        };
        // SAFETY: the calls are in the format's order, and this plugin needs no host context.
        unsafe {
            assert_eq!(component.initialize(null_mut()), kResultOk);
            assert_eq!(processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(component.setActive(1), kResultOk);
            assert_eq!(processor.setProcessing(1), kResultOk);
        }
        Self {
            component,
            processor,
            controller,
        }
    }

    /// The state, which is JSON.
    pub fn save(&mut self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream::new(&[]));
        let pointer = stream.as_com_ref().unwrap().as_ptr();
        // SAFETY: the stream outlives the call.
        let result = unsafe { self.component.getState(pointer) };
        assert_eq!(result, kResultOk);
        stream.bytes()
    }

    /// Whether the plugin took it.
    pub fn load(&mut self, state: &[u8]) -> bool {
        let stream = ComWrapper::new(Stream::new(state));
        let pointer = stream.as_com_ref().unwrap().as_ptr();
        // SAFETY: the stream outlives the call.
        let result = unsafe { self.component.setState(pointer) };
        result == kResultOk
    }

    /// Missing input channels are silent. The outputs start out full of rubbish.
    pub fn play(&mut self, inputs: &[Vec<f32>], changes: &[Change], block_frames: usize) -> Audio {
        let points: Vec<Point> = changes.iter().map(|&change| self.point(change)).collect();
        let input_widths = self.bus_widths(BusDirections_::kInput as BusDirection);
        let output_widths = self.bus_widths(BusDirections_::kOutput as BusDirection);
        let length = inputs[0].len();
        let mut inputs = inputs.to_vec();
        inputs.resize(input_widths.iter().sum(), vec![0.0; length]);
        let mut outputs = vec![vec![9.0; length]; output_widths.iter().sum()];

        for start in (0..length).step_by(block_frames) {
            let end = length.min(start + block_frames);
            let mut input_channels = channel_pointers(&mut inputs, start..end);
            let mut output_channels = channel_pointers(&mut outputs, start..end);
            let mut input_buses = split_into_buses(&mut input_channels, &input_widths);
            let mut output_buses = split_into_buses(&mut output_channels, &output_widths);
            // As some hosts leave them, after a silent input in the same buffers.
            for bus in &mut output_buses {
                bus.silenceFlags = u64::MAX;
            }
            let changes = ComWrapper::new(ParameterChanges::in_block(&points, start..end));
            let mut block = ProcessData {
                processMode: REAL_TIME,
                symbolicSampleSize: SINGLE_PRECISION,
                numSamples: (end - start) as int32,
                numInputs: input_buses.len() as int32,
                numOutputs: output_buses.len() as int32,
                inputs: input_buses.as_mut_ptr(),
                outputs: output_buses.as_mut_ptr(),
                inputParameterChanges: changes.as_com_ref().unwrap().as_ptr(),
                outputParameterChanges: null_mut(),
                inputEvents: null_mut(),
                outputEvents: null_mut(),
                processContext: null_mut(),
            };
            let process = || {
                // SAFETY: all that the block points to lives to the end of this turn of the loop.
                let result = unsafe { self.processor.process(&mut block) };
                assert_eq!(result, kResultOk);
            };
            assert!(
                !allocates_or_frees(process),
                "the audio thread allocated or freed"
            );
            assert!(output_buses.iter().all(|bus| bus.silenceFlags == 0));
        }
        outputs
    }

    fn point(&self, (sample, name, value): Change) -> Point {
        let id = self.parameter_id(name);
        // SAFETY: the call takes no pointers.
        let normalized = unsafe { self.controller.plainParamToNormalized(id, value.into()) };
        Point {
            sample,
            id,
            normalized,
        }
    }

    fn parameter_id(&self, name: &str) -> ParamID {
        // SAFETY: zeros are a valid description, and each call only overwrites it.
        unsafe {
            for index in 0..self.controller.getParameterCount() {
                let mut about: ParameterInfo = zeroed();
                let result = self.controller.getParameterInfo(index, &mut about);
                assert_eq!(result, kResultOk);
                let title = String::from_utf16_lossy(&about.title);
                if title.trim_end_matches('\0') == name {
                    return about.id;
                }
            }
        }
        panic!("no {name}")
    }

    fn bus_widths(&self, direction: BusDirection) -> Vec<usize> {
        let component = &self.component;
        let mut widths = Vec::new();
        // SAFETY: zeros are a valid description, and each call only overwrites it.
        unsafe {
            for index in 0..component.getBusCount(AUDIO, direction) {
                let mut about: BusInfo = zeroed();
                let result = component.getBusInfo(AUDIO, direction, index, &mut about);
                assert_eq!(result, kResultOk);
                widths.push(about.channelCount as usize);
            }
        }
        widths
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        // SAFETY: the calls are in the format's order.
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            self.component.terminate();
        }
    }
}

fn create(class_name: &str) -> ComPtr<IComponent> {
    // SAFETY: the entry point returns a factory, with a reference for the caller.
    let factory = unsafe { ComPtr::<IPluginFactory>::from_raw(GetPluginFactory().cast()) };
    let factory = factory.unwrap();
    let class_id = find_class(&factory, class_name);
    let interface_id = IComponent_iid;
    let mut component = null_mut();
    // SAFETY: both ids are 16 bytes, and the result comes with a reference for the caller.
    unsafe {
        let result =
            factory.createInstance(class_id.as_ptr(), interface_id.as_ptr(), &mut component);
        assert_eq!(result, kResultOk);
        ComPtr::from_raw(component.cast()).unwrap()
    }
}

fn find_class(factory: &ComPtr<IPluginFactory>, name: &str) -> TUID {
    // SAFETY: zeros are a valid description, and the factory writes a C string into its name.
    unsafe {
        for index in 0..factory.countClasses() {
            let mut about: PClassInfo = zeroed();
            assert_eq!(factory.getClassInfo(index, &mut about), kResultOk);
            if CStr::from_ptr(about.name.as_ptr()).to_str() == Ok(name) {
                return about.cid;
            }
        }
    }
    panic!("no {name}")
}

fn channel_pointers(audio: &mut Audio, block: Range<usize>) -> Vec<*mut f32> {
    let pointer = |channel: &mut Vec<f32>| channel[block.clone()].as_mut_ptr();
    audio.iter_mut().map(pointer).collect()
}

fn split_into_buses(mut channels: &mut [*mut f32], widths: &[usize]) -> Vec<AudioBusBuffers> {
    let mut buses = Vec::new();
    for &width in widths {
        let bus = channels.split_off_mut(..width).unwrap();
        buses.push(AudioBusBuffers {
            numChannels: width as int32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 {
                channelBuffers32: bus.as_mut_ptr(),
            },
        });
    }
    buses
}
