//! Which model an instance plays, and how its renderer reaches the audio thread.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use bsann_engine::{Destination, Model, ModelError, Renderer};
use crossbeam::atomic::AtomicCell;
use parking_lot::Mutex;

/// A model with the bytes that a project stores.
pub struct ModelFile {
    pub bytes: Vec<u8>,
    pub model: Arc<Model>,
}

impl ModelFile {
    /// Instances that open the same bytes share one copy.
    pub fn open(bytes: Vec<u8>) -> Result<Arc<Self>, ModelError> {
        static OPEN: Mutex<Vec<Weak<ModelFile>>> = Mutex::new(Vec::new());
        let mut open = OPEN.lock();
        open.retain(|file| file.strong_count() > 0);
        if let Some(file) = open
            .iter()
            .filter_map(Weak::upgrade)
            .find(|file| file.bytes == bytes)
        {
            return Ok(file);
        }
        let file = Arc::new(Self {
            model: Arc::new(Model::from_bytes(&bytes)?),
            bytes,
        });
        open.push(Arc::downgrade(&file));
        Ok(file)
    }
}

#[derive(Clone)]
pub enum Choice {
    Reference,
    File(Arc<ModelFile>),
    /// The plugin is muted. It saves `fields` again as they came, so that a release that can read
    /// them still may.
    Unrestorable {
        reason: String,
        fields: Arc<BTreeMap<String, String>>,
    },
}

impl Choice {
    pub fn model(&self) -> Result<Arc<Model>, String> {
        match self {
            Self::Reference => Model::reference().map_err(|fault| fault.to_string()),
            Self::File(file) => Ok(file.model.clone()),
            Self::Unrestorable { reason, .. } => Err(format!(
                "the project's model could not be restored: {reason}"
            )),
        }
    }

    fn plays_like(&self, other: &Self) -> bool {
        self.model()
            .is_ok_and(|own| other.model().is_ok_and(|other| Arc::ptr_eq(&own, &other)))
    }
}

/// A renderer, or silence. The box goes to the audio thread with the new one and comes back with
/// the old, so that thread neither allocates nor frees.
pub type Parcel = Box<Option<Renderer>>;

const _: () = assert!(AtomicCell::<Option<Parcel>>::is_lock_free());

struct Setup {
    choice: Choice,
    /// While the plugin is active.
    rate_hz: Option<f32>,
    /// Why the last renderer could not be built.
    fault: Option<String>,
}

pub struct Models {
    destination: Destination,
    setup: Mutex<Setup>,
    pub incoming: AtomicCell<Option<Parcel>>,
    pub retired: AtomicCell<Option<Parcel>>,
}

impl Models {
    pub fn new(destination: Destination) -> Self {
        let setup = Mutex::new(Setup {
            choice: Choice::Reference,
            rate_hz: None,
            fault: None,
        });
        Self {
            destination,
            setup,
            incoming: AtomicCell::new(None),
            retired: AtomicCell::new(None),
        }
    }

    pub fn choice(&self) -> Choice {
        self.setup.lock().choice.clone()
    }

    pub fn rate_hz(&self) -> Option<f32> {
        self.setup.lock().rate_hz
    }

    /// Why the outputs are muted, if they are.
    pub fn fault(&self) -> Option<String> {
        let setup = self.setup.lock();
        setup.choice.model().err().or_else(|| setup.fault.clone())
    }

    /// If the plugin is active, builds the new renderer on the calling thread and sends it.
    pub fn choose(&self, choice: Choice) {
        let mut setup = self.setup.lock();
        // Hosts reload state for an undo, and the sound should not dip for that.
        let is_same = setup.choice.plays_like(&choice);
        setup.choice = choice;
        if setup.rate_hz.is_some() && !is_same {
            self.collect();
            self.incoming.store(Some(Box::new(self.build(&mut setup))));
        }
    }

    /// The renderer to start with.
    pub fn activate(&self, rate_hz: f32) -> Option<Renderer> {
        let mut setup = self.setup.lock();
        setup.rate_hz = Some(rate_hz);
        self.incoming.store(None);
        self.build(&mut setup)
    }

    pub fn deactivate(&self) {
        self.setup.lock().rate_hz = None;
        self.incoming.store(None);
        self.collect();
    }

    /// Frees what the audio thread has finished with.
    pub fn collect(&self) {
        self.retired.store(None);
    }

    #[cfg(test)]
    pub fn while_locked(&self, work: impl FnOnce()) {
        let _guard = self.setup.lock();
        work();
    }

    fn build(&self, setup: &mut Setup) -> Option<Renderer> {
        let rate_hz = setup.rate_hz?;
        let renderer = setup.choice.model().and_then(|model| {
            Renderer::new(model, rate_hz, self.destination).map_err(|fault| fault.to_string())
        });
        setup.fault = renderer.as_ref().err().cloned();
        if let Some(fault) = &setup.fault {
            nice_plug::nice_warn!("BSANN is muted: {fault}");
        }
        renderer.ok()
    }
}
