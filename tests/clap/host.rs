//! A small CLAP host on clack-host. It fails a test if the plugin allocates or frees while
//! processing.
//!
//! The plugin is linked in, so that the allocation counter sees it. `BSANN_CLAP` names a built
//! bundle to load instead.

use std::ffi::CString;

use base64::Engine;
use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, PluginParams};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::*;
use serde_json::Value;

/// `[channel][sample]`
pub type Audio = Vec<Vec<f32>>;
/// A sample, a parameter's name, and its value as a user would type it.
pub type Change<'a> = (usize, &'a str, f32);

pub const BAR_MODEL: &[u8] = include_bytes!("../../trained-models/bar8.safetensors");
pub const ANNOUNCED_FRAMES: usize = 1024;

pub fn entry() -> PluginEntry {
    // SAFETY: both are this project's own entry.
    let entry = unsafe {
        match std::env::var_os("BSANN_CLAP") {
            Some(path) => PluginEntry::load(path),
            None => PluginEntry::load_from_raw(&bsann_plugin::clap_entry, c"bsann.clap"),
        }
    };
    entry.unwrap()
}

pub struct Host {
    // Before the instance, which it must not outlive.
    processor: Option<StartedPluginAudioProcessor<()>>,
    instance: PluginInstance<()>,
    /// The channels of each bus that this host connects.
    pub input_buses: Vec<usize>,
    pub output_buses: Vec<usize>,
    /// With their ids.
    pub parameters: Vec<(String, ClapId)>,
}

impl Host {
    pub fn new(id: &str) -> Self {
        let about = HostInfo::new("BSANN tests", "BSANN", "", "1").unwrap();
        let mut instance =
            PluginInstance::<()>::new(|_| (), |_| (), &entry(), &CString::new(id).unwrap(), &about)
                .unwrap();
        let plugin = instance.plugin_handle();
        let (ports, params) = (
            plugin.get_extension::<PluginAudioPorts>().unwrap(),
            plugin.get_extension::<PluginParams>().unwrap(),
        );
        let [input_buses, output_buses] = [true, false].map(|is_input| {
            let width = |index| {
                ports
                    .get(&plugin, index, is_input, &mut AudioPortInfoBuffer::new())
                    .unwrap()
                    .channel_count as usize
            };
            (0..ports.count(&plugin, is_input)).map(width).collect()
        });
        let describe = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let about = params.get_info(&plugin, index, &mut buffer).unwrap();
            (String::from_utf8(about.name.to_vec()).unwrap(), about.id)
        };
        let parameters = (0..params.count(&plugin)).map(describe).collect();
        Self {
            processor: None,
            instance,
            input_buses,
            output_buses,
            parameters,
        }
    }

    pub fn running(id: &str, rate_hz: f64) -> Self {
        let mut host = Self::new(id);
        host.activate(rate_hz);
        host
    }

    pub fn activate(&mut self, sample_rate: f64) {
        self.deactivate();
        let configuration = PluginAudioConfiguration {
            sample_rate,
            min_frames_count: 1,
            max_frames_count: ANNOUNCED_FRAMES as u32,
        };
        self.processor = Some(
            self.instance
                .activate(|_, _| (), configuration)
                .unwrap()
                .start_processing()
                .unwrap(),
        );
        self.instance.call_on_main_thread_callback();
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    pub fn latency_samples(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        plugin
            .get_extension::<PluginLatency>()
            .unwrap()
            .get(&plugin) as usize
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut state) = (self.instance.plugin_handle(), Vec::new());
        plugin
            .get_extension::<PluginState>()
            .unwrap()
            .save(&plugin, &mut state)
            .unwrap();
        state
    }

    /// Whether the plugin took it.
    pub fn load(&mut self, mut state: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        let is_loaded = plugin
            .get_extension::<PluginState>()
            .unwrap()
            .load(&plugin, &mut state)
            .is_ok();
        self.instance.call_on_main_thread_callback();
        is_loaded
    }

    /// The present state, edited as JSON.
    pub fn edited_state(&mut self, edit: impl FnOnce(&mut Value)) -> Vec<u8> {
        let mut state = serde_json::from_slice(&self.save()[8..]).unwrap();
        edit(&mut state);
        let json = state.to_string();
        [&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat()
    }

    pub fn state_with_model(&mut self, model: &[u8]) -> Vec<u8> {
        self.edited_state(|state| {
            state["fields"]["model"] = base64::prelude::BASE64_STANDARD.encode(model).into()
        })
    }

    fn event(&mut self, time: usize, name: &str, value: f32) -> ParamValueEvent {
        let id = self
            .parameters
            .iter()
            .find(|(known, _)| known == name)
            .unwrap_or_else(|| panic!("no {name}"))
            .1;
        let plugin = self.instance.plugin_handle();
        let text = match name {
            "Pose Source" => ["Automation", "OSC"][value as usize].to_owned(),
            _ if name.ends_with("Active") || name == "Bypass" => {
                ["Off", "On"][value as usize].to_owned()
            }
            _ => value.to_string(),
        };
        let value = plugin
            .get_extension::<PluginParams>()
            .unwrap()
            .text_to_value(&plugin, id, &CString::new(text).unwrap())
            .unwrap();
        ParamValueEvent::new(time as u32, id, Pckn::match_all(), value)
    }

    /// Missing input channels are silent. `block` gives each block's length. The outputs start out
    /// full of rubbish.
    pub fn play(
        &mut self,
        inputs: &[Vec<f32>],
        changes: &[Change],
        mut block: impl FnMut() -> usize,
    ) -> Audio {
        let (length, mut done) = (inputs[0].len(), 0);
        let mut inputs = inputs.to_vec();
        inputs.resize(self.input_buses.iter().sum(), vec![0.0; length]);
        let mut outputs = vec![vec![9.0; length]; self.output_buses.iter().sum()];
        let (mut input_ports, mut output_ports) = (
            AudioPorts::with_capacity(24, 12),
            AudioPorts::with_capacity(24, 12),
        );
        while done < length {
            let span = done..length.min(done.saturating_add(block()));
            let mut events = EventBuffer::new();
            for &(time, name, value) in changes.iter().filter(|change| span.contains(&change.0)) {
                events.push(&self.event(time - done, name, value));
            }
            let input_buffers =
                input_ports.with_input_buffers(buses(&mut inputs, &self.input_buses).map(|bus| {
                    let channels = bus
                        .iter_mut()
                        .map(|channel| InputChannel::variable(&mut channel[span.clone()]));
                    AudioPortBuffer {
                        latency: 0,
                        channels: AudioPortBufferType::f32_input_only(channels),
                    }
                }));
            let mut output_buffers = output_ports.with_output_buffers(
                buses(&mut outputs, &self.output_buses).map(|bus| {
                    let channels = bus.iter_mut().map(|channel| &mut channel[span.clone()]);
                    AudioPortBuffer {
                        latency: 0,
                        channels: AudioPortBufferType::f32_output_only(channels),
                    }
                }),
            );
            let (processor, events) = (self.processor.as_mut().unwrap(), events.as_input());
            let counts = allocation_counter::measure(|| {
                processor
                    .process(
                        &input_buffers,
                        &mut output_buffers,
                        &events,
                        &mut OutputEvents::void(),
                        None,
                        None,
                    )
                    .unwrap();
            });
            assert_eq!(
                (counts.count_total, counts.count_current),
                (0, 0),
                "the audio thread allocated or freed"
            );
            done = span.end;
        }
        outputs
    }
}

fn buses<'a>(
    mut channels: &'a mut [Vec<f32>],
    widths: &'a [usize],
) -> impl ExactSizeIterator<Item = &'a mut [Vec<f32>]> {
    widths
        .iter()
        .map(move |&width| channels.split_off_mut(..width).unwrap())
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}

pub fn random(seed: u64) -> rand_chacha::ChaCha8Rng {
    rand::SeedableRng::seed_from_u64(seed)
}

/// Four channels, too quiet for the limiter.
pub fn noise(length: usize) -> Audio {
    let mut random = random(1);
    (0..4)
        .map(|_| {
            (0..length)
                .map(|_| rand::Rng::random_range(&mut random, -0.05..0.05))
                .collect()
        })
        .collect()
}
