//! The `track` command: sends poses as a head tracker would, or shows what a real one sends.

use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use bsann_tracking::decode;

use super::flags::{ModelChoice, parse_seconds};
use crate::files::PoseTrack;
use crate::track::{self, Movement, describe_datagram, describe_message};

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
    /// Replay this table of poses over time, in place of a simulated sway around the model's seats
    #[arg(long, value_name = "FILE.csv", conflicts_with = "listen")]
    poses: Option<PathBuf>,
    #[command(flatten)]
    model: ModelChoice,
    /// Stop after this long [default: at the table's end, or on Ctrl-C]
    #[arg(long, value_parser = parse_seconds)]
    seconds: Option<Duration>,
}

pub fn run(options: Options) -> Result<()> {
    if options.listen {
        listen(&options)
    } else {
        send(&options)
    }
}

fn send(options: &Options) -> Result<()> {
    let &Options { host, port, .. } = options;
    let area = options.model.load()?.rig().area;
    let movement = match &options.poses {
        Some(path) => Movement::Replay(PoseTrack::read(path, area.seats())?),
        None => Movement::Sway(area),
    };
    let end_s = match options.seconds {
        Some(duration) => duration.as_secs_f64(),
        None => movement.end_s(),
    };

    eprintln!(
        "Sending both listeners' poses to {host}:{port}. Set the plugin's Pose Source to OSC."
    );
    track::send(&movement, (host, port).into(), end_s)
}

fn listen(options: &Options) -> Result<()> {
    let &Options { host, port, .. } = options;
    let socket = UdpSocket::bind((host, port)).with_context(|| {
        format!("cannot listen on {host}:{port} (a plugin set to OSC holds its ports)")
    })?;
    eprintln!("Listening on {}", socket.local_addr()?);
    track::receive(&socket, options.seconds, print_datagram)
}

fn print_datagram(time_s: f32, datagram: &[u8]) {
    match decode(datagram) {
        Ok(messages) => {
            println!("{time_s:8.3} s  {}", describe_datagram(datagram));
            for message in &messages {
                println!("{:12}{}", "", describe_message(message));
            }
        }
        Err(fault) => {
            let length = datagram.len();
            println!("{time_s:8.3} s  dropped {length} bytes: {fault}");
        }
    }
}
