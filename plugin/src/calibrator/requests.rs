//! What the editor may ask of a calibration, and the threads that do it.

use std::sync::Arc;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};

use bsann_calibration::{LevelTest, MOST_TAKES};
use crossbeam::channel::{Receiver, Sender, unbounded};

use super::fitting::{cancel_fit, fit_if_wanted, request_fit};
use super::link::{Link, Stop};
use super::logbook::{Applied, Fit, Logbook, Microphones, Progress, Purpose, SharedLogbook};
use super::measuring::{Measurer, Request};
use crate::models::{Choice, ModelFile, Models};
use crate::parameters::Parameters;
use crate::repaint::Repaint;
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
    /// Most instances never calibrate, so they start with the first request.
    threads: OnceLock<Threads>,
}

impl Calibrator {
    pub fn new(repaint: Repaint) -> Self {
        Self {
            link: Arc::default(),
            logbook: Arc::new(SharedLogbook::new(repaint)),
            threads: OnceLock::new(),
        }
    }

    /// Starts a measurement, or says in the logbook why it cannot.
    pub fn measure(
        &self,
        purpose: Purpose,
        models: &Models,
        parameters: &Parameters,
        trackers: &Trackers,
    ) {
        if self.logbook.read().progress.is_some() {
            return;
        }
        let request = self.request(purpose, models, parameters, trackers);
        self.logbook.change(|logbook| match request {
            Ok(request) => {
                logbook.notice = None;
                logbook.progress = Some(Progress {
                    purpose,
                    rate_hz: request.rate_hz,
                    countdown_s: request.countdown_s,
                    length_s: f32::INFINITY,
                });
                self.link.elapsed_samples.store(0, SeqCst);
                if self.threads().measure.send(request).is_err() {
                    logbook.progress = None;
                    logbook.tell(Err(
                        "The system refused a thread to measure with.".to_owned()
                    ));
                }
            }
            Err(reason) => logbook.tell(Err(reason)),
        });
    }

    fn request(
        &self,
        purpose: Purpose,
        models: &Models,
        parameters: &Parameters,
        trackers: &Trackers,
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
        if logbook.microphones.inputs(active).is_empty() {
            return Err("No listener is active, so there are no ears to record.".to_owned());
        }
        let needs_poses = logbook.microphones == Microphones::Ears && purpose != Purpose::Level;
        if needs_poses && parameters.is_tracked() {
            check_trackers(trackers, active)?;
        }
        let is_new_take = purpose == Purpose::Take(logbook.next_number());
        if is_new_take && logbook.entries.len() >= MOST_TAKES {
            return Err(format!(
                "There are {MOST_TAKES} takes, which is the limit: delete one."
            ));
        }
        if matches!(purpose, Purpose::Take(_)) && !logbook.is_for(&model) {
            return Err("The takes are of another array. Save or delete them first.".to_owned());
        }

        let is_level_test = purpose == Purpose::Level;
        let level_dbfs = if is_level_test {
            Some(LevelTest::LEVEL_DBFS)
        } else {
            logbook.level_dbfs
        };
        let counts_down = logbook.is_automatic && !is_level_test;
        Ok(Request {
            permit,
            purpose,
            model,
            rate_hz: rate_hz.round() as u32,
            latency: parameters.latency(),
            stereo_priority: parameters.stereo_priority(),
            active,
            microphones: logbook.microphones,
            level_dbfs: level_dbfs.ok_or("Test the level first.")?,
            output_gain: controls.output_gain.min(1.0),
            countdown_s: if counts_down {
                logbook.countdown_s
            } else {
                0.0
            },
            repeats: logbook.is_automatic && is_new_take,
        })
    }

    /// How far the measurement that is under way has come.
    pub fn elapsed_s(&self, progress: Progress) -> f32 {
        self.link.elapsed_samples.load(SeqCst) as f32 / progress.rate_hz as f32
    }

    /// For a change that the fit depends on: it is made again.
    pub fn revise(&self, change: impl FnOnce(&mut Logbook)) {
        self.logbook.change(|logbook| {
            change(logbook);
            request_fit(logbook, &self.threads().wake_fitting);
        });
    }

    pub fn cancel_fit(&self) {
        self.logbook.change(cancel_fit);
    }

    /// Fades `fit` in as the project's model. It builds renderers, which is slow.
    pub fn apply(&self, fit: Arc<Fit>, models: &Models) -> Result<String, String> {
        let present = models.choice();
        if present.model()?.table() != fit.calibrated.model.table() {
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
            logbook.applied = Some(Applied {
                fit,
                choice,
                before,
            });
        });
        Ok("Applied. Save the project to keep it.".to_owned())
    }

    /// Undoes `apply`, as slowly. The takes stay.
    pub fn go_back(&self, models: &Models) -> Result<String, String> {
        let applied = self.logbook.change(|logbook| logbook.applied.take());
        models.choose(applied.ok_or("Nothing was applied.")?.before);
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

/// A pose that is only held would place the ears wrongly.
fn check_trackers(trackers: &Trackers, active: [bool; 2]) -> Result<(), String> {
    for listener in (0..2).filter(|&listener| active[listener]) {
        if trackers.status(listener).is_silent() != Some(false) {
            let number = listener + 1;
            return Err(format!(
                "Listener {number}'s tracker is silent, and an ear take needs the pose."
            ));
        }
    }
    Ok(())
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
    }
}
