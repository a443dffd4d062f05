//! Gets players linked again after WirePlumber has restarted.
//!
//! WirePlumber 0.4 sets the ports of each output that it finds, and links nothing until all of
//! those have changed. A node that its predecessor set up does not change, so it waits for ever.
//! It waits in the same way for each old player that it goes on to link, so we link those.

use std::iter::zip;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use bsann_standalone::Device;
use serde_json::Value;

use super::graph::{Graph, LISTENER_PREFIX, Object};
use super::listener_outputs;
use super::monitor::Monitor;
use super::tools::run;
use crate::devices::server::Direction;

/// For each change to reach the nodes and WirePlumber.
const NOTICING: Duration = Duration::from_millis(300);
/// A node takes a layout of ports only with some rate, and uses the graph's whatever that is.
const ANY_RATE_HZ: u32 = 48_000;

/// The serial number of WirePlumber's newest client, which only a restart raises.
pub fn serial(graph: &Graph) -> Option<u64> {
    let is_daemon = |client: &Object| client.info["props"]["wireplumber.daemon"] == true;
    graph.clients().filter(is_daemon).map(Object::serial).max()
}

/// Call it while we have no links, since a node that is running refuses new ports.
///
/// Our outputs are renewed last. Until then WirePlumber links nothing, so no player can find them
/// unready and fall onto the card.
pub fn end_its_wait(monitor: &Monitor, card: &Device) -> Result<()> {
    let graph = monitor.graph();
    let Some(serial) = serial(&graph) else {
        return Ok(());
    };
    let is_old = |node: &Object| node.serial() < serial;
    let is_waited_for = |node: Object| is_old(&node) && graph.nodes_feeding(node).next().is_none();
    let are_waited_for =
        listener_outputs::nodes(&graph).map(|node| node.is_some_and(is_waited_for));
    if are_waited_for.contains(&false) {
        return Ok(());
    }
    // A real card is made by the session manager, so only a virtual one can be older.
    let old_card = graph.node_of(card).filter(is_old).and_then(id_and_layout);
    drop(graph);

    if let Some((id, layout)) = &old_card {
        thread::sleep(NOTICING);
        set_ports(*id, layout, &["AUX63".into()])?;
        thread::sleep(NOTICING);
        set_ports(*id, layout, &[])?;
        thread::sleep(NOTICING);
    }
    // Our copy of the graph may miss the new outputs. The next try would find nothing old to renew,
    // so the players are linked now in any case, by a fresh copy.
    let renewed = listener_outputs::renew(monitor);
    let monitor = &Monitor::start()?;
    have_it_look_again(monitor)?;
    let links = links_of_old_players(&monitor.graph(), serial);
    for [from, to] in links {
        // A player may have ended meanwhile.
        run("pw-link", &[&from.to_string(), &to.to_string()]).ok();
    }
    renewed
}

/// The ids of the ports to join, for each player from before `serial` that is meant for a listener.
fn links_of_old_players(graph: &Graph, serial: u64) -> Vec<[u64; 2]> {
    let is_left_waiting = |node: &Object| {
        let is_player = node.text("media.class") == "Stream/Output/Audio";
        is_player && node.serial() < serial && !graph.is_feeding_any(*node)
    };
    let default_name = graph.default_node("default.audio.sink").unwrap_or_default();
    let mut links = Vec::new();
    for player in graph.nodes().filter(is_left_waiting) {
        let named = ["target.object", "node.target"].map(|key| player.text(key));
        let name = named.iter().find(|name| !name.is_empty());
        let name = name.map_or(default_name, String::as_str);
        let target = graph.node_named(name);
        let Some(listener) = target.filter(|_| name.starts_with(LISTENER_PREFIX)) else {
            continue;
        };
        let outputs = graph.ports(player, Direction::Capture);
        let inputs = graph.ports(listener, Direction::Playback);
        links.extend(zip(outputs, inputs).map(|(from, to)| [from.id, to.id]));
    }
    links
}

/// WirePlumber does so when any node's target changes. That of an output has no other effect.
fn have_it_look_again(monitor: &Monitor) -> Result<()> {
    let [first, _] = listener_outputs::ids(&monitor.graph());
    let id = first.context("Listener 1 has gone")?;
    run("pw-metadata", &[&id.to_string(), "target.object", "none"])
}

fn id_and_layout(node: Object) -> Option<(u64, Value)> {
    let mut layouts = node.info["params"]["PortConfig"].as_array()?.iter();
    let layout = layouts.find(|layout| layout["format"]["position"].is_array())?;
    Some((node.id, layout.clone()))
}

/// Gives a node the ports of `layout`, and those at the `extra` positions.
fn set_ports(id: u64, layout: &Value, extra: &[Value]) -> Result<()> {
    let own = layout["format"]["position"].as_array();
    let positions = [own.map_or(&[][..], Vec::as_slice), extra].concat();
    // By hand, since `pw-cli` needs the keys in this order.
    let text = format!(
        "{{ direction: {}, mode: dsp, monitor: {}, format: {{ mediaType: audio, \
         mediaSubtype: raw, format: F32P, rate: {ANY_RATE_HZ}, channels: {}, position: {} }} }}",
        layout["direction"],
        layout["monitor"],
        positions.len(),
        Value::from(&positions[..]),
    );
    run(
        "pw-cli",
        &["set-param", &id.to_string(), "PortConfig", &text],
    )
}
