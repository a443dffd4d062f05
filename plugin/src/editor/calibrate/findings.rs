//! Step 3: what the fit found, and what to do with it.

use std::sync::Arc;

use bsann_calibration::Curves;
use bsann_engine::Latency;
use egui::{Button, CollapsingHeader, Ui};

use super::{Errand, Steps, request};
use crate::calibrator::{Fit, FitState, Microphones, Purpose};
use crate::editor::theme;

impl Steps<'_> {
    pub(super) fn show_findings(&mut self, ui: &mut Ui) {
        let fit = self.logbook.current_fit();
        ui.horizontal(|ui| self.show_actions(ui, fit));
        if self.logbook.microphones == Microphones::Ears {
            ui.horizontal_wrapped(|ui| self.show_check(ui));
        }
        self.show_fit_state(ui);
        if let Some(fit) = fit {
            self.show_estimate(ui, fit);
            CollapsingHeader::new("All findings").show_unindented(ui, |ui| {
                for sentence in &fit.sentences {
                    ui.label(sentence);
                }
            });
        }
    }

    fn show_fit_state(&self, ui: &mut Ui) {
        let calibrator = &self.instance.calibrator;
        ui.horizontal_wrapped(|ui| match &self.logbook.fit_state {
            FitState::Running(step) => {
                ui.label(format!("{step}…"));
                if ui.button("Cancel").clicked() {
                    calibrator.cancel_fit();
                }
            }
            FitState::Cancelled => {
                ui.label("The fit was cancelled.");
                if ui.button("Fit again").clicked() {
                    calibrator.revise(|_| {});
                }
            }
            FitState::Refused(refusal) => {
                ui.label(theme::warning(format!("No model: {refusal}.")));
            }
            FitState::Current => {
                let text = match self.logbook.fit.as_ref().map_or(0, |fit| fit.numbers.len()) {
                    0 => "One take finds the drivers' faults, and 24 learn the room.".to_owned(),
                    1 => "From 1 take, so a fit that may be too good:".to_owned(),
                    count => format!("From {count} takes, estimated near the seats:"),
                };
                ui.label(theme::faint(text));
            }
        });
    }

    fn show_estimate(&self, ui: &mut Ui, fit: &Fit) {
        let estimated = &fit.outlook.estimated;
        let calibrated = match self.instance.parameters.latency() {
            Latency::Long => &estimated.long,
            _ => &estimated.normal,
        };
        ui.label(gains(Some(&estimated.uncalibrated), calibrated));
        for driver in &fit.calibrated.drivers {
            let remarks = driver.remarks();
            if !remarks.is_empty() {
                let outcome = if driver.needs_training() {
                    "needs training"
                } else {
                    "corrected"
                };
                ui.label(theme::warning(format!(
                    "Channel {} {}: {outcome}.",
                    driver.channel,
                    remarks.join(", ")
                )));
            }
        }
    }

    fn show_actions(&mut self, ui: &mut Ui, fit: Option<&Arc<Fit>>) {
        let playing = self.instance.models.choice();
        let applied = self.logbook.applied.as_ref();
        let applied = applied.filter(|applied| applied.choice.has_same_model(&playing));
        let unapplied =
            fit.filter(|fit| !applied.is_some_and(|applied| Arc::ptr_eq(&applied.fit, fit)));

        let apply = ui.add_enabled(self.is_idle() && unapplied.is_some(), Button::new("Apply"));
        let apply = apply.on_hover_text("Fades the calibrated model in. The project keeps it.");
        if let (true, Some(fit)) = (apply.clicked(), unapplied.cloned()) {
            request(self.worker, |instance| {
                instance.calibrator.apply(fit, &instance.models)
            });
        }
        if ui
            .add_enabled(self.is_idle() && applied.is_some(), Button::new("Go back"))
            .on_hover_text("To the model from before Apply. The takes stay.")
            .clicked()
        {
            request(self.worker, |instance| {
                instance.calibrator.go_back(&instance.models)
            });
        }
        if ui
            .add_enabled(fit.is_some(), Button::new("Save the model…"))
            .on_hover_text("As a file, for other projects and for the tool.")
            .clicked()
        {
            self.errand = fit.cloned().map(Errand::SaveModel);
        }
    }

    fn show_check(&self, ui: &mut Ui) {
        let hint =
            "Measures once more, and plots what the playing model really reaches at the ears";
        let is_ready = self.is_idle() && self.logbook.level_dbfs.is_some();
        if ui
            .add_enabled(is_ready, Button::new("Check"))
            .on_hover_text(hint)
            .clicked()
        {
            self.instance.measure(Purpose::Check);
        }
        let playing = self.instance.models.playing().ok();
        if let Some(check) = playing.and_then(|model| self.logbook.check_of(&model)) {
            ui.label(format!(
                "Measured: {}",
                gains(check.uncalibrated.as_ref(), &check.curves)
            ));
        }
    }
}

/// Such as "zones 8.5 to 11.3 dB, ears 6.4 to 11.8 dB".
fn gains(before: Option<&Curves>, after: &Curves) -> String {
    let figures_db = |curves: &Curves| {
        let (izi_db, xtc_db) = Curves::mean_figures_db(std::slice::from_ref(curves));
        [izi_db, Some(xtc_db)]
    };
    let before_db = before.map_or([None; 2], figures_db);
    let after_db = figures_db(after);
    let mut parts = Vec::new();
    for (index, name) in ["zones", "ears"].into_iter().enumerate() {
        let from = before_db[index].map_or(String::new(), |db| format!("{db:.1} to "));
        parts.extend(after_db[index].map(|db| format!("{name} {from}{db:.1} dB")));
    }
    parts.join(", ")
}
