//! One audio file of a take.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use bsann_dsp::Audio;
use bsann_files::AudioFile;

use crate::takes::take::{LONGEST_TAKE_S, TAKE_RATES_HZ};

/// The most channels that a take has.
const MOST_CHANNELS: usize = 4;

/// It stops at once on a file that is past a take's limits.
pub fn read_audio(path: &Path) -> Result<Audio> {
    let mut file = AudioFile::open(path)?;
    let rate_hz = file.rate_hz;
    ensure!(
        file.channels <= MOST_CHANNELS,
        "it has {} channels: a take is what a microphone recorded, in one channel, or two or \
         four for ears",
        file.channels
    );
    ensure!(
        TAKE_RATES_HZ.contains(&rate_hz),
        "its sample rate is {rate_hz} Hz: use 8 to 384 kHz"
    );
    let audio = file.read_whole((LONGEST_TAKE_S * f64::from(rate_hz)) as usize)?;
    audio.with_context(|| format!("it is longer than {LONGEST_TAKE_S} s: cut it to a few takes"))
}
