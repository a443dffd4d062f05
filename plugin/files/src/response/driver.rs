//! Measured driver responses, the paper's A(ω).

use std::path::Path;

use anyhow::{Context, Result};

use super::frequency_table::parse_frequency_table;
use super::impulse;
use super::measurement::Measurement;
use crate::audio::is_audio;
use crate::paths::extension;
use crate::text::read_text;

/// How long after its peak an impulse response is kept.
pub const DEFAULT_GATE_MS: f32 = 50.0;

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
