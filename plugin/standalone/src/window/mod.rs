//! The row above the editor: what plays, what is amiss, and Quit. It opens the `devices_dialog`,
//! and shows a new user's `first_steps`.

mod devices_dialog;
mod first_steps;

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use bsann_plugin::standalone::{Plugin, faint, warning};
use egui::{Align, Layout, Panel, RichText, Ui, ViewportCommand};

use crate::requests::Request;
use crate::set_up::Audio;
use crate::shared::Shared;
use first_steps::Step;

/// It lives as long as one window.
pub struct TopBar {
    shared: Arc<Shared>,
    plugin: Arc<Plugin>,
    /// The dialog's choice while it is open.
    choice: Option<Audio>,
    /// The user's answer in the last step.
    takes_charge: bool,
}

impl TopBar {
    /// At a first start it opens with the question of the device.
    pub fn new(shared: Arc<Shared>, plugin: Arc<Plugin>) -> Self {
        let asks = shared.is_first_start.load(SeqCst) && shared.audio.lock().output.is_none();
        let mut bar = Self {
            shared,
            plugin,
            choice: None,
            takes_charge: true,
        };
        if asks {
            bar.open_dialog();
        }
        bar
    }

    /// In each frame.
    pub fn show(&mut self, ui: &mut Ui) {
        if self.shared.is_ending.load(SeqCst) {
            ui.ctx().send_viewport_cmd(ViewportCommand::Close);
        }
        if self.shared.wanted_screen.lock().take().is_some() {
            ui.ctx().send_viewport_cmd(ViewportCommand::Focus);
        }
        let step = Step::due(&self.shared, &self.plugin);
        Panel::top("devices").resizable(false).show(ui, |ui| {
            ui.horizontal(|ui| self.show_status(ui));
            self.show_warnings(ui);
            if let Some(step) = step {
                ui.label(RichText::new(step.instruction()).size(16.0).strong());
            }
        });
        if let Some(audio) = &mut self.choice {
            let heading = step
                .filter(|&step| step == Step::Device)
                .map_or("Devices", Step::instruction);
            if !devices_dialog::show(ui.ctx(), &self.shared, heading, audio) {
                self.choice = None;
            }
        } else if step == Some(Step::Music) {
            first_steps::show_where_to_play(
                ui.ctx(),
                &self.shared,
                &self.plugin,
                &mut self.takes_charge,
            );
        }
    }

    fn open_dialog(&mut self) {
        let audio = self.shared.audio.lock().clone();
        self.shared.request_devices(audio.system);
        self.choice = Some(audio);
    }

    fn show_status(&mut self, ui: &mut Ui) {
        if ui.button("Devices…").clicked() {
            self.open_dialog();
        }
        // The editor below names each reason for silence, a missing device included.
        if let Some(description) = self.shared.stream.lock().clone() {
            ui.label(faint(format!("Connected {description}")));
        }
        let dropouts = self.shared.dropouts.load(SeqCst);
        if dropouts > 0 {
            ui.label(warning(format!("Dropouts: {dropouts}")))
                .on_hover_text("A longer buffer gives fewer.");
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if ui
                .button("Quit")
                .on_hover_text(
                    "Ends BSANN. Whatever plays to a listener is silent until it starts again.",
                )
                .clicked()
            {
                self.shared.obey(Request::Quit);
            }
            ui.label(faint("Closing the window keeps it playing."));
        });
    }

    fn show_warnings(&self, ui: &mut Ui) {
        let shared = &self.shared;
        let faults = [
            shared.loading_fault.lock().clone(),
            shared.saving_fault.lock().clone(),
        ];
        let of_stream = shared.warnings.lock().clone();
        for text in faults.into_iter().flatten().chain(of_stream) {
            ui.label(warning(text));
        }
    }
}
