//! Step 2: measuring, its progress, and the list of takes.

use bsann_acoustics::{Area, Pose};
use bsann_calibration::{Miking, has_few_drivers};
use egui::{Align, Button, CollapsingHeader, Layout, RichText, Ui};

use super::{Errand, Steps, faults};
use crate::audio::sweeps::Stop;
use crate::calibrator::{DEFAULT_COUNTDOWN_S, Entry, Logbook, Microphones, Progress, Purpose};
use crate::editor::widgets::field::Field;
use crate::editor::widgets::file_browser::Action;
use crate::editor::widgets::theme;

/// Enough for most messages, so that the buttons below stay where they are.
const PROGRESS_HEIGHT: f32 = 48.0;

impl Steps<'_> {
    pub(super) fn show_progress(&self, ui: &mut Ui) {
        ui.set_min_height(PROGRESS_HEIGHT);
        if let Some(progress) = self.logbook.progress {
            self.show_running(ui, progress);
        } else if let Some(name) = &self.logbook.loading {
            ui.label(format!("Reading {name}…"));
            if ui.button("Cancel loading").clicked() {
                self.instance.calibrator.cancel_loading();
            }
        } else if let Some(notice) = &self.logbook.notice {
            let colour = if notice.is_fault {
                theme::WARNING
            } else {
                theme::GOOD
            };
            ui.colored_label(colour, &notice.text);
        } else {
            let first = if self.instance.is_application() {
                "Choose the microphone in Devices…"
            } else {
                "Send the microphone to an input"
            };
            ui.label(theme::faint(format!(
                "{first}, and put it at the cross at ear height. Raise the amplifiers a little at \
                 a time, and test the level."
            )));
        }
    }

    fn show_running(&self, ui: &mut Ui, progress: Progress) {
        let elapsed_s = self.instance.calibrator.elapsed_s(progress);
        let what = match progress.purpose {
            Purpose::Level => "The level test".to_owned(),
            Purpose::Take(number) => format!("Take {number}"),
            Purpose::Check => "The check".to_owned(),
            Purpose::Reconnect => "The probe".to_owned(),
        };
        let text = if elapsed_s == 0.0 {
            "Waiting for the host's audio".to_owned()
        } else if elapsed_s < progress.countdown_s {
            format!(
                "{what} starts in {:.0} s",
                (progress.countdown_s - elapsed_s).ceil()
            )
        } else if elapsed_s < progress.length_s {
            format!("{what} is playing")
        } else {
            "Reading the recording".to_owned()
        };
        // Large, for someone who stands by the microphone.
        ui.label(RichText::new(text).size(20.0));
        ui.horizontal(|ui| {
            if ui.button("Stop").clicked() {
                self.instance.calibrator.link.stop(Stop::Asked);
            }
            theme::show_progress_bar(ui, elapsed_s / progress.length_s);
        });
    }

    pub(super) fn show_takes(&mut self, ui: &mut Ui) {
        let next = self.logbook.next_position(self.model);
        let who = match self.logbook.microphones {
            Microphones::One(_) => "the microphone",
            Microphones::Ears => "the nearer head",
        };
        ui.label(format!(
            "Next: {who} at x {:.2} m, y {:.2} m",
            next.x_m, next.y_m
        ));
        let rig = self.model.nominal();
        if has_few_drivers(rig) && self.logbook.microphones != Microphones::Ears {
            ui.label(theme::faint(from_the_seat(next, &rig.area)));
        }
        ui.add_enabled_ui(self.is_idle(), |ui| {
            ui.horizontal(|ui| self.show_measure(ui))
        });

        self.show_entries(ui);
        ui.horizontal_wrapped(|ui| self.show_keeping(ui));
    }

    fn show_entries(&self, ui: &mut Ui) {
        let entries = &self.logbook.entries;
        let Some(newest) = entries.last() else { return };
        if !self.logbook.is_for(self.model) {
            ui.label(theme::warning(
                "These takes are of another array than the model's.",
            ));
        }
        self.show_entry(ui, newest);
        let earlier = &entries[..entries.len() - 1];
        // Bad ones stay in sight.
        let (bad, good): (Vec<_>, Vec<_>) = earlier
            .iter()
            .rev()
            .partition(|entry| faults::of_entry(self.logbook, entry).is_some());
        for entry in bad {
            self.show_entry(ui, entry);
        }
        if !good.is_empty() {
            let header = CollapsingHeader::new(format!("{} more", good.len())).id_salt("takes");
            header.show_unindented(ui, |ui| {
                for entry in good {
                    self.show_entry(ui, entry);
                }
            });
        }
        let unsaved = self.logbook.unsaved_count();
        if unsaved > 0 {
            let takes = theme::count_of_takes(unsaved);
            ui.label(theme::faint(format!("Not yet in a file: {takes}.")));
        }
    }

    fn show_measure(&self, ui: &mut Ui) {
        let measure = ui.add_enabled(self.logbook.level_dbfs.is_some(), Button::new("Measure"));
        if measure
            .on_hover_text("Plays the sweep through every driver, and records one take.")
            .on_disabled_hover_text("Test the level first")
            .clicked()
        {
            self.instance
                .measure(Purpose::Take(self.logbook.next_number()));
        }
        let mut is_automatic = self.logbook.is_automatic;
        let hint = "One take after another until you press Stop, with time to move the stand";
        if ui
            .checkbox(&mut is_automatic, "Automatic, after")
            .on_hover_text(hint)
            .changed()
        {
            self.change(|logbook| logbook.is_automatic = is_automatic);
        }
        let mut countdown_s = self.logbook.countdown_s;
        let field = Field {
            name: "Countdown",
            hint: "The time to move the stand and step away.",
            unit: " s",
            range: 3.0..=60.0,
            default: DEFAULT_COUNTDOWN_S,
            per_point: 0.1,
            decimals: 0,
        };
        if field.show(ui, &mut countdown_s).changed() {
            self.change(|logbook| logbook.countdown_s = countdown_s);
        }
    }

    fn show_entry(&self, ui: &mut Ui, entry: &Entry) {
        let number = entry.number;
        ui.horizontal(|ui| {
            ui.label(format!("Take {number}"));
            if let Ok(take) = &entry.take {
                let kind = if matches!(take.miking, Miking::Ears(_)) {
                    "ears, "
                } else {
                    ""
                };
                ui.label(theme::faint(format!(
                    "{kind}{:.0} dB over noise",
                    take.signal_to_noise_db
                )));
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if self.entry_button(ui, "Delete", number) {
                    self.instance
                        .calibrator
                        .fitter
                        .revise(|logbook| logbook.discard(|old| old.number == number));
                }
                if self.entry_button(ui, "Redo", number) {
                    self.instance.measure(Purpose::Take(number));
                }
            });
        });
        if let Some(fault) = faults::of_entry(self.logbook, entry) {
            ui.label(theme::warning(format!("Rejected: {fault}.")));
        }
    }

    /// Returns whether it was clicked. Screen readers hear which take it is for.
    fn entry_button(&self, ui: &mut Ui, verb: &str, number: usize) -> bool {
        let response = ui.add_enabled(self.is_idle(), Button::new(verb).small());
        ui.ctx().accesskit_node_builder(response.id, |node| {
            node.set_label(format!("{verb} take {number}"))
        });
        response.clicked()
    }

    fn show_keeping(&mut self, ui: &mut Ui) {
        let hint = "The model that you apply is saved with the settings, but the takes are not";
        if theme::button(
            ui,
            self.logbook.takes().next().is_some(),
            "Save the takes…",
            hint,
        ) {
            self.errand = Some(Errand::SaveTakes);
        }
        let hint = "Adds saved takes, or any recordings of this array's sweep";
        if theme::button(ui, self.is_idle(), "Load takes…", hint) {
            self.errand = Some(Errand::LoadTakes(Action::OpenFolder));
        }
        let hint = "Adds one recording of the sweep.";
        if theme::button(ui, self.is_idle(), "Load one…", hint) {
            self.errand = Some(Errand::LoadTakes(Action::OpenFile));
        }
        let calibrator = &self.instance.calibrator;
        if self.logbook.discarded_count() > 0 {
            let undo = ui.add_enabled(self.is_idle(), Button::new("Undo the deletion"));
            if undo.clicked() {
                let outcome = calibrator.fitter.revise(Logbook::undo_discard);
                self.change(|logbook| logbook.tell(outcome));
            }
        }
        if self.logbook.entries.is_empty() {
            self.show_rescued(ui);
            return;
        }
        // In a menu, so that one stray click loses nothing.
        ui.add_enabled_ui(self.is_idle(), |ui| {
            ui.menu_button("Start again", |ui| {
                if ui.button("Delete all takes").clicked() {
                    calibrator
                        .fitter
                        .revise(|logbook| logbook.discard(|_| true));
                }
            })
        });
    }

    fn show_rescued(&self, ui: &mut Ui) {
        let Some(folder) = self.rescued else { return };
        if theme::button(
            ui,
            self.is_idle(),
            "Load the last unsaved takes",
            &folder.display().to_string(),
        ) {
            Errand::LoadTakes(Action::OpenFolder).request(self.instance, folder.to_owned());
        }
    }
}

/// The cross in words that a tape measure can follow, from the nearer seat.
fn from_the_seat(cross: Pose, area: &Area) -> String {
    let [first_m, second_m] = area
        .seats()
        .map(|seat| cross.position_m() - seat.position_m());
    let offset_m = if second_m.length() < first_m.length() {
        second_m
    } else {
        first_m
    };
    let part = |distance_m: f32, [negative, positive]: [&str; 2]| {
        let side = if distance_m < 0.0 { negative } else { positive };
        let distance_cm = (100.0 * distance_m.abs()).round();
        (distance_cm > 0.0).then(|| format!("{distance_cm} cm {side}"))
    };
    let parts = [
        part(offset_m.x, ["left", "right"]),
        part(offset_m.y, ["back", "forward"]),
    ];
    match Vec::from_iter(parts.into_iter().flatten())
        .join(" and ")
        .as_str()
    {
        "" => "That is the centre of your head at the seat. Keep within 2 cm of it.".to_owned(),
        way => format!("From the seat, that is {way}. Keep within 2 cm of it."),
    }
}
