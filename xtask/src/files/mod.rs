//! Reading and writing the kinds of file that several commands share.

mod audio;
mod number;
mod pending;
mod poses;
mod programme;
mod table;
mod text;
mod units;
mod versioned_toml;
mod wav;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use bsann_engine::Model;

pub use audio::AudioFile;
pub use number::parse_number;
pub use pending::{PendingFile, refuse_to_overwrite_inputs, write_file};
pub use poses::{POSE_AXES, PoseTrack, check_near, parse_pose};
pub use programme::Programme;
pub use table::{Column, Table};
pub use text::{read_text, read_text_up_to};
pub use units::Quantity;
pub use versioned_toml::parse_versioned_toml;
pub use wav::WavWriter;

pub fn read_model(path: &Path) -> Result<Arc<Model>> {
    let model = Model::read_file(path).and_then(|bytes| Model::from_bytes(&bytes));
    Ok(Arc::new(model.with_context(|| path.display().to_string())?))
}

/// A file's extension in lower case.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}
