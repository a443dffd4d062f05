//! The card that sets the two listeners against each other: Stereo Priority and loudness.

use bsann_dsp::rounded;
use bsann_engine::Model;
use egui::Ui;
use nice_plug::prelude::ParamSetter;

use crate::editor::widgets::{gestures, theme};
use crate::instance::Instance;

/// `ipi_db` is each listener's predicted inter-programme isolation.
pub fn show(
    ui: &mut Ui,
    instance: &Instance,
    setter: &ParamSetter,
    model: &Model,
    ipi_db: Option<[f32; 2]>,
) {
    show_stereo_priority(ui, instance, setter, model);
    ui.horizontal(|ui| {
        let hint = "Slowly turns the louder programme down to the other, by at most 12 dB.";
        let param = &instance.parameters.match_loudness;
        gestures::checkbox(ui, setter, param, "Match loudness", hint);
        let Some(margins_db) = ipi_db.and_then(|ipi_db| margins_db(instance, ipi_db)) else {
            return;
        };
        let hint = "How far the other programme is below each listener's own, as they play now: \
                    the predicted isolation (IPI), plus the difference in loudness.";
        ui.label(theme::faint("Margin")).on_hover_text(hint);
        for (colour, margin_db) in theme::LISTENERS.into_iter().zip(margins_db) {
            let text = format!("{} dB", rounded(margin_db, 0));
            ui.colored_label(colour, text).on_hover_text(hint);
        }
    });
}

/// `None` unless both programmes play.
fn margins_db(instance: &Instance, ipi_db: [f32; 2]) -> Option<[f32; 2]> {
    let heard_lufs = |index: usize| {
        let listener = &instance.parameters.listeners[index];
        let lufs = instance.meters.loudness_lufs(index)? + listener.gain_db.value();
        listener.active.value().then_some(lufs)
    };
    let lead_db = heard_lufs(0)? - heard_lufs(1)?;
    Some([ipi_db[0] + lead_db, ipi_db[1] - lead_db])
}

fn show_stereo_priority(ui: &mut Ui, instance: &Instance, setter: &ParamSetter, model: &Model) {
    let param = &instance.parameters.stereo_priority_percent;
    let hint = "Stereo Priority. Lower gives more inter-zone isolation, as for two podcasts. \
                Higher gives more crosstalk cancellation (XTC), as for binaural music.";
    ui.add_enabled_ui(model.has_stereo_priority(), |ui| {
        ui.horizontal(|ui| {
            ui.label("Isolation");
            gestures::slider(ui, setter, param, hint);
            ui.label("XTC");
            gestures::number(ui, setter, param, hint);
        })
    });
    if let Some(reason) = model.why_no_stereo_priority() {
        ui.label(theme::note(reason));
    }
}
