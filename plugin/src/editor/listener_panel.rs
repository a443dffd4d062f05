//! The side panel: where poses come from, and a card for each listener.

use std::time::Duration;

use bsann_engine::Model;
use egui::{CollapsingHeader, DragValue, Grid, RichText, TextEdit, Ui};
use nice_plug::prelude::ParamSetter;

use super::recorder::Recorder;
use super::{gestures, theme};
use crate::instance::Instance;
use crate::parameters::{AXES, PoseSource};
use crate::trackers::{PortState, Status};

pub fn show(
    ui: &mut Ui,
    instance: &Instance,
    setter: &ParamSetter,
    model: Option<&Model>,
    recorder: &mut Recorder,
) {
    let card = |ui: &mut Ui, contents: &mut dyn FnMut(&mut Ui)| {
        theme::card().show(ui, |ui| {
            ui.set_width(ui.available_width());
            contents(ui);
        });
        ui.add_space(3.0);
    };
    card(ui, &mut |ui| source(ui, instance, setter, recorder));
    for index in 0..2 {
        card(ui, &mut |ui| {
            listener(ui, instance, setter, index);
            for flag in model
                .into_iter()
                .flat_map(|model| flags(model, instance, index))
            {
                ui.label(theme::warning(flag));
            }
            if instance.parameters.is_tracked() {
                ui.separator();
                tracker(ui, instance, setter, index);
            }
        });
    }
}

/// Why this head's sound may be poor.
pub fn flags(model: &Model, instance: &Instance, index: usize) -> Vec<&'static str> {
    let (area, listeners) = (&model.rig().area, instance.listeners());
    let outside = (listeners.active[index] && !area.contains(listeners.poses[index]))
        .then_some("Outside the trained area");
    let too_near = (listeners.active == [true; 2] && area.too_near(listeners.poses))
        .then_some("Too near the other listener");
    outside.into_iter().chain(too_near).collect()
}

fn source(ui: &mut Ui, instance: &Instance, setter: &ParamSetter, recorder: &mut Recorder) {
    let parameters = &instance.parameters;
    ui.horizontal(|ui| {
        ui.label("Poses from");
        for (source, label) in [
            (PoseSource::Automation, "Automation"),
            (PoseSource::Osc, "OSC"),
        ] {
            if ui
                .selectable_label(parameters.pose_source.value() == source, label)
                .clicked()
            {
                gestures::set_once(setter, &parameters.pose_source, source);
            }
        }
    });
    let mut is_recording = recorder.is_recording() && parameters.is_tracked();
    if parameters.is_tracked() {
        let hint =
            "Off: only programs on this computer can send poses. On: anything that can reach it.";
        gestures::checkbox(
            ui,
            setter,
            &parameters.accept_from_network,
            "Accept from the network",
        )
        .on_hover_text(hint);
        ui.checkbox(&mut is_recording, "Record poses as automation");
        ui.label(theme::faint("Recording works only while this window is open.").size(11.0));
    }
    recorder.set_recording(instance, setter, is_recording);
}

fn listener(ui: &mut Ui, instance: &Instance, setter: &ParamSetter, index: usize) {
    let listener = &instance.parameters.listeners[index];
    ui.horizontal(|ui| {
        ui.label(
            RichText::new(format!("Listener {}", index + 1))
                .color(theme::LISTENERS[index])
                .size(15.0),
        );
        gestures::checkbox(ui, setter, &listener.active, "Active");
        ui.label(theme::faint("Gain"));
        gestures::number(ui, setter, &listener.gain_db, 0.1, 1);
    });
    Grid::new(("pose", index))
        .min_col_width(0.0)
        .spacing([5.0, 4.0])
        .show(ui, |ui| {
            for (axis, param) in listener.pose.iter().enumerate() {
                ui.label(theme::faint(AXES[axis]));
                let (per_point, decimals) = if axis < 3 { (0.005, 2) } else { (0.5, 0) };
                gestures::number(ui, setter, param, per_point, decimals);
                if axis == 2 {
                    ui.end_row();
                }
            }
        });
}

fn tracker(ui: &mut Ui, instance: &Instance, setter: &ParamSetter, index: usize) {
    let status = instance.trackers.status(index);
    ui.horizontal(|ui| {
        ui.label(theme::faint("Port"));
        gestures::port(ui, setter, &instance.parameters.listeners[index].port);
        if ui
            .button("Recentre")
            .on_hover_text("Sit at the pose above, the dashed head on the plan, and press this.")
            .clicked()
        {
            instance.recentre(index);
        }
    });
    tracker_status(ui, &status);
    CollapsingHeader::new("Axes and rigid body")
        .id_salt(index)
        .show_unindented(ui, |ui| {
            let before = instance.trackers.settings(index);
            let mut settings = before.clone();
            ui.horizontal(|ui| {
                ui.spacing_mut().item_spacing.x = 3.0;
                ui.label(theme::faint("Invert "));
                settings
                    .invert
                    .iter_mut()
                    .zip(AXES)
                    .for_each(|(invert, axis)| drop(ui.toggle_value(invert, axis)));
            });
            ui.horizontal(|ui| {
                ui.label(theme::faint("Scale"));
                ui.add(
                    DragValue::new(&mut settings.scale)
                        .range(0.0001..=100.0)
                        .speed(0.005)
                        .suffix(" m")
                        .update_while_editing(false),
                )
                .on_hover_text("Metres for each unit of position: 0.01 for centimetres.");
                ui.label(theme::faint("Body"));
                ui.add(
                    TextEdit::singleline(&mut settings.rigid_body)
                        .hint_text("name or id")
                        .char_limit(80),
                );
            });
            if settings != before {
                instance
                    .trackers
                    .update(index, |tracker| tracker.settings = settings);
            }
        });
}

fn tracker_status(ui: &mut Ui, status: &Status) {
    if let PortState::Failed(reason) = &status.port {
        ui.label(theme::warning(format!("{reason}. Trying again…")));
    }
    match status.is_silent() {
        Some(false) => {
            ui.label(
                RichText::new(format!("{}, {:.0} Hz", status.format, status.rate_hz))
                    .color(theme::GOOD),
            );
            // Silence raises no flag by itself.
            ui.ctx().request_repaint_after(Duration::from_millis(500));
        }
        Some(true) => drop(ui.label(theme::warning(
            "The tracker is silent: holding its last pose",
        ))),
        None if matches!(status.port, PortState::Failed(_)) => {}
        None => drop(ui.label(theme::faint("Waiting for a tracker"))),
    }
    if let Some(message) = &status.last_not_understood {
        ui.label(
            theme::faint(format!(
                "{} packets dropped. Last not understood: {message}",
                status.dropped_packets
            ))
            .size(11.0),
        );
    }
}
