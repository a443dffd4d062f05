//! Saves a calibration's model and its takes. Nothing that exists is replaced.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_calibration::Placing;
use bsann_files::{SavedTake, write_file, write_takes};

use super::logbook::{Fit, Logbook};

/// Returns what to tell the user.
pub fn save_model(fit: &Fit, path: &Path) -> Result<String> {
    let name = path.display();
    ensure!(!path.exists(), "{name} exists: choose another name");
    write_file(path, &fit.calibrated.bytes)?;
    Ok(format!("Saved {name}."))
}

/// Those that the fit is given, so that `calibrate` comes to the same model.
pub fn save_takes(logbook: &Logbook, folder: &Path) -> Result<String> {
    let model = logbook.model.as_ref().context("there are no takes")?;
    let mut takes = Vec::new();
    for (entry, take) in logbook.takes() {
        takes.push(SavedTake {
            number: entry.number,
            rate_hz: entry.recording.rate_hz,
            channels: &entry.recording.channels,
            poses: match take.placing {
                Placing::Ears(poses) => poses,
                Placing::Microphone { .. } => [None; 2],
            },
        });
    }
    let model = model.uncalibrated().to_parts().to_bytes()?;
    let microphone = logbook.microphone_file.as_ref().map(|file| &file.text[..]);
    let arguments = write_takes(folder, &takes, &model, microphone)?;
    Ok(format!(
        "Saved in {}. There, `bsann calibrate {arguments} --out room.safetensors` gives the same \
         model.",
        folder.display()
    ))
}
