//! Our ports, and the callbacks that the server makes.

use std::array;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use anyhow::{Context, Result};
use bsann_engine::{INPUTS, OUTPUTS};
use bsann_plugin::standalone::Processor;
use bsann_standalone::{Health, Holdback, LANES, Loss, route};
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientStatus, Control, Frames, NotificationHandler,
    Port, PortSpec, ProcessHandler, ProcessScope,
};

use super::latency::{LatencyReporter, Reporting};

pub const LANE_NAMES: [&str; LANES] = [
    "listener_1_left",
    "listener_1_right",
    "listener_2_left",
    "listener_2_right",
    "microphone_1",
    "microphone_2",
];

pub fn output_name(output: usize) -> String {
    format!("out_{}", output + 1)
}

/// It plays until it is dropped.
pub struct ActiveClient {
    /// Closed before `latency` is freed, which its callback reads.
    active: AsyncClient<Notifications, Process>,
    latency: Box<LatencyReporter>,
}

impl ActiveClient {
    /// Nothing is linked to it yet.
    pub fn start(
        client: Client,
        processor: Processor,
        has_microphone: bool,
        reporting: Reporting,
        health: &Arc<Health>,
    ) -> Result<Self> {
        let rate_hz = client.sample_rate();
        let output_names: [String; OUTPUTS] = array::from_fn(output_name);
        let process = Process {
            lanes: register(&client, &LANE_NAMES)?,
            outputs: register(&client, &output_names)?,
            has_microphone,
            holdbacks: [0, 1].map(|_| Holdback::new(health.gate.clone(), 2, rate_hz)),
            processor,
            health: health.clone(),
        };
        let latency = LatencyReporter::new(reporting, &process.lanes[..INPUTS], &process.outputs);
        // SAFETY: the client is not active yet. It is closed before `latency` is dropped, whether
        // by a failure to activate it or with `Self`.
        unsafe { latency.attach(&client) };
        let notifications = Notifications {
            rate_hz,
            health: health.clone(),
        };
        let active = client.activate_async(notifications, process)?;
        Ok(Self { active, latency })
    }

    pub fn client(&self) -> &Client {
        self.active.as_client()
    }

    pub fn report_latency(&self, samples: usize) {
        self.latency.report(self.client(), samples);
    }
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

struct Process {
    lanes: [Port<AudioIn>; LANES],
    outputs: [Port<AudioOut>; OUTPUTS],
    has_microphone: bool,
    /// One for each programme, so that each catches up in its own pauses.
    holdbacks: [Holdback; 2],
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
        let was_shut = self.health.gate.is_shut();
        let (programmes, _) = channels.as_chunks_mut();
        for ([left, right], holdback) in programmes.iter_mut().zip(&mut self.holdbacks) {
            for (left, right) in left.iter_mut().zip(right.iter_mut()) {
                let mut frame = [*left, *right];
                holdback.pass(&mut frame);
                [*left, *right] = frame;
            }
        }
        // If the gate was open for a part of the block, sound may have passed it.
        let is_resting = was_shut && self.health.gate.is_shut();
        if !is_resting {
            self.processor.process(&mut channels);
        }
        // After a change of rate the filters are wrong, and the crossovers would be elsewhere.
        if is_resting || self.health.loss().is_some() {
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
        self.health.lose(Loss::Gone);
    }

    fn sample_rate(&mut self, _: &Client, rate_hz: Frames) -> Control {
        if rate_hz != self.rate_hz {
            self.health.lose(Loss::RateChanged(rate_hz));
        }
        Control::Continue
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.health.dropouts.fetch_add(1, SeqCst);
        Control::Continue
    }
}
