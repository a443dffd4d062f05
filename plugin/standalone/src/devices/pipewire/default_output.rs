//! Makes Listener 1 the default output, and restores the user's own.

use anyhow::{Result, ensure};
use bsann_standalone::Audio;
use serde_json::json;

use super::graph::LISTENER_PREFIX;
use super::listener_outputs::{node_name, set_permanent};
use super::monitor::Monitor;
use super::tools::run;

/// The user's choice, which the session manager remembers.
const CHOSEN_KEY: &str = "default.configured.audio.sink";

/// It is done once, so that the user can choose another default afterwards.
pub fn take(monitor: &Monitor, audio: &mut Audio) -> Result<()> {
    if audio.previous_default.is_some() {
        return Ok(());
    }
    let chosen = monitor.graph().default_node(CHOSEN_KEY).map(str::to_owned);
    let name = node_name(0);
    choose(&name)?;
    let is_chosen = monitor.wait_until(|graph| graph.default_node(CHOSEN_KEY) == Some(&name));
    ensure!(
        is_chosen,
        "the default output cannot be set, so WirePlumber may not be running"
    );
    audio.previous_default = Some(
        chosen
            .filter(|name| !name.starts_with(LISTENER_PREFIX))
            .unwrap_or_default(),
    );
    set_permanent(true)
}

/// A default that the user has chosen since then stays.
pub fn release(monitor: &Monitor, audio: &mut Audio) -> Result<()> {
    set_permanent(false)?;
    let chosen = monitor.graph().default_node(CHOSEN_KEY).map(str::to_owned);
    if chosen.is_some_and(|name| name.starts_with(LISTENER_PREFIX)) {
        match audio.previous_default.as_deref() {
            None | Some("") => run("pw-metadata", &["--delete", "0", CHOSEN_KEY])?,
            Some(previous) => choose(previous)?,
        }
    }
    audio.previous_default = None;
    Ok(())
}

fn choose(name: &str) -> Result<()> {
    let value = json!({ "name": name }).to_string();
    run("pw-metadata", &["0", CHOSEN_KEY, &value, "Spa:String:JSON"])
}
