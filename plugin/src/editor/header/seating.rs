//! Offers to seat the listeners when a model's seats are not where they are.

use std::sync::{Arc, Weak};

use bsann_engine::{Model, Pose};
use egui::Ui;
use nice_plug::prelude::ParamSetter;

use crate::editor::widgets::{gestures, theme};
use crate::instance::Instance;

/// The offer is made once for each model, so that it does not come back with every drag.
#[derive(Default)]
pub struct SeatingOffer {
    settled_for: Weak<Model>,
}

impl SeatingOffer {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        instance: &Instance,
        setter: &ParamSetter,
        model: &Arc<Model>,
    ) {
        if self.settled_for.as_ptr() == Arc::as_ptr(model) {
            return;
        }
        let area = &model.rig().area;
        let is_outside = |listener: usize| {
            let position_m = instance.parameters.listeners[listener].pose().position_m();
            !area
                .of_listener(listener)
                .contains(Pose::from_parts(position_m, Default::default()))
        };
        let mut is_settled = !(0..area.listeners()).any(is_outside);
        if !is_settled {
            ui.horizontal(|ui| {
                ui.label(theme::warning("This model's seats are elsewhere."));
                let hint =
                    "Sets the pose parameters, and the trackers' seats, to the model's seats.";
                if theme::button(ui, true, "Seat the listeners", hint) {
                    seat_listeners(instance, setter, model);
                    is_settled = true;
                }
                is_settled |= ui.button("Leave them").clicked();
            });
        }
        if is_settled {
            self.settled_for = Arc::downgrade(model);
        }
    }
}

/// For a model that was just trained, whose seats the user has stated.
pub fn seat_if_due(instance: &Instance, setter: &ParamSetter) {
    if !instance.training.read().is_seating_due {
        return;
    }
    let training = &instance.training;
    training.change(|draft| draft.is_seating_due = false);
    instance.notices.news.mark_unsaved();
    if let Ok(model) = instance.models.choice().model() {
        seat_listeners(instance, setter, &model);
    }
}

fn seat_listeners(instance: &Instance, setter: &ParamSetter, model: &Model) {
    let area = &model.rig().area;
    let seats = area.seats().into_iter().take(area.listeners());
    for (listener, pose) in seats.enumerate() {
        let params = &instance.parameters.listeners[listener].pose;
        for (param, value) in params.iter().zip(pose.to_array()) {
            gestures::set_once(setter, param, value);
        }
        instance.change_tracker(listener, |tracker| {
            tracker.settings.seat = pose;
            tracker.settings.follows_model = true;
        });
    }
}
