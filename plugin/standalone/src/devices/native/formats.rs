//! Finds devices, and chooses the format of a stream.

use anyhow::{Context, Result};
use bsann_standalone::{Device, Devices, Listed};
use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{
    BufferSize, ErrorKind, SampleFormat, StreamConfig, SupportedBufferSize, SupportedStreamConfig,
    SupportedStreamConfigRange,
};

use super::alsa::true_output_count;

/// Best first.
const FORMATS: [SampleFormat; 4] = [
    SampleFormat::F32,
    SampleFormat::I32,
    SampleFormat::I24,
    SampleFormat::I16,
];
/// Some of ALSA's plugins would choose seconds.
const USUAL_BUFFER_FRAMES: u32 = 512;

/// Calls a generic function with the type of sample that a configuration has.
macro_rules! with_format {
    ($config:expr, $function:ident($($argument:expr),*)) => {
        match $config.sample_format() {
            cpal::SampleFormat::F32 => $function::<f32>($($argument),*),
            cpal::SampleFormat::I32 => $function::<i32>($($argument),*),
            cpal::SampleFormat::I24 => $function::<cpal::I24>($($argument),*),
            _ => $function::<i16>($($argument),*),
        }
    };
}

pub(super) use with_format;

pub fn list() -> Result<Devices> {
    let mut devices = Devices::default();
    for found in cpal::default_host().devices()? {
        let Some(device) = identify(&found) else {
            continue;
        };
        let outputs = listed(&device, found.supported_output_configs());
        devices.outputs.extend(outputs.map(|listed| {
            Listed {
                channels: listed
                    .channels
                    .map(|claimed| claimed.min(true_output_count(&device))),
                ..listed
            }
        }));
        devices
            .inputs
            .extend(listed(&device, found.supported_input_configs()));
    }
    Ok(devices)
}

/// `None` if the device has no such direction.
fn listed(
    device: &Device,
    ranges: Result<impl Iterator<Item = SupportedStreamConfigRange>, cpal::Error>,
) -> Option<Listed> {
    let channels = match ranges {
        Ok(ranges) => Some(ranges.map(|range| range.channels().into()).max()?),
        Err(fault) if fault.kind() == ErrorKind::DeviceBusy => None,
        Err(_) => return None,
    };
    let device = device.clone();
    Some(Listed { device, channels })
}

fn identify(device: &cpal::Device) -> Option<Device> {
    Some(Device {
        id: device.id().ok()?.to_string(),
        name: device.description().ok()?.name().to_owned(),
    })
}

pub fn find(wanted: &Device) -> Result<cpal::Device> {
    let mut all = cpal::default_host().devices()?;
    let found = all.find(|device| identify(device).as_ref() == Some(wanted));
    found.with_context(|| format!("{} is not there", wanted.name))
}

/// The fewest channels that are enough, or else the most that there are.
pub fn choose(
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

pub fn stream_config(
    supported: &SupportedStreamConfig,
    buffer_frames: Option<u32>,
) -> StreamConfig {
    let buffer_size = match (buffer_frames, *supported.buffer_size()) {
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
