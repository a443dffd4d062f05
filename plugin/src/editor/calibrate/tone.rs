//! Step 4: the tone to aim for.

use bsann_acoustics::Response;
use bsann_engine::unstable::ToneTarget;
use egui::{Label, Ui};

use super::{Errand, Steps};
use crate::editor::widgets::field::Field;
use crate::editor::widgets::theme;

impl Steps<'_> {
    pub(super) fn show_target(&mut self, ui: &mut Ui) {
        let mut target = self.logbook.target.clone();
        ui.horizontal(|ui| self.show_house_curve(ui, &mut target));
        let bass = Field {
            name: "Bass shelf",
            hint: "Under about 100 Hz. Nothing is boosted below the loudspeakers' range.",
            unit: " dB",
            range: ToneTarget::BASS_DB,
            default: 0.0,
            per_point: 0.05,
            decimals: 1,
        };
        let tilt = Field {
            name: "Tilt",
            hint: "For each octave from 1 kHz. Positive is brighter.",
            range: ToneTarget::TILT_DB_PER_OCTAVE,
            per_point: 0.01,
            ..bass
        };
        let most_boost = Field {
            name: "Most boost",
            hint: "The target lifts nothing by more. Any boost takes as much headroom.",
            range: ToneTarget::MOST_BOOST_DB,
            default: ToneTarget::default().most_boost_db,
            ..bass
        };
        ui.horizontal(|ui| {
            ui.label("Bass");
            bass.show(ui, &mut target.bass_db);
            ui.label("Tilt per octave");
            tilt.show(ui, &mut target.tilt_db_per_octave);
        });
        ui.horizontal(|ui| {
            ui.label("Boost at most");
            most_boost.show(ui, &mut target.most_boost_db);
        });
        if target != self.logbook.target {
            self.instance
                .calibrator
                .fitter
                .change_target(|old| *old = target);
        }
    }

    fn show_house_curve(&mut self, ui: &mut Ui, target: &mut ToneTarget) {
        let hint = "The response that you want at the seats, as a table from REW or a text editor.";
        if theme::button(ui, true, "House curve…", hint) {
            self.errand = Some(Errand::OpenHouseCurve);
        }
        let Some(Response::Measured { source, .. }) = &self.logbook.target.house_curve else {
            ui.label(theme::faint("None: the tone as it was"));
            return;
        };
        if ui.button("Remove it").clicked() {
            target.house_curve = None;
        }
        ui.add(Label::new(theme::faint(source)).truncate());
    }
}
