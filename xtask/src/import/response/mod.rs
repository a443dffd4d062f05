//! Measured driver responses, the paper's A(ω).

mod impulse;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use bsann_files::{Measurement, parse_frequency_table};

use crate::files::{extension, read_text};

/// How long after its peak an impulse response is kept.
pub const DEFAULT_GATE_MS: f32 = 50.0;

/// Whether a file starts like WAV, AIFF, FLAC or MP3.
pub fn is_audio(path: &Path) -> bool {
    let mut start = [0; 4];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    let is_lossless = matches!(&start, b"RIFF" | b"RF64" | b"FORM" | b"fLaC");
    // An MP3 starts with its tags, or else with a frame's header.
    let is_mp3 =
        start.starts_with(b"ID3") || matches!(start, [0xff, 0xfb | 0xfa | 0xf3 | 0xf2, ..]);
    read.is_ok() && (is_lossless || is_mp3)
}

/// `gate_ms` applies to impulse responses.
pub fn read_response(path: &Path, gate_ms: f32) -> Result<Measurement> {
    if is_audio(path) {
        return impulse::read_audio(path, gate_ms);
    }
    let text = read_text(path)?;
    let measurement = if impulse::is_rew_text(&text) {
        impulse::parse_rew_text(&text, gate_ms)
    } else {
        parse_frequency_table(&text, &extension(path))
    };
    measurement.with_context(|| path.display().to_string())
}
