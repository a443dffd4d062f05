//! The editor's thread for slow work: loading models, and predicting the sound from the real
//! filters.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use bsann_acoustics::{Isolation, Predictor, log_spaced_hz};
use bsann_engine::{Designer, Listeners, Model};
use crossbeam::channel::{Receiver, Sender, unbounded};
use egui::Rect;
use parking_lot::Mutex;

use crate::instance::Instance;
use crate::models::{Choice, ModelFile};

/// The octaves that the map can show. Each is one group of the predictor's frequencies.
pub const OCTAVES: [&str; 8] = ["125", "250", "500", "1k", "2k", "4k", "8k", "16k"];
pub const RANGE_HZ: [f32; 2] = [92.0, 20_000.0];
pub const MAP_SIZE: [usize; 2] = [112, 84];
/// Moving heads keep the worker busy for only a part of its time.
const REST: Duration = Duration::from_millis(50);

const BAR_MODEL: &[u8] = include_bytes!("../../../trained-models/bar8.safetensors");

#[derive(Clone)]
pub struct Question {
    pub model: Arc<Model>,
    pub listeners: Listeners,
    pub octave: usize,
    /// x and y in metres.
    pub region_m: Rect,
}

impl PartialEq for Question {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.model, &other.model)
            && (self.listeners, self.octave, self.region_m)
                == (other.listeners, other.octave, other.region_m)
    }
}

pub struct Prediction {
    pub question: Question,
    /// Evenly spaced in log frequency over `RANGE_HZ`.
    pub isolation: Vec<Isolation>,
    /// Each programme's power, in rows from the front of the room.
    pub map: Vec<[f32; 2]>,
}

pub enum Source {
    Reference,
    Bar,
    File(PathBuf),
}

enum Job {
    Predict(Question),
    Load(Source),
}

#[derive(Default)]
pub struct Results {
    /// Until the view takes it.
    pub prediction: Option<Prediction>,
    /// Why the last model was refused.
    pub refusal: Option<String>,
    pub is_loading: bool,
}

pub struct Worker {
    pub results: Arc<Mutex<Results>>,
    jobs: Option<Sender<Job>>,
    last_question: Option<Question>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(instance: Arc<Instance>) -> Self {
        let ((jobs, inbox), results) = (unbounded(), Arc::<Mutex<Results>>::default());
        let shared = results.clone();
        let thread = std::thread::Builder::new()
            .name("bsann-editor".to_owned())
            .spawn(move || work(&instance, &inbox, &shared));
        Self {
            results,
            jobs: Some(jobs),
            last_question: None,
            thread: thread.ok(),
        }
    }

    /// Does nothing if the question is the same as the last.
    pub fn ask(&mut self, question: Question) {
        if self.last_question.replace(question.clone()).as_ref() != Some(&question) {
            self.send(Job::Predict(question));
        }
    }

    pub fn load(&self, source: Source) {
        let mut results = self.results.lock();
        (results.is_loading, results.refusal) = (true, None);
        self.send(Job::Load(source));
    }

    fn send(&self, job: Job) {
        self.jobs.as_ref().map(|jobs| jobs.send(job));
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.jobs = None;
        self.thread.take().map(JoinHandle::join);
    }
}

fn work(instance: &Instance, inbox: &Receiver<Job>, results: &Mutex<Results>) {
    let mut tools: Option<Tools> = None;
    while let Ok(first) = inbox.recv() {
        let mut newest = None;
        for job in std::iter::once(first).chain(inbox.try_iter()) {
            match job {
                Job::Predict(question) => newest = Some(question),
                Job::Load(source) => {
                    // A refused file leaves the present model playing.
                    let refusal = open(source)
                        .map(|choice| instance.models.choose(choice))
                        .err();
                    let mut results = results.lock();
                    (results.is_loading, results.refusal) = (false, refusal);
                }
            }
        }
        if let Some(question) = newest {
            tools = tools
                .filter(|tools| Arc::ptr_eq(&tools.model, &question.model))
                .or_else(|| Tools::new(&question.model));
            let prediction = tools.as_mut().map(|tools| tools.predict(question));
            results.lock().prediction = prediction;
        }
        instance.repaint.request_repaint();
        std::thread::sleep(REST);
        instance.models.free_retired();
    }
}

fn open(source: Source) -> Result<Choice, String> {
    let (name, bytes) = match source {
        Source::Reference => return Ok(Choice::Reference),
        Source::Bar => ("The 8-driver bar".to_owned(), Ok(BAR_MODEL.to_vec())),
        Source::File(path) => (
            path.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            Model::read_file(&path),
        ),
    };
    bytes
        .and_then(ModelFile::open)
        .map(Choice::File)
        .map_err(|fault| format!("{name} was not loaded: {fault}"))
}

struct Tools {
    model: Arc<Model>,
    designer: Designer,
    predictor: Predictor,
}

impl Tools {
    fn new(model: &Arc<Model>) -> Option<Self> {
        let predictor = model.predictor(&log_spaced_hz(RANGE_HZ, 8 * OCTAVES.len()));
        Some(Self {
            model: model.clone(),
            designer: Designer::new(model.clone(), 48_000.0).ok()?,
            predictor,
        })
    }

    fn predict(&mut self, question: Question) -> Prediction {
        let radiated = self
            .designer
            .filter_bank(question.listeners)
            .radiated(self.model.rig(), self.predictor.hz());
        let ([first, second], [columns, rows]) = (question.listeners.poses, MAP_SIZE);
        let power = |cell: usize| {
            let share = egui::vec2(
                ((cell % columns) as f32 + 0.5) / columns as f32,
                1.0 - ((cell / columns) as f32 + 0.5) / rows as f32,
            );
            let point_m = question.region_m.lerp_inside(share);
            self.predictor.programme_power(
                &radiated,
                question.octave,
                glam::vec3(point_m.x, point_m.y, first.z_m.midpoint(second.z_m)),
            )
        };
        Prediction {
            isolation: self.predictor.isolation(&radiated, [first, second]),
            map: (0..columns * rows).map(power).collect(),
            question,
        }
    }
}
