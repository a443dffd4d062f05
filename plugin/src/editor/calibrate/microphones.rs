//! Step 1: which inputs to record, and how loud to play.

use bsann_calibration::Sweep;
use egui::{Button, Ui};

use super::{Errand, Steps};
use crate::calibrator::{Microphones, Purpose};
use crate::editor::widgets::field::Field;
use crate::editor::widgets::level_meters::LevelMeters;
use crate::editor::widgets::theme;

const QUIETEST_DBFS: f32 = -60.0;

impl Steps<'_> {
    pub(super) fn show_microphones(&mut self, ui: &mut Ui, meters: &LevelMeters) {
        ui.add_enabled_ui(self.is_idle(), |ui| {
            self.show_inputs(ui);
        });
        let active = self.instance.listeners().active;
        meters.show_inputs(ui, &self.logbook.microphones.inputs(active));
        ui.add_enabled_ui(self.is_idle(), |ui| ui.horizontal(|ui| self.show_level(ui)));
        if self.logbook.microphones != Microphones::Ears {
            ui.horizontal_wrapped(|ui| self.show_file(ui));
        }
    }

    fn show_inputs(&self, ui: &mut Ui) {
        let mut chosen = self.logbook.microphones;
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            ui.label("One, on input");
            for input in 0..self.instance.class.input_count() {
                ui.selectable_value(
                    &mut chosen,
                    Microphones::One(input),
                    (input + 1).to_string(),
                );
            }
            ui.separator();
            let hint =
                "Each active listener's left and right ear, on the inputs of their programme";
            ui.selectable_value(&mut chosen, Microphones::Ears, "In the ears")
                .on_hover_text(hint);
        });
        if chosen != self.logbook.microphones {
            self.change(|logbook| {
                logbook.microphones = chosen;
                logbook.level_dbfs = None;
            });
        }
    }

    fn show_level(&self, ui: &mut Ui) {
        let hint = "Plays a few quiet chirps, and sets the sweep's level by what comes back";
        if ui.button("Test the level").on_hover_text(hint).clicked() {
            self.instance.measure(Purpose::Level);
        }
        let Some(mut level_dbfs) = self.logbook.level_dbfs else {
            return;
        };
        ui.label("Sweep");
        let field = Field {
            name: "Sweep level",
            hint: "Its peak at the outputs.",
            unit: " dBFS",
            range: QUIETEST_DBFS..=Sweep::LEVEL_DBFS,
            // A reset must not make it louder.
            default: QUIETEST_DBFS,
            per_point: 0.1,
            decimals: 0,
        };
        if field.show(ui, &mut level_dbfs).changed() {
            self.change(|logbook| logbook.level_dbfs = Some(level_dbfs));
        }
    }

    fn show_file(&mut self, ui: &mut Ui) {
        if theme::button(
            ui,
            true,
            "Calibration file…",
            "The microphone's own response, at 90°.",
        ) {
            self.errand = Some(Errand::OpenMicrophone);
        }
        let Some(file) = &self.logbook.microphone_file else {
            ui.label(theme::faint("none: taken as flat"));
            return;
        };
        ui.label(&file.name);
        if ui.add(Button::new("Remove").small()).clicked() {
            self.instance
                .calibrator
                .fitter
                .revise(|logbook| logbook.microphone_file = None);
        }
    }
}
