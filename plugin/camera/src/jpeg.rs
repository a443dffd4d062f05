//! JPEG frames, one after another, as webcams and ffmpeg's `mjpeg` send them.

use std::io::{BufRead, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::picture::Picture;

const MOST_FRAME_BYTES: u64 = 32 << 20;
const MOST_SIDE_PIXELS: usize = 4096;
const LEAST_SIDE_PIXELS: usize = 16;

const MARKER: u8 = 0xFF;
const START_OF_IMAGE: u8 = 0xD8;
const END_OF_IMAGE: u8 = 0xD9;

/// Cuts a stream into frames.
pub struct JpegFrames<R>(pub R);

impl<R: BufRead> JpegFrames<R> {
    /// `None` at the stream's end. It reads nothing past the frame, so a live stream is not
    /// delayed.
    pub fn read(&mut self) -> Result<Option<Vec<u8>>> {
        let mut source = (&mut self.0).take(MOST_FRAME_BYTES);
        // Some cameras fill their buffers up with zeros.
        let mut bytes = (&mut source).bytes();
        let Some(first) = bytes.find(|byte| !matches!(byte, Ok(0))).transpose()? else {
            ensure!(source.limit() > 0, "it holds only zeros");
            return Ok(None);
        };
        let mut frame = vec![first];
        (&mut source).take(1).read_to_end(&mut frame)?;
        ensure!(
            frame == [MARKER, START_OF_IMAGE],
            "it is no JPEG. `ffmpeg -i VIDEO -r 30 -q:v 3 -f mjpeg -` converts any video"
        );
        if !read_to_end_of_image(&mut source, &mut frame)? {
            ensure!(
                source.limit() > 0,
                "it is larger than {} MB",
                MOST_FRAME_BYTES >> 20
            );
            bail!("it is cut short");
        }
        Ok(Some(frame))
    }
}

/// Returns false if the source ends first. Segments are skipped by their lengths, since one may
/// hold a thumbnail with an end of its own.
fn read_to_end_of_image(source: &mut impl BufRead, frame: &mut Vec<u8>) -> Result<bool> {
    loop {
        source.read_until(MARKER, frame)?;
        let mut append = |count: usize| -> Result<Option<[u8; 2]>> {
            let appended = source.by_ref().take(count as u64).read_to_end(frame)?;
            Ok(frame.last_chunk().copied().filter(|_| appended == count))
        };
        let code = loop {
            match append(1)? {
                None => return Ok(false),
                Some([_, MARKER]) => {}
                Some([_, code]) => break code,
            }
        };
        match code {
            END_OF_IMAGE => return Ok(true),
            // A marker's byte among the coded data, and markers with no segment.
            0x00 | 0x01 | 0xD0..=START_OF_IMAGE => {}
            _ => {
                let Some(length) = append(2)?.map(u16::from_be_bytes) else {
                    return Ok(false);
                };
                append(usize::from(length).saturating_sub(2))?;
            }
        }
    }
}

/// It may lack its Huffman tables, as a webcam's does.
pub fn decode_jpeg(frame: &[u8]) -> Result<Picture> {
    let options = DecoderOptions::default()
        .jpeg_set_out_colorspace(ColorSpace::RGBA)
        .set_max_width(usize::MAX)
        .set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(frame), options);
    let damaged = |fault| anyhow!("it is a damaged JPEG ({fault})");
    decoder.decode_headers().map_err(damaged)?;
    let (width, height) = decoder.dimensions().context("it has no size")?;
    let sides = LEAST_SIDE_PIXELS..=MOST_SIDE_PIXELS;
    ensure!(
        sides.contains(&width) && sides.contains(&height),
        "it has {width} by {height} pixels, and each side must have {LEAST_SIDE_PIXELS} to \
         {MOST_SIDE_PIXELS}"
    );
    let rgba = decoder.decode().map_err(damaged)?;
    Picture::new(width, height, rgba).context("its colours are of an unknown kind")
}

#[cfg(test)]
mod tests {
    use glam::Vec2;
    use jpeg_encoder::{ColorType, Encoder};
    use proptest::prelude::*;

    use super::*;

    /// Red on the left and blue on the right, with an end of image inside a segment.
    fn flag(width: u16) -> Vec<u8> {
        let colour = |x| {
            if x < width / 2 {
                [200, 0, 0]
            } else {
                [0, 0, 200]
            }
        };
        let row: Vec<u8> = (0..width).flat_map(colour).collect();
        let mut jpeg = Vec::new();
        let mut encoder = Encoder::new(&mut jpeg, 95);
        encoder.add_app_segment(5, &[MARKER, END_OF_IMAGE]).unwrap();
        encoder.set_restart_interval(2);
        encoder
            .encode(&row.repeat(32), width, 32, ColorType::Rgb)
            .unwrap();
        jpeg
    }

    fn fault_of(stream: &[u8]) -> String {
        JpegFrames(stream).read().unwrap_err().to_string()
    }

    #[test]
    fn a_stream_is_cut_into_its_frames() {
        let stream = [flag(64), vec![0; 9], flag(48)].concat();
        let mut frames = JpegFrames(&stream[..]);
        assert_eq!(frames.read().unwrap(), Some(flag(64)));
        assert_eq!(frames.read().unwrap(), Some(flag(48)));
        assert_eq!(frames.read().unwrap(), None);
    }

    #[test]
    fn colours_are_where_they_were() {
        let picture = decode_jpeg(&flag(64)).unwrap();
        let [left, right] = [8.0, 56.0].map(|x| picture.colour_at(Vec2::new(x, 16.0)));
        assert!(left.x > 190.0 && left.z < 10.0, "{left}");
        assert!(right.z > 190.0 && right.x < 10.0, "{right}");
    }

    #[test]
    fn faults_are_named() {
        assert!(fault_of(b"RIFF....AVI ").contains("ffmpeg"));
        assert!(fault_of(&flag(64)[..300]).contains("cut short"));
        let fault = decode_jpeg(&flag(5000)).err().unwrap().to_string();
        assert!(fault.contains("5000 by 32"), "{fault}");
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(2000))]

        #[test]
        fn no_damage_panics(
            changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
        ) {
            let mut stream = flag(32);
            for (index, byte) in changes {
                *index.get_mut(&mut stream) = byte;
            }
            if let Ok(Some(frame)) = JpegFrames(&stream[..]).read() {
                prop_assert!(frame.ends_with(&[MARKER, END_OF_IMAGE]));
                decode_jpeg(&frame).ok();
            }
        }
    }
}
