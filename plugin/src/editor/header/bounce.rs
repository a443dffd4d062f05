//! The row that says that a bounce has gone through BSANN Stereo. On a master bus it looks like
//! any other insert, but what it adds suits only one pair of loudspeakers.

use bsann_engine::Model;
use egui::Ui;

use crate::editor::widgets::theme;
use crate::instance::Instance;

pub fn show(ui: &mut Ui, instance: &Instance, model: &Model) {
    // The other classes' outputs are plainly no mix.
    if instance.class.most_channels() != 2 || !instance.meters.has_bounced() {
        return;
    }
    let level_db = model.level_against_playback_db() + instance.parameters.output_gain_db.value();
    ui.horizontal_wrapped(|ui| {
        ui.label(theme::warning(format!(
            "A bounce went through this plugin. If the plugin is on the master or a track, the \
             file holds the filters for your loudspeakers, and plays at about {level_db:+.0} dB. \
             Put it in the monitor path: Ardour's monitor section, or REAPER's monitoring FX."
        )));
        if ui.button("Dismiss").clicked() {
            instance.meters.set_bounced(false);
        }
    });
}
