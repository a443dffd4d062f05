//! A trained network with everything needed to turn its outputs into filters.

mod calibration;
mod encoding;
mod file;
mod layout;
mod loudness;
mod network;
mod target;
mod trained;

pub use calibration::{Calibration, Caveat, Finding};
pub use encoding::{USUAL_STEREO_PRIORITY, encode, feature_count};
pub use file::{FORMAT_VERSION, MOST_MODEL_BYTES, ModelError, Parts};
pub use layout::{Band, Layout, OutputStage, Register};
pub(crate) use loudness::Loudness;
pub(crate) use network::Activations;
pub use network::Weights;
pub use target::{Equaliser, ToneTarget};
pub use trained::{Model, heavy_model_warning};
