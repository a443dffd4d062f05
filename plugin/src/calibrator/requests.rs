//! What the editor may ask of a calibration, and the threads that do it.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

use bsann_acoustics::Rig;
use bsann_calibration::LevelTest;
use bsann_engine::Model;
use bsann_engine::unstable::ToneTarget;
use crossbeam::channel::{Receiver, Sender, unbounded};
use parking_lot::Mutex;

use super::fitting::{cancel_fit, fit_if_wanted, request_fit, request_tone};
use super::logbook::{Applied, Fit, Logbook, Progress, Purpose, SharedLogbook};
use super::measuring::{Measurer, Request};
use super::rescue::Rescue;
use crate::audio::sweeps::{Link, Stop};
use crate::host::parameters::Parameters;
use crate::instance::models::{Choice, ModelFile, Models};
use crate::instance::repaint::Repaint;
use crate::trackers::Trackers;

struct Threads {
    measure: Sender<Request>,
    wake_fitting: Sender<()>,
    handles: Vec<JoinHandle<()>>,
}

/// Its methods lock and allocate, so none is for the audio thread. Dropping it ends its threads.
pub struct Calibrator {
    pub link: Arc<Link>,
    pub logbook: Arc<SharedLogbook>,
    /// Where takes go that are still unsaved when the plugin is unloaded.
    pub rescue: Mutex<Rescue>,
    /// Most instances never calibrate, so they start with the first request.
    threads: OnceLock<Threads>,
}

impl Calibrator {
    pub fn new(repaint: Repaint) -> Self {
        Self {
            link: Arc::default(),
            logbook: Arc::new(SharedLogbook::new(repaint)),
            rescue: Mutex::default(),
            threads: OnceLock::new(),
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
        let request = self.request(purpose, models, parameters, trackers);
        self.logbook.change(|logbook| match request {
            Ok(request) => {
                logbook.notice = None;
                logbook.reconnect_refusal = None;
                logbook.progress = Some(Progress {
                    purpose,
                    rate_hz: request.rate_hz,
                    countdown_s: request.countdown_s,
                    length_s: f32::INFINITY,
                });
                self.link.elapsed_samples.store(0, SeqCst);
                self.link.set_probing(purpose == Purpose::Reconnect);
                if self.threads().measure.send(request).is_err() {
                    logbook.progress = None;
                    logbook.tell(Err(
                        "The system refused a thread to measure with.".to_owned()
                    ));
                }
            }
            Err(reason) => logbook.report(purpose, Err(reason)),
        });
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
        if let Some(fault) = models.fault() {
            return Err(format!("The outputs are muted: {fault}."));
        }
        let model = models.playing()?;
        let controls = parameters.controls();
        let mut active = controls.listeners.active;
        active[1] &= models.has_seat()[1];
        if controls.output_gain == 0.0 {
            return Err("The outputs are muted: switch Mute off.".to_owned());
        }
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

    /// For a change that the fit depends on: it is made again.
    pub fn revise<T>(&self, change: impl FnOnce(&mut Logbook) -> T) -> T {
        self.logbook.change(|logbook| {
            let result = change(logbook);
            request_fit(logbook, &self.threads().wake_fitting);
            result
        })
    }

    /// The fit gets the new target, and waits for Apply.
    pub fn change_target(&self, change: impl FnOnce(&mut ToneTarget)) {
        self.logbook.change(|logbook| {
            change(&mut logbook.target);
            request_tone(logbook, &self.threads().wake_fitting);
        });
    }

    /// Takes a model that was trained for `nominal`'s drivers as found, and fits the takes to it.
    pub fn adopter(&self, nominal: Rig) -> impl FnOnce(Arc<Model>) + Send + use<> {
        let shared = self.logbook.clone();
        let wake_fitting = self.threads().wake_fitting.clone();
        move |retrained| {
            shared.change(|logbook| {
                // The user may have turned to another array meanwhile.
                if logbook
                    .model
                    .iter()
                    .any(|model| *model.nominal() == nominal)
                {
                    logbook.retrained = Some(retrained);
                    request_fit(logbook, &wake_fitting);
                }
            });
        }
    }

    pub fn cancel_fit(&self) {
        self.logbook.change(cancel_fit);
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
        models.choose(choice.clone());
        self.logbook.change(|logbook| {
            // Going back leads to the model from before the first of several.
            let before = match logbook.applied.take() {
                Some(applied) if applied.choice.has_same_model(&present) => applied.before,
                _ => present,
            };
            logbook.applied = Some(Applied { choice, before });
        });
        Ok("Applied. Save the project to keep it.".to_owned())
    }

    /// Where Go back leads: to the model from before Apply, or else to the last calibration that
    /// another model replaced.
    pub fn way_back(&self, models: &Models) -> Option<Choice> {
        let applied = self.logbook.read().applied;
        match applied.filter(|applied| applied.choice.has_same_model(&models.choice())) {
            Some(applied) => Some(applied.before),
            None => models.replaced().into_iter().next().map(Choice::File),
        }
    }

    /// As slow as `apply`. The takes stay.
    pub fn go_back(&self, models: &Models) -> Result<String, String> {
        models.choose(self.way_back(models).ok_or("There is no earlier model.")?);
        Ok("The model is as it was before.".to_owned())
    }

    fn threads(&self) -> &Threads {
        self.threads.get_or_init(|| {
            let (measure, requests) = unbounded();
            let (wake_fitting, wakes) = unbounded();
            let measurer = Measurer {
                link: self.link.clone(),
                logbook: self.logbook.clone(),
                wake_fitting: wake_fitting.clone(),
            };
            let logbook = self.logbook.clone();
            let handles = [
                serve("bsann-measuring", requests, move |request| {
                    measurer.serve(request)
                }),
                serve("bsann-fitting", wakes, move |()| fit_if_wanted(&logbook)),
            ];
            Threads {
                measure,
                wake_fitting,
                handles: handles.into_iter().flatten().collect(),
            }
        })
    }
}

/// The thread ends when the channel closes.
fn serve<T: Send + 'static>(
    name: &str,
    jobs: Receiver<T>,
    work: impl Fn(T) + Send + 'static,
) -> Option<JoinHandle<()>> {
    let builder = thread::Builder::new().name(name.to_owned());
    builder.spawn(move || jobs.iter().for_each(work)).ok()
}

impl Drop for Calibrator {
    fn drop(&mut self) {
        self.link.stop(Stop::Asked);
        self.cancel_fit();
        let Some(Threads {
            measure,
            wake_fitting,
            handles,
        }) = self.threads.take()
        else {
            return;
        };
        drop((measure, wake_fitting));
        for handle in handles {
            // The measuring thread ends first, and may have asked for one more fit.
            let _ = handle.join();
            self.cancel_fit();
        }
        self.rescue.get_mut().keep_unsaved(&self.logbook.read());
    }
}
