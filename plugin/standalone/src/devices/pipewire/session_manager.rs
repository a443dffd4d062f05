//! Gets players linked again after WirePlumber has restarted.
//!
//! WirePlumber 0.4 sets the ports of each node that it finds, and links nothing until all of those
//! have changed. A node that its predecessor set up does not change, so it waits for ever. Giving
//! such a node one more channel for a moment ends the wait.

use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::Value;

use super::graph::{Graph, LISTENER_PREFIX, Object};
use super::monitor::Monitor;
use super::tools::run;

/// For a new session manager to link the players, if it can.
const PATIENCE: Duration = Duration::from_secs(2);
/// A node takes a layout of ports only with some rate, and uses the graph's whatever that is.
const ANY_RATE_HZ: u32 = 48_000;

#[derive(Default)]
pub struct SessionManager {
    /// The serial number of the one that was last dealt with, or that ran when we started.
    known: Option<u64>,
    /// When we first saw a newer one.
    new_since: Option<Instant>,
}

impl SessionManager {
    /// Returns whether it has mended anything.
    pub fn tend(&mut self, monitor: &Monitor, card_id: Option<u64>) -> Result<bool> {
        let graph = monitor.graph();
        let is_daemon = |client: &Object| client.info["props"]["wireplumber.daemon"] == true;
        let Some(serial) = graph.clients().filter(is_daemon).map(Object::serial).min() else {
            return Ok(false);
        };
        if *self.known.get_or_insert(serial) == serial
            || self.new_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE
        {
            return Ok(false);
        }
        (self.known, self.new_since) = (Some(serial), None);
        let layouts = layouts_from_before(&graph, serial, card_id);
        drop(graph);
        for (id, layout) in &layouts {
            prod(*id, layout)?;
        }
        Ok(!layouts.is_empty())
    }
}

/// The ids and port layouts of our outputs, the card and the players, if they are older than
/// `serial`.
fn layouts_from_before(graph: &Graph, serial: u64, card_id: Option<u64>) -> Vec<(u64, Value)> {
    let concerns_us = |node: &Object| {
        let is_ours = node.text("node.name").starts_with(LISTENER_PREFIX);
        is_ours || Some(node.id) == card_id || node.text("media.class") == "Stream/Output/Audio"
    };
    let with_layout = |node: Object| {
        let mut layouts = node.info["params"]["PortConfig"].as_array()?.iter();
        let layout = layouts.find(|layout| layout["format"]["position"].is_array())?;
        Some((node.id, layout.clone()))
    };
    let old = graph.nodes().filter(|node| node.serial() < serial);
    old.filter(concerns_us).filter_map(with_layout).collect()
}

fn prod(id: u64, layout: &Value) -> Result<()> {
    let positions = layout["format"]["position"]
        .as_array()
        .cloned()
        .unwrap_or_default();
    let wider = [&positions[..], &["AUX63".into()]].concat();
    for positions in [wider, positions] {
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
        )?;
    }
    Ok(())
}
