//! Lays out the editor's parts and holds their state.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use egui::{CentralPanel, Frame, Margin, Panel, ScrollArea, Ui};
use nice_plug::prelude::ParamSetter;

use super::header::Header;
use super::level_meters::LevelMeters;
use super::plan::Plan;
use super::recorder::Recorder;
use super::worker::{Prediction, Worker};
use super::{gestures, isolation_plot, listener_panel, theme};
use crate::instance::Instance;

pub struct View {
    instance: Arc<Instance>,
    worker: Worker,
    prediction: Option<Prediction>,
    header: Header,
    plan: Plan,
    meters: LevelMeters,
    recorder: Recorder,
}

impl View {
    pub fn new(instance: Arc<Instance>) -> Self {
        // Peaks have been gathering since the editor was last open.
        instance.meters.take();
        Self {
            worker: Worker::start(instance.clone()),
            instance,
            prediction: None,
            header: Header::default(),
            plan: Plan::default(),
            meters: LevelMeters::default(),
            recorder: Recorder::default(),
        }
    }

    /// Ends what could not be stopped without a window.
    pub fn close(mut self, setter: &ParamSetter) {
        self.recorder.set_recording(&self.instance, setter, false);
        self.instance.speaker_check.store(false, Ordering::Relaxed);
    }

    pub fn show(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let instance = &*self.instance.clone();
        let (model, listeners) = (instance.models.choice().model().ok(), instance.listeners());
        if let Some(prediction) = self.worker.results.lock().prediction.take() {
            self.plan.set_map(ui.ctx(), &prediction);
            self.prediction = Some(prediction);
        }
        let prediction = self.prediction.as_ref().filter(|known| {
            model
                .as_ref()
                .is_some_and(|model| Arc::ptr_eq(model, &known.question.model))
        });
        self.meters.update(ui, &instance.meters.take());
        self.recorder.record(instance, setter);
        if self.recorder.is_recording() {
            // The smoothed pose goes on settling after the last packet.
            ui.ctx().request_repaint_after(Duration::from_millis(33));
        }

        let frame = |margin: Margin| Frame::new().inner_margin(margin);
        let fixed = |panel: Panel, margin: Margin| {
            panel
                .frame(frame(margin))
                .resizable(false)
                .show_separator_line(false)
        };
        fixed(
            Panel::top("header"),
            Margin {
                bottom: 8,
                ..Margin::symmetric(10, 8)
            },
        )
        .show(ui, |ui| {
            self.header
                .show(ui, instance, setter, model.as_deref(), &self.worker);
        });
        fixed(
            Panel::bottom("levels"),
            Margin {
                top: 0,
                ..Margin::same(10)
            },
        )
        .exact_size(176.0)
        .show(ui, |ui| {
            ui.columns_const(|[left, right]| {
                theme::card().show(left, |ui| isolation_plot::show(ui, prediction));
                theme::card().show(right, |ui| {
                    output_controls(ui, instance, setter);
                    self.meters.show(ui, instance.class, model.as_deref());
                });
            });
        });
        fixed(
            Panel::right("listeners"),
            Margin {
                left: 0,
                top: 0,
                right: 10,
                bottom: 8,
            },
        )
        .exact_size(326.0)
        .show(ui, |ui| {
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                listener_panel::show(ui, instance, setter, model.as_deref(), &mut self.recorder);
            });
        });
        CentralPanel::default()
            .frame(frame(Margin {
                top: 0,
                bottom: 8,
                ..Margin::same(10)
            }))
            .show(ui, |ui| match &model {
                Some(model) => {
                    let question = self.plan.show(
                        ui,
                        instance,
                        setter,
                        (model, listeners),
                        self.meters.checked_output,
                    );
                    self.worker.ask(question);
                }
                None => drop(ui.centered_and_justified(|ui| {
                    ui.label(theme::faint(
                        "No model, so the outputs are muted. Choose one above.",
                    ))
                })),
            });
    }
}

fn output_controls(ui: &mut Ui, instance: &Instance, setter: &ParamSetter) {
    ui.horizontal(|ui| {
        ui.label("Output");
        gestures::number(ui, setter, &instance.parameters.output_gain_db, 0.1, 1);
        gestures::checkbox(ui, setter, &instance.parameters.bypass, "Mute");
        let is_checking = instance.speaker_check.load(Ordering::Relaxed);
        if !instance.class.is_for_headphones() {
            let hint = "Plays quiet noise through one output after another, and lights that driver on the plan. \
                        The host must be running.";
            if ui.add(egui::Button::new("Speaker check").selected(is_checking)).on_hover_text(hint).clicked() {
                instance.speaker_check.store(!is_checking, Ordering::Relaxed);
            }
        }
    });
}
