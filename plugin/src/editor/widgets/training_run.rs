//! A training's progress and its Cancel, or else how the last one ended.

use egui::Ui;

use super::theme;
use crate::instance::Instance;
use crate::training::{Draft, Run};

/// Before this share of the steps, the time that is left cannot be told.
const LEAST_TIMED_SHARE: f32 = 0.05;

pub fn show(ui: &mut Ui, instance: &Instance, draft: &Draft) {
    match (draft.run, &draft.outcome) {
        (Some(run), _) => show_progress(ui, instance, run),
        (None, Some(Ok(text))) => drop(ui.colored_label(theme::GOOD, text)),
        (None, Some(Err(text))) => drop(ui.label(theme::warning(text))),
        (None, None) => {}
    }
}

fn show_progress(ui: &mut Ui, instance: &Instance, run: Run) {
    let elapsed_s = run.started.elapsed().as_secs_f32();
    if run.share_done < LEAST_TIMED_SHARE {
        ui.label("Training…");
    } else {
        let left_s = elapsed_s * (1.0 / run.share_done - 1.0);
        ui.label(format!("Training, {:.0} s left", left_s.ceil()));
    }
    ui.horizontal(|ui| {
        if ui.button("Cancel").clicked() {
            instance.training.cancel();
        }
        theme::show_progress_bar(ui, run.share_done);
    });
    ui.label(theme::note("It goes on if this window closes."));
}
