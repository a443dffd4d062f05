//! Has the predictions made in the background, each for the newest situation.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;

use super::prediction::{PosePrediction, PosePredictor, Situation};
use crate::instance::Instance;
use crate::instance::jobs::{Cancellation, Lane};

/// After each one, so that moving heads keep a core busy for only a part of its time.
const PAUSE: Duration = Duration::from_millis(50);

/// It lives as long as the window. Dropping it waits for nothing.
pub struct Predictions {
    instance: Arc<Instance>,
    last_situation: Option<Situation>,
    /// For the model of the last prediction. Only the jobs lock it.
    predictor: Arc<Mutex<Option<PosePredictor>>>,
    /// Until the view takes it.
    newest: Arc<Mutex<Option<PosePrediction>>>,
}

impl Predictions {
    pub fn new(instance: Arc<Instance>) -> Self {
        Self {
            instance,
            last_situation: None,
            predictor: Arc::default(),
            newest: Arc::default(),
        }
    }

    /// Does nothing if the situation is the same as the last.
    pub fn request(&mut self, situation: Situation) {
        if self.last_situation.replace(situation.clone()).as_ref() == Some(&situation) {
            return;
        }
        let (kept, newest) = (self.predictor.clone(), self.newest.clone());
        let (models, repaint) = (self.instance.models.clone(), self.instance.repaint.clone());
        let predict = move |_: &Cancellation| {
            // It is taken out, so that a panic leaves none half used.
            let predictor = kept.lock().take().filter(|kept| kept.is_for(&situation));
            let mut predictor = predictor.or_else(|| PosePredictor::new(&situation));
            let prediction = predictor
                .as_mut()
                .map(|predictor| predictor.predict(situation));
            *newest.lock() = prediction;
            *kept.lock() = predictor;
            repaint.request();
            thread::sleep(PAUSE);
            // A new model brings a new prediction, and the pause is longer than its fade.
            models.free_retired();
        };
        self.instance.jobs.forget_waiting(Lane::Map);
        self.instance.jobs.run(Lane::Map, predict, |fault| {
            nice_plug::nice_warn!("BSANN: {fault}")
        });
    }

    pub fn take(&self) -> Option<PosePrediction> {
        self.newest.lock().take()
    }
}

impl Drop for Predictions {
    fn drop(&mut self) {
        self.instance.jobs.cancel(Lane::Map);
    }
}
