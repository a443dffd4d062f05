//! A stand-in for a head tracker, and the means to see what a real one sends.

use std::f32::consts::TAU;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bsann_acoustics::{Area, POSE_AXIS_NAMES};
use bsann_dsp::rounded;
use bsann_engine::Pose;
use bsann_tracking::{Frame, Message, Reading};
use rosc::decoder::decode_udp;
use rosc::encoder::encode;
use rosc::{OscMessage, OscPacket, OscType};

use crate::files::PoseTrack;

const SEND_INTERVAL: Duration = Duration::from_millis(10);
/// How often a receiver on a silent port looks whether its time is up.
const READ_TIMEOUT: Duration = Duration::from_millis(50);
const MOST_DATAGRAM_BYTES: usize = 1 << 16;

/// How both heads move.
pub enum Movement {
    /// Around the seats, and inside the area.
    Sway(Area),
    Replay(PoseTrack),
}

impl Movement {
    /// Infinite if it never ends.
    pub fn end_s(&self) -> f64 {
        match self {
            Self::Sway(_) => f64::INFINITY,
            Self::Replay(track) => track
                .rows()
                .last()
                .map_or(f64::INFINITY, |&(time_s, _)| time_s),
        }
    }

    fn at(&self, time_s: f64) -> [Pose; 2] {
        match self {
            Self::Sway(area) => [0, 1].map(|listener| sway(area, listener, time_s)),
            Self::Replay(track) => track.at(time_s),
        }
    }
}

/// The periods differ between axes and listeners, so that the heads do not move in step.
fn sway(area: &Area, listener: usize, time_s: f64) -> Pose {
    let wave = |period_s: f64| {
        let cycles = time_s / (period_s + listener as f64);
        (TAU * cycles.fract() as f32).sin()
    };
    let x_m = 0.15 * wave(4.0);
    let y_m = 0.1 * wave(7.0);
    let z_m = 0.03 * wave(9.0);
    let yaw_deg = 20.0 * wave(5.0);
    let swayed = area.seats()[listener].moved_by([x_m, y_m, z_m, yaw_deg, 0.0, 0.0]);
    let mut values = swayed.to_array();
    for (value, [low, high]) in values.iter_mut().zip(area.of_listener(listener).ranges()) {
        *value = value.clamp(low, high);
    }
    Pose::from_array(values)
}

/// A socket for one destination.
pub struct OscSender {
    socket: UdpSocket,
    destination: SocketAddr,
}

impl OscSender {
    pub fn new(destination: SocketAddr) -> Result<Self> {
        // A sender for this machine opens no port to the network.
        let own_ip: IpAddr = match destination.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((own_ip, 0))?;
        Ok(Self {
            socket,
            destination,
        })
    }

    pub fn send(&self, address: String, values: &[f32]) -> Result<()> {
        let message = OscMessage {
            addr: address,
            args: values.iter().copied().map(OscType::Float).collect(),
        };
        let datagram = encode(&OscPacket::Message(message))?;
        self.socket
            .send_to(&datagram, self.destination)
            .context("cannot send")?;
        Ok(())
    }

    /// `listener` counts from 0.
    pub fn send_pose(&self, listener: usize, pose: Pose) -> Result<()> {
        self.send(
            format!("/bsann/listener/{}/pose", listener + 1),
            &pose.to_array(),
        )
    }
}

/// Sends `movement` over OSC in real time. The last poses are the first at or after `end_s`.
pub fn send(movement: &Movement, destination: SocketAddr, end_s: f64) -> Result<()> {
    let sender = OscSender::new(destination)?;
    let started = Instant::now();
    for step in 0.. {
        // Counted from the start, so that late wake-ups do not add up.
        let due = SEND_INTERVAL * step;
        thread::sleep(due.saturating_sub(started.elapsed()));
        let time_s = due.as_secs_f64();
        for (listener, pose) in movement.at(time_s).into_iter().enumerate() {
            sender.send_pose(listener, pose)?;
        }
        if time_s >= end_s {
            break;
        }
    }
    Ok(())
}

/// Gives `take` the seconds since the start and each datagram, for `duration` or for ever.
pub fn receive(socket: &UdpSocket, duration: Option<Duration>, take: fn(f32, &[u8])) -> Result<()> {
    socket.set_read_timeout(Some(READ_TIMEOUT))?;
    let started = Instant::now();
    let mut buffer = vec![0; MOST_DATAGRAM_BYTES];
    while duration.is_none_or(|duration| started.elapsed() < duration) {
        if let Ok(length) = socket.recv(&mut buffer) {
            take(started.elapsed().as_secs_f32(), &buffer[..length]);
        }
    }
    Ok(())
}

/// What was sent. Only for datagrams that the tracking crate decoded, so their nesting is bounded.
pub fn describe_datagram(datagram: &[u8]) -> String {
    if let Ok((_, packet)) = decode_udp(datagram) {
        return describe_packet(&packet);
    }
    // The one format that is not OSC is a row of doubles.
    let (chunks, _) = datagram.as_chunks();
    let doubles: Vec<f64> = chunks.iter().copied().map(f64::from_ne_bytes).collect();
    format!("doubles {doubles:?}")
}

fn describe_packet(packet: &OscPacket) -> String {
    match packet {
        OscPacket::Message(message) => {
            format!("{} {:?}", message.addr.escape_debug(), message.args)
        }
        OscPacket::Bundle(bundle) => {
            let packets: Vec<String> = bundle.content.iter().map(describe_packet).collect();
            format!("[{}]", packets.join("; "))
        }
    }
}

/// What the plugin makes of it.
pub fn describe_message(message: &Message) -> String {
    match message {
        Message::Reading(reading) => describe_reading(reading),
        Message::Recentre { listener } => format!("recentre listener {}", listener + 1),
        Message::Lost(body) => format!("rigid body {} {:?} is lost", body.id, body.name),
        Message::Control { control, .. } => format!("{}, for the application", control.address()),
        Message::Unknown { address } => format!("not understood: {address}"),
    }
}

fn describe_reading(reading: &Reading) -> String {
    let who = match (&reading.body, reading.listener) {
        (Some(body), _) => format!("rigid body {} {:?}", body.id, body.name),
        (None, Some(listener)) => format!("listener {}", listener + 1),
        (None, None) => "this port's listener".to_owned(),
    };
    let origin = if reading.frame == Frame::Rig {
        "array"
    } else {
        "seat"
    };
    let mut values = Vec::new();
    for (axis, value) in POSE_AXIS_NAMES.iter().zip(&reading.axes) {
        if let Some(value) = value {
            values.push(format!("{axis} {:.3}", rounded(*value, 3)));
        }
    }
    format!(
        "{}, {who}, from the {origin}: {}",
        reading.format,
        values.join(", ")
    )
}
