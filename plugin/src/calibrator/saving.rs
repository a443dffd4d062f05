//! Saves a model and a calibration's takes. Nothing that exists is replaced.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use bsann_calibration::Miking;
use bsann_files::{SavedTake, write_file, write_takes};

use super::logbook::{Logbook, SharedLogbook};
use crate::instance::choice::Choice;

/// Returns what to tell the user.
pub fn save_model(choice: &Choice, path: &Path) -> Result<String> {
    let name = path.display();
    ensure!(!path.exists(), "{name} exists: choose another name");
    match (choice, choice.model()) {
        (Choice::File(file), _) => write_file(path, &file.bytes)?,
        (_, Ok(built_in)) => write_file(path, built_in.to_parts().to_bytes()?)?,
        (_, Err(reason)) => bail!(reason),
    }
    Ok(format!("Saved {name}."))
}

/// Returns what to tell the user.
pub fn save_takes(shared: &SharedLogbook, folder: &Path) -> Result<String> {
    let logbook = shared.read();
    write_folder(&logbook, folder)?;
    let fingerprints = logbook.takes().map(|(_, take)| take.fingerprint);
    shared.change(|newest| newest.saved.extend(fingerprints));
    Ok(format!("The takes are saved in {}.", folder.display()))
}

/// Those that the fit is given, so that the tool comes to the same model.
pub(super) fn write_folder(logbook: &Logbook, folder: &Path) -> Result<()> {
    let model = logbook.model.as_ref().context("there are no takes")?;
    let mut takes = Vec::new();
    for (entry, take) in logbook.takes() {
        let poses = match take.miking {
            Miking::Ears(poses) => poses,
            _ => [None; 2],
        };
        takes.push(SavedTake {
            number: entry.number,
            rate_hz: entry.recording.rate_hz,
            channels: &entry.recording.channels,
            poses,
            microphone_m: take.miking.microphone_m().map(Into::into),
            is_by_eye: matches!(take.miking, Miking::ByEye { .. }),
            stream: take.stream,
        });
    }
    let model = model.uncalibrated().to_parts().to_bytes()?;
    let microphone = logbook.microphone_file.as_ref().map(|file| &file.text[..]);
    write_takes(folder, &takes, &model, microphone)
}
