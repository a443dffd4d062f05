//! Adds recordings of the sweep to the logbook, whether the editor saved them or a recorder did.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Error, Result, bail, ensure};
use bsann_calibration::{Audio, MOST_TAKES, Rows, Take, TakePoses, audio_files, read_audio};
use bsann_engine::Model;
use bsann_files::{MICROPHONE_FILE, MODEL_FILE, POSES_FILE};

use super::fitting::Fitter;
use super::logbook::{Entry, MicrophoneFile};
use crate::instance::jobs::Cancellation;

/// `path` is one recording or a folder of them. Returns what to tell the user.
pub fn load_takes(
    fitter: &Fitter,
    model: &Arc<Model>,
    path: &Path,
    cancellation: &Cancellation,
) -> Result<String> {
    let (folder, files) = if path.is_dir() {
        (path, audio_files(path)?)
    } else {
        (path.parent().unwrap_or(path), vec![path.to_owned()])
    };
    ensure!(!files.is_empty(), "{} has no recordings", path.display());
    // One more may be the sweep itself.
    ensure!(
        files.len() <= MOST_TAKES + 1,
        "{} has {} audio files, and the limit is {MOST_TAKES} takes",
        path.display(),
        files.len()
    );
    check_array(model, folder)?;
    let take_poses = match existing(folder, POSES_FILE) {
        Some(path) => TakePoses::read(&path, model.nominal().area.seats())?,
        None => TakePoses::default(),
    };
    let microphone = existing(folder, MICROPHONE_FILE).map(|path| MicrophoneFile::read(&path));
    let microphone = microphone.transpose()?;

    let mut entries = Vec::new();
    let mut faults = Vec::new();
    for file in &files {
        let name = file.file_name().unwrap_or_default().display();
        fitter
            .logbook
            .change(|logbook| logbook.loading = Some(name.to_string()));
        let read = read_entries(model, file, &files, &take_poses);
        ensure!(
            !cancellation.is_cancelled(),
            "Cancelled. No take was loaded."
        );
        for outcome in read.unwrap_or_else(|fault| vec![Err(fault)]) {
            match outcome {
                Ok(entry) => entries.push(entry),
                Err(fault) => faults.push(format!("{name}: {fault:#}")),
            }
        }
    }
    let loaded = add(fitter, model, entries, microphone)?;
    match &faults[..] {
        [] => Ok(loaded),
        [only] => bail!("{loaded} Not loaded: {only}."),
        [first, others @ ..] => bail!("{loaded} Not loaded: {first}; and {} more.", others.len()),
    }
}

fn existing(folder: &Path, name: &str) -> Option<PathBuf> {
    Some(folder.join(name)).filter(|path| path.is_file())
}

/// Arrays with the same channels and bands share a sweep, so the recordings cannot tell.
fn check_array(model: &Model, folder: &Path) -> Result<()> {
    if let Some(path) = existing(folder, MODEL_FILE) {
        let own = Model::read_file(&path).and_then(|bytes| Model::from_bytes(&bytes));
        let own = own.with_context(|| path.display().to_string())?;
        ensure!(
            own.nominal()
                .all_drivers()
                .eq(model.nominal().all_drivers()),
            "these takes are of another array: open {MODEL_FILE} in their folder first"
        );
    }
    Ok(())
}

/// One for each sweep in the file.
fn read_entries(
    model: &Model,
    file: &Path,
    all: &[PathBuf],
    take_poses: &TakePoses,
) -> Result<Vec<Result<Entry>>> {
    let recordings = Take::split_recording(read_audio(file)?, model.nominal());
    let rows = Rows::new(take_poses.of(file, all)?, recordings.len())?;
    let entry = |(index, recording): (usize, Audio)| {
        let miking = rows.miking(index, recording.channels.len());
        let mut take = Take::from_recording(model.nominal(), "", &recording, miking)?;
        take.stream = rows.stream();
        Ok(Entry {
            number: 0,
            recording,
            take: Ok(take),
        })
    };
    Ok(recordings.into_iter().enumerate().map(entry).collect())
}

fn add(
    fitter: &Fitter,
    model: &Arc<Model>,
    entries: Vec<Entry>,
    microphone: Option<MicrophoneFile>,
) -> Result<String> {
    fitter.revise(|logbook| {
        let mut known: Vec<u32> = logbook.takes().map(|(_, take)| take.fingerprint).collect();
        let mut new = Vec::new();
        for entry in entries {
            let fingerprint = entry.take.as_ref().map_or(0, |take| take.fingerprint);
            logbook.saved.push(fingerprint);
            if !known.contains(&fingerprint) {
                known.push(fingerprint);
                new.push(entry);
            }
        }
        let count = new.len();
        logbook.check_room_for(model, count).map_err(Error::msg)?;
        for mut entry in new {
            entry.renumber(logbook.next_number());
            logbook.insert(model, entry);
        }
        if logbook.microphone_file.is_none() {
            logbook.microphone_file = microphone.map(Arc::new);
        }
        Ok(format!("New takes loaded: {count}."))
    })
}
