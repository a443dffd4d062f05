//! What a server's client needs to know of the other ports, and can do with them.

use anyhow::Result;
use bsann_standalone::{Device, Report};
use jack::Client;

use super::latency::Reporting;

/// As the server sees a device's ports.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Playback,
    Capture,
}

pub struct Port {
    /// The server's own.
    pub id: String,
    /// Such as "FL". Empty if the server names none.
    pub position: String,
}

/// By the ports' ids.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub from: String,
    pub to: String,
}

pub trait Patchbay {
    /// Whether all devices share one clock, and the card runs whatever is linked to it.
    const HAS_ONE_CLOCK: bool;
    const LATENCY_REPORTING: Reporting;

    /// In the order of its channels. Fails if it has none.
    fn ports(&self, client: &Client, device: &Device, direction: Direction) -> Result<Vec<Port>>;
    /// The id of one of the client's own ports, once the server shows it.
    fn own_port(&self, client: &Client, name: &str) -> Option<String>;
    /// The ids of the ports that feed the programmes' lanes beside any device, each with its lane.
    fn listener_ports(&self) -> Vec<(String, usize)>;
    fn is_linked(&self, client: &Client, link: &Link) -> bool;
    /// A failure shows in `is_linked`.
    fn set_linked(&self, client: &Client, links: &[Link], is_linked: bool);
    /// Whether ports or links are known to have changed since the last call.
    fn take_change(&mut self) -> bool;
    /// Does what else this server needs. Fails if the server has gone.
    fn tend(&mut self, report: &mut Report) -> Result<()>;
}
