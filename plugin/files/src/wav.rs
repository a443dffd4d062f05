//! Streams float WAV files of any length. Past 4 GB the header becomes RF64 (EBU Tech 3306), which
//! `hound` lacks.

use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use anyhow::Result;

use super::pending::PendingFile;

/// WAVE_FORMAT_EXTENSIBLE
const EXTENSIBLE: u16 = 0xfffe;
/// The fields that the extensible format adds.
const EXTENSION_BYTES: u16 = 22;
/// KSDATAFORMAT_SUBTYPE_IEEE_FLOAT
const FLOAT_GUID: [u8; 16] = [
    3, 0, 0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71,
];
const SAMPLE_BYTES: u16 = 4;
const HEADER_BYTES: u64 = 116;
const BUFFER_BYTES: usize = 1 << 20;

/// A float WAV file that is being written.
pub struct WavWriter {
    file: BufWriter<PendingFile>,
    channels: usize,
    rate_hz: u32,
    frames: u64,
    /// Scratch for one call's samples.
    interleaved: Vec<[u8; 4]>,
}

impl WavWriter {
    /// Nothing appears at `path` until [`finish`](Self::finish).
    pub fn create(path: &Path, channels: usize, rate_hz: u32) -> Result<Self> {
        let mut file = BufWriter::with_capacity(BUFFER_BYTES, PendingFile::create(path)?);
        // `finish` writes it again, when the length is known.
        file.write_all(&header(channels, rate_hz, 0))?;
        Ok(Self {
            file,
            channels,
            rate_hz,
            frames: 0,
            interleaved: Vec::new(),
        })
    }

    /// A whole file from one slice a channel.
    pub fn write_file(path: &Path, channels: &[impl AsRef<[f32]>], rate_hz: u32) -> Result<()> {
        let mut writer = Self::create(path, channels.len(), rate_hz)?;
        writer.write(channels, channels[0].as_ref().len())?;
        writer.finish()
    }

    /// The first `frames` samples of each channel.
    pub fn write(&mut self, channels: &[impl AsRef<[f32]>], frames: usize) -> Result<()> {
        self.interleaved.resize(frames * self.channels, [0; 4]);
        for (index, channel) in channels.iter().enumerate() {
            let interleaved_frames = self.interleaved.chunks_exact_mut(self.channels);
            for (frame, sample) in interleaved_frames.zip(channel.as_ref()) {
                frame[index] = sample.to_le_bytes();
            }
        }
        self.frames += frames as u64;
        Ok(self.file.write_all(self.interleaved.as_flattened())?)
    }

    /// The file appears only now.
    pub fn finish(mut self) -> Result<()> {
        let header = header(self.channels, self.rate_hz, self.frames);
        self.file.rewind()?;
        self.file.write_all(&header)?;
        let file = self.file.into_inner().map_err(|fault| fault.into_error())?;
        file.commit()
    }
}

/// Always `HEADER_BYTES` long: a JUNK chunk keeps the place of RF64's 64-bit sizes.
fn header(channels: usize, rate_hz: u32, frames: u64) -> Vec<u8> {
    let channels = channels as u16;
    let data_bytes = frames * u64::from(SAMPLE_BYTES * channels);
    // The outer chunk's size leaves out its own name and size.
    let riff_bytes = data_bytes + HEADER_BYTES - 8;
    let is_rf64 = riff_bytes >= u64::from(u32::MAX);
    // RF64 fills each 32-bit size with ones, which sends a reader to the ds64 chunk.
    let size_32 = |size: u64| {
        let size = if is_rf64 { u32::MAX } else { size as u32 };
        size.to_le_bytes()
    };
    let sizes_64 = sizes_64(riff_bytes, data_bytes, frames);

    let mut header = Vec::new();
    header.extend(if is_rf64 { b"RF64" } else { b"RIFF" });
    header.extend(size_32(riff_bytes));
    header.extend(b"WAVE");
    if is_rf64 {
        push_chunk(&mut header, b"ds64", &sizes_64);
    } else {
        push_chunk(&mut header, b"JUNK", &vec![0; sizes_64.len()]);
    }
    push_chunk(&mut header, b"fmt ", &format(channels, rate_hz));
    push_chunk(&mut header, b"fact", &size_32(frames));
    header.extend(b"data");
    header.extend(size_32(data_bytes));
    header
}

fn push_chunk(header: &mut Vec<u8>, name: &[u8; 4], contents: &[u8]) {
    header.extend(name);
    header.extend((contents.len() as u32).to_le_bytes());
    header.extend(contents);
}

/// The contents of the ds64 chunk.
fn sizes_64(riff_bytes: u64, data_bytes: u64, frames: u64) -> Vec<u8> {
    let other_long_chunks = 0u32;
    let mut contents = Vec::new();
    contents.extend(riff_bytes.to_le_bytes());
    contents.extend(data_bytes.to_le_bytes());
    contents.extend(frames.to_le_bytes());
    contents.extend(other_long_chunks.to_le_bytes());
    contents
}

/// The contents of the format chunk.
fn format(channels: u16, rate_hz: u32) -> Vec<u8> {
    let frame_bytes = SAMPLE_BYTES * channels;
    let bytes_per_second = rate_hz * u32::from(frame_bytes);
    let sample_bits = 8 * SAMPLE_BYTES;
    let valid_bits = sample_bits;
    // The channels are feeds, which a player must not downmix or reorder.
    let speaker_mask = 0u32;

    let mut contents = Vec::new();
    contents.extend(EXTENSIBLE.to_le_bytes());
    contents.extend(channels.to_le_bytes());
    contents.extend(rate_hz.to_le_bytes());
    contents.extend(bytes_per_second.to_le_bytes());
    contents.extend(frame_bytes.to_le_bytes());
    contents.extend(sample_bits.to_le_bytes());
    contents.extend(EXTENSION_BYTES.to_le_bytes());
    contents.extend(valid_bits.to_le_bytes());
    contents.extend(speaker_mask.to_le_bytes());
    contents.extend(FLOAT_GUID);
    contents
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_reader_gets_the_samples_back() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("three.wav");
        WavWriter::write_file(&path, &[[0.1, 0.4], [0.2, 0.5], [0.3, -0.6]], 44_100).unwrap();
        let reader = hound::WavReader::open(&path).unwrap();
        assert_eq!(reader.spec().channels, 3);
        assert_eq!(reader.spec().sample_rate, 44_100);
        let samples: Vec<f32> = reader.into_samples().map(Result::unwrap).collect();
        assert_eq!(samples, [0.1, 0.2, 0.3, 0.4, 0.5, -0.6]);
    }

    #[test]
    fn an_hour_of_24_channels_gets_an_rf64_header_of_the_same_length() {
        let bytes = header(24, 48_000, 172_800_000);
        let size = |at: usize| u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap());
        assert_eq!(bytes.len() as u64, HEADER_BYTES);
        assert_eq!(&bytes[..20], b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0");
        assert_eq!(
            [size(20), size(28), size(36)],
            [16_588_800_108, 16_588_800_000, 172_800_000]
        );
        assert!(bytes.ends_with(b"data\xff\xff\xff\xff"));
    }
}
