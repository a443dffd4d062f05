//! What the Calibrate view shows over the whole window.

use std::sync::Arc;

use egui::{Context, Id, Modal, ScrollArea, Ui};

use super::request;
use crate::calibrator::Fit;
use crate::editor::widgets::theme;
use crate::instance::Instance;

const WIDTH: f32 = 520.0;
/// With the button below, this fits the least window.
const MOST_TEXT_HEIGHT: f32 = 420.0;

pub enum Dialog {
    Findings(Arc<Fit>),
    /// Applying the fit would drop this many takes of the calibration in use.
    Replace {
        fit: Arc<Fit>,
        lost: usize,
    },
}

impl Dialog {
    /// Returns whether it stays open.
    pub fn show(&self, context: &Context, instance: &Instance) -> bool {
        let response = Modal::new(Id::unique("calibration")).show(context, |ui| {
            ui.set_width(WIDTH);
            match self {
                Self::Findings(fit) => show_findings(ui, fit),
                Self::Replace { fit, lost } => show_question(ui, fit, *lost, instance),
            }
        });
        !response.should_close()
    }
}

pub fn apply_fit(instance: &Instance, fit: Arc<Fit>) {
    request(instance, move |instance| {
        instance.calibrator.apply(&fit, &instance.models)
    });
}

fn show_findings(ui: &mut Ui, fit: &Fit) {
    let scroll_area = ScrollArea::vertical().max_height(MOST_TEXT_HEIGHT);
    scroll_area.show(ui, |ui| {
        for sentence in fit.sentences() {
            ui.label(sentence);
        }
    });
    if ui.button("Close").clicked() {
        ui.close();
    }
}

fn show_question(ui: &mut Ui, fit: &Arc<Fit>, lost: usize, instance: &Instance) {
    ui.label(format!(
        "The calibration in use has {} that the new one lacks. The new one has {}, and replaces \
         it whole. To add to a calibration, load its takes first.",
        theme::count_of_takes(lost),
        theme::count_of_takes(fit.numbers.len())
    ));
    ui.horizontal(|ui| {
        if ui.button("Replace it").clicked() {
            apply_fit(instance, fit.clone());
            ui.close();
        }
        if ui.button("Keep it").clicked() {
            ui.close();
        }
    });
}
