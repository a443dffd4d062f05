//! Loads and saves models for the editor, in the background.

use std::path::PathBuf;
use std::sync::Arc;

use bsann_engine::Model;
use bsann_files::file_name;

use super::Instance;
use super::built_in::BuiltIn;
use super::choice::{Choice, ModelFile};
use crate::calibrator::save_model;
use crate::safety::ModelChange;

pub enum ModelSource {
    Reference,
    BuiltIn(&'static BuiltIn),
    File(PathBuf),
    /// One that was open before.
    Replaced(Arc<ModelFile>),
}

/// How the last request for a model has gone.
#[derive(Clone, Default)]
pub struct LoadStatus {
    pub is_loading: bool,
    /// Why the model was refused, or was not saved.
    pub refusal: Option<String>,
}

impl Instance {
    /// A refused file leaves the present model playing.
    pub fn load_model(&self, source: ModelSource) {
        *self.load_status.lock() = LoadStatus {
            is_loading: true,
            refusal: None,
        };
        let load = move |instance: &Self| {
            instance.models.choose(open(source)?, ModelChange::Picked);
            // It may say that a calibration is applied.
            instance
                .calibrator
                .logbook
                .change(|logbook| logbook.notice = None);
            Ok(())
        };
        self.in_background(load, Self::end_model_request);
    }

    pub fn save_model(&self, path: PathBuf) {
        let save = move |instance: &Self| match save_model(&instance.models.choice(), &path) {
            Ok(_) => Ok(()),
            Err(fault) => Err(format!("Not saved: {fault:#}")),
        };
        self.in_background(save, Self::end_model_request);
    }

    /// Plays the model without its calibration, or with it again.
    pub fn bypass_calibration(&self, is_bypassed: bool) {
        let bypass = move |instance: &Self| {
            instance.models.bypass_calibration(is_bypassed);
            Ok(())
        };
        self.in_background(bypass, |instance, outcome| {
            if outcome.is_err() {
                instance.end_model_request(outcome);
            }
        });
    }

    fn end_model_request(&self, outcome: Result<(), String>) {
        *self.load_status.lock() = LoadStatus {
            is_loading: false,
            refusal: outcome.err(),
        };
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
