//! Streams audio files: decoded, and for programmes made stereo at the wanted rate.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

const RATES_HZ: std::ops::RangeInclusive<u32> = 1000..=768_000;

pub struct AudioFile {
    pub rate_hz: u32,
    pub channels: usize,
    path: PathBuf,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    stated_frames: Option<u64>,
    frames_read: u64,
}

impl AudioFile {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || -> Result<Self> {
            let stream =
                MediaSourceStream::new(Box::new(std::fs::File::open(path)?), Default::default());
            let format = symphonia::default::get_probe().probe(
                &Default::default(),
                stream,
                Default::default(),
                Default::default(),
            );
            let format = format.map_err(|fault| {
                anyhow!("it is not a WAV, FLAC, AIFF or MP3 file, or it is damaged ({fault})")
            })?;
            let track = format
                .default_track(TrackType::Audio)
                .context("it holds no audio")?;
            let parameters = track
                .codec_params
                .as_ref()
                .and_then(|codec| codec.audio())
                .context("it holds no audio")?;
            let rate_hz = parameters.sample_rate.context("it states no sample rate")?;
            ensure!(
                RATES_HZ.contains(&rate_hz),
                "its sample rate is {rate_hz} Hz: use 1,000 to 768,000 Hz"
            );
            let channels = parameters
                .channels
                .as_ref()
                .map_or(0, |channels| channels.count());
            ensure!(channels > 0, "it has no channels");
            let decoder = symphonia::default::get_codecs()
                .make_audio_decoder(parameters, &Default::default())?;
            let (track, stated_frames) = (track.id, track.num_frames);
            Ok(Self {
                rate_hz,
                channels,
                path: path.to_owned(),
                format,
                decoder,
                track,
                stated_frames,
                frames_read: 0,
            })
        };
        open().with_context(|| format!("cannot read {}", path.display()))
    }

    /// Replaces `samples` with the next interleaved frames. Returns false at the end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let place = |file: &Self| {
            format!(
                "{} at {:.2} s",
                file.path.display(),
                file.frames_read as f64 / f64::from(file.rate_hz)
            )
        };
        loop {
            let packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => continue,
                Ok(Some(packet)) => packet,
                Ok(None) => return Ok(false),
                Err(Error::IoError(fault)) if fault.kind() == std::io::ErrorKind::UnexpectedEof => {
                    if self
                        .stated_frames
                        .is_some_and(|stated| stated > self.frames_read)
                    {
                        eprintln!(
                            "warning: {}: the file ends before its header says it does",
                            place(self)
                        );
                    }
                    return Ok(false);
                }
                Err(fault) => {
                    return Err(fault).with_context(|| format!("cannot read {}", place(self)));
                }
            };
            match self.decoder.decode(&packet) {
                Ok(audio) => {
                    let is_steady = audio.spec().rate() == self.rate_hz
                        && audio.spec().channels().count() == self.channels;
                    audio.copy_to_vec_interleaved(samples);
                    ensure!(
                        is_steady,
                        "{}: the rate or the channels change part way: convert the file to WAV",
                        place(self)
                    );
                    self.frames_read += (samples.len() / self.channels) as u64;
                    return Ok(true);
                }
                Err(fault) => {
                    return Err(fault)
                        .with_context(|| format!("{}: the audio is damaged", place(self)));
                }
            }
        }
    }
}

/// A stereo stream at a chosen rate.
pub struct Programme {
    file: AudioFile,
    rate_hz: u32,
    resampler: Option<Fft<f32>>,
    /// Interleaved stereo, before and after resampling.
    decoded: Vec<f32>,
    ready: VecDeque<f32>,
    packet: Vec<f32>,
    /// The resampler's own delay, still to be dropped.
    frames_to_skip: usize,
    frames_given: u64,
    has_ended: bool,
}

impl Programme {
    pub fn new(file: AudioFile, rate_hz: u32) -> Result<Self> {
        ensure!(
            file.channels <= 2,
            "{} has {} channels: a programme is mono or stereo",
            file.path.display(),
            file.channels
        );
        let resample = || {
            Fft::new_custom(
                file.rate_hz as usize,
                rate_hz as usize,
                2048,
                1,
                2,
                rubato::WindowFunction::BlackmanHarris2,
                FixedSync::Both,
            )
        };
        let resampler = (file.rate_hz != rate_hz).then(resample).transpose()?;
        Ok(Self {
            frames_to_skip: resampler.as_ref().map_or(0, Resampler::output_delay),
            file,
            rate_hz,
            resampler,
            decoded: Vec::new(),
            ready: VecDeque::new(),
            packet: Vec::new(),
            frames_given: 0,
            has_ended: false,
        })
    }

    /// Fills both channels, with zeros after the end. Returns how many frames came from the file.
    pub fn read(&mut self, left: &mut [f32], right: &mut [f32]) -> Result<usize> {
        while self.ready.len() < 2 * left.len() {
            self.refill()?;
        }
        for (left, right) in left.iter_mut().zip(right) {
            (*left, *right) = (
                self.ready.pop_front().unwrap_or(0.0),
                self.ready.pop_front().unwrap_or(0.0),
            );
        }
        let known_frames =
            (self.file.frames_read * u64::from(self.rate_hz)).div_ceil(self.file.rate_hz.into());
        let frames = known_frames
            .saturating_sub(self.frames_given)
            .min(left.len() as u64);
        self.frames_given += frames;
        Ok(frames as usize)
    }

    fn refill(&mut self) -> Result<()> {
        let frames = self
            .resampler
            .as_ref()
            .map_or(1024, Resampler::input_frames_next);
        while self.decoded.len() < 2 * frames {
            self.has_ended = self.has_ended || !self.file.read(&mut self.packet)?;
            if self.has_ended {
                self.decoded.resize(2 * frames, 0.0);
            } else {
                // One NaN would spread over a whole block of the resampler.
                let samples = self
                    .packet
                    .iter()
                    .map(|&sample| if sample.is_finite() { sample } else { 0.0 });
                self.decoded.extend(
                    samples.flat_map(|sample| std::iter::repeat_n(sample, 2 / self.file.channels)),
                );
            }
        }
        let Some(resampler) = &mut self.resampler else {
            self.ready.extend(self.decoded.drain(..));
            return Ok(());
        };
        let room = resampler.output_frames_max();
        self.packet.resize(2 * room, 0.0);
        let (input, mut output) = (
            InterleavedSlice::new(&self.decoded, 2, frames)?,
            InterleavedSlice::new_mut(&mut self.packet, 2, room)?,
        );
        let (used, made) = resampler.process_into_buffer(&input, &mut output, None)?;
        self.decoded.drain(..2 * used);
        let skipped = self.frames_to_skip.min(made);
        self.frames_to_skip -= skipped;
        self.ready.extend(&self.packet[2 * skipped..2 * made]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mono_tone_at_another_rate_keeps_its_pitch_phase_and_length() {
        let tone = |time_s: f32| 0.5 * (std::f32::consts::TAU * 440.0 * time_s).sin();
        let file = tempfile::NamedTempFile::new().unwrap();
        let spec = hound::WavSpec {
            channels: 1,
            sample_rate: 22_050,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut writer = hound::WavWriter::create(file.path(), spec).unwrap();
        (0..11_025).for_each(|n| {
            writer
                .write_sample((tone(n as f32 / 22_050.0) * 32_768.0) as i16)
                .unwrap()
        });
        writer.finalize().unwrap();

        let mut programme = Programme::new(AudioFile::open(file.path()).unwrap(), 48_000).unwrap();
        let (mut left, mut right) = (vec![0.0; 30_000], vec![0.0; 30_000]);
        assert_eq!(programme.read(&mut left, &mut right).unwrap(), 24_000);
        assert_eq!(left, right);
        assert!((2000..22_000).all(|n| (left[n] - tone(n as f32 / 48_000.0)).abs() < 0.02));
    }
}
