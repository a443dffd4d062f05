//! The model that a user or a project has chosen.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use bsann_engine::{Model, ModelError, Pose};
use parking_lot::Mutex;

use super::built_in::BuiltIn;
use crate::host::classes::Class;

/// The files that any instance in this process has open.
static OPEN_FILES: Mutex<Vec<Weak<ModelFile>>> = Mutex::new(Vec::new());

/// A model with the bytes that a project stores.
pub struct ModelFile {
    pub bytes: Vec<u8>,
    pub model: Arc<Model>,
}

impl ModelFile {
    /// How many takes it was calibrated with.
    pub fn take_count(&self) -> usize {
        let calibration = self.model.calibration();
        calibration.map_or(0, |calibration| calibration.fingerprints.len())
    }

    /// Instances that open the same bytes share one copy.
    pub fn open(bytes: Vec<u8>) -> Result<Arc<Self>, ModelError> {
        let find = |open_files: &[Weak<Self>]| {
            let mut files = open_files.iter().filter_map(Weak::upgrade);
            files.find(|file| file.bytes == bytes)
        };
        if let Some(file) = find(&OPEN_FILES.lock()) {
            return Ok(file);
        }
        // This can take a second, in which other threads must not wait for the list.
        let model = Arc::new(Model::from_bytes(&bytes)?);
        let mut open_files = OPEN_FILES.lock();
        if let Some(file) = find(&open_files) {
            return Ok(file);
        }
        let file = Arc::new(Self { bytes, model });
        open_files.retain(|file| file.strong_count() > 0);
        open_files.push(Arc::downgrade(&file));
        Ok(file)
    }
}

/// The model that the user or the project asked for.
#[derive(Clone)]
pub enum Choice {
    Reference,
    File(Arc<ModelFile>),
    /// The application starts with none, and is muted.
    Nothing,
    /// The plugin is muted.
    Unrestorable {
        reason: String,
        kept: Arc<Kept>,
    },
}

/// What is saved again as it came, so that a later release or a repair can still read it.
pub enum Kept {
    Fields(BTreeMap<String, String>),
    /// The whole of a state that has no readable fields.
    Bytes(Vec<u8>),
}

impl Choice {
    /// What an instance of `class` starts with.
    pub fn first(class: &Class) -> Self {
        // Tests open every built-in model.
        let open = |built_in: &BuiltIn| ModelFile::open(built_in.bytes.to_vec()).ok();
        let file = class.first_model.and_then(open);
        file.map_or(Self::Reference, Self::File)
    }

    pub fn model(&self) -> Result<Arc<Model>, String> {
        match self {
            Self::Reference => Model::reference().map_err(|fault| fault.to_string()),
            Self::File(file) => Ok(file.model.clone()),
            Self::Nothing => Err("there is no model yet".to_owned()),
            Self::Unrestorable { reason, .. } => {
                Err(format!("the saved model could not be restored: {reason}"))
            }
        }
    }

    pub fn seats(&self) -> Option<[Pose; 2]> {
        Some(self.model().ok()?.rig().area.seats())
    }

    pub fn calibrated_file(&self) -> Option<&Arc<ModelFile>> {
        match self {
            Self::File(file) if file.model.calibration().is_some() => Some(file),
            _ => None,
        }
    }

    pub fn has_same_model(&self, other: &Self) -> bool {
        self.model().is_ok_and(|own| {
            let other = other.model();
            other.is_ok_and(|other| Arc::ptr_eq(&own, &other))
        })
    }
}
