//! Measured driver responses, the paper's A(ω).

mod frequency_table;
mod impulse;
mod smooth;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use bsann_acoustics::log_position;

use crate::files::{extension, read_text};

/// How long after its peak an impulse response is kept.
pub const DEFAULT_GATE_MS: f32 = 50.0;

/// A response as its file has it, at rising frequencies above 0.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// How the file was understood, for `inspect`.
    pub reading: String,
    pub hz: Vec<f32>,
    pub db: Vec<f32>,
    pub phase_deg: Option<Vec<f32>>,
}

/// Whether a file starts like WAV, AIFF, FLAC or MP3.
pub fn is_audio(path: &Path) -> bool {
    let mut start = [0; 4];
    let is_read = std::fs::File::open(path)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok();
    is_read
        && matches!(
            &start,
            b"RIFF"
                | b"RF64"
                | b"FORM"
                | b"fLaC"
                | [b'I', b'D', b'3', _]
                | [0xff, 0xfb | 0xfa | 0xf3 | 0xf2, ..]
        )
}

impl Measurement {
    /// `gate_ms` applies to impulse responses.
    pub fn read(path: &Path, gate_ms: f32) -> Result<Self> {
        if is_audio(path) {
            return impulse::read_audio(path, gate_ms);
        }
        let text = read_text(path)?;
        let measurement = if impulse::is_rew_text(&text) {
            impulse::parse_rew_text(&text, gate_ms)
        } else {
            frequency_table::parse(&text, &extension(path))
        };
        measurement.with_context(|| path.display().to_string())
    }

    pub fn range_hz(&self) -> [f32; 2] {
        [self.hz[0], self.hz[self.hz.len() - 1]]
    }

    /// Linear between rows over log frequency, and flat beyond the ends.
    pub fn db_at(&self, hz: f32) -> f32 {
        let (below, fraction) = log_position(&self.hz, hz);
        self.db[below] + fraction * (self.db[below + 1] - self.db[below])
    }
}
