//! The part of a listener's card that is about their tracker: its status and settings.

use std::time::Duration;

use egui::{CollapsingHeader, RichText, TextEdit, Ui};

use super::axis_finder;
use crate::editor::widgets::field::Field;
use crate::editor::widgets::theme;
use crate::host::parameters::AXES;
use crate::instance::Instance;
use crate::trackers::{PortState, Status};

/// A tracker that falls silent asks for no repaint, so the editor looks this often.
const SILENCE_CHECK_INTERVAL: Duration = Duration::from_millis(500);

pub fn show(ui: &mut Ui, instance: &Instance, listener: usize) {
    let status = instance.trackers.status(listener);
    show_status(ui, &status);
    let tracker = instance.trackers.tracker(listener);
    if tracker.pose().is_some() && !(0..6).any(|axis| tracker.is_relative(axis)) {
        ui.label(theme::note(
            "These addresses give the pose itself, so Recentre and the axes do not apply.",
        ));
        return;
    }
    ui.horizontal(|ui| {
        let hint =
            "Sit at the seat above, the dashed head on the plan, face the array, and press this.";
        if ui.button("Recentre").on_hover_text(hint).clicked() {
            instance.recentre(listener);
        }
        if tracker.pose().is_none() {
            ui.label(theme::note("With no tracker, it only sets the seat."));
        }
    });
    axis_finder::show(ui, instance, listener);
    CollapsingHeader::new("Axes and rigid body")
        .id_salt(listener)
        .show_unindented(ui, |ui| show_settings(ui, instance, listener));
}

fn show_status(ui: &mut Ui, status: &Status) {
    if let PortState::Failed(reason) = &status.port {
        ui.label(theme::warning(format!("{reason}. Trying again…")));
    }
    match status.is_silent() {
        Some(_) if status.is_lost => {
            ui.label(theme::warning(
                "The cameras have lost the body: holding its last pose",
            ));
        }
        Some(false) => {
            let text = format!("{}, {:.0} Hz", status.format, status.rate_hz);
            ui.label(RichText::new(text).color(theme::GOOD));
            ui.ctx().request_repaint_after(SILENCE_CHECK_INTERVAL);
        }
        Some(true) => {
            let text = "The tracker is silent: holding its last pose";
            ui.label(theme::warning(text));
        }
        None if matches!(status.port, PortState::Failed(_)) => {}
        None => {
            ui.label(theme::faint("Waiting for a tracker"));
        }
    }
    if let Some(message) = &status.last_not_understood {
        let dropped = status.dropped_packets;
        let text = format!("{dropped} packets dropped. Last not understood: {message}");
        ui.label(theme::note(text));
    }
}

/// The widgets edit a copy, so that the trackers' lock is not held while they are drawn.
fn show_settings(ui: &mut Ui, instance: &Instance, listener: usize) {
    let before = instance.trackers.settings(listener);
    let mut settings = before.clone();
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        ui.label(theme::faint("Invert "));
        for (invert, axis) in settings.invert.iter_mut().zip(AXES) {
            ui.toggle_value(invert, axis)
                .on_hover_text("Reverses this axis.");
        }
    });
    ui.horizontal(|ui| {
        ui.label(theme::faint("Scale"));
        let scale = Field {
            name: "Scale",
            hint: "Metres for each unit of position: 0.01 for centimetres.",
            unit: " m",
            range: 0.0001..=100.0,
            default: 1.0,
            per_point: 0.005,
            decimals: 4,
        };
        scale.show(ui, &mut settings.scale);

        ui.label(theme::faint("Body"));
        let body = TextEdit::singleline(&mut settings.rigid_body)
            .hint_text("name or id")
            .char_limit(80);
        ui.add(body).on_hover_text(
            "The rigid body to follow. If empty, the first on this listener's port.",
        );
    });
    if settings != before {
        instance.change_tracker(listener, |tracker| tracker.settings = settings);
    }
}
