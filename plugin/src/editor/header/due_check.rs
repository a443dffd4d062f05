//! The row that asks for the speaker check of a new array, and takes the user's word on it.

use bsann_acoustics::{Driver, Rig};
use egui::{Button, Ui};

use crate::audio::sweeps::Stop;
use crate::editor::widgets::theme;
use crate::instance::Instance;
use crate::safety::Silence;

pub fn show(ui: &mut Ui, instance: &Instance, rig: &Rig) {
    let check = &instance.safety.speaker_check;
    let has_sounded = |driver: &&Driver| check.has_sounded(driver.channel - 1);
    let sounded = rig.all_drivers().filter(has_sounded).count();
    let count = rig.all_drivers().count();
    ui.horizontal_wrapped(|ui| {
        if !check.is_on() {
            let headline = Silence::SpeakerCheckDue.headline();
            ui.label(theme::warning(format!(
                "{headline} Turn the amplifiers low."
            )));
            if ui.button("Start the speaker check").clicked() {
                instance.calibrator.link.stop(Stop::Asked);
                check.set_on(true);
            }
            return;
        }
        ui.label(theme::warning(format!(
            "Does each loudspeaker sound when the plan lights it? {sounded} of {count} played."
        )));
        let yes = ui.add_enabled(sounded == count, Button::new("Yes, all do"));
        let why = "Each must play first. The audio must be running, and Mute must be off.";
        if yes.on_disabled_hover_text(why).clicked() {
            instance.models.wiring.confirm(rig);
            instance.notices.news.mark_unsaved();
        }
        let hint = "Mend the cables or the routing, and check again.";
        if ui.button("No, stop").on_hover_text(hint).clicked() {
            check.demand();
        }
    });
}
