//! What the editor would show of silence and of the trackers, for a log.

use crate::instance::Instance;
use crate::trackers::PortState;

pub fn list(instance: &Instance) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    lines.extend(why_muted(instance).map(|cause| format!("Muted: {cause}")));
    if !instance.parameters.is_tracked() {
        return lines;
    }
    for listener in 0..2 {
        let number = listener + 1;
        let status = instance.trackers.status(listener);
        match &status.port {
            PortState::Closed => {}
            PortState::Listening(address) => {
                lines.push(format!("Listening for poses on {address}"))
            }
            PortState::Failed(reason) => lines.push(reason.clone()),
        }
        let state = match status.is_silent() {
            None => continue,
            Some(_) if status.is_lost => "has lost the head",
            Some(true) => "is silent, so the last pose holds",
            Some(false) => "sends poses",
        };
        lines.push(format!("Listener {number}'s tracker {state}"));
    }
    lines
}

fn why_muted(instance: &Instance) -> Option<String> {
    let link = &instance.calibrator.link;
    if let Some(fault) = instance.models.fault() {
        return Some(fault);
    }
    let cause = if link.are_inputs_cut_off() {
        "the inputs are cut off. Reconnect the programmes in the window"
    } else if instance.speaker_check.is_due() {
        "a new array needs the speaker check, in the window"
    } else if instance.parameters.bypass.value() {
        "Mute is on"
    } else {
        return None;
    };
    Some(cause.to_owned())
}
