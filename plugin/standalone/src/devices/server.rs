//! A client of JACK or PipeWire. The server has one clock, and its other clients are the devices.

use std::array;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use anyhow::{Context, Result, ensure};
use bsann_engine::{INPUTS, OUTPUTS};
use bsann_plugin::standalone::{Clocks, Plugin, Processor};
use bsann_standalone::{
    Audio, Device, Devices, Health, LANES, Listed, Source, Stream, System, route,
};
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientStatus, Control, Frames, NotificationHandler,
    Port, PortFlags, PortSpec, ProcessHandler, ProcessScope,
};

use super::jack_library::CLIENT_NAME;
use super::{NO_MICROPHONE, NO_OUTPUT, listener_outputs, pair_of_channels};

const LANE_NAMES: [&str; LANES] = [
    "listener_1_left",
    "listener_1_right",
    "listener_2_left",
    "listener_2_right",
    "microphone_1",
    "microphone_2",
];
/// A device's ports, as the server sees them.
const PLAYBACK: PortFlags = PortFlags::IS_INPUT;
const CAPTURE: PortFlags = PortFlags::IS_OUTPUT;

pub fn list(client: &Client) -> Devices {
    let devices = |direction: PortFlags| {
        let mut devices: Vec<Listed> = Vec::new();
        for port in audio_ports(client, direction) {
            let name = owner(&port);
            let is_ours = |own: &&str| name.starts_with(own);
            if [CLIENT_NAME]
                .iter()
                .chain(&listener_outputs::NAMES)
                .any(is_ours)
            {
                continue;
            }
            match devices.iter_mut().find(|listed| listed.device.id == name) {
                Some(listed) => listed.channels += 1,
                None => devices.push(Listed {
                    device: Device {
                        id: name.to_owned(),
                        name: name.to_owned(),
                    },
                    channels: 1,
                }),
            }
        }
        devices
    };
    Devices {
        outputs: devices(PLAYBACK),
        inputs: devices(CAPTURE),
    }
}

/// Without the monitors, which would feed the loudspeakers back.
fn audio_ports(client: &Client, direction: PortFlags) -> Vec<String> {
    let mut ports = client.ports(None, Some(AudioIn::default().jack_port_type()), direction);
    ports.retain(|port| !port.contains(":monitor_"));
    ports
}

fn owner(port: &str) -> &str {
    port.rsplit_once(':').map_or(port, |(owner, _)| owner)
}

/// In the order of its channels.
fn ports_of(client: &Client, device: &Device, direction: PortFlags) -> Result<Vec<String>> {
    let mut ports = audio_ports(client, direction);
    ports.retain(|port| owner(port) == device.id);
    ensure!(!ports.is_empty(), "{} is not there", device.name);
    Ok(ports)
}

fn source_ports(client: &Client, source: &Source, is_programme: bool) -> Result<Vec<String>> {
    let ports = ports_of(client, &source.device, CAPTURE)?;
    let channels = pair_of_channels(source, ports.len(), is_programme)?;
    Ok(channels
        .iter()
        .map(|&channel| ports[channel].clone())
        .collect())
}

/// Each of the others' ports, with the lane that it feeds.
fn programme_ports(client: &Client, audio: &Audio) -> Result<Vec<(String, usize)>> {
    let mut ports = Vec::new();
    if audio.system == System::PipeWire {
        let outputs =
            listener_outputs::ports(client).context("the listeners' outputs have gone")?;
        ports.extend(outputs.into_iter().zip(0..));
    }
    for (listener, source) in audio.programmes.iter().enumerate() {
        if let Some(source) = source {
            let pair = source_ports(client, source, true)?;
            ports.extend(pair.into_iter().zip(2 * listener..));
        }
    }
    Ok(ports)
}

pub struct Connected {
    client: AsyncClient<Notifications, Process>,
    /// The others' that it cannot do without.
    needed_ports: Vec<String>,
    first_output: String,
    description: String,
}

pub fn open(
    client: Client,
    audio: &Audio,
    plugin: &Plugin,
    health: &Arc<Health>,
) -> Result<Connected> {
    let device = audio.output.as_ref().context(NO_OUTPUT)?;
    let mut playback = ports_of(&client, device, PLAYBACK)?;
    playback.truncate(OUTPUTS);
    let programmes = programme_ports(&client, audio)?;
    let microphone = audio.microphone.as_ref();
    let microphone = microphone.map(|source| source_ports(&client, source, false));
    if let Some(frames) = audio.buffer_frames {
        let changed = client.set_buffer_size(frames);
        changed.with_context(|| format!("the server refuses a buffer of {frames} samples"))?;
    }

    let rate_hz = client.sample_rate();
    let mut description = format!("to {} at {rate_hz} Hz", device.name);
    if let Some(Err(_)) = microphone {
        description += NO_MICROPHONE;
    }
    // PipeWire resamples each device but one.
    let clocks = match audio.system {
        System::PipeWire => Clocks::Several,
        _ => Clocks::One,
    };
    let output_names: [String; OUTPUTS] = array::from_fn(|index| format!("out_{}", index + 1));
    let process = Process {
        lanes: register(&client, &LANE_NAMES)?,
        outputs: register(&client, &output_names)?,
        has_microphone: microphone.is_some(),
        processor: plugin.processor(rate_hz, playback.len(), Vec::new(), clocks),
        health: health.clone(),
    };
    let notifications = Notifications {
        rate_hz,
        health: health.clone(),
    };
    let active = client.activate_async(notifications, process)?;

    let client = active.as_client();
    let own = |name: &str| format!("{}:{name}", client.name());
    for (name, port) in output_names.iter().zip(&playback) {
        client.connect_ports_by_name(&own(name), port)?;
    }
    let microphone = microphone.and_then(Result::ok).unwrap_or_default();
    let microphone = microphone.into_iter().zip(INPUTS..);
    for (port, lane) in programmes.iter().cloned().chain(microphone) {
        client.connect_ports_by_name(&port, &own(LANE_NAMES[lane]))?;
    }
    let programmes = programmes.into_iter().map(|(port, _)| port);
    Ok(Connected {
        first_output: own(&output_names[0]),
        needed_ports: programmes.chain(playback).collect(),
        description,
        client: active,
    })
}

fn register<Kind: PortSpec + Default, const N: usize>(
    client: &Client,
    names: &[impl AsRef<str>; N],
) -> Result<[Port<Kind>; N]> {
    let mut ports = Vec::new();
    for name in names {
        ports.push(client.register_port(name.as_ref(), Kind::default())?);
    }
    ports.try_into().ok().context("a port is missing")
}

impl Stream for Connected {
    fn describe(&self) -> String {
        self.description.clone()
    }

    fn check(&self) -> Result<()> {
        let client = self.client.as_client();
        for port in &self.needed_ports {
            ensure!(
                client.port_by_name(port).is_some(),
                "{} has gone",
                owner(port)
            );
        }
        // A device may go and come back between two checks.
        let output = client.port_by_name(&self.first_output);
        let is_connected = output.is_some_and(|port| port.connected_count().unwrap_or(0) > 0);
        ensure!(is_connected, "the loudspeakers were disconnected");
        Ok(())
    }
}

struct Process {
    lanes: [Port<AudioIn>; LANES],
    outputs: [Port<AudioOut>; OUTPUTS],
    has_microphone: bool,
    processor: Processor,
    health: Arc<Health>,
}

impl ProcessHandler for Process {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let mut channels = self.outputs.each_mut().map(|port| port.as_mut_slice(scope));
        let routes = route(&self.processor, self.has_microphone);
        for (input, lane) in channels.iter_mut().zip(routes) {
            match lane {
                Some(lane) => input.copy_from_slice(self.lanes[lane].as_slice(scope)),
                None => input.fill(0.0),
            }
        }
        self.processor.process(&mut channels);
        // The filters are for another rate, so the crossovers would be elsewhere.
        if self.health.is_lost.load(SeqCst) {
            channels.iter_mut().for_each(|channel| channel.fill(0.0));
        }
        self.health.pulse.beat();
        Control::Continue
    }
}

struct Notifications {
    rate_hz: u32,
    health: Arc<Health>,
}

impl NotificationHandler for Notifications {
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.health.is_lost.store(true, SeqCst);
    }

    fn sample_rate(&mut self, _: &Client, rate_hz: Frames) -> Control {
        self.health
            .is_lost
            .fetch_or(rate_hz != self.rate_hz, SeqCst);
        Control::Continue
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.health.dropouts.fetch_add(1, SeqCst);
        Control::Continue
    }
}
