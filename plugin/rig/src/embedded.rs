//! The rigs of two shipped models.

use std::path::Path;

use bsann_acoustics::Rig;

use crate::formats::rig_file;

const REFERENCE_RIG: &str = include_str!("../../../trained-models/reference.toml");
const HEADREST_RIG: &str = include_str!("../../../trained-models/headrests.toml");

/// The 24-driver array of the shipped model.
pub fn reference_rig() -> Rig {
    embedded_rig(REFERENCE_RIG)
}

/// Two drivers behind each of two seats.
pub fn headrest_rig() -> Rig {
    embedded_rig(HEADREST_RIG)
}

fn embedded_rig(text: &str) -> Rig {
    rig_file::parse(text, "")
        .and_then(|draft| draft.resolve(Path::new("")))
        .expect("a test reads the embedded rig")
}
