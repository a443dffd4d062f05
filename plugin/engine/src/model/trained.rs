//! A model that has been read and checked, and is ready to run.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use bsann_acoustics::{Driver, MeasuredRoom, Pose, Predictor, Rig, RoomGains};
use fearless_simd::Level;
use num_complex::Complex32;

use super::calibration::Calibration;
use super::file::{self, ModelError, Parts};
use super::layout::Layout;
use super::loudness::Loudness;
use super::network::Network;

/// Each design reads every weight, in 5 ms. More than this (8 MB) outgrow a core's share of the
/// cache.
const MOST_LIGHT_WEIGHTS: usize = 2_000_000;

/// A sentence for users, if following the heads with so many weights may overrun an audio thread.
pub fn heavy_model_warning(weight_count: usize) -> Option<String> {
    (weight_count > MOST_LIGHT_WEIGHTS).then(|| {
        format!(
            "This model has {:.1} million weights, and may be too heavy for real time while heads \
             move. Use a smaller network, or large blocks.",
            weight_count as f32 / 1e6
        )
    })
}

static REFERENCE_BYTES: &[u8] = include_bytes!("../../../../trained-models/reference.safetensors");

/// A trained model for one rig.
pub struct Model {
    name: String,
    rig: Rig,
    recipe: String,
    layout: Layout,
    network: Network,
    calibration: Option<Calibration>,
    lowest_hz: OnceLock<Vec<f32>>,
    /// The first designer finds it.
    pub(crate) loudness: OnceLock<Loudness>,
}

impl Model {
    /// The embedded model of the 24-driver reference array. All callers share one copy.
    pub fn reference() -> Result<Arc<Self>, ModelError> {
        static SHARED: OnceLock<Arc<Model>> = OnceLock::new();
        if let Some(model) = SHARED.get() {
            return Ok(model.clone());
        }
        // Reading can fail, so it stays outside `get_or_init`. If two threads race, one copy wins.
        let model = Self::from_bytes(REFERENCE_BYTES)?;
        Ok(SHARED.get_or_init(|| Arc::new(model)).clone())
    }

    /// Reads a model from the bytes of its file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        Parts::from_bytes(bytes).map(Self::from_parts)
    }

    fn from_parts(parts: Parts) -> Self {
        Self {
            name: parts.name,
            rig: parts.rig,
            recipe: parts.recipe,
            layout: parts.layout,
            network: Network::new(&parts.layers),
            calibration: parts.calibration,
            lowest_hz: OnceLock::new(),
            loudness: OnceLock::new(),
        }
    }

    /// Not stable. All that its file holds.
    pub fn to_parts(&self) -> Parts {
        Parts {
            name: self.name.clone(),
            rig: self.rig.clone(),
            recipe: self.recipe.clone(),
            layout: self.layout.clone(),
            layers: self.network.to_weights(),
            calibration: self.calibration.clone(),
        }
    }

    /// Not stable. The model as it was before any calibration.
    pub fn uncalibrated(&self) -> Self {
        Self::from_parts(Parts {
            rig: self.nominal().clone(),
            calibration: None,
            ..self.to_parts()
        })
    }

    /// Not stable. The model for its array as found, but in any room and with any tracker.
    pub fn for_any_room(&self) -> Self {
        let mut parts = self.to_parts();
        if let Some(calibration) = &mut parts.calibration {
            calibration.room = None;
            calibration.tracker_offsets = Default::default();
        }
        Self::from_parts(parts)
    }

    /// Not stable. A file's bytes. One past the size limit is refused without being read.
    pub fn read_file(path: &Path) -> Result<Vec<u8>, ModelError> {
        file::read(path)
    }

    /// The name to show to users.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Not stable. The rig that the filters are made for: as a calibration found it, if there was
    /// one.
    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// Not stable. The rig that the model was trained for.
    pub fn nominal(&self) -> &Rig {
        self.calibration
            .as_ref()
            .map_or(&self.rig, |calibration| &calibration.nominal)
    }

    /// Not stable. `None` for a model as it comes from training.
    pub fn calibration(&self) -> Option<&Calibration> {
        self.calibration.as_ref()
    }

    /// Not stable. The room that it was calibrated in.
    pub fn room(&self) -> Option<&MeasuredRoom> {
        self.calibration.as_ref()?.room.as_ref()
    }

    /// Not stable. `[driver of the low band]`: how low its takes show it to play. Empty with no
    /// room.
    pub fn lowest_hz(&self) -> &[f32] {
        self.lowest_hz.get_or_init(|| {
            let drivers = self.layout.low_drivers().iter();
            let drivers: Vec<&Driver> = drivers.map(|&index| self.rig.driver(index)).collect();
            let gains = self.room_gains();
            gains.map_or(Vec::new(), |gains| gains.lowest_hz(&drivers))
        })
    }

    /// On the subwoofers' feeds. Release 0.3.0 set them against half of the room's gain in the
    /// octave above their crossover, since its correction took the rest away.
    pub(crate) fn subwoofer_gain(&self) -> f32 {
        let is_low = self.calibration().is_some_and(|one| !one.has_full_bass);
        let crossover_hz = self.rig.crossover_hz().filter(|_| is_low);
        let room_gain = |hz: f32| Some(self.room_gains()?.mean([hz, 2.0 * hz]));
        let gain = crossover_hz
            .and_then(room_gain)
            .filter(|gain| gain.is_finite());
        gain.map_or(1.0, |gain| gain.powf(0.25).clamp(0.5, 2.0))
    }

    fn room_gains(&self) -> Option<RoomGains> {
        let layout = &self.layout;
        let (drivers, distances) = (layout.low_drivers(), layout.distances());
        Some(RoomGains::new(
            self.room()?,
            &self.rig,
            drivers,
            layout.sphere,
            distances,
        ))
    }

    /// Not stable. The gain that all of a calibrated model's filters share.
    pub fn voicing(&self, hz: f32) -> Complex32 {
        match &self.calibration {
            Some(calibration) => calibration.voicing(&self.rig, hz),
            None => Complex32::ONE,
        }
    }

    /// That room, if the filters cancel its reflections. They can only where heads are tracked.
    pub(crate) fn corrected_room(&self) -> Option<&MeasuredRoom> {
        self.room().filter(|_| self.rig.area.is_tracked)
    }

    /// Not stable. Where the heads are when the trackers report `tracked`.
    pub fn true_poses(&self, tracked: [Pose; 2]) -> [Pose; 2] {
        let Some(calibration) = &self.calibration else {
            return tracked;
        };
        [0, 1].map(|listener| tracked[listener].moved_by(calibration.tracker_offsets[listener]))
    }

    /// Not stable. The text of the recipe that trained the model.
    pub fn recipe(&self) -> &str {
        &self.recipe
    }

    /// Not stable. What the network's outputs mean.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Whether it follows the stereo priority. Models from the first release do not.
    pub fn has_stereo_priority(&self) -> bool {
        self.layout.has_stereo_priority
    }

    /// Not stable. A sentence for users, unless it has one.
    pub fn why_no_stereo_priority(&self) -> Option<&'static str> {
        if self.has_stereo_priority() {
            None
        } else if self.rig.area.has_one_seat() {
            Some("This model is for one listener, so there is no other zone to trade against.")
        } else {
            Some(
                "This model was trained for one trade-off only. Train it anew with the default \
                 recipe.",
            )
        }
    }

    /// Not stable. The network's size, biases included.
    pub fn weight_count(&self) -> usize {
        self.network.weight_count()
    }

    /// Not stable. The network's outputs for one vector of features. This allocates.
    pub fn infer(&self, features: &[f32]) -> Vec<f32> {
        let level = Level::new();
        let network = &self.network;
        let mut activations = network.activations();
        activations.features(0).copy_from_slice(features);
        for (layer, (tiles, _)) in network.shape().enumerate() {
            network.run(level, &mut activations, layer, 0..tiles);
        }
        activations.outputs(0)[..self.layout.output_count()].to_vec()
    }

    /// Not stable. A prediction of this model's sound at `hz`, a multiple of eight frequencies.
    pub fn predictor(&self, hz: &[f32]) -> Predictor {
        Predictor::new(&self.rig, self.layout.sphere, self.layout.distances(), hz)
    }

    pub(crate) fn network(&self) -> &Network {
        &self.network
    }
}
