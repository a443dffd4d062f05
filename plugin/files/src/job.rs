//! What the editor asks of the tool, and what the tool replies.
//!
//! The plugin starts `bsann editor-job` for each request, and writes it to the tool's standard
//! input as a line of JSON. The tool ends at once if that input closes, so it cannot outlive a host
//! that crashes. Each reply is a line of JSON too. Both sides must be of one version, so none of
//! this is a stable format.

use bsann_acoustics::{Curves, Isolation, Rig};
use serde::{Deserialize, Serialize};

/// The tool's command.
pub const COMMAND: &str = "editor-job";
/// The tool's first line, before any reply.
pub const GREETING: &str = concat!("bsann ", env!("CARGO_PKG_VERSION"));

/// One for each run of the tool.
#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// Gives a [`Reply::Prediction`].
    Predict(Box<Rig>),
    /// Gives [`Reply::Progress`] until [`Reply::Model`].
    Train {
        /// What to train for.
        rig: Box<Rig>,
        /// The text of another recipe than the default one.
        recipe: Option<String>,
    },
}

/// Any but `Progress` is the last.
#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    /// For the rig of the request.
    Prediction(PredictedFigures),
    /// The share of the training that is done.
    Progress(f32),
    /// The model's file follows this line, and has so many bytes.
    Model(usize),
    /// Why the request failed.
    Refusal(String),
}

/// What a model would reach at the seats, simulated with no training.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PredictedFigures {
    /// With cancellation.
    pub curves: Curves,
    /// The means with no cancellation.
    pub plain: Isolation,
}
