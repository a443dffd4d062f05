//! The Calibrate view: its steps in the side panel, and its marks on the plan.

pub(super) mod faults;
mod findings;
mod marks;
mod microphones;
mod takes;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use bsann_engine::Model;
use egui::{Context, RichText, ScrollArea, Ui};

pub use marks::Marks;

use super::file_browser::{FileBrowser, Outcome, Wanted};
use super::level_meters::LevelMeters;
use super::theme;
use super::worker::Worker;
use crate::calibrator::{Fit, Logbook, MicrophoneFile, save_model, save_takes};
use crate::instance::Instance;

/// Between frames while a measurement runs. Each frame also tells it that Stop is in sight.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(66);

/// What a file is being chosen for.
enum Errand {
    OpenMicrophone,
    SaveModel(Arc<Fit>),
    SaveTakes,
}

/// What each step is shown with.
struct Steps<'a> {
    instance: &'a Instance,
    logbook: &'a Logbook,
    model: &'a Model,
    worker: &'a Worker,
    /// A step sets this to have a file chosen.
    errand: Option<Errand>,
}

impl Steps<'_> {
    fn is_idle(&self) -> bool {
        self.logbook.progress.is_none()
    }

    fn change(&self, change: impl FnOnce(&mut Logbook)) {
        self.instance.calibrator.logbook.change(change);
    }
}

#[derive(Default)]
pub struct CalibratePanel {
    browser: Option<(FileBrowser, Errand)>,
}

impl CalibratePanel {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        instance: &Instance,
        logbook: &Logbook,
        model: &Model,
        worker: &Worker,
        meters: &LevelMeters,
    ) {
        if logbook.progress.is_some() {
            instance.calibrator.link.watch();
            ui.ctx().request_repaint_after(PROGRESS_INTERVAL);
        }
        let mut steps = Steps {
            instance,
            logbook,
            model,
            worker,
            errand: None,
        };
        // Outside the scrolling part, so that Stop is always in sight.
        theme::show_card(ui, |ui| steps.show_progress(ui));
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            show_step(ui, "1  Microphones", |ui| {
                steps.show_microphones(ui, meters)
            });
            show_step(ui, "2  Takes", |ui| steps.show_takes(ui));
            show_step(ui, "3  Result", |ui| steps.show_findings(ui));
        });
        if let Some(errand) = steps.errand {
            self.browser = Some((FileBrowser::new(errand.wanted(), instance), errand));
        }
        self.show_browser(ui.ctx(), instance, worker);
    }

    fn show_browser(&mut self, context: &Context, instance: &Instance, worker: &Worker) {
        let Some((mut browser, errand)) = self.browser.take() else {
            return;
        };
        match browser.show(context, instance) {
            Outcome::StillOpen => self.browser = Some((browser, errand)),
            Outcome::Cancelled => {}
            Outcome::Chosen(path) => request(worker, move |instance| {
                errand
                    .run(instance, path)
                    .map_err(|fault| format!("{fault:#}"))
            }),
        }
    }
}

impl Errand {
    fn wanted(&self) -> Wanted {
        match self {
            Self::OpenMicrophone => Wanted {
                prompt: "The microphone's calibration file, or a folder to look in",
                extensions: &["txt", "cal", "frd", "csv", "mic"],
                new_name: None,
            },
            Self::SaveModel(_) => Wanted {
                prompt: "A new file for the model",
                new_name: Some("room.safetensors"),
                ..Wanted::MODEL
            },
            Self::SaveTakes => Wanted {
                prompt: "A new folder for the takes",
                extensions: &[],
                new_name: Some("takes"),
            },
        }
    }

    fn run(self, instance: &Instance, path: PathBuf) -> anyhow::Result<String> {
        let calibrator = &instance.calibrator;
        match self {
            Self::OpenMicrophone => {
                let file = Arc::new(MicrophoneFile::read(&path)?);
                calibrator.revise(|logbook| logbook.microphone_file = Some(file));
                Ok("The microphone's response is taken off its takes.".to_owned())
            }
            Self::SaveModel(fit) => save_model(&fit, &path),
            Self::SaveTakes => save_takes(&calibrator.logbook.read(), &path),
        }
    }
}

/// Has the worker do something slow, and tell how it went.
fn request(
    worker: &Worker,
    work: impl FnOnce(&Instance) -> Result<String, String> + Send + 'static,
) {
    worker.request_task(move |instance| {
        let outcome = work(instance);
        instance
            .calibrator
            .logbook
            .change(|logbook| logbook.tell(outcome));
    });
}

fn show_step(ui: &mut Ui, title: &str, show_contents: impl FnOnce(&mut Ui)) {
    theme::show_card(ui, |ui| {
        ui.label(RichText::new(title).strong());
        show_contents(ui);
    });
}
