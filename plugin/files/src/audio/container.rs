//! A file as a decoder should see it. Recorders that stop early, and careless programs, leave wrong
//! sizes in WAV and AIFF files, so those are found from the file itself.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Result, ensure};
use symphonia::core::io::MediaSource;

const CHUNK_HEADER_BYTES: u64 = 8;
const MOST_CHUNKS: usize = 10_000;
/// A size this far off is a slip of its writer's, and loses no audio worth a warning.
const SLACK_BYTES: u64 = 64;
const MOST_FORMAT_BYTES: u64 = 40;

/// Reads as the file does, but with its sizes corrected.
pub struct Container {
    file: File,
    position: u64,
    /// Each offset with the bytes that belong there.
    corrections: Vec<(u64, [u8; 4])>,
    /// The start of a WAV's format chunk.
    pub wav_format: Vec<u8>,
    /// The chunk of samples, without its header.
    pub samples: Range<u64>,
}

impl Container {
    pub fn open(file: File, warnings: &mut Vec<String>) -> Result<Self> {
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "it is a folder");
        let mut container = Self {
            file,
            position: 0,
            corrections: Vec::new(),
            wav_format: Vec::new(),
            samples: 0..0,
        };
        // A pipe cannot be looked ahead in.
        if metadata.is_file() {
            container.survey(metadata.len(), warnings)?;
            container.rewind()?;
        }
        Ok(container)
    }

    /// Fewer at the end of the file.
    fn bytes_at(&mut self, offset: u64, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.file.seek(SeekFrom::Start(offset))?;
        (&mut self.file).take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn survey(&mut self, length: u64, warnings: &mut Vec<String>) -> io::Result<()> {
        let start = self.bytes_at(0, 12)?;
        let order = match (start.get(..4), start.get(8..)) {
            (Some(b"RIFF" | b"RF64" | b"BW64"), Some(b"WAVE")) => Order::Little,
            (Some(b"FORM"), Some(b"AIFF" | b"AIFC")) => Order::Big,
            _ => return Ok(()),
        };
        let mut long_size = None;
        let mut offset = 12;
        for _ in 0..MOST_CHUNKS {
            let Some((name, size)) = order.chunk(&self.bytes_at(offset, CHUNK_HEADER_BYTES)?)
            else {
                break;
            };
            let contents = offset + CHUNK_HEADER_BYTES;
            offset = contents + size + size % 2;
            match &name {
                b"ds64" => {
                    long_size = self
                        .bytes_at(contents + 8, 8)?
                        .try_into()
                        .ok()
                        .map(u64::from_le_bytes)
                }
                b"fmt " => {
                    self.wav_format = self.bytes_at(contents, size.min(MOST_FORMAT_BYTES))?
                }
                b"data" | b"SSND" if self.samples.is_empty() => {
                    let stated = long_size
                        .filter(|_| size == u64::from(u32::MAX))
                        .unwrap_or(size);
                    let end = self.end_of_samples(
                        order,
                        contents..contents.saturating_add(stated),
                        length,
                        warnings,
                    )?;
                    self.samples = contents..end;
                    self.corrections
                        .push((contents - 4, order.bytes(end - contents)));
                    offset = end + (end - contents) % 2;
                }
                _ => {}
            }
        }
        self.corrections
            .push((4, order.bytes(length - CHUNK_HEADER_BYTES)));
        Ok(())
    }

    fn end_of_samples(
        &mut self,
        order: Order,
        stated: Range<u64>,
        length: u64,
        warnings: &mut Vec<String>,
    ) -> io::Result<u64> {
        // A program that writes to a pipe states about the largest size that it can.
        let size = stated.end - stated.start;
        let is_unstated = matches!(size, 0x7fff_0000..=0x8000_0000 | 0xffff_0000..=0xffff_ffff);
        if stated.end > length + SLACK_BYTES && !is_unstated {
            warnings.push("the file ends before its header says it does".to_owned());
        }
        if stated.end >= length {
            return Ok(length);
        }
        // The next chunk or tag shows where they end, if it is near.
        for slip in (0..SLACK_BYTES as i64).flat_map(|distance| [distance, -distance]) {
            let offset = stated.end.saturating_add_signed(slip).max(stated.start);
            let next = self.bytes_at(offset, CHUNK_HEADER_BYTES)?;
            let is_name = |name: &[u8]| {
                name.iter()
                    .all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte))
            };
            let fits = |size: u64| offset + size <= length + SLACK_BYTES;
            let is_chunk = order
                .chunk(&next)
                .is_some_and(|(name, size)| is_name(&name) && fits(size));
            let is_tag = slip == 0 && (next.starts_with(b"ID3") || next.starts_with(b"TAG"));
            if is_chunk || is_tag {
                return Ok(offset);
            }
        }
        if length - stated.end > SLACK_BYTES {
            warnings.push(
                "its header was not finished, so all that follows it is taken for audio".to_owned(),
            );
        }
        Ok(length)
    }
}

/// Of the bytes in a size.
#[derive(Clone, Copy)]
enum Order {
    Little,
    Big,
}

impl Order {
    /// A chunk's name and size.
    fn chunk(self, header: &[u8]) -> Option<([u8; 4], u64)> {
        let (&[name, size], _) = header.as_chunks::<4>() else {
            return None;
        };
        let size = match self {
            Self::Little => u32::from_le_bytes(size),
            Self::Big => u32::from_be_bytes(size),
        };
        Some((name, size.into()))
    }

    fn bytes(self, size: u64) -> [u8; 4] {
        let size = u32::try_from(size).unwrap_or(u32::MAX);
        match self {
            Self::Little => size.to_le_bytes(),
            Self::Big => size.to_be_bytes(),
        }
    }
}

impl Read for Container {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        let read = self.position..self.position + count as u64;
        for &(start, bytes) in &self.corrections {
            for (offset, byte) in (start..)
                .zip(bytes)
                .filter(|(offset, _)| read.contains(offset))
            {
                buffer[(offset - read.start) as usize] = byte;
            }
        }
        self.position = read.end;
        Ok(count)
    }
}

impl Seek for Container {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.file.seek(to)?;
        Ok(self.position)
    }
}

impl MediaSource for Container {
    fn is_seekable(&self) -> bool {
        self.file.is_seekable()
    }

    fn byte_len(&self) -> Option<u64> {
        self.file.byte_len()
    }
}
