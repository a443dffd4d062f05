//! The Calibrate view: its steps in the side panel, and its marks on the plan.

mod dialog;
pub(super) mod faults;
mod findings;
mod marks;
mod microphones;
mod takes;
mod tone;
pub mod tone_plot;

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::Duration;

use anyhow::bail;
use bsann_engine::Model;
use bsann_files::read_house_curve;
use egui::{Context, ScrollArea, Ui};

use dialog::Dialog;
pub use marks::Marks;

use super::widgets::file_browser::{Action, FileBrowser, Outcome, Wanted};
use super::widgets::level_meters::LevelMeters;
use super::widgets::theme;
use super::widgets::theme::show_step;
use crate::calibrator::{Fit, Logbook, MicrophoneFile, review, save_model, save_takes};
use crate::instance::Instance;
use crate::instance::choice::{Choice, ModelFile};

/// Between frames while a measurement runs. Each frame also tells it that Stop is in sight.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(66);

/// What a file is being chosen for.
enum Errand {
    OpenMicrophone,
    OpenHouseCurve,
    /// The one in use, if this is `None`.
    SaveModel(Option<Arc<Fit>>),
    /// A folder of them, or one recording.
    LoadTakes(Action),
    SaveTakes,
}

/// What each step is shown with.
struct Steps<'a> {
    instance: &'a Instance,
    logbook: &'a Logbook,
    model: &'a Model,
    /// A step sets this to have a file chosen.
    errand: Option<Errand>,
    dialog: &'a mut Option<Dialog>,
    /// The newest takes that were unsaved when a plugin was unloaded.
    rescued: Option<&'a Path>,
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
    dialog: Option<Dialog>,
    /// The calibrated model whose findings were last asked for.
    reviewed: Weak<ModelFile>,
    /// Looked for once.
    rescued: OnceCell<Option<PathBuf>>,
}

/// In each frame that shows how to stop a measurement.
pub fn watch_progress(ui: &Ui, instance: &Instance) {
    instance.calibrator.link.watch();
    ui.ctx().request_repaint_after(PROGRESS_INTERVAL);
}

impl CalibratePanel {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        instance: &Instance,
        logbook: &Logbook,
        model: &Model,
        meters: &LevelMeters,
    ) {
        if logbook.progress.is_some() {
            watch_progress(ui, instance);
        }
        self.review_stored(instance);
        let newest_rescued = || instance.calibrator.rescue.lock().kept().pop();
        let mut steps = Steps {
            instance,
            logbook,
            model,
            errand: None,
            dialog: &mut self.dialog,
            rescued: self.rescued.get_or_init(newest_rescued).as_deref(),
        };
        // Outside the scrolling part, so that Stop is always in sight.
        theme::show_card(ui, |ui| steps.show_progress(ui));
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            show_step(ui, "1  Microphones", |ui| {
                steps.show_microphones(ui, meters)
            });
            show_step(ui, "2  Takes", |ui| steps.show_takes(ui));
            show_step(ui, "3  Result", |ui| steps.show_findings(ui));
            show_step(ui, "4  Tone", |ui| steps.show_target(ui));
        });
        if let Some(errand) = steps.errand {
            self.browser = Some((FileBrowser::new(errand.wanted(), instance), errand));
        }
        self.show_browser(ui.ctx(), instance);
        self.dialog
            .take_if(|dialog| !dialog.show(ui.ctx(), instance));
    }

    /// Keeps the logbook's stored findings those of the chosen model.
    fn review_stored(&mut self, instance: &Instance) {
        let file = instance.models.choice().calibrated_file().cloned();
        let wanted = file.as_ref().map(Arc::downgrade).unwrap_or_default();
        let is_stale = file.is_none() && instance.calibrator.logbook.read().stored.is_some();
        if self.reviewed.ptr_eq(&wanted) && !is_stale {
            return;
        }
        self.reviewed = wanted;
        let logbook = &instance.calibrator.logbook;
        logbook.change(|logbook| logbook.stored = None);
        if let Some(file) = file {
            let review = move |_: &Instance| Ok(review(&file).map(Arc::new));
            instance.in_background(review, show_stored);
        }
    }

    fn show_browser(&mut self, context: &Context, instance: &Instance) {
        let Some((mut browser, errand)) = self.browser.take() else {
            return;
        };
        match browser.show(context, instance) {
            Outcome::StillOpen => self.browser = Some((browser, errand)),
            Outcome::Cancelled => {}
            Outcome::Chosen(path) => errand.request(instance, path),
        }
    }
}

impl Errand {
    fn wanted(&self) -> Wanted {
        match self {
            Self::OpenMicrophone => Wanted {
                prompt: "The microphone's calibration file",
                extensions: &["txt", "cal", "frd", "csv", "mic"],
                ..Wanted::MODEL
            },
            Self::OpenHouseCurve => Wanted {
                prompt: "A house curve: a table of level against frequency",
                extensions: &["txt", "frd", "csv", "targetcurve"],
                ..Wanted::MODEL
            },
            Self::SaveModel(_) => Wanted::NEW_MODEL,
            &Self::LoadTakes(action) => Wanted {
                prompt: match action {
                    Action::OpenFolder => "A folder of takes",
                    _ => "One recording of the sweep",
                },
                extensions: &["wav", "flac", "aif", "aiff", "caf"],
                action,
            },
            Self::SaveTakes => Wanted {
                prompt: "A new folder for the takes",
                extensions: &[],
                action: Action::Save("takes"),
            },
        }
    }

    fn request(self, instance: &Instance, path: PathBuf) {
        match (self, instance.models.playing()) {
            (Self::LoadTakes(_), Ok(model)) => instance.calibrator.load_takes(model, path),
            (errand, _) => request(instance, move |instance| {
                let outcome = errand.run(instance, path);
                outcome.map_err(|fault| format!("{fault:#}"))
            }),
        }
    }

    fn run(self, instance: &Instance, path: PathBuf) -> anyhow::Result<String> {
        let calibrator = &instance.calibrator;
        match self {
            Self::OpenMicrophone => {
                let file = Arc::new(MicrophoneFile::read(&path)?);
                calibrator
                    .fitter
                    .revise(|logbook| logbook.microphone_file = Some(file));
                Ok("The microphone's response is taken off its takes.".to_owned())
            }
            Self::OpenHouseCurve => {
                let curve = read_house_curve(&path)?;
                calibrator
                    .fitter
                    .change_target(|target| target.house_curve = Some(curve));
                Ok("The house curve is the target. Apply plays it.".to_owned())
            }
            Self::SaveModel(None) => save_model(&instance.models.choice(), &path),
            Self::SaveModel(Some(fit)) => {
                let file = ModelFile::open(fit.calibrated.bytes.clone())?;
                save_model(&Choice::File(file), &path)
            }
            Self::LoadTakes(_) => bail!("There is no model to load takes for."),
            Self::SaveTakes => save_takes(&calibrator.logbook, &path),
        }
    }
}

fn show_stored(instance: &Instance, review: Result<Option<Arc<Fit>>, String>) {
    instance.calibrator.logbook.change(|logbook| match review {
        Ok(stored) => {
            // A target that the user is working on stays.
            if let (Some(stored), None) = (&stored, &logbook.fit) {
                logbook.target = stored.calibrated.target();
            }
            logbook.stored = stored;
        }
        Err(fault) => logbook.tell(Err(fault)),
    });
}

/// Does something slow in the background, and tells how it went.
fn request(
    instance: &Instance,
    work: impl FnOnce(&Instance) -> Result<String, String> + Send + 'static,
) {
    instance.in_background(work, |instance, outcome| {
        instance
            .calibrator
            .logbook
            .change(|logbook| logbook.tell(outcome));
    });
}
