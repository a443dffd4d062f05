//! Which model an instance plays, and the building of its renderers. `handover` takes them to the
//! audio thread.

use std::collections::BTreeMap;
use std::mem;
use std::sync::{Arc, Weak};

use bsann_engine::{Model, ModelError, Pose};
use nice_plug::nice_warn;
use parking_lot::Mutex;

use super::built_in::BuiltIn;
use crate::audio::handover::{Receiver, Sender};
use crate::audio::renderers::Renderers;
use crate::host::classes::{Class, too_few_outputs};
use crate::host::parameters::Parameters;
use crate::trackers::Trackers;

/// The files that any instance in this process has open.
static OPEN_FILES: Mutex<Vec<Weak<ModelFile>>> = Mutex::new(Vec::new());

/// Each is a few megabytes.
const MOST_REPLACED: usize = 4;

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
        let mut open_files = OPEN_FILES.lock();
        open_files.retain(|file| file.strong_count() > 0);
        for file in open_files.iter().filter_map(Weak::upgrade) {
            if file.bytes == bytes {
                return Ok(file);
            }
        }
        let model = Arc::new(Model::from_bytes(&bytes)?);
        let file = Arc::new(Self { bytes, model });
        open_files.push(Arc::downgrade(&file));
        Ok(file)
    }
}

/// The model that the user or the project asked for.
#[derive(Clone)]
pub enum Choice {
    Reference,
    File(Arc<ModelFile>),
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
            Self::Unrestorable { reason, .. } => Err(format!(
                "the project's model could not be restored: {reason}"
            )),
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

/// What a renderer is built from, and how the last build went.
struct Setup {
    choice: Choice,
    /// The choice without its calibration, while the user compares the two. It is never saved.
    stand_in: Option<Arc<Model>>,
    /// The calibrated models that were chosen before, newest first, so that none is lost by a slip.
    replaced: Vec<Arc<ModelFile>>,
    class: &'static Class,
    /// Where the heads will most likely be when a new renderer starts.
    parameters: Arc<Parameters>,
    /// While the plugin is active.
    rate_hz: Option<f32>,
    /// In the application, those of the chosen device.
    device_outputs: usize,
    /// Why the last renderer could not be built.
    fault: Option<String>,
}

impl Setup {
    fn replace_choice(&mut self, choice: Choice) {
        if let Some(file) = mem::replace(&mut self.choice, choice).calibrated_file() {
            self.replaced.insert(0, file.clone());
        }
        if let Choice::File(chosen) = &self.choice {
            self.replaced.retain(|file| !Arc::ptr_eq(file, chosen));
        }
        self.replaced.truncate(MOST_REPLACED);
    }

    fn playing(&self) -> Result<Arc<Model>, String> {
        match &self.stand_in {
            Some(model) => Ok(model.clone()),
            None => self.choice.model(),
        }
    }

    /// The model, or why this class cannot play it.
    fn playable(&self) -> Result<Arc<Model>, String> {
        let model = self.playing()?;
        let needed = model.rig().output_count();
        if needed > self.device_outputs {
            return Err(format!(
                "the model's array needs {needed} outputs, and the device has {}. Choose another \
                 model, or describe your loudspeakers in the Array view",
                self.device_outputs
            ));
        }
        too_few_outputs(model.rig(), self.class.most_channels()).map_or(Ok(model), Err)
    }

    /// `None` mutes the plugin.
    fn build_renderer(&mut self, rate_hz: f32) -> Option<Renderers> {
        let renderer = self.playable().and_then(|model| {
            Renderers::new(
                model,
                rate_hz,
                self.class.destination,
                &self.parameters.controls(),
            )
            .map_err(|fault| fault.to_string())
        });
        self.fault = renderer.as_ref().err().cloned();
        if let Some(fault) = &self.fault {
            nice_warn!("BSANN is muted: {fault}");
        }
        renderer.ok()
    }
}

/// Its methods lock, allocate and free, so none is for the audio thread.
pub struct Models {
    /// Held from a change until its renderer is sent, so that renderers go out in the order of the
    /// changes.
    setup: Mutex<Setup>,
    sender: Sender,
    /// Their seats follow the model's.
    trackers: Arc<Trackers>,
}

impl Models {
    pub fn new(
        class: &'static Class,
        choice: Choice,
        parameters: Arc<Parameters>,
        trackers: Arc<Trackers>,
    ) -> Self {
        let setup = Setup {
            choice,
            stand_in: None,
            replaced: Vec::new(),
            class,
            parameters,
            rate_hz: None,
            device_outputs: usize::MAX,
            fault: None,
        };
        Self {
            setup: Mutex::new(setup),
            sender: Sender::default(),
            trackers,
        }
    }

    /// The audio thread's end of the handover.
    pub fn connect(&self) -> Receiver {
        self.sender.connect()
    }

    pub fn choice(&self) -> Choice {
        self.setup.lock().choice.clone()
    }

    pub fn class(&self) -> &'static Class {
        self.setup.lock().class
    }

    /// Whether it has the model that it started with.
    pub fn has_first_choice(&self) -> bool {
        self.choice().has_same_model(&Choice::first(self.class()))
    }

    /// The calibrated models that it had before this one, newest first.
    pub fn replaced(&self) -> Vec<Arc<ModelFile>> {
        self.setup.lock().replaced.clone()
    }

    /// `None` unless the plugin is active.
    pub fn rate_hz(&self) -> Option<f32> {
        self.setup.lock().rate_hz
    }

    /// Why the outputs are muted, if they are.
    pub fn fault(&self) -> Option<String> {
        let setup = self.setup.lock();
        match setup.playable() {
            Err(reason) => Some(reason),
            Ok(_) => setup.fault.clone(),
        }
    }

    pub fn choose(&self, choice: Choice) {
        let mut setup = self.setup.lock();
        let is_same = setup.choice.has_same_model(&choice) && setup.stand_in.is_none();
        if let Some(seats) = choice.seats() {
            self.trackers.follow_seats(seats);
        }
        setup.stand_in = None;
        setup.replace_choice(choice);
        // Hosts reload state for an undo, and the sound should not dip for that.
        if !is_same {
            self.rebuild(&mut setup);
        }
    }

    /// The choice's model, unless its calibration is bypassed for now.
    pub fn playing(&self) -> Result<Arc<Model>, String> {
        self.setup.lock().playing()
    }

    /// Which listeners the model can serve.
    pub fn has_seat(&self) -> [bool; 2] {
        self.playing()
            .map_or([true; 2], |model| model.rig().area.has_seat())
    }

    pub fn is_calibration_bypassed(&self) -> bool {
        self.setup.lock().stand_in.is_some()
    }

    /// Plays the choice without its calibration, or with it again. The project keeps it either way.
    pub fn bypass_calibration(&self, is_bypassed: bool) {
        let mut setup = self.setup.lock();
        if is_bypassed != setup.stand_in.is_some() {
            let model = setup.choice.model().ok().filter(|_| is_bypassed);
            setup.stand_in = model.map(|model| Arc::new(model.uncalibrated()));
            self.rebuild(&mut setup);
        }
    }

    /// Before `activate`. A model that needs more is muted.
    pub fn limit_outputs(&self, device_outputs: usize) {
        self.setup.lock().device_outputs = device_outputs;
    }

    /// Gives `receiver` the renderer to start with.
    pub fn activate(&self, receiver: &mut Receiver, rate_hz: f32) {
        let mut setup = self.setup.lock();
        setup.rate_hz = Some(rate_hz);
        let renderer = setup.build_renderer(rate_hz);
        self.sender.install(receiver, renderer);
    }

    /// Frees every renderer.
    pub fn deactivate(&self, receiver: &mut Receiver) {
        let mut setup = self.setup.lock();
        setup.rate_hz = None;
        self.sender.install(receiver, None);
    }

    /// Frees the renderer that the last swap replaced, which would otherwise stay until the next.
    pub fn free_retired(&self) {
        self.sender.free_retired();
    }

    /// If the plugin is active, builds a renderer on the calling thread and sends it.
    fn rebuild(&self, setup: &mut Setup) {
        if let Some(rate_hz) = setup.rate_hz {
            let renderer = setup.build_renderer(rate_hz);
            self.sender.send(renderer);
        }
    }
}

#[cfg(test)]
impl Models {
    pub fn while_locked(&self, work: impl FnOnce()) {
        let _guard = self.setup.lock();
        work();
    }

    pub fn sender(&self) -> &Sender {
        &self.sender
    }
}
