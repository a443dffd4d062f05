//! A bare VST3 host. It fails a test if the plugin allocates or frees while processing, or calls
//! it from any thread but its UI thread. It gives only the process context that was asked for.
//!
//! The plugin is linked in, so that the allocation counter sees it. `BSANN_VST3` names the library
//! of a built bundle to load instead.
#![allow(
    clippy::unnecessary_cast,
    reason = "the bindings' constants have other types on other systems"
)]

use std::ffi::{CStr, c_void};
use std::ops::Range;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::{env, mem, thread};

use bsann_plugin::GetPluginFactory;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper};

use super::changes::{ParameterChanges, Point};
use super::handler::Handler;
use super::run_loop::RunLoop;
use super::stream::Stream;
use super::ui_thread::UiThread;
use crate::allocations::allocates_or_frees;
use crate::signals::Audio;

/// A sample, a parameter's name, and its value in the parameter's unit.
pub type Change<'a> = (usize, &'a str, f32);

pub const ANNOUNCED_FRAMES: usize = 1024;
const REAL_TIME: int32 = ProcessModes_::kRealtime as int32;
const SINGLE_PRECISION: int32 = SymbolicSampleSizes_::kSample32 as int32;
const AUDIO: MediaType = MediaTypes_::kAudio as MediaType;

const INPUT: BusDirection = BusDirections_::kInput as BusDirection;
const OUTPUT: BusDirection = BusDirections_::kOutput as BusDirection;

/// Three interfaces of one plugin.
pub struct Host {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    pub controller: ComPtr<IEditController>,
    pub handler: ComWrapper<Handler>,
    run_loop: ComWrapper<RunLoop>,
    /// Changes each block's pointers to the inputs and outputs, so that they share memory.
    pub share_memory: fn(&mut [*mut f32], &mut [*mut f32]),
}

impl Host {
    pub fn new(class_name: &str) -> Self {
        Self::with_run_loop(class_name, cfg!(target_os = "linux"))
    }

    pub fn with_run_loop(class_name: &str, offers_run_loop: bool) -> Self {
        let ui_thread = Arc::new(UiThread::current());
        let run_loop = ComWrapper::new(RunLoop {
            ui_thread: ui_thread.clone(),
            timers: Default::default(),
        });
        let context = run_loop.as_com_ref().filter(|_| offers_run_loop);
        let component = create(class_name, context.map_or(null_mut(), |own| own.as_ptr()));
        let controller: ComPtr<IEditController> = component.cast().unwrap();
        let handler = ComWrapper::new(Handler::new(ui_thread));
        // SAFETY: the calls are in the format's order, and this plugin needs no host context.
        unsafe {
            assert_eq!(component.initialize(null_mut()), kResultOk);
            let result = controller.setComponentHandler(handler.as_com_ref().unwrap().as_ptr());
            assert_eq!(result, kResultOk);
        }
        Self {
            processor: component.cast().unwrap(),
            component,
            controller,
            handler,
            run_loop,
            share_memory: |_, _| {},
        }
    }

    /// Processing at 48 kHz.
    pub fn running(class_name: &str) -> Self {
        let mut host = Self::new(class_name);
        host.start();
        host
    }

    pub fn start(&mut self) {
        self.set_up(48_000.0);
        self.set_active(true);
    }

    pub fn set_up(&mut self, rate_hz: f64) {
        let mut setup = ProcessSetup {
            processMode: REAL_TIME,
            symbolicSampleSize: SINGLE_PRECISION,
            maxSamplesPerBlock: ANNOUNCED_FRAMES as int32,
            sampleRate: rate_hz,
        };
        // SAFETY: the set-up outlives the call.
        let result = unsafe { self.processor.setupProcessing(&mut setup) };
        assert_eq!(result, kResultOk);
    }

    pub fn set_active(&mut self, is_active: bool) {
        // SAFETY: the calls are in the format's order.
        unsafe {
            if is_active {
                assert_eq!(self.component.setActive(1), kResultOk);
                assert_eq!(self.processor.setProcessing(1), kResultOk);
            } else {
                self.processor.setProcessing(0);
                self.component.setActive(0);
            }
        }
    }

    /// One turn of the UI thread's event loop.
    pub fn idle(&self) {
        self.run_loop.fire_timers();
        #[cfg(windows)]
        super::editor::dispatch_messages();
    }

    /// As a host shows automation to the controller, on its UI thread.
    #[cfg(target_os = "linux")]
    pub fn echo(&self, name: &str, value: f32) {
        let Point { id, normalized, .. } = self.point((0, name, value));
        // SAFETY: the call takes no pointers.
        unsafe { self.controller.setParamNormalized(id, normalized) };
    }

    /// All that the plugin has asked to know of the transport.
    pub fn process_context(&self) -> ProcessContext {
        let interface: ComPtr<IProcessContextRequirements> = self.component.cast().unwrap();
        // SAFETY: the call takes no pointers, and zeros are a context in which nothing is valid.
        let (wanted, mut context): (_, ProcessContext) =
            unsafe { (interface.getProcessContextRequirements(), mem::zeroed()) };
        if wanted & IProcessContextRequirements_::Flags_::kNeedTransportState as uint32 != 0 {
            context.state = ProcessContext_::StatesAndFlags_::kPlaying as uint32;
        }
        context
    }

    pub fn latency_and_tail_samples(&self) -> [u32; 2] {
        // SAFETY: the calls take no pointers.
        unsafe {
            [
                self.processor.getLatencySamples(),
                self.processor.getTailSamples(),
            ]
        }
    }

    pub fn can_be_rendered_ahead(&self) -> bool {
        let interface: ComPtr<IPrefetchableSupport> = self.component.cast().unwrap();
        let mut support = 0;
        // SAFETY: the variable outlives the call.
        let result = unsafe { interface.getPrefetchableSupport(&mut support) };
        assert_eq!(result, kResultOk);
        support == ePrefetchableSupport_::kIsYetPrefetchable as PrefetchableSupport
    }

    /// Offers buses of these widths, and returns whether the plugin took them.
    pub fn arrange(&mut self, inputs: &[usize], outputs: &[usize]) -> bool {
        let masks = |widths: &[usize]| -> Vec<u64> {
            widths.iter().map(|width| (1 << width) - 1).collect()
        };
        let [mut ins, mut outs] = [inputs, outputs].map(masks);
        let [input_count, output_count] = [ins.len() as int32, outs.len() as int32];
        // SAFETY: the arrays are as long as stated.
        let result = unsafe {
            self.processor.setBusArrangements(
                ins.as_mut_ptr(),
                input_count,
                outs.as_mut_ptr(),
                output_count,
            )
        };
        result == kResultOk
    }

    pub fn switch_side_chain(&mut self, is_on: bool) {
        // SAFETY: the call takes no pointers.
        let result = unsafe { self.component.activateBus(AUDIO, INPUT, 1, is_on.into()) };
        assert_eq!(result, kResultOk);
    }

    /// The state, which is JSON.
    pub fn save(&mut self) -> Vec<u8> {
        self.save_within(usize::MAX).unwrap()
    }

    /// `None` if the plugin reports a failure.
    pub fn save_within(&mut self, room_bytes: usize) -> Option<Vec<u8>> {
        let mut stream = Stream::new(&[]);
        stream.room_bytes = room_bytes;
        let stream = ComWrapper::new(stream);
        let pointer = stream.as_com_ref().unwrap().as_ptr();
        // SAFETY: the stream outlives the call.
        let result = unsafe { self.component.getState(pointer) };
        (result == kResultOk).then(|| stream.bytes())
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
        let input_widths = self.bus_widths(INPUT);
        let output_widths = self.bus_widths(OUTPUT);
        let length = inputs[0].len();
        let mut inputs = inputs.to_vec();
        inputs.resize(input_widths.iter().sum(), vec![0.0; length]);
        let mut outputs = vec![vec![9.0; length]; output_widths.iter().sum()];

        for start in (0..length).step_by(block_frames) {
            let end = length.min(start + block_frames);
            let mut input_channels = channel_pointers(&mut inputs, start..end);
            let mut output_channels = channel_pointers(&mut outputs, start..end);
            (self.share_memory)(&mut input_channels, &mut output_channels);
            let mut input_buses = split_into_buses(&mut input_channels, &input_widths);
            let mut output_buses = split_into_buses(&mut output_channels, &output_widths);
            // As some hosts leave them, after a silent input in the same buffers.
            for bus in &mut output_buses {
                bus.silenceFlags = u64::MAX;
            }
            let changes = ComWrapper::new(ParameterChanges::in_block(&points, start..end));
            let mut context = self.process_context();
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
                processContext: &mut context,
            };
            let is_processing = &self.run_loop.ui_thread.is_processing;
            let process = || {
                is_processing.store(true, SeqCst);
                // SAFETY: all that the block points to lives to the end of this turn of the loop.
                let result = unsafe { self.processor.process(&mut block) };
                is_processing.store(false, SeqCst);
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
                let mut about: ParameterInfo = mem::zeroed();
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
                let mut about: BusInfo = mem::zeroed();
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
        self.set_active(false);
        // SAFETY: the calls are in the format's order.
        unsafe { self.component.terminate() };
        if !thread::panicking() {
            assert_eq!(self.run_loop.ui_thread.forbidden_calls.load(SeqCst), 0);
            assert!(self.run_loop.timers.lock().unwrap().is_empty());
        }
    }
}

fn entry_point() -> extern "system" fn() -> *mut c_void {
    let Some(path) = env::var_os("BSANN_VST3") else {
        return GetPluginFactory;
    };
    // SAFETY: the library is this project's own, and is never unloaded.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new(path).unwrap()));
        *library.get(b"GetPluginFactory\0").unwrap()
    }
}

fn create(class_name: &str, context: *mut FUnknown) -> ComPtr<IComponent> {
    // SAFETY: the entry point returns a factory, with a reference for the caller.
    let factory = unsafe { ComPtr::<IPluginFactory>::from_raw(entry_point()().cast()) };
    let factory = factory.unwrap();
    let class_id = find_class(&factory, class_name);
    let interface_id = IComponent_iid;
    let mut component = null_mut();
    // SAFETY: the context is null or alive, both ids are 16 bytes, and the result comes with a
    // reference for the caller.
    unsafe {
        let newest: ComPtr<IPluginFactory3> = factory.cast().unwrap();
        assert_eq!(newest.setHostContext(context), kResultOk);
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
            let mut about: PClassInfo = mem::zeroed();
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
