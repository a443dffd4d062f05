//! What a project stores beside the parameters. `docs/formats.md` describes it.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bsann_tracking::Settings;
use nice_plug::prelude::{ParamPtr, Params};

use crate::instance::Instance;
use crate::models::{Choice, ModelFile};

const VERSION: u64 = 1;
const VERSION_KEY: &str = "state_version";
const MODEL_KEY: &str = "model";
const TRACKERS_KEY: &str = "trackers";
/// In place of a model's bytes.
const REFERENCE: &str = "reference";

type Fields = BTreeMap<String, String>;

// SAFETY: the pointers are to fields of the instance, which stays in place inside its `Arc` for as
// long as the framework holds them.
unsafe impl Params for Instance {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.parameters
            .list(self.class.is_for_headphones())
            .into_iter()
            .map(|(id, param)| (id, param, String::new()))
            .collect()
    }

    fn serialize_fields(&self) -> Fields {
        let model = match self.models.choice() {
            Choice::Reference => REFERENCE.to_owned(),
            Choice::File(file) => BASE64_STANDARD.encode(&file.bytes),
            Choice::Unrestorable { fields, .. } => return (*fields).clone(),
        };
        let trackers =
            serde_json::to_string(&[0, 1].map(|listener| self.trackers.settings(listener)))
                .unwrap_or_default();
        [
            (VERSION_KEY, VERSION.to_string()),
            (MODEL_KEY, model),
            (TRACKERS_KEY, trackers),
        ]
        .map(|(key, text)| (key.to_owned(), text))
        .into()
    }

    fn deserialize_fields(&self, fields: &Fields) {
        let choice = self
            .restore(fields)
            .unwrap_or_else(|reason| Choice::Unrestorable {
                reason,
                fields: Arc::new(fields.clone()),
            });
        self.models.choose(choice);
    }
}

impl Instance {
    /// The host gave a state that could not be read at all, so its model is unknown.
    pub fn lose_state(&self) {
        self.models.choose(Choice::Unrestorable {
            reason: "the saved state is damaged".to_owned(),
            fields: Arc::default(),
        });
    }

    fn restore(&self, fields: &Fields) -> Result<Choice, String> {
        let field = |key: &str| {
            fields
                .get(key)
                .ok_or_else(|| format!("the saved state has no {key}"))
        };
        match field(VERSION_KEY)?.parse::<u64>() {
            Ok(VERSION) => {}
            Ok(version) if version > VERSION => {
                return Err(format!(
                    "a later release saved it (state version {version}): update BSANN"
                ));
            }
            _ => return Err("the saved state's version is damaged".to_owned()),
        }
        let trackers: [Settings; 2] = serde_json::from_str(field(TRACKERS_KEY)?)
            .map_err(|fault| format!("the trackers' settings are damaged: {fault}"))?;
        for (listener, settings) in trackers.into_iter().enumerate() {
            self.trackers
                .change(listener, |tracker| tracker.settings = settings);
        }
        match field(MODEL_KEY)?.as_str() {
            REFERENCE => Ok(Choice::Reference),
            text => {
                let bytes = BASE64_STANDARD
                    .decode(text)
                    .map_err(|fault| format!("its text is damaged ({fault})"))?;
                ModelFile::open(bytes)
                    .map(Choice::File)
                    .map_err(|fault| fault.to_string())
            }
        }
    }
}
