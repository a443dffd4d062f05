//! The editor's thread for slow work: loading models, saving files, and predicting the sound.

use std::iter;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use bsann_engine::Model;
use bsann_files::file_name;
use crossbeam::channel::{Receiver, Sender, unbounded};
use parking_lot::Mutex;

use super::play::prediction::{PosePrediction, PosePredictor, Situation};
use crate::instance::Instance;
use crate::instance::built_in::BuiltIn;
use crate::instance::models::{Choice, ModelFile};

/// After each batch of jobs, so that moving heads keep the worker busy for only a part of its time.
const PAUSE: Duration = Duration::from_millis(50);

pub enum ModelSource {
    Reference,
    BuiltIn(&'static BuiltIn),
    File(PathBuf),
    /// One that was open before.
    Replaced(Arc<ModelFile>),
}

enum Job {
    Predict(Situation),
    Load(ModelSource),
    Task(Box<dyn FnOnce(&Instance) + Send>),
}

/// How the last request for a model has gone.
#[derive(Clone, Default)]
pub struct LoadStatus {
    pub is_loading: bool,
    /// Why the model was refused.
    pub refusal: Option<String>,
}

#[derive(Default)]
struct Results {
    /// Until the view takes it.
    prediction: Option<PosePrediction>,
    load: LoadStatus,
}

/// The window thread's handle on the worker. Dropping it waits for the worker to end.
pub struct Worker {
    results: Arc<Mutex<Results>>,
    jobs: Option<Sender<Job>>,
    last_situation: Option<Situation>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(instance: Arc<Instance>) -> Self {
        let (sender, receiver) = unbounded();
        let results = Arc::new(Mutex::default());
        let worker_thread = WorkerThread {
            instance,
            results: results.clone(),
            predictor: None,
        };
        let thread = thread::Builder::new()
            .name("bsann-editor".to_owned())
            .spawn(move || worker_thread.run(&receiver));
        Self {
            results,
            jobs: Some(sender),
            last_situation: None,
            thread: thread.ok(),
        }
    }

    /// Does nothing if the situation is the same as the last.
    pub fn request_prediction(&mut self, situation: Situation) {
        if self.last_situation.as_ref() != Some(&situation) {
            self.last_situation = Some(situation.clone());
            self.send(Job::Predict(situation));
        }
    }

    pub fn take_prediction(&self) -> Option<PosePrediction> {
        self.results.lock().prediction.take()
    }

    pub fn request_model(&self, source: ModelSource) {
        self.results.lock().load = LoadStatus {
            is_loading: true,
            refusal: None,
        };
        self.send(Job::Load(source));
    }

    /// It is done even if the editor closes first.
    pub fn request_task(&self, task: impl FnOnce(&Instance) + Send + 'static) {
        self.send(Job::Task(Box::new(task)));
    }

    /// The header shows a failure, as it does for a model that was refused.
    pub fn request_saving(
        &self,
        save: impl FnOnce(&Instance) -> anyhow::Result<String> + Send + 'static,
    ) {
        let results = self.results.clone();
        self.request_task(move |instance| {
            let fault = save(instance).err();
            results.lock().load.refusal = fault.map(|fault| format!("Not saved: {fault:#}"));
        });
    }

    pub fn load_status(&self) -> LoadStatus {
        self.results.lock().load.clone()
    }

    fn send(&self, job: Job) {
        if let Some(jobs) = &self.jobs {
            // This fails only if the thread is gone, and the rest of the editor works without it.
            let _ = jobs.send(job);
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Closing the channel ends the thread.
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            // Its panic has been logged, and must not reach the host.
            let _ = thread.join();
        }
    }
}

struct WorkerThread {
    instance: Arc<Instance>,
    results: Arc<Mutex<Results>>,
    /// For the model of the last prediction.
    predictor: Option<PosePredictor>,
}

impl WorkerThread {
    fn run(mut self, jobs: &Receiver<Job>) {
        while let Ok(first) = jobs.recv() {
            // Of the situations that have queued up, only the newest is still wanted.
            let mut newest = None;
            for job in iter::once(first).chain(jobs.try_iter()) {
                match job {
                    Job::Predict(situation) => newest = Some(situation),
                    Job::Load(source) => self.noting_changes(|| self.load(source)),
                    Job::Task(task) => self.noting_changes(|| task(&self.instance)),
                }
            }
            if let Some(situation) = newest {
                self.predict(situation);
            }
            self.instance.repaint.request();
            thread::sleep(PAUSE);
            // The pause is longer than a swap's fade.
            self.instance.models.free_retired();
        }
    }

    /// Else the project could reopen with another array's filters on the user's drivers.
    fn noting_changes(&self, work: impl FnOnce()) {
        let before = self.instance.models.choice();
        work();
        let after = self.instance.models.choice();
        if after.model().is_ok() && !after.has_same_model(&before) {
            self.instance.notices.news.mark_unsaved();
        }
    }

    /// A refused file leaves the present model playing.
    fn load(&self, source: ModelSource) {
        let mut refusal = None;
        match open(source) {
            Ok(choice) => {
                self.instance.models.choose(choice);
                self.instance.speaker_check.settle();
                // It may say that a calibration is applied.
                let logbook = &self.instance.calibrator.logbook;
                logbook.change(|logbook| logbook.notice = None);
            }
            Err(reason) => refusal = Some(reason),
        }
        self.results.lock().load = LoadStatus {
            is_loading: false,
            refusal,
        };
    }

    fn predict(&mut self, situation: Situation) {
        let is_current = |predictor: &PosePredictor| predictor.is_for(&situation);
        if !self.predictor.as_ref().is_some_and(is_current) {
            self.predictor = PosePredictor::new(&situation);
        }
        let predictor = self.predictor.as_mut();
        let prediction = predictor.map(|predictor| predictor.predict(situation));
        self.results.lock().prediction = prediction;
    }
}

fn open(source: ModelSource) -> Result<Choice, String> {
    let (name, bytes) = match source {
        ModelSource::Reference => return Ok(Choice::Reference),
        ModelSource::Replaced(file) => return Ok(Choice::File(file)),
        ModelSource::BuiltIn(built_in) => {
            (built_in.description.to_owned(), Ok(built_in.bytes.to_vec()))
        }
        ModelSource::File(path) => {
            let name = file_name(&path);
            (name, Model::read_file(&path))
        }
    };
    match bytes.and_then(ModelFile::open) {
        Ok(file) => Ok(Choice::File(file)),
        Err(fault) => Err(format!("{name} was not loaded: {fault}")),
    }
}
