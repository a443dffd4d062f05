//! Streams float WAV files of any length. Past 4 GB the header becomes RF64 (EBU Tech 3306), which
//! `hound` lacks.

use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use anyhow::Result;

use super::PendingFile;

/// KSDATAFORMAT_SUBTYPE_IEEE_FLOAT
const FLOAT_GUID: [u8; 16] = [
    3, 0, 0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71,
];
const HEADER_BYTES: u64 = 116;

pub struct WavWriter {
    file: BufWriter<PendingFile>,
    channels: usize,
    rate_hz: u32,
    frames: u64,
    interleaved: Vec<[u8; 4]>,
}

impl WavWriter {
    pub fn create(path: &Path, channels: usize, rate_hz: u32) -> Result<Self> {
        let mut file = BufWriter::with_capacity(1 << 20, PendingFile::create(path)?);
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
            for (frame, sample) in self
                .interleaved
                .chunks_exact_mut(self.channels)
                .zip(channel.as_ref())
            {
                frame[index] = sample.to_le_bytes();
            }
        }
        self.frames += frames as u64;
        Ok(self.file.write_all(self.interleaved.as_flattened())?)
    }

    pub fn finish(mut self) -> Result<()> {
        self.file.rewind()?;
        self.file
            .write_all(&header(self.channels, self.rate_hz, self.frames))?;
        self.file
            .into_inner()
            .map_err(|fault| fault.into_error())?
            .commit()
    }
}

/// Always `HEADER_BYTES` long: a JUNK chunk keeps the place of RF64's 64-bit sizes.
fn header(channels: usize, rate_hz: u32, frames: u64) -> Vec<u8> {
    let frame_bytes = 4 * channels as u16;
    let data_bytes = frames * u64::from(frame_bytes);
    let riff_bytes = data_bytes + HEADER_BYTES - 8;
    let is_long = riff_bytes >= u64::from(u32::MAX);
    let short = |size: u64| if is_long { u32::MAX } else { size as u32 }.to_le_bytes();
    let long = |size: u64| if is_long { size } else { 0 }.to_le_bytes();
    let (form, sizes) = if is_long {
        (b"RF64", b"ds64")
    } else {
        (b"RIFF", b"JUNK")
    };
    let chunk = |name: &[u8; 4], fields: &[&[u8]]| {
        [
            name,
            &(fields.concat().len() as u32).to_le_bytes()[..],
            &fields.concat(),
        ]
        .concat()
    };
    let format: [&[u8]; 10] = [
        &0xfffe_u16.to_le_bytes(),
        &(channels as u16).to_le_bytes(),
        &rate_hz.to_le_bytes(),
        &(rate_hz * u32::from(frame_bytes)).to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &32u16.to_le_bytes(),
        &22u16.to_le_bytes(),
        &32u16.to_le_bytes(),
        // No speaker mask: the channels are feeds, which a player must not downmix or reorder.
        &[0; 4],
        &FLOAT_GUID,
    ];
    let parts: [&[u8]; 8] = [
        form,
        &short(riff_bytes),
        b"WAVE",
        &chunk(
            sizes,
            &[&long(riff_bytes), &long(data_bytes), &long(frames), &[0; 4]],
        ),
        &chunk(b"fmt ", &format),
        &chunk(b"fact", &[&short(frames)]),
        b"data",
        &short(data_bytes),
    ];
    parts.concat()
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
        assert_eq!(
            (reader.spec().channels, reader.spec().sample_rate),
            (3, 44_100)
        );
        assert_eq!(
            reader
                .into_samples::<f32>()
                .map(Result::unwrap)
                .collect::<Vec<_>>(),
            [0.1, 0.2, 0.3, 0.4, 0.5, -0.6]
        );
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
