//! The `track` command: a stand-in for a head tracker, and a window onto a real one.

use std::f32::consts::TAU;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bsann_engine::Pose;
use bsann_tracking::{Frame, Message, Reading};
use rosc::{OscMessage, OscPacket, OscType};

use crate::files::PoseTrack;

const SEND_INTERVAL: Duration = Duration::from_millis(10);

#[derive(clap::Args)]
pub struct Options {
    /// Print what arrives on the port, and how it is read. The plugin must not have the port open
    #[arg(long)]
    listen: bool,
    /// The UDP port. Our addresses name the listener, so one port serves both
    #[arg(long, default_value_t = 9000)]
    port: u16,
    /// The address to send to, or to listen on (0.0.0.0 accepts from the network)
    #[arg(long, value_name = "IP", default_value_t = IpAddr::V4(Ipv4Addr::LOCALHOST))]
    host: IpAddr,
    /// Replay this table of poses over time, in place of a simulated sway
    #[arg(long, value_name = "FILE.csv", conflicts_with = "listen")]
    poses: Option<PathBuf>,
    /// Stop after this long [default: at the table's end, or on Ctrl-C]
    #[arg(long, value_parser = parse_seconds)]
    seconds: Option<Duration>,
}

fn parse_seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

pub fn run(options: Options) -> Result<()> {
    if options.listen {
        listen(&options)
    } else {
        send(&options)
    }
}

fn sway(time_s: f64) -> [Pose; 2] {
    [0, 1].map(|listener| {
        let wave =
            |period_s: f64| (TAU * (time_s / (period_s + listener as f64)).fract() as f32).sin();
        Pose::SEATS[listener].moved_by([
            0.15 * wave(4.0),
            0.1 * wave(7.0),
            0.03 * wave(9.0),
            20.0 * wave(5.0),
            0.0,
            0.0,
        ])
    })
}

fn send(options: &Options) -> Result<()> {
    let track = options
        .poses
        .as_deref()
        .map(|path| PoseTrack::read(path, Pose::SEATS))
        .transpose()?;
    let track_s = track
        .as_ref()
        .and_then(|track| track.rows().last())
        .map(|row| row.0);
    let end_s = options
        .seconds
        .map(|seconds| seconds.as_secs_f64())
        .or(track_s)
        .unwrap_or(f64::INFINITY);
    let own: IpAddr = match options.host {
        host if host.is_loopback() => host,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let (socket, started) = (UdpSocket::bind((own, 0))?, Instant::now());
    eprintln!(
        "Sending both listeners' poses to {}:{}. Set the plugin's Pose Source to OSC.",
        options.host, options.port
    );
    for step in 0.. {
        std::thread::sleep((SEND_INTERVAL * step).saturating_sub(started.elapsed()));
        let time_s = (SEND_INTERVAL * step).as_secs_f64();
        for (index, pose) in track
            .as_ref()
            .map_or_else(|| sway(time_s), |track| track.at(time_s))
            .into_iter()
            .enumerate()
        {
            let message = OscMessage {
                addr: format!("/bsann/listener/{}/pose", index + 1),
                args: pose.to_array().map(OscType::Float).to_vec(),
            };
            socket
                .send_to(
                    &rosc::encoder::encode(&OscPacket::Message(message))?,
                    (options.host, options.port),
                )
                .context("cannot send")?;
        }
        if time_s >= end_s {
            break;
        }
    }
    Ok(())
}

fn listen(options: &Options) -> Result<()> {
    let (host, port) = (options.host, options.port);
    let socket = UdpSocket::bind((host, port)).with_context(|| {
        format!("cannot listen on {host}:{port} (a plugin set to OSC holds its ports)")
    })?;
    socket.set_read_timeout(Some(Duration::from_millis(50)))?;
    eprintln!("Listening on {}", socket.local_addr()?);
    let (started, mut buffer) = (Instant::now(), vec![0; 1 << 16]);
    while options
        .seconds
        .is_none_or(|seconds| started.elapsed() < seconds)
    {
        let Ok(length) = socket.recv(&mut buffer) else {
            continue;
        };
        let (datagram, time_s) = (&buffer[..length], started.elapsed().as_secs_f32());
        match bsann_tracking::decode(datagram) {
            Ok(messages) => {
                println!("{time_s:8.3} s  {}", as_sent(datagram));
                messages
                    .iter()
                    .for_each(|message| println!("{:12}{}", "", as_read(message)));
            }
            Err(fault) => println!("{time_s:8.3} s  dropped {length} bytes: {fault}"),
        }
    }
    Ok(())
}

/// Only for datagrams that decoded, so their nesting is bounded.
fn as_sent(datagram: &[u8]) -> String {
    fn show(packet: &OscPacket) -> String {
        match packet {
            OscPacket::Message(message) => {
                format!("{} {:?}", message.addr.escape_debug(), message.args)
            }
            OscPacket::Bundle(bundle) => {
                format!(
                    "[{}]",
                    bundle
                        .content
                        .iter()
                        .map(show)
                        .collect::<Vec<_>>()
                        .join("; ")
                )
            }
        }
    }
    let doubles = || {
        datagram
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_ne_bytes(bytes))
            .collect::<Vec<_>>()
    };
    rosc::decoder::decode_udp(datagram).map_or_else(
        |_| format!("doubles {:?}", doubles()),
        |(_, packet)| show(&packet),
    )
}

fn as_read(message: &Message) -> String {
    match message {
        Message::Reading(Reading {
            format,
            frame,
            listener,
            body,
            axes,
        }) => {
            let who = listener.map_or("this port's listener".to_owned(), |listener| {
                format!("listener {}", listener + 1)
            });
            let who = body.as_ref().map_or(who, |body| {
                format!("rigid body {} {:?}", body.id, body.name)
            });
            let values = ["x", "y", "z", "yaw", "pitch", "roll"].iter().zip(axes);
            let values: Vec<String> = values
                .filter_map(|(axis, value)| value.map(|value| format!("{axis} {:.3}", value + 0.0)))
                .collect();
            format!(
                "{format}, {who}, from the {}: {}",
                if *frame == Frame::Rig {
                    "array"
                } else {
                    "seat"
                },
                values.join(", ")
            )
        }
        Message::Recentre { listener } => format!("recentre listener {}", listener + 1),
        Message::Unknown { address } => format!("not understood: {address}"),
    }
}
