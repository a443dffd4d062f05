//! Step 3: what the fit found, and what to do with it.

use std::sync::Arc;

use bsann_acoustics::{Curves, Separation};
use bsann_engine::{Latency, Model};
use egui::Ui;

use super::dialog::{Dialog, apply_fit};
use super::{Errand, Steps, request};
use crate::calibrator::{Fit, FitState, Microphones, Purpose};
use crate::editor::widgets::{theme, training_run};

const METRICS_HINT: &str = "Inter-zone isolation (IZI) and crosstalk cancellation (XTC)";

impl Steps<'_> {
    pub(super) fn show_findings(&mut self, ui: &mut Ui) {
        let fit = self.logbook.current_fit();
        let unapplied = fit.filter(|fit| !self.is_in_use(fit));
        let stored = self.logbook.stored.as_ref();
        let shown = fit.or(stored.filter(|_| self.logbook.fit.is_none()));
        // Above Apply, so that they are read first.
        for sentence in shown.iter().flat_map(|fit| fit.tone_changes()) {
            ui.label(theme::warning(sentence));
        }
        ui.horizontal_wrapped(|ui| self.show_actions(ui, unapplied));
        if self.logbook.microphones == Microphones::Ears {
            ui.horizontal_wrapped(|ui| self.show_check(ui));
        }
        self.show_fit_state(ui);
        self.show_training(ui, fit);
        if let Some(fit) = shown {
            self.show_prediction(ui, fit, unapplied.is_none());
            if ui.button("All findings…").clicked() {
                *self.dialog = Some(Dialog::Findings(fit.clone()));
            }
        }
    }

    fn is_in_use(&self, fit: &Fit) -> bool {
        let choice = self.instance.models.choice();
        let file = choice.calibrated_file();
        file.is_some_and(|file| file.bytes == fit.calibrated.bytes)
    }

    fn show_training(&self, ui: &mut Ui, fit: Option<&Arc<Fit>>) {
        let Some(fit) = fit.filter(|fit| fit.calibrated.needs_training()) else {
            return;
        };
        let draft = self.instance.training.read();
        if draft.run.is_none() {
            let hint = "The drivers are too far from their nominal positions for this network. \
                        The takes stay good.";
            let button = ui.button("Train for these positions");
            if button.on_hover_text(hint).clicked() {
                self.instance.train_as_found(fit);
            }
        }
        // The Array view's last success is no news here.
        if !matches!(draft.outcome, Some(Ok(_))) {
            training_run::show(ui, self.instance, &draft);
        }
    }

    fn show_fit_state(&self, ui: &mut Ui) {
        let calibrator = &self.instance.calibrator;
        ui.horizontal_wrapped(|ui| match &self.logbook.fit_state {
            FitState::Running(step) => {
                ui.label(format!("{step}…"));
                if ui.button("Cancel").clicked() {
                    calibrator.fitter.cancel();
                }
            }
            FitState::Cancelled => {
                ui.label("The fit was cancelled.");
                if ui.button("Fit again").clicked() {
                    calibrator.fitter.revise(|_| {});
                }
            }
            FitState::Refused(refusal) => {
                ui.label(theme::warning(format!("No model: {refusal}.")));
            }
            FitState::Current => {
                let (fit, origin) = match &self.logbook.fit {
                    Some(fit) => (Some(fit), "From"),
                    None => (self.logbook.stored.as_ref(), "The model in use, from"),
                };
                let text = match fit.map_or(0, |fit| fit.numbers.len()) {
                    0 => "One take finds the drivers' faults, and 24 learn the room.".to_owned(),
                    1 => format!("{origin} 1 take, so a fit that may be too good:"),
                    count => format!("{origin} {count} takes, predicted near the seats:"),
                };
                ui.label(theme::faint(text));
            }
        });
    }

    fn show_prediction(&self, ui: &mut Ui, fit: &Fit, is_in_use: bool) {
        let predicted = &fit.prediction.predicted;
        let calibrated = match self.instance.parameters.latency() {
            Latency::Long => &predicted.long,
            _ => &predicted.normal,
        };
        ui.label(gains(Some(&predicted.uncalibrated), calibrated))
            .on_hover_text(METRICS_HINT);
        for (fault, needs_training) in fit.calibrated.faults() {
            let outcome = match (needs_training, is_in_use) {
                (true, _) => "needs training",
                (false, true) => "corrected",
                (false, false) => "Apply corrects that",
            };
            ui.label(theme::warning(format!("{fault}: {outcome}.")));
        }
        for sentence in fit.calibrated.about_subwoofers() {
            ui.label(sentence);
        }
        for caveat in fit.calibrated.caveats() {
            ui.label(theme::warning(caveat));
        }
    }

    fn show_actions(&mut self, ui: &mut Ui, unapplied: Option<&Arc<Fit>>) {
        let models = &self.instance.models;
        let hint = "Fades the calibrated model in. It is saved with the other settings.";
        let is_clicked = theme::button(ui, self.is_idle() && unapplied.is_some(), "Apply", hint);
        if let (true, Some(fit)) = (is_clicked, unapplied.cloned()) {
            match self.takes_lost_by(&fit) {
                0 => apply_fit(self.instance, fit),
                lost => *self.dialog = Some(Dialog::Replace { fit, lost }),
            }
        }
        let has_way_back = self.instance.calibrator.way_back(models).is_some();
        if theme::button(
            ui,
            self.is_idle() && has_way_back,
            "Go back",
            "To the model from before. The takes stay.",
        ) {
            request(self.instance, |instance| {
                instance.calibrator.go_back(&instance.models)
            });
        }
        let hint = match unapplied {
            Some(_) => "The new one, as a file. The Model menu saves the one in use.",
            None => "The one in use, as a file for use elsewhere and for the tool.",
        };
        if ui.button("Save the model…").on_hover_text(hint).clicked() {
            self.errand = Some(Errand::SaveModel(unapplied.cloned()));
        }
    }

    /// How many of the takes behind the model in use `fit` lacks.
    fn takes_lost_by(&self, fit: &Fit) -> usize {
        let fingerprints = |model: &Model| match model.calibration() {
            Some(calibration) => calibration.fingerprints.clone(),
            None => Vec::new(),
        };
        let in_use = self.instance.models.choice().model();
        let old = in_use.map(|model| fingerprints(&model)).unwrap_or_default();
        let new = fingerprints(&fit.calibrated.model);
        old.iter().filter(|take| !new.contains(take)).count()
    }

    fn show_check(&self, ui: &mut Ui) {
        let hint =
            "Measures once more, and plots what the playing model really reaches at the ears";
        let is_ready = self.is_idle() && self.logbook.level_dbfs.is_some();
        if theme::button(ui, is_ready, "Check", hint) {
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

/// Such as "IZI 11.3 dB (uncalibrated 8.5)", and a line for XTC.
fn gains(before: Option<&Curves>, after: &Curves) -> String {
    let figures_db = |curves: &Curves| {
        let Separation { izi_db, xtc_db } = curves.separation();
        [izi_db, Some(xtc_db)]
    };
    let before_db = before.map_or([None; 2], figures_db);
    let after_db = figures_db(after);
    let mut parts = Vec::new();
    for (index, name) in ["IZI", "XTC"].into_iter().enumerate() {
        let from = before_db[index].map_or(String::new(), |db| format!(" (uncalibrated {db:.1})"));
        parts.extend(after_db[index].map(|db| format!("{name} {db:.1} dB{from}")));
    }
    parts.join("\n")
}
