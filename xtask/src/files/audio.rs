//! Decodes an audio file a packet at a time.

use std::fs::File;
use std::io::ErrorKind;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia::default::{get_codecs, get_probe};

const RATES_HZ: RangeInclusive<u32> = 1000..=768_000;

pub struct AudioFile {
    pub rate_hz: u32,
    pub channels: usize,
    pub(super) path: PathBuf,
    pub(super) frames_read: u64,
    /// The length that the header gives, if it gives one.
    stated_frames: Option<u64>,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track_id: u32,
}

impl AudioFile {
    pub fn open(path: &Path) -> Result<Self> {
        super::ledger::note_input(path)?;
        Self::open_default_track(path).with_context(|| format!("cannot read {}", path.display()))
    }

    fn open_default_track(path: &Path) -> Result<Self> {
        let format = probe(File::open(path)?)?;
        let track = format.default_track(TrackType::Audio);
        let track = track.context("it holds no audio")?;
        let parameters = track.codec_params.as_ref().and_then(|codec| codec.audio());
        let parameters = parameters.context("it holds no audio")?;
        let rate_hz = parameters.sample_rate.context("it states no sample rate")?;
        ensure!(
            RATES_HZ.contains(&rate_hz),
            "its sample rate is {rate_hz} Hz: use 1,000 to 768,000 Hz"
        );
        let channels = parameters.channels.as_ref().map_or(0, |set| set.count());
        ensure!(channels > 0, "it has no channels");
        let decoder = get_codecs().make_audio_decoder(parameters, &Default::default())?;
        Ok(Self {
            rate_hz,
            channels,
            path: path.to_owned(),
            frames_read: 0,
            stated_frames: track.num_frames,
            track_id: track.id,
            format,
            decoder,
        })
    }

    /// Replaces `samples` with the next interleaved frames. Returns false at the end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let Some(packet) = self.next_packet()? else {
            return Ok(false);
        };
        let audio = match self.decoder.decode(&packet) {
            Ok(audio) => audio,
            Err(fault) => {
                return Err(fault).context(format!("{}: the audio is damaged", self.position()));
            }
        };
        let rate_hz = audio.spec().rate();
        let channels = audio.spec().channels().count();
        audio.copy_to_vec_interleaved(samples);
        ensure!(
            rate_hz == self.rate_hz && channels == self.channels,
            "{}: the rate or the channels change part way: convert the file to WAV",
            self.position()
        );
        self.frames_read += (samples.len() / self.channels) as u64;
        Ok(true)
    }

    /// The next packet of our track. A file that is cut short just ends, with a warning.
    fn next_packet(&mut self) -> Result<Option<Packet>> {
        loop {
            match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track_id => continue,
                Ok(packet) => return Ok(packet),
                Err(Error::IoError(fault)) if fault.kind() == ErrorKind::UnexpectedEof => {
                    self.warn_if_cut_short();
                    return Ok(None);
                }
                Err(fault) => {
                    return Err(fault).context(format!("cannot read {}", self.position()));
                }
            }
        }
    }

    fn warn_if_cut_short(&self) {
        if self.frames_read < self.stated_frames.unwrap_or(0) {
            let position = self.position();
            eprintln!("warning: {position}: the file ends before its header says it does");
        }
    }

    /// The file and the time reached in it, for messages.
    fn position(&self) -> String {
        let time_s = self.frames_read as f64 / f64::from(self.rate_hz);
        format!("{} at {time_s:.2} s", self.path.display())
    }
}

/// Finds the format from the contents, whatever the file's extension.
fn probe(file: File) -> Result<Box<dyn FormatReader>> {
    let stream = MediaSourceStream::new(Box::new(file), Default::default());
    let no_hint = Default::default();
    let format = get_probe().probe(&no_hint, stream, Default::default(), Default::default());
    format.map_err(|fault| {
        anyhow!("it is not a WAV, FLAC, AIFF or MP3 file, or it is damaged ({fault})")
    })
}
