//! The CLAP plugin in clack-host, with the real editor on it and a room between its outputs and its
//! inputs. It fails a test if the plugin allocates or frees while processing.

use bsann_acoustics::Receiver;
use bsann_simulation::{Paths, Site};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::{TransportEvent, TransportFlags};
use clack_host::events::{EventFlags, EventHeader};
use clack_host::prelude::*;

use super::*;
use crate::host::instance_of;

/// The audio between two of the editor's frames.
pub const FRAME_SAMPLES: usize = 8192;
/// From an output to an input, besides the air.
const ROUND_TRIP_SAMPLES: usize = FRAME_SAMPLES + 777;
const BLOCK_SAMPLES: [usize; 7] = [128, 1, 997, 64, 333, 1024, 17];
const NOISE: f32 = 1e-4;

type Channels = Vec<Vec<f32>>;

pub struct Studio {
    /// `None` while it is closed.
    editor: Option<Editor>,
    pub instance: Arc<Instance>,
    processor: Option<StartedPluginAudioProcessor<()>>,
    plugin: PluginInstance<()>,
    pub is_transport_playing: bool,
    /// What happens to the outputs on their way to the drivers.
    pub wiring: fn(&mut Channels),
    /// With the input of its first channel.
    paths: Option<(Paths, usize)>,
    pub microphone_gain: f32,
    /// What is on its way to the inputs.
    arriving: Channels,
    noise_state: u32,
}

impl Studio {
    pub fn new() -> Self {
        // SAFETY: it is this crate's own entry.
        let entry = unsafe { PluginEntry::load_from_raw(&crate::clap_entry, c"bsann.clap") };
        let about = HostInfo::new("BSANN tests", "BSANN", "", "1").unwrap();
        let plugin =
            PluginInstance::<()>::new(|_| (), |_| (), &entry.unwrap(), c"bsann.array", &about);
        let plugin = plugin.unwrap();
        // SAFETY: our factory has just made it.
        let instance = unsafe { instance_of(plugin.raw_instance()) };
        let mut studio = Self {
            editor: Some(Editor::on(instance.clone())),
            instance,
            processor: None,
            plugin,
            is_transport_playing: false,
            wiring: |_| {},
            paths: None,
            microphone_gain: 1.0,
            arriving: vec![vec![0.0; 5 * FRAME_SAMPLES]; 4],
            noise_state: 1,
        };
        studio.activate(48_000.0);
        studio
    }

    pub fn activate(&mut self, rate_hz: f64) {
        self.deactivate();
        let configuration = PluginAudioConfiguration {
            sample_rate: rate_hz,
            min_frames_count: 1,
            max_frames_count: 1024,
        };
        let stopped = self.plugin.activate(|_, _| (), configuration).unwrap();
        self.processor = Some(stopped.start_processing().unwrap());
    }

    fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.plugin.deactivate(processor.stop_processing());
        }
    }

    pub fn reset(&mut self) {
        self.processor.as_mut().unwrap().reset();
    }

    pub fn set_render_mode(&mut self, mode: RenderMode) {
        let plugin = self.plugin.plugin_handle();
        plugin
            .get_extension::<PluginRender>()
            .unwrap()
            .set(&plugin, mode)
            .unwrap();
    }

    pub fn save(&mut self) -> Vec<u8> {
        let plugin = self.plugin.plugin_handle();
        let mut state = Vec::new();
        plugin
            .get_extension::<PluginState>()
            .unwrap()
            .save(&plugin, &mut state)
            .unwrap();
        state
    }

    pub fn load(&mut self, mut state: &[u8]) {
        let plugin = self.plugin.plugin_handle();
        plugin
            .get_extension::<PluginState>()
            .unwrap()
            .load(&plugin, &mut state)
            .unwrap();
    }

    pub fn editor(&mut self) -> &mut Editor {
        self.editor
            .get_or_insert_with(|| Editor::on(self.instance.clone()))
    }

    pub fn close_editor(&mut self) {
        let editor = self.editor.take().unwrap();
        editor
            .harness
            .into_state()
            .close(&ParamSetter::new(&*editor.host));
    }

    /// Only on a button that can be pressed now.
    #[track_caller]
    pub fn click(&mut self, label: &str) {
        let harness = &mut self.editor().harness;
        harness.step();
        // The side panel may be taller than the window.
        harness.get_by_label(label).scroll_to_me();
        harness.run_steps(4);
        let button = harness.get_by_label(label);
        assert!(
            !button.accesskit_node().is_disabled(),
            "{label} is disabled"
        );
        button.click();
        harness.run_steps(3);
    }

    pub fn listen_at(&mut self, site: &Site, receivers: &[Receiver], first_input: usize) {
        self.paths = Some((site.paths(receivers), first_input));
    }

    /// One frame's audio through the plugin and the room, and then the frame. Returns the outputs.
    pub fn step(&mut self) -> Channels {
        let mut inputs = Vec::new();
        for arriving in &mut self.arriving {
            let mut input: Vec<f32> = arriving.drain(..FRAME_SAMPLES).collect();
            arriving.extend([0.0; FRAME_SAMPLES]);
            for sample in &mut input {
                self.noise_state = self
                    .noise_state
                    .wrapping_mul(1_664_525)
                    .wrapping_add(1_013_904_223);
                let noise = NOISE * self.noise_state as i32 as f32 / i32::MAX as f32;
                *sample = (*sample * self.microphone_gain + noise).clamp(-1.0, 1.0);
            }
            inputs.push(input);
        }
        let outputs = self.process(inputs);
        if let Some((paths, first_input)) = &self.paths {
            let mut feeds = outputs.clone();
            (self.wiring)(&mut feeds);
            for (arriving, heard) in self.arriving[*first_input..]
                .iter_mut()
                .zip(paths.play(&feeds).channels)
            {
                for (sum, sample) in arriving[ROUND_TRIP_SAMPLES - FRAME_SAMPLES..]
                    .iter_mut()
                    .zip(heard)
                {
                    *sum += sample;
                }
            }
        }
        if let Some(editor) = &mut self.editor {
            editor.harness.step();
        }
        outputs
    }

    /// The outputs' peak over some frames.
    pub fn peak_over(&mut self, frames: usize) -> f32 {
        (0..frames).map(|_| peak(&self.step())).fold(0.0, f32::max)
    }

    /// Runs audio and frames until the editor shows `text`. The deadline only ends a failing test.
    #[track_caller]
    pub fn run_until(&mut self, text: &str) {
        let started = Instant::now();
        while !self.editor().shows(text) {
            let notice = self
                .instance
                .calibrator
                .logbook
                .read()
                .notice
                .map(|notice| notice.text);
            assert!(
                started.elapsed() < Duration::from_secs(90),
                "{text:?} never showed, but {notice:?}"
            );
            if peak(&self.step()) == 0.0 {
                thread::sleep(Duration::from_millis(2));
            }
        }
        // Users of the editor may never have seen a terminal.
        assert!(!self.editor().shows("--") && !self.editor().shows("`"));
    }

    pub fn set_output_gain_db(&mut self, gain_db: f32) {
        let parameter = &self.instance.parameters.output_gain_db;
        ParamSetter::new(&Host::default()).set_parameter(parameter, gain_db);
    }

    /// As if no microphone were on any input.
    pub fn unplug(&mut self) {
        self.microphone_gain = 0.0;
    }

    pub fn reconnect(&mut self) {
        self.click("Reconnect the programmes");
        while self.instance.calibrator.logbook.read().progress.is_some() {
            self.step();
        }
        self.step();
        assert!(!self.editor().shows("Reconnect the programmes"));
    }

    /// With no frame of the editor, and no room.
    pub fn process(&mut self, mut inputs: Channels) -> Channels {
        let length = inputs[0].len();
        let mut outputs = vec![vec![9.0; length]; 24];
        let mut input_ports = AudioPorts::with_capacity(4, 1);
        let mut output_ports = AudioPorts::with_capacity(24, 1);
        let transport = transport(self.is_transport_playing);
        let mut start = 0;
        for block in BLOCK_SAMPLES.into_iter().cycle() {
            let end = length.min(start + block);
            let input = inputs
                .iter_mut()
                .map(|channel| InputChannel::variable(&mut channel[start..end]));
            let input = input_ports.with_input_buffers([AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_input_only(input),
            }]);
            let output = outputs.iter_mut().map(|channel| &mut channel[start..end]);
            let mut output = output_ports.with_output_buffers([AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_output_only(output),
            }]);
            let processor = self.processor.as_mut().unwrap();
            let counts = allocation_counter::measure(|| {
                let events = InputEvents::empty();
                let mut replies = OutputEvents::void();
                processor
                    .process(
                        &input,
                        &mut output,
                        &events,
                        &mut replies,
                        None,
                        Some(&transport),
                    )
                    .unwrap();
            });
            assert_eq!((counts.count_total, counts.count_current), (0, 0));
            start = end;
            if start == length {
                break;
            }
        }
        outputs
    }
}

impl Drop for Studio {
    fn drop(&mut self) {
        self.deactivate();
    }
}

pub fn peak(channels: &Channels) -> f32 {
    channels
        .iter()
        .flatten()
        .fold(0.0, |peak, sample| sample.abs().max(peak))
}

fn transport(is_playing: bool) -> TransportEvent {
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags: if is_playing {
            TransportFlags::IS_PLAYING
        } else {
            TransportFlags::empty()
        },
        song_pos_beats: Default::default(),
        song_pos_seconds: Default::default(),
        tempo: 0.0,
        tempo_inc: 0.0,
        loop_start_beats: Default::default(),
        loop_end_beats: Default::default(),
        loop_start_seconds: Default::default(),
        loop_end_seconds: Default::default(),
        bar_start: Default::default(),
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}
