//! The top row: the model, the latency, and anything that is wrong.

use bsann_engine::Model;
use egui::{Align, Layout, RichText, Ui};
use nice_plug::prelude::ParamSetter;

use super::file_browser::FileBrowser;
use super::worker::{Source, Worker};
use super::{gestures, theme};
use crate::instance::Instance;

const LONGEST_NAME: usize = 44;

#[derive(Default)]
pub struct Header {
    browser: Option<FileBrowser>,
}

impl Header {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        instance: &Instance,
        setter: &ParamSetter,
        model: Option<&Model>,
        worker: &Worker,
    ) {
        let (is_loading, refusal) = {
            let results = worker.results.lock();
            (results.is_loading, results.refusal.clone())
        };
        ui.horizontal(|ui| {
            ui.label(RichText::new(instance.class.name).size(18.0).strong());
            ui.add_space(10.0);
            let name: String = model
                .map_or("none", Model::name)
                .chars()
                .filter(|letter| !letter.is_control())
                .take(LONGEST_NAME)
                .collect();
            ui.menu_button(
                if is_loading {
                    "Loading…".to_owned()
                } else {
                    format!("Model: {name}")
                },
                |ui| self.model_menu(ui, worker),
            );
            if let Some(model) = model {
                ui.label(theme::faint(format!(
                    "{} drivers",
                    model.rig().drivers.len()
                )));
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                ui.label(theme::faint(instance.models.rate_hz().map_or(
                    "Not running".to_owned(),
                    |rate_hz| {
                        let samples = bsann_engine::latency_samples(rate_hz);
                        format!(
                            "Latency {samples} samples, {:.1} ms",
                            1000.0 * samples as f32 / rate_hz
                        )
                    },
                )));
            });
        });
        if instance.class.is_for_headphones() {
            ui.horizontal(|ui| {
                let param = &instance.parameters.headphone_listener;
                for listener in 1..=2 {
                    if ui
                        .selectable_label(
                            param.value() == listener,
                            format!("Hear listener {listener}"),
                        )
                        .clicked()
                    {
                        gestures::set_once(setter, param, listener);
                    }
                }
                ui.label(theme::faint(
                    "This is a simulation, with no room and perfect tracking. A real array \
                     isolates less.",
                ));
            });
        }
        for message in instance
            .models
            .fault()
            .map(|fault| format!("Muted: {fault}"))
            .into_iter()
            .chain(refusal)
        {
            ui.label(theme::warning(message));
        }
        if let Some(outcome) = self
            .browser
            .as_mut()
            .and_then(|browser| browser.show(ui.ctx()))
        {
            self.browser = None;
            outcome
                .into_iter()
                .for_each(|path| worker.load(Source::File(path)));
        }
    }

    fn model_menu(&mut self, ui: &mut Ui, worker: &Worker) {
        if ui.button("Open a model file…").clicked() {
            self.browser = Some(FileBrowser::new());
        }
        ui.separator();
        for (label, source) in [
            ("Built in: the 24-driver reference array", Source::Reference),
            ("Built in: the 8-driver bar", Source::Bar),
        ] {
            if ui.button(label).clicked() {
                worker.load(source);
            }
        }
    }
}
