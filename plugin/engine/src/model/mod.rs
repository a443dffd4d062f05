//! A trained network with everything needed to turn its outputs into filters.

mod encoding;
mod file;
mod layout;
mod network;

use std::sync::{Arc, OnceLock};

use bsann_acoustics::{Predictor, Rig};

pub use encoding::{encode, feature_count};
pub use file::{FORMAT_VERSION, MOST_MODEL_BYTES, Parts, Weights};

pub use layout::{Band, Layout, OutputStage, Register};
pub(crate) use network::{Activations, Network};

/// Why a model was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The file could not be read.
    #[error("the file cannot be read: {0}")]
    Unreadable(std::io::Error),
    /// The file is over the size limit.
    #[error("the file is larger than the limit of {} MB for a model", MOST_MODEL_BYTES >> 20)]
    TooLarge,
    /// A later release wrote the file.
    #[error(
        "the model has format version {0}, and this release reads up to {FORMAT_VERSION}: update \
         BSANN"
    )]
    Newer(u64),
    /// The file is cut short, corrupt, or something else.
    #[error("not a usable BSANN model: {0}")]
    Damaged(String),
}

/// A trained model for one rig.
pub struct Model {
    name: String,
    rig: Rig,
    recipe: String,
    layout: Layout,
    network: Network,
}

impl Model {
    /// The embedded model of the 24-driver reference array. All callers share one copy.
    pub fn reference() -> Result<Arc<Self>, ModelError> {
        static SHARED: OnceLock<Arc<Model>> = OnceLock::new();
        if let Some(model) = SHARED.get() {
            return Ok(model.clone());
        }
        let model = Self::from_bytes(include_bytes!(
            "../../../../trained-models/reference.safetensors"
        ))?;
        Ok(SHARED.get_or_init(|| Arc::new(model)).clone())
    }

    /// The name to show to users.
    pub fn name(&self) -> &str {
        &self.name
    }

    #[doc(hidden)]
    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// The text of the recipe that trained the model.
    #[doc(hidden)]
    pub fn recipe(&self) -> &str {
        &self.recipe
    }

    #[doc(hidden)]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    #[doc(hidden)]
    pub fn weight_count(&self) -> usize {
        self.network.weight_count()
    }

    /// The network's outputs for one vector of features.
    #[doc(hidden)]
    pub fn infer(&self, features: &[f32]) -> Vec<f32> {
        let level = fearless_simd::Level::new();
        let mut activations = self.network.activations();
        activations.features(0).copy_from_slice(features);
        self.network.run_hidden(level, &mut activations);
        self.network
            .run_output(level, &mut activations, 0..self.network.output_tiles());
        activations.outputs(0)[..self.layout.output_count()].to_vec()
    }

    /// Not stable. A forecast of this model's sound at `hz`, a multiple of eight frequencies.
    pub fn predictor(&self, hz: &[f32]) -> Predictor {
        Predictor::new(&self.rig, self.layout.sphere, self.layout.reference_m, hz)
    }

    pub(crate) fn network(&self) -> &Network {
        &self.network
    }
}
