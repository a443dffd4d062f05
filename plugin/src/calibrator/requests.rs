//! What the editor may ask of a calibration.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use bsann_acoustics::Rig;
use bsann_calibration::LevelTest;
use bsann_engine::Model;
use parking_lot::Mutex;

use super::fitting::Fitter;
use super::loading::load_takes;
use super::logbook::{Applied, Fit, Progress, Purpose, SharedLogbook};
use super::measuring::{Measurer, Request};
use super::rescue::Rescue;
use crate::audio::sweeps::{Link, Stop};
use crate::host::parameters::Parameters;
use crate::instance::choice::{Choice, ModelFile};
use crate::instance::jobs::{Cancellation, JobFault, Jobs, Lane};
use crate::instance::models::Models;
use crate::instance::repaint::Repaint;
use crate::safety::{ModelChange, Safety};
use crate::trackers::Trackers;

/// Its methods lock and allocate, so none is for the audio thread. Dropping it rescues unsaved
/// takes.
pub struct Calibrator {
    pub link: Arc<Link>,
    pub logbook: Arc<SharedLogbook>,
    /// Where takes go that are still unsaved when the plugin is unloaded.
    pub rescue: Mutex<Rescue>,
    pub fitter: Fitter,
    safety: Arc<Safety>,
    jobs: Jobs,
}

impl Calibrator {
    pub fn new(safety: Arc<Safety>, jobs: Jobs, repaint: Repaint) -> Self {
        let logbook = Arc::new(SharedLogbook::new(repaint));
        Self {
            link: Arc::default(),
            fitter: Fitter {
                logbook: logbook.clone(),
                jobs: jobs.clone(),
            },
            logbook,
            rescue: Mutex::default(),
            safety,
            jobs,
        }
    }

    /// Starts a measurement, or says in the logbook why it cannot.
    pub fn measure(
        &self,
        purpose: Purpose,
        models: &Models,
        parameters: &Arc<Parameters>,
        trackers: &Arc<Trackers>,
    ) {
        if self.logbook.read().progress.is_some() {
            return;
        }
        match self.request(purpose, models, parameters, trackers) {
            Ok(request) => self.start(request),
            Err(reason) => self.refuse(purpose, reason),
        }
    }

    /// Says in the logbook why a measurement does not start.
    pub fn refuse(&self, purpose: Purpose, reason: String) {
        self.logbook
            .change(|logbook| logbook.report(purpose, Err(reason)));
    }

    fn start(&self, request: Request) {
        let purpose = request.purpose;
        self.link.elapsed_samples.store(0, SeqCst);
        self.safety
            .cut_off
            .set_probing(purpose == Purpose::Reconnect);
        self.logbook.change(|logbook| {
            logbook.notice = None;
            logbook.reconnect_refusal = None;
            logbook.progress = Some(Progress {
                purpose,
                rate_hz: request.rate_hz,
                countdown_s: request.countdown_s,
                length_s: f32::INFINITY,
            });
        });
        let measurer = Measurer {
            link: self.link.clone(),
            logbook: self.logbook.clone(),
            fitter: self.fitter.clone(),
            safety: self.safety.clone(),
        };
        let measure = move |cancellation: &Cancellation| {
            let link = measurer.link.clone();
            cancellation.on_cancel(move || link.stop(Stop::Asked));
            measurer.serve(request);
        };
        let (link, shared) = (self.link.clone(), self.logbook.clone());
        let report = move |fault: JobFault| {
            link.stop(Stop::Asked);
            let outcome = Err(format!("Not measured: {fault}."));
            shared.change(|logbook| logbook.end_measurement(purpose, outcome));
        };
        self.jobs.run(Lane::Measuring, measure, report);
    }

    fn request(
        &self,
        purpose: Purpose,
        models: &Models,
        parameters: &Arc<Parameters>,
        trackers: &Arc<Trackers>,
    ) -> Result<Request, String> {
        // First, so that it is void if the rate or the model changes after they are read.
        let permit = self.link.permit();
        let logbook = self.logbook.read();
        let rate_hz = models
            .rate_hz()
            .ok_or("The host is not running the plugin.")?;
        let model = models.playing()?;
        let controls = parameters.controls();
        let mut active = controls.listeners.active;
        active[1] &= models.has_seat()[1];
        if purpose != Purpose::Reconnect && logbook.microphones.inputs(active).is_empty() {
            return Err("No listener is active, so there are no ears to record.".to_owned());
        }
        let is_new_take = purpose == Purpose::Take(logbook.next_number());
        if let Purpose::Take(_) = purpose {
            logbook.check_room_for(&model, usize::from(is_new_take))?;
        }

        let is_level_test = matches!(purpose, Purpose::Level | Purpose::Reconnect);
        let level_dbfs = if is_level_test {
            Some(LevelTest::LEVEL_DBFS)
        } else {
            logbook.level_dbfs
        };
        let counts_down = logbook.is_automatic && !is_level_test;
        let request = Request {
            permit,
            purpose,
            model,
            rate_hz: rate_hz.round() as u32,
            stream: self.link.stream(),
            latency: parameters.latency(),
            stereo_priority: parameters.stereo_priority(),
            active,
            microphones: logbook.microphones,
            level_dbfs: level_dbfs.ok_or("Test the level first.")?,
            parameters: parameters.clone(),
            trackers: trackers.clone(),
            output_gain: controls.output_gain,
            countdown_s: if counts_down {
                logbook.countdown_s
            } else {
                0.0
            },
            repeats: logbook.is_automatic && is_new_take,
        };
        request.check_trackers()?;
        Ok(request)
    }

    /// How far the measurement that is under way has come.
    pub fn elapsed_s(&self, progress: Progress) -> f32 {
        self.link.elapsed_samples.load(SeqCst) as f32 / progress.rate_hz as f32
    }

    /// Takes a model that was trained for `nominal`'s drivers as found, and fits the takes to it.
    pub fn adopter(&self, nominal: Rig) -> impl FnOnce(Arc<Model>) + Send + use<> {
        let fitter = self.fitter.clone();
        move |retrained| {
            fitter.revise(|logbook| {
                // The user may have turned to another array meanwhile.
                if logbook
                    .model
                    .iter()
                    .any(|model| *model.nominal() == nominal)
                {
                    logbook.retrained = Some(retrained);
                }
            });
        }
    }

    /// Adds the recordings at `path` to the takes, in the background.
    pub fn load_takes(&self, model: Arc<Model>, path: PathBuf) {
        let finish = |shared: &SharedLogbook, outcome: Result<String, String>| {
            shared.change(|logbook| {
                logbook.loading = None;
                logbook.tell(outcome);
            });
        };
        let (fitter, shared) = (self.fitter.clone(), self.logbook.clone());
        let load = move |cancellation: &Cancellation| {
            let outcome = load_takes(&fitter, &model, &path, cancellation);
            finish(
                &fitter.logbook,
                outcome.map_err(|fault| format!("{fault:#}")),
            );
        };
        let report = move |fault: JobFault| finish(&shared, Err(format!("Not loaded: {fault}.")));
        self.jobs.run(Lane::Takes, load, report);
    }

    pub fn cancel_loading(&self) {
        self.jobs.cancel(Lane::Takes);
    }

    /// Fades `fit` in as the project's model. It builds renderers, which is slow.
    pub fn apply(&self, fit: &Fit, models: &Models) -> Result<String, String> {
        let present = models.choice();
        let logbook = self.logbook.read();
        if !logbook.is_same_array(&*present.model()?, &fit.calibrated.model) {
            return Err("The takes are of another array than the model's.".to_owned());
        }
        let file =
            ModelFile::open(fit.calibrated.bytes.clone()).map_err(|fault| fault.to_string())?;
        let choice = Choice::File(file);
        models.choose(choice.clone(), ModelChange::Calibrated);
        self.logbook.change(|logbook| {
            // Going back leads to the model from before the first of several.
            let before = match logbook.applied.take() {
                Some(applied) if applied.choice.has_same_model(&present) => applied.before,
                _ => present,
            };
            logbook.applied = Some(Applied { choice, before });
        });
        Ok("Applied. It is saved with the other settings.".to_owned())
    }

    /// Where Go back leads: to the model from before Apply, or else to the last calibration that
    /// another model replaced.
    pub fn way_back(&self, models: &Models) -> Option<(Choice, ModelChange)> {
        let applied = self.logbook.read().applied;
        match applied.filter(|applied| applied.choice.has_same_model(&models.choice())) {
            Some(applied) => Some((applied.before, ModelChange::Calibrated)),
            None => Some((
                Choice::File(models.replaced().first()?.clone()),
                ModelChange::Picked,
            )),
        }
    }

    /// As slow as `apply`. The takes stay.
    pub fn go_back(&self, models: &Models) -> Result<String, String> {
        let (choice, change) = self.way_back(models).ok_or("There is no earlier model.")?;
        models.choose(choice, change);
        Ok("The model is as it was before.".to_owned())
    }
}

impl Drop for Calibrator {
    fn drop(&mut self) {
        self.rescue.get_mut().keep_unsaved(&self.logbook.read());
    }
}
