//! JACK's ports, by their names. Its other clients are the devices.

use anyhow::{Result, ensure};
use bsann_standalone::{Device, Devices, Listed, Report};
use jack::{AudioIn, Client, PortFlags, PortSpec};

use super::latency::Reporting;
use super::library::CLIENT_NAME;
use super::patchbay::{Direction, Link, Patchbay, Port};

pub struct Jack;

impl Jack {
    pub fn list(client: &Client) -> Devices {
        let devices = |direction: Direction| {
            let ports = audio_ports(client, direction);
            let mut names: Vec<&str> = Vec::new();
            for name in ports.iter().map(|port| owner(port)) {
                if !name.starts_with(CLIENT_NAME) && !names.contains(&name) {
                    names.push(name);
                }
            }
            let listed = |name: &str| Listed {
                device: Device {
                    id: name.to_owned(),
                    name: name.to_owned(),
                },
                channels: Some(ports.iter().filter(|port| owner(port) == name).count()),
            };
            names.into_iter().map(listed).collect()
        };
        Devices {
            outputs: devices(Direction::Playback),
            inputs: devices(Direction::Capture),
        }
    }
}

impl Patchbay for Jack {
    const HAS_ONE_CLOCK: bool = true;
    const LATENCY_REPORTING: Reporting = Reporting::InCallback;

    fn ports(&self, client: &Client, device: &Device, direction: Direction) -> Result<Vec<Port>> {
        let mut names = audio_ports(client, direction);
        names.retain(|port| owner(port) == device.id);
        ensure!(!names.is_empty(), "{} is not there", device.name);
        let port = |id: String| Port {
            id,
            position: String::new(),
        };
        Ok(names.into_iter().map(port).collect())
    }

    fn own_port(&self, client: &Client, name: &str) -> Option<String> {
        Some(format!("{}:{name}", client.name()))
    }

    fn listener_ports(&self) -> Vec<(String, usize)> {
        Vec::new()
    }

    fn is_linked(&self, client: &Client, link: &Link) -> bool {
        let port = client.port_by_name(&link.from);
        port.is_some_and(|port| port.is_connected_to(&link.to).unwrap_or(false))
    }

    fn set_linked(&self, client: &Client, links: &[Link], is_linked: bool) {
        for Link { from, to } in links {
            let _ = if is_linked {
                client.connect_ports_by_name(from, to)
            } else {
                client.disconnect_ports_by_name(from, to)
            };
        }
    }

    fn take_change(&mut self) -> bool {
        false
    }

    fn tend(&mut self, _: &mut Report) -> Result<()> {
        Ok(())
    }
}

/// Without the monitors, which would feed the loudspeakers back.
fn audio_ports(client: &Client, direction: Direction) -> Vec<String> {
    let flags = match direction {
        Direction::Playback => PortFlags::IS_INPUT,
        Direction::Capture => PortFlags::IS_OUTPUT,
    };
    let mut ports = client.ports(None, Some(AudioIn::default().jack_port_type()), flags);
    ports.retain(|port| !port.contains(":monitor_"));
    ports
}

fn owner(port: &str) -> &str {
    port.rsplit_once(':').map_or(port, |(owner, _)| owner)
}
