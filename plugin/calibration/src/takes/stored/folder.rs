//! A folder of recordings, or of impulse responses with a file for each driver.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bsann_files::extension;

const AUDIO_EXTENSIONS: [&str; 8] = ["wav", "wave", "rf64", "caf", "flac", "aif", "aiff", "aifc"];

/// A piece of a name. Numbers sort by their value, and before any text.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    /// Without leading zeros, so the one with fewer digits is the smaller.
    Number {
        length: usize,
        digits: String,
    },
    Text(String),
}

/// In the natural order of their names.
pub fn audio_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).context("cannot read the folder")? {
        let path = entry?.path();
        // macOS leaves a hidden twin of each file on other systems' disks.
        let is_hidden = path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        if !is_hidden && path.is_file() && AUDIO_EXTENSIONS.contains(&extension(&path).as_str()) {
            files.push(path);
        }
    }
    files.sort_by_cached_key(|path| {
        (
            natural_key(&path.file_stem().unwrap_or_default().to_string_lossy()),
            path.clone(),
        )
    });
    Ok(files)
}

/// Its audio files, of which there must be `drivers` of them.
pub fn impulse_files(folder: &Path, drivers: usize) -> Result<Vec<PathBuf>> {
    let files = audio_files(folder)?;
    ensure!(
        files.len() == drivers,
        "the folder has {} audio files, and the rig has {drivers} drivers. A folder is one take, \
         with an impulse response for each driver: for recordings of the sweep, name the files \
         themselves",
        files.len()
    );
    Ok(files)
}

fn natural_key(name: &str) -> Vec<Piece> {
    let letters: Vec<char> = name.to_lowercase().chars().collect();
    let piece = |run: &[char]| {
        if run[0].is_ascii_digit() {
            let digits: String = run.iter().skip_while(|&&digit| digit == '0').collect();
            Piece::Number {
                length: digits.len(),
                digits,
            }
        } else {
            Piece::Text(run.iter().collect())
        }
    };
    letters
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        .map(piece)
        .collect()
}
