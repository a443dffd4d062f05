//! A small CLAP host on clack-host. It fails a test if the plugin allocates or frees while
//! processing.
//!
//! The plugin is linked in, so that the allocation counter sees it. `BSANN_CLAP` names a built
//! bundle to load instead.

use std::ffi::CString;
use std::ops::Range;
use std::sync::Barrier;
use std::{env, panic, thread};

use allocation_counter::opt_out;
use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::*;
use serde_json::Value;

use crate::allocations::allocates_or_frees;
use crate::handlers::{Calls, Counters, Handlers, MainThread};
use crate::models::put_model;
use crate::signals::Audio;

/// A sample, a parameter's name, and its value as a user would type it.
pub type Change<'a> = (usize, &'a str, f32);

/// A change as the plugin takes it.
pub struct Point {
    sample: usize,
    id: ClapId,
    value: f64,
}

/// The id of the first class.
pub const ARRAY: &str = "bsann.array";
pub const ANNOUNCED_FRAMES: usize = 1024;
/// A saved state is its length in this many bytes, and then JSON.
const LENGTH_BYTES: usize = 8;

pub fn entry() -> PluginEntry {
    // SAFETY: both are this project's own entry.
    let entry = unsafe {
        match env::var_os("BSANN_CLAP") {
            Some(path) => PluginEntry::load(path),
            None => PluginEntry::load_from_raw(&bsann_plugin::clap_entry, c"bsann.clap"),
        }
    };
    entry.unwrap()
}

pub fn state_json(state: &[u8]) -> Value {
    serde_json::from_slice(&state[LENGTH_BYTES..]).unwrap()
}

/// The thread that makes it is the plugin's main thread.
pub struct Host {
    // Before the instance, which it must not outlive.
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    instance: PluginInstance<Handlers>,
    /// The channels of each bus that this host connects.
    pub input_buses: Vec<usize>,
    pub output_buses: Vec<usize>,
    /// With their ids.
    pub parameters: Vec<(String, ClapId)>,
}

impl Host {
    pub fn new(id: &str) -> Self {
        let about = HostInfo::new("BSANN tests", "BSANN", "", "1").unwrap();
        let id = CString::new(id).unwrap();
        let instance = PluginInstance::<Handlers>::new(
            |_| Counters::default(),
            |counters| MainThread(counters),
            &entry(),
            &id,
            &about,
        );
        let mut instance = instance.unwrap();
        Self {
            processor: None,
            input_buses: bus_widths(&mut instance, true),
            output_buses: bus_widths(&mut instance, false),
            parameters: parameter_ids(&mut instance),
            instance,
        }
    }

    pub fn running(id: &str, rate_hz: f64) -> Self {
        let mut host = Self::new(id);
        host.activate(rate_hz);
        host
    }

    pub fn activate(&mut self, rate_hz: f64) {
        self.deactivate();
        let configuration = PluginAudioConfiguration {
            sample_rate: rate_hz,
            min_frames_count: 1,
            max_frames_count: ANNOUNCED_FRAMES as u32,
        };
        let stopped = self.instance.activate(|_, _| (), configuration).unwrap();
        self.processor = Some(stopped.start_processing().unwrap());
        self.instance.call_on_main_thread_callback();
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    pub fn latency_samples(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        let extension = plugin.get_extension::<PluginLatency>().unwrap();
        extension.get(&plugin) as usize
    }

    pub fn tail(&mut self) -> TailLength {
        let plugin = self.processor.as_mut().unwrap().plugin_handle();
        plugin.get_extension::<PluginTail>().unwrap().get(&plugin)
    }

    /// Since the last time, once the main thread has done what it was asked to.
    pub fn take_calls(&mut self) -> Calls {
        self.instance.call_on_main_thread_callback();
        self.instance.access_shared_handler(Counters::take)
    }

    /// Whether the plugin took it.
    pub fn select_layout(&mut self, id: u32) -> bool {
        let plugin = self.instance.plugin_handle();
        let Some(layouts) = plugin.get_extension::<PluginAudioPortsConfig>() else {
            return false;
        };
        let is_selected = layouts.select(&plugin, ClapId::new(id)).is_ok();
        self.input_buses = bus_widths(&mut self.instance, true);
        is_selected
    }

    pub fn save(&mut self) -> Vec<u8> {
        let plugin = self.instance.plugin_handle();
        let extension = plugin.get_extension::<PluginState>().unwrap();
        let mut state = Vec::new();
        extension.save(&plugin, &mut state).unwrap();
        state
    }

    /// Whether the plugin took it.
    pub fn load(&mut self, mut state: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        let extension = plugin.get_extension::<PluginState>().unwrap();
        let is_loaded = extension.load(&plugin, &mut state).is_ok();
        self.instance.call_on_main_thread_callback();
        is_loaded
    }

    /// The present state, edited as JSON.
    pub fn edited_state(&mut self, edit: impl FnOnce(&mut Value)) -> Vec<u8> {
        let mut state = state_json(&self.save());
        edit(&mut state);
        let json = state.to_string();
        let length: [u8; LENGTH_BYTES] = (json.len() as u64).to_le_bytes();
        [&length, json.as_bytes()].concat()
    }

    pub fn state_with_model(&mut self, model: &[u8]) -> Vec<u8> {
        self.edited_state(|state| put_model(state, model))
    }

    /// Only the main thread may ask the plugin what a value means, so this comes before playing.
    pub fn points(&mut self, changes: &[Change]) -> Vec<Point> {
        let plugin = self.instance.plugin_handle();
        let extension = plugin.get_extension::<PluginParams>().unwrap();
        let mut points = Vec::new();
        for &(sample, name, value) in changes {
            let known = self.parameters.iter().find(|(known, _)| known == name);
            let &(_, id) = known.unwrap_or_else(|| panic!("no {name}"));
            let text = CString::new(as_typed(name, value)).unwrap();
            let value = extension.text_to_value(&plugin, id, &text).unwrap();
            points.push(Point { sample, id, value });
        }
        points
    }

    /// As `AudioThread::play`, but on this thread.
    pub fn play(
        &mut self,
        inputs: &[Vec<f32>],
        changes: &[Change],
        block_frames: impl FnMut() -> usize,
    ) -> Audio {
        let points = self.points(changes);
        let mut audio_thread = AudioThread {
            processor: self.processor.as_mut().unwrap(),
            input_buses: self.input_buses.clone(),
            output_buses: self.output_buses.clone(),
        };
        audio_thread.play(inputs, &points, block_frames)
    }

    /// Runs `audio_work` on a new thread and, once that has started, `main_work` on this one.
    /// `main_work` cannot play or activate.
    pub fn on_two_threads(
        &mut self,
        audio_work: impl FnOnce(&mut AudioThread) + Send,
        main_work: impl FnOnce(&mut Self),
    ) {
        let mut processor = self.processor.take().unwrap();
        let mut audio_thread = AudioThread {
            processor: &mut processor,
            input_buses: self.input_buses.clone(),
            output_buses: self.output_buses.clone(),
        };
        let start = Barrier::new(2);
        let run_audio = || {
            start.wait();
            audio_work(&mut audio_thread);
        };
        let mut outcome = Ok(());
        thread::scope(|scope| {
            // A spawn allocates here what the new thread frees, which the soak would take for a
            // leak, so the thread's start and end are not counted.
            let mut spawned = None;
            opt_out(|| spawned = Some(scope.spawn(run_audio)));
            start.wait();
            main_work(self);
            opt_out(|| outcome = spawned.unwrap().join());
        });
        self.processor = Some(processor);
        if let Err(payload) = outcome {
            panic::resume_unwind(payload);
        }
        // The plugin has queued a notice for each change that the audio thread made.
        self.instance.call_on_main_thread_callback();
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}

/// The part of a host that may be on another thread.
pub struct AudioThread<'a> {
    processor: &'a mut StartedPluginAudioProcessor<Handlers>,
    input_buses: Vec<usize>,
    output_buses: Vec<usize>,
}

impl AudioThread<'_> {
    /// Missing input channels are silent. `block_frames` gives each block's length. The outputs
    /// start out full of rubbish.
    pub fn play(
        &mut self,
        inputs: &[Vec<f32>],
        points: &[Point],
        mut block_frames: impl FnMut() -> usize,
    ) -> Audio {
        let length = inputs[0].len();
        let mut inputs = inputs.to_vec();
        inputs.resize(self.input_buses.iter().sum(), vec![0.0; length]);
        let mut outputs = vec![vec![9.0; length]; self.output_buses.iter().sum()];
        let mut input_ports = AudioPorts::with_capacity(24, 12);
        let mut output_ports = AudioPorts::with_capacity(24, 12);

        let mut start = 0;
        while start < length {
            let end = start + block_frames().min(length - start);
            let input_buses = split_into_buses(&mut inputs, &self.input_buses).map(|bus| {
                let channels = bus
                    .iter_mut()
                    .map(|channel| InputChannel::variable(&mut channel[start..end]));
                AudioPortBuffer {
                    latency: 0,
                    channels: AudioPortBufferType::f32_input_only(channels),
                }
            });
            let output_buses = split_into_buses(&mut outputs, &self.output_buses).map(|bus| {
                let channels = bus.iter_mut().map(|channel| &mut channel[start..end]);
                AudioPortBuffer {
                    latency: 0,
                    channels: AudioPortBufferType::f32_output_only(channels),
                }
            });
            process_block(
                self.processor,
                &input_ports.with_input_buffers(input_buses),
                &mut output_ports.with_output_buffers(output_buses),
                &events_in(points, start..end),
            );
            start = end;
        }
        outputs
    }
}

fn process_block(
    processor: &mut StartedPluginAudioProcessor<Handlers>,
    inputs: &InputAudioBuffers,
    outputs: &mut OutputAudioBuffers,
    events: &EventBuffer,
) {
    let events = events.as_input();
    let process = || {
        let mut replies = OutputEvents::void();
        let status = processor.process(inputs, outputs, &events, &mut replies, None, None);
        status.unwrap();
    };
    assert!(
        !allocates_or_frees(process),
        "the audio thread allocated or freed"
    );
}

fn events_in(points: &[Point], block: Range<usize>) -> EventBuffer {
    let mut events = EventBuffer::new();
    for point in points.iter().filter(|point| block.contains(&point.sample)) {
        let time = (point.sample - block.start) as u32;
        let event = ParamValueEvent::new(time, point.id, Pckn::match_all(), point.value);
        events.push(&event);
    }
    events
}

fn split_into_buses<'a>(
    mut channels: &'a mut [Vec<f32>],
    widths: &'a [usize],
) -> impl ExactSizeIterator<Item = &'a mut [Vec<f32>]> {
    widths
        .iter()
        .map(move |&width| channels.split_off_mut(..width).unwrap())
}

fn bus_widths(instance: &mut PluginInstance<Handlers>, is_input: bool) -> Vec<usize> {
    let plugin = instance.plugin_handle();
    let ports = plugin.get_extension::<PluginAudioPorts>().unwrap();
    let mut widths = Vec::new();
    for index in 0..ports.count(&plugin, is_input) {
        let mut buffer = AudioPortInfoBuffer::new();
        let port = ports.get(&plugin, index, is_input, &mut buffer).unwrap();
        widths.push(port.channel_count as usize);
    }
    widths
}

fn parameter_ids(instance: &mut PluginInstance<Handlers>) -> Vec<(String, ClapId)> {
    let plugin = instance.plugin_handle();
    let params = plugin.get_extension::<PluginParams>().unwrap();
    let mut parameters = Vec::new();
    for index in 0..params.count(&plugin) {
        let mut buffer = ParamInfoBuffer::new();
        let about = params.get_info(&plugin, index, &mut buffer).unwrap();
        let name = String::from_utf8(about.name.to_vec()).unwrap();
        parameters.push((name, about.id));
    }
    parameters
}

/// A choice or a switch is typed as a word.
fn as_typed(name: &str, value: f32) -> String {
    if name == "Pose Source" {
        ["Automation", "OSC"][value as usize].to_owned()
    } else if name == "Latency" {
        ["Normal", "Long"][value as usize].to_owned()
    } else if ["Bypass", "Room", "Freeze Filters"].contains(&name) || name.ends_with("Active") {
        ["Off", "On"][value as usize].to_owned()
    } else {
        value.to_string()
    }
}
