//! The side panel: where poses come from, and a card for each listener.

use bsann_engine::Model;
use egui::{Grid, RichText, Ui};
use nice_plug::prelude::ParamSetter;

use super::recorder::Recorder;
use super::{gestures, theme, tracker_panel};
use crate::instance::Instance;
use crate::parameters::{AXES, Listener, PoseSource};

pub fn show(
    ui: &mut Ui,
    instance: &Instance,
    setter: &ParamSetter,
    model: Option<&Model>,
    recorder: &mut Recorder,
) {
    theme::show_card(ui, |ui| show_pose_source(ui, instance, setter, recorder));
    if let Some(model) = model {
        theme::show_card(ui, |ui| show_stereo_priority(ui, instance, setter, model));
    }
    let seats = model.map_or(2, |model| model.rig().area.seats_m.as_slice().len());
    for (index, listener) in instance.parameters.listeners[..seats].iter().enumerate() {
        theme::show_card(ui, |ui| {
            show_listener(ui, setter, listener, index);
            if let Some(model) = model {
                for warning in pose_warnings(model, instance, index) {
                    ui.label(theme::warning(warning));
                }
            }
            if instance.parameters.is_tracked() {
                ui.separator();
                tracker_panel::show(ui, instance, setter, index);
            }
        });
    }
}

/// Why this listener's sound may be poor.
pub fn pose_warnings(model: &Model, instance: &Instance, index: usize) -> Vec<&'static str> {
    let area = &model.rig().area;
    let listeners = instance.listeners();
    let mut warnings = Vec::new();
    if listeners.active[index] && !area.contains(listeners.poses[index]) {
        warnings.push("Outside the trained area");
    }
    if listeners.active == [true; 2] && area.too_near(listeners.poses) {
        warnings.push("Too near the other listener");
    }
    warnings
}

fn show_stereo_priority(ui: &mut Ui, instance: &Instance, setter: &ParamSetter, model: &Model) {
    let param = &instance.parameters.stereo_priority_percent;
    let hint = "Stereo Priority. Lower keeps the listeners further apart, as for two podcasts. \
                Higher keeps left and right further apart, as for binaural music.";
    ui.add_enabled_ui(model.has_stereo_priority(), |ui| {
        ui.horizontal(|ui| {
            ui.label("Zones");
            gestures::slider(ui, setter, param).on_hover_text(hint);
            ui.label("Stereo");
            gestures::number(ui, setter, param, 0.5, 0);
        })
    });
    if let Some(reason) = model.why_no_stereo_priority() {
        ui.label(theme::faint(reason).size(11.0));
    }
}

fn show_pose_source(
    ui: &mut Ui,
    instance: &Instance,
    setter: &ParamSetter,
    recorder: &mut Recorder,
) {
    let parameters = &instance.parameters;
    ui.horizontal(|ui| {
        ui.label("Poses from");
        let source = &parameters.pose_source;
        gestures::option(ui, setter, source, PoseSource::Automation, "Automation");
        gestures::option(ui, setter, source, PoseSource::Osc, "OSC");
    });
    // A switch to automation ends a take.
    let mut is_recording = recorder.is_recording() && parameters.is_tracked();
    if parameters.is_tracked() {
        let hint =
            "Off: only programs on this computer can send poses. On: anything that can reach it.";
        let accept = &parameters.accept_from_network;
        gestures::checkbox(ui, setter, accept, "Accept from the network").on_hover_text(hint);
        ui.checkbox(&mut is_recording, "Record poses as automation");
        ui.label(theme::faint("Recording works only while this window is open.").size(11.0));
    }
    recorder.set_recording(instance, setter, is_recording);
}

fn show_listener(ui: &mut Ui, setter: &ParamSetter, listener: &Listener, index: usize) {
    ui.horizontal(|ui| {
        let title = RichText::new(format!("Listener {}", index + 1));
        ui.label(title.color(theme::LISTENERS[index]).size(15.0));
        gestures::checkbox(ui, setter, &listener.active, "Active");
        ui.label(theme::faint("Gain"));
        gestures::number(ui, setter, &listener.gain_db, 0.1, 1);
    });
    let grid = Grid::new(("pose", index))
        .min_col_width(0.0)
        .spacing([5.0, 4.0]);
    grid.show(ui, |ui| {
        for axis in 0..3 {
            ui.label(theme::faint(AXES[axis]));
            gestures::number(ui, setter, &listener.pose[axis], 0.005, 2);
        }
        ui.end_row();
        for axis in 3..6 {
            ui.label(theme::faint(AXES[axis]));
            gestures::number(ui, setter, &listener.pose[axis], 0.5, 0);
        }
    });
}
