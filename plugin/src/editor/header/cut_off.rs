//! The row that says that the inputs are cut off, and connects them again after a probe.

use egui::Ui;

use crate::audio::sweeps::Stop;
use crate::calibrator::Purpose;
use crate::editor::calibrate::watch_progress;
use crate::editor::widgets::theme;
use crate::instance::Instance;
use crate::safety::Silence;

pub fn show(ui: &mut Ui, instance: &Instance) {
    let link = &instance.calibrator.link;
    let logbook = instance.calibrator.logbook.read();
    let purpose = logbook.progress.map(|progress| progress.purpose);
    ui.horizontal_wrapped(|ui| {
        ui.label(theme::warning(Silence::InputsCutOff.headline()));
        if purpose == Some(Purpose::Reconnect) {
            watch_progress(ui, instance);
            ui.label("Listening for a microphone…");
            if ui.button("Cancel the probe").clicked() {
                link.stop(Stop::Asked);
            }
            return;
        }
        let hint = "Take the microphones off the inputs first. A few quiet chirps make sure.";
        if theme::button(ui, purpose.is_none(), "Reconnect the programmes", hint) {
            instance.measure(Purpose::Reconnect);
        }
    });
    if let Some(refusal) = &logbook.reconnect_refusal {
        ui.label(theme::warning(format!("Not reconnected. {refusal}")));
    }
}
