//! The Array view: the user describes their loudspeakers, and trains a model for them.
//!
//! They choose a `layout`, state the drivers' `bands`, and correct single `parts` by their numbers
//! or on the `plan`.

mod bands;
mod layout;
mod parts;
mod plan;

use bsann_files::job::PredictedFigures;
use bsann_rig::{Advice, advice};
use egui::{Label, ScrollArea, Ui};

use parts::Part;

use super::widgets::file_browser::{FileBrowser, Outcome};
use super::widgets::scale::Scale;
use super::widgets::theme::show_step;
use super::widgets::{theme, training_run};
use crate::instance::Instance;
use crate::training::Draft;

#[derive(Default)]
pub struct ArrayView {
    browser: Option<FileBrowser>,
    /// Whose position is shown in numbers.
    selected: Part,
    /// During a drag, which would otherwise move the plan under the pointer.
    held_scale: Option<Scale>,
}

/// The draft to show in this frame.
pub fn current_draft(instance: &Instance) -> Draft {
    let training = &instance.training;
    training.start(&instance.models);
    training.predict();
    training.read()
}

pub fn predicted(draft: &Draft) -> Option<&PredictedFigures> {
    let last = draft.predicted.as_ref().filter(|_| draft.refusal.is_none());
    last?.outcome.as_deref().ok()
}

/// What the prediction means, and what is wrong with the rig.
pub fn show_advice(ui: &mut Ui, draft: &Draft) {
    let scroll_area = ScrollArea::vertical().id_salt("advice").auto_shrink(false);
    scroll_area.show(ui, |ui| {
        let Some(rig) = draft.rig.as_ref().filter(|_| draft.refusal.is_none()) else {
            return;
        };
        let is_warning = |line: &Advice| matches!(line, Advice::Warning(_));
        let (warnings, remarks): (Vec<_>, Vec<_>) = advice(rig).into_iter().partition(is_warning);
        // A column would stretch the lines to its width.
        ui.vertical(|ui| {
            if let Some(prediction) = predicted(draft) {
                let verdict = Label::new(prediction.curves.separation().verdict());
                ui.add_enabled(draft.is_predicted(), verdict);
            }
            for warning in warnings {
                ui.label(theme::warning(warning.to_string()));
            }
            // How a file was read may explain a surprise, so those notes come first.
            for remark in draft
                .notes
                .iter()
                .cloned()
                .chain(remarks.iter().map(Advice::to_string))
            {
                ui.label(theme::faint(remark));
            }
        });
    });
}

impl ArrayView {
    pub fn show_panel(&mut self, ui: &mut Ui, instance: &Instance, draft: &Draft) {
        // Outside the scrolling part, so that Cancel is always in sight.
        theme::show_card(ui, |ui| show_training(ui, instance, draft));
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            show_step(ui, "Layout", |ui| {
                layout::show(ui, instance, draft, &mut self.browser);
            });
            let Some(rig) = &draft.rig else { return };
            show_step(ui, "Bands", |ui| bands::show(ui, instance, draft, rig));
            show_step(ui, "Positions and outputs", |ui| {
                parts::show(ui, instance, rig, &mut self.selected);
            });
        });
        let Some(browser) = &mut self.browser else {
            return;
        };
        match browser.show(ui.ctx(), instance) {
            Outcome::StillOpen => return,
            Outcome::Cancelled => {}
            Outcome::Chosen(path) => instance.training.start_from_file(path),
        }
        self.browser = None;
    }
}

fn show_training(ui: &mut Ui, instance: &Instance, draft: &Draft) {
    if let Some(unreadable) = &draft.unreadable {
        ui.label(theme::warning(format!(
            "The saved description of the array cannot be read: {}. A change here replaces it.",
            unreadable.reason
        )));
    }
    if draft.run.is_none() {
        let trainable = draft.trainable(&instance.models);
        let is_ready = trainable.is_ok() && !draft.is_awaited;
        let hint = "A pair takes seconds, and 24 drivers about a minute. The model then fades in.";
        ui.horizontal(|ui| {
            if theme::button(ui, is_ready, "Train", hint) {
                instance.train();
            }
            ui.label(theme::faint("a model for the array on the plan"));
        });
        if let Err(reason) = trainable {
            ui.label(theme::warning(reason));
        }
        if let Some(refusal) = &draft.edit_refusal {
            ui.label(theme::warning(refusal));
        }
    }
    training_run::show(ui, instance, draft);
}
