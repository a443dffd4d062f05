//! ALSA, CoreAudio or WASAPI, through cpal. Each input device has a stream and a clock of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use bsann_engine::{INPUTS, OUTPUTS};
use bsann_plugin::standalone::{Clocks, Plugin};
use bsann_standalone::bridge::{Plan, Reader, Writer};
use bsann_standalone::{Audio, Device, Devices, Health, Listed, Mixer, Pulse, Source, Stream};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, I24, SampleFormat, SizedSample, StreamConfig,
    SupportedBufferSize, SupportedStreamConfig, SupportedStreamConfigRange,
};

use super::{NO_MICROPHONE, NO_OUTPUT, pair_of_channels};

/// Best first.
const FORMATS: [SampleFormat; 4] = [
    SampleFormat::F32,
    SampleFormat::I32,
    SampleFormat::I24,
    SampleFormat::I16,
];
/// Some of ALSA's plugins would choose seconds.
const USUAL_BUFFER_FRAMES: u32 = 512;
/// For the callbacks' jitter.
const PROGRAMME_MARGIN_S: f64 = 0.005;
/// A microphone's delay is not heard, and its resampler is held for as long as a take lasts.
const MICROPHONE_MARGIN_S: f64 = 0.05;

/// Calls a generic function with the type of sample that a configuration has.
macro_rules! with_format {
    ($config:expr, $function:ident($($argument:expr),*)) => {
        match $config.sample_format() {
            SampleFormat::F32 => $function::<f32>($($argument),*),
            SampleFormat::I32 => $function::<i32>($($argument),*),
            SampleFormat::I24 => $function::<I24>($($argument),*),
            _ => $function::<i16>($($argument),*),
        }
    };
}

pub fn list() -> Result<Devices> {
    let mut devices = Devices::default();
    for found in cpal::default_host().devices()? {
        let Some(device) = identify(&found) else {
            continue;
        };
        let listed = |ranges: Vec<SupportedStreamConfigRange>| {
            let channels = ranges.iter().map(|range| range.channels().into()).max()?;
            let device = device.clone();
            Some(Listed { device, channels })
        };
        let outputs = found.supported_output_configs().into_iter().flatten();
        devices.outputs.extend(listed(outputs.collect()));
        let inputs = found.supported_input_configs().into_iter().flatten();
        devices.inputs.extend(listed(inputs.collect()));
    }
    Ok(devices)
}

fn identify(device: &cpal::Device) -> Option<Device> {
    Some(Device {
        id: device.id().ok()?.to_string(),
        name: device.description().ok()?.name().to_owned(),
    })
}

fn find(wanted: &Device) -> Result<cpal::Device> {
    let mut all = cpal::default_host().devices()?;
    let found = all.find(|device| identify(device).as_ref() == Some(wanted));
    found.with_context(|| format!("{} is not there", wanted.name))
}

/// The fewest channels that are enough, or else the most that there are.
fn choose(
    ranges: impl Iterator<Item = SupportedStreamConfigRange>,
    rate_hz: u32,
    channels: usize,
) -> Option<SupportedStreamConfig> {
    let ranked = |range: SupportedStreamConfigRange| {
        let is_its = |&format: &SampleFormat| format == range.sample_format();
        let format = FORMATS.iter().position(is_its)?;
        let own = usize::from(range.channels());
        let rank = (channels.saturating_sub(own), own, format);
        Some((rank, range.try_with_sample_rate(rate_hz)?))
    };
    let best = ranges.filter_map(ranked).min_by_key(|(rank, _)| *rank);
    best.map(|(_, config)| config)
}

/// What all the streams of one set-up have in common.
struct Common {
    start: Instant,
    buffer_frames: Option<u32>,
    health: Arc<Health>,
}

impl Common {
    fn config(&self, supported: &SupportedStreamConfig) -> StreamConfig {
        let buffer_size = match (self.buffer_frames, *supported.buffer_size()) {
            (Some(frames), _) => BufferSize::Fixed(frames),
            (None, SupportedBufferSize::Range { min, max }) => {
                BufferSize::Fixed(USUAL_BUFFER_FRAMES.min(max).max(min))
            }
            (None, SupportedBufferSize::Unknown) => BufferSize::Default,
        };
        StreamConfig {
            buffer_size,
            ..supported.config()
        }
    }

    fn on_error(&self) -> impl FnMut(cpal::Error) + use<> {
        let health = self.health.clone();
        move |fault| match fault.kind() {
            ErrorKind::Xrun => drop(health.dropouts.fetch_add(1, SeqCst)),
            ErrorKind::RealtimeDenied => {}
            // Also if the system has moved the stream to another device.
            _ => health.is_lost.store(true, SeqCst),
        }
    }
}

struct Input {
    stream: cpal::Stream,
    name: String,
    pulse: Arc<Pulse>,
}

pub struct Streams {
    _output: cpal::Stream,
    inputs: Vec<Input>,
    description: String,
}

impl Stream for Streams {
    fn describe(&self) -> String {
        self.description.clone()
    }

    fn check(&self) -> Result<()> {
        for Input { name, pulse, .. } in &self.inputs {
            ensure!(pulse.is_alive(), "{name} has stopped");
        }
        Ok(())
    }
}

pub fn open(audio: &Audio, plugin: &Plugin, health: &Arc<Health>) -> Result<Streams> {
    let (wanted, rate_hz) = (audio.output.as_ref().context(NO_OUTPUT)?, audio.rate_hz);
    let name = &wanted.name;
    let cannot_open = || format!("cannot open {name}");
    let device = find(wanted)?;
    let ranges = device
        .supported_output_configs()
        .with_context(cannot_open)?;
    let config = choose(ranges, rate_hz, OUTPUTS);
    let config = config.with_context(|| format!("{name} cannot play at {rate_hz} Hz"))?;
    let common = Common {
        start: Instant::now(),
        buffer_frames: audio.buffer_frames,
        health: health.clone(),
    };

    let mut description = format!("to {name} at {rate_hz} Hz");
    let mut inputs = Vec::new();
    let mut bridges = Vec::new();
    for sources in sources_by_device(audio) {
        match open_input(&sources, rate_hz, &common) {
            Ok((input, reader, lanes)) => {
                inputs.push(input);
                bridges.push((reader, lanes));
            }
            Err(_) if sources[0].0 == INPUTS => description += NO_MICROPHONE,
            Err(fault) => bail!(fault),
        }
    }
    let processor = plugin.processor(
        rate_hz,
        config.channels().into(),
        Vec::new(),
        Clocks::Several,
    );
    let mixer = Mixer::new(processor, bridges);
    let output = with_format!(config, play(&device, &config, mixer, &common));
    let output = output.with_context(cannot_open)?;
    for input in &inputs {
        input.stream.play()?;
    }
    output.play()?;
    Ok(Streams {
        _output: output,
        inputs,
        description,
    })
}

/// A device can be opened only once. Each source comes with its first lane.
fn sources_by_device(audio: &Audio) -> Vec<Vec<(usize, &Source)>> {
    let sources = audio.programmes.iter().chain([&audio.microphone]);
    let mut groups: Vec<Vec<(usize, &Source)>> = Vec::new();
    for (lane, source) in (0..).step_by(2).zip(sources) {
        let Some(source) = source else { continue };
        match groups
            .iter_mut()
            .find(|group| group[0].1.device == source.device)
        {
            Some(group) => group.push((lane, source)),
            None => groups.push(vec![(lane, source)]),
        }
    }
    groups
}

/// Returns the lane of each of the bridge's channels too.
fn open_input(
    sources: &[(usize, &Source)],
    output_rate_hz: u32,
    common: &Common,
) -> Result<(Input, Reader, Vec<usize>)> {
    let wanted = &sources[0].1.device;
    let cannot_open = || format!("cannot open {}", wanted.name);
    let device = find(wanted)?;
    let last_channels = sources.iter().map(|(_, source)| source.first_channel + 1);
    let width = last_channels.max().unwrap_or(2);
    let ranges: Vec<_> = device
        .supported_input_configs()
        .with_context(cannot_open)?
        .collect();
    // Many USB microphones have one rate.
    let own_rate_hz = device.default_input_config().map(|own| own.sample_rate());
    let mut rates_hz = [output_rate_hz].into_iter().chain(own_rate_hz);
    let config = rates_hz.find_map(|rate_hz| choose(ranges.iter().cloned(), rate_hz, width));
    let config = config.with_context(|| format!("{} has no usable format", wanted.name))?;

    let (mut channels, mut lanes) = (Vec::new(), Vec::new());
    for &(lane, source) in sources {
        let pair = pair_of_channels(source, config.channels().into(), lane < INPUTS)?;
        lanes.extend(lane..lane + pair.len());
        channels.extend(pair);
    }
    let has_programme = lanes[0] < INPUTS;
    let plan = Plan {
        channels,
        input_rate_hz: config.sample_rate(),
        output_rate_hz,
        margin_s: if has_programme {
            PROGRAMME_MARGIN_S
        } else {
            MICROPHONE_MARGIN_S
        },
    };
    let (writer, reader) = plan.build()?;
    let pulse = Arc::new(Pulse::default());
    let stream = with_format!(
        config,
        record(&device, &config, writer, pulse.clone(), common)
    );
    let input = Input {
        stream: stream.with_context(cannot_open)?,
        name: wanted.name.clone(),
        pulse,
    };
    Ok((input, reader, lanes))
}

fn record<T: SizedSample + 'static>(
    device: &cpal::Device,
    config: &SupportedStreamConfig,
    mut writer: Writer,
    pulse: Arc<Pulse>,
    common: &Common,
) -> Result<cpal::Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let (width, start) = (config.channels().into(), common.start);
    let on_block = move |block: &[T], _: &_| {
        pulse.beat();
        writer.write(block, width, T::to_sample, start.elapsed().as_secs_f64());
    };
    device.build_input_stream(common.config(config), on_block, common.on_error(), None)
}

fn play<T: SizedSample + FromSample<f32> + 'static>(
    device: &cpal::Device,
    config: &SupportedStreamConfig,
    mut mixer: Mixer,
    common: &Common,
) -> Result<cpal::Stream, cpal::Error> {
    let (width, start) = (config.channels().into(), common.start);
    let health = common.health.clone();
    let on_block = move |block: &mut [T], _: &_| {
        // A sample of 1 is past the largest integer.
        let convert = |sample: f32| T::from_sample(sample.min(1.0 - f32::EPSILON));
        let dropouts = mixer.fill(block, width, convert, start.elapsed().as_secs_f64());
        if health.is_lost.load(SeqCst) {
            block.fill(T::EQUILIBRIUM);
        }
        health.dropouts.fetch_add(dropouts, SeqCst);
        health.pulse.beat();
    };
    device.build_output_stream(common.config(config), on_block, common.on_error(), None)
}
