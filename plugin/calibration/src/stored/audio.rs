//! One audio file of a take.

use std::path::Path;

use anyhow::{Result, ensure};
use bsann_dsp::Audio;
use bsann_files::AudioFile;

use crate::take::{LONGEST_TAKE_S, TAKE_RATES_HZ};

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
    let mut audio = Audio {
        rate_hz,
        channels: vec![Vec::new(); file.channels],
    };
    let mut packet = Vec::new();
    while file.read(&mut packet)? {
        for (index, channel) in audio.channels.iter_mut().enumerate() {
            channel.extend(packet.iter().skip(index).step_by(file.channels));
        }
        ensure!(
            audio.duration_s() <= LONGEST_TAKE_S,
            "it is longer than {LONGEST_TAKE_S} s: cut it to a few takes"
        );
    }
    Ok(audio)
}
