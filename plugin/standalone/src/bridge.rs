//! Carries an input device's samples to the output's thread, and from its clock to the output's.
//!
//! ```text
//! input callback ──> Writer ──> ring ──> Reader: resampler ──> output callback
//! ```
//!
//! The ring's fill jumps by whole blocks, so it cannot steer the resampler. The writer publishes
//! instead when its first frame would have come, had all come evenly. From that the reader knows
//! how far behind it is at any moment, and a second-order loop keeps that delay constant. The idea
//! is from Adriaensen, "Controlling adaptive resampling" (2012).

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use anyhow::Result;
use rtrb::{Consumer, Producer, RingBuffer};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Adjustable, Async, FixedAsync, Resampler, SincInterpolationParameters, WindowFunction,
};

use crate::rest::{Gate, Holdback};

/// What the reader gives at once.
pub const CHUNK_FRAMES: usize = 64;

const RING_S: usize = 2;
/// Flat to 20 kHz at 48 kHz.
const SINC_TAPS: usize = 128;
/// Ten times the tolerance of two poor crystals, and 3 cents of pitch.
const MOST_DRIFT: f64 = 2e-3;
/// The loop is critically damped. A drift of 300 ppm then moves the delay by 1 ms at the most.
const LOOP_RAD_S: f64 = 0.1;
/// Keeps the callbacks' jitter out of the pitch.
const SMOOTHING_S: f64 = 1.0;
/// Past this the loop would take minutes, so it starts afresh.
const MOST_ERROR_S: f64 = 0.1;

#[derive(Default)]
struct Clock {
    /// The bits of an `f64`, in seconds.
    origin_s: AtomicU64,
    largest_block_frames: AtomicUsize,
}

/// How a bridge is built.
pub struct Plan {
    /// Of the input device's channels, those that are carried.
    pub channels: Vec<usize>,
    /// How many of those, from the first, are programmes. They wait for the `gate`.
    pub programme_channels: usize,
    /// That of the output.
    pub gate: Arc<Gate>,
    /// As the input device states it.
    pub input_rate_hz: u32,
    /// As the output device states it.
    pub output_rate_hz: u32,
    /// The delay beyond one block of each device.
    pub margin_s: f64,
}

impl Plan {
    /// Both ends. All their methods are wait-free, and take times from one monotonic clock.
    pub fn build(self) -> Result<(Writer, Reader)> {
        let width = self.channels.len();
        let (producer, consumer) = RingBuffer::new(RING_S * self.input_rate_hz as usize * width);
        let (rate_hz, output_rate_hz) = (self.input_rate_hz.into(), self.output_rate_hz.into());
        let resampler = Async::new_sinc(
            output_rate_hz / rate_hz,
            1.0 + 2.0 * MOST_DRIFT,
            &SincInterpolationParameters::new(SINC_TAPS, WindowFunction::BlackmanHarris2),
            CHUNK_FRAMES,
            width,
            FixedAsync::Output,
        )?;
        let clock = Arc::new(Clock::default());
        let reader = Reader {
            ring: consumer,
            clock: clock.clone(),
            width,
            rate_hz,
            output_rate_hz,
            margin_s: self.margin_s,
            incoming: vec![0.0; resampler.input_frames_max() * width],
            outgoing: vec![0.0; CHUNK_FRAMES * width],
            resampler,
            frames_read: 0,
            largest_block_s: 0.0,
            delay_s: None,
            error_s: 0.0,
            drift: 0.0,
            dropouts: 0,
        };
        let writer = Writer {
            ring: producer,
            clock,
            holdback: Holdback::new(
                self.gate,
                self.programme_channels.max(1),
                self.input_rate_hz,
            ),
            programme_channels: self.programme_channels,
            frame: vec![0.0; width],
            channels: self.channels,
            rate_hz,
            frames_written: 0,
        };
        Ok((writer, reader))
    }
}

/// The input device's end.
pub struct Writer {
    ring: Producer<f32>,
    clock: Arc<Clock>,
    channels: Vec<usize>,
    programme_channels: usize,
    holdback: Holdback,
    frame: Vec<f32>,
    rate_hz: f64,
    frames_written: u64,
}

impl Writer {
    /// `block` is interleaved, and ended at `now_s`. If the ring is full, nobody is reading.
    pub fn write<T: Copy>(&mut self, block: &[T], width: usize, to_f32: fn(T) -> f32, now_s: f64) {
        let frames = block.len() / width;
        let has_space = self.ring.slots() >= frames * self.channels.len();
        for all_channels in block.chunks_exact(width) {
            for (sample, &channel) in self.frame.iter_mut().zip(&self.channels) {
                *sample = all_channels.get(channel).copied().map_or(0.0, to_f32);
            }
            // It must hear the programmes even while nobody reads, or the output would never wake.
            if self.programme_channels > 0 {
                self.holdback
                    .pass(&mut self.frame[..self.programme_channels]);
            }
            if has_space {
                // Only the reader takes from the ring, so the space is still there.
                let _ = self.ring.push_entire_slice(&self.frame);
            }
        }
        if !has_space {
            return;
        }
        self.frames_written += frames as u64;
        let origin_s = now_s - self.frames_written as f64 / self.rate_hz;
        self.clock.origin_s.store(origin_s.to_bits(), SeqCst);
        self.clock.largest_block_frames.fetch_max(frames, SeqCst);
    }
}

/// The output device's end.
pub struct Reader {
    ring: Consumer<f32>,
    clock: Arc<Clock>,
    width: usize,
    /// The input's.
    rate_hz: f64,
    output_rate_hz: f64,
    margin_s: f64,
    resampler: Async<f32>,
    incoming: Vec<f32>,
    outgoing: Vec<f32>,
    frames_read: u64,
    /// The output's.
    largest_block_s: f64,
    /// What the loop holds. `None` while the ring fills.
    delay_s: Option<f64>,
    error_s: f64,
    /// How much faster the input's clock is, as far as the loop knows.
    drift: f64,
    dropouts: u64,
}

impl Reader {
    /// At the start of each of the output's blocks. While it `is_held` the ratio stays as it is,
    /// since a calibration can allow for a constant drift alone.
    pub fn steer(&mut self, now_s: f64, block_frames: usize, is_held: bool) {
        let block_s = block_frames as f64 / self.output_rate_hz;
        self.largest_block_s = self.largest_block_s.max(block_s);
        let origin_s = f64::from_bits(self.clock.origin_s.load(SeqCst));
        let behind_s = now_s - origin_s - self.frames_read as f64 / self.rate_hz;
        let Some(delay_s) = self.delay_s else {
            return self.start_if_filled(behind_s);
        };
        if (behind_s - delay_s).abs() > MOST_ERROR_S {
            return self.drop_out();
        }
        let mut speed = self.drift;
        if !is_held {
            self.error_s += (behind_s - delay_s - self.error_s) * block_s / SMOOTHING_S;
            self.drift += LOOP_RAD_S.powi(2) * self.error_s * block_s;
            self.drift = self.drift.clamp(-MOST_DRIFT, MOST_DRIFT);
            speed = self.drift + 2.0 * LOOP_RAD_S * self.error_s;
        }
        let ratio = 1.0 / (1.0 + speed.clamp(-MOST_DRIFT, MOST_DRIFT));
        // The resampler was built for twice this range.
        let _ = self.resampler.set_resample_ratio_relative(ratio, false);
    }

    /// The next `CHUNK_FRAMES`, interleaved. They are silent while the input has none to give.
    pub fn read(&mut self) -> &[f32] {
        if self.delay_s.is_some() && self.resample().is_none() {
            self.drop_out();
        }
        if self.delay_s.is_none() {
            self.outgoing.fill(0.0);
        }
        &self.outgoing
    }

    /// For when the output has been away on purpose, which is no dropout.
    pub fn restart(&mut self) {
        self.delay_s = None;
    }

    /// Since the last call.
    pub fn take_dropouts(&mut self) -> u64 {
        std::mem::take(&mut self.dropouts)
    }

    fn resample(&mut self) -> Option<()> {
        let frames = self.resampler.input_frames_next();
        let incoming = self.incoming.get_mut(..frames * self.width)?;
        self.ring.pop_entire_slice(incoming).ok()?;
        self.frames_read += frames as u64;
        let input = InterleavedSlice::new(&*incoming, self.width, frames).ok()?;
        let mut output =
            InterleavedSlice::new_mut(&mut self.outgoing, self.width, CHUNK_FRAMES).ok()?;
        let done = self
            .resampler
            .process_into_buffer(&input, &mut output, None);
        done.ok().map(drop)
    }

    /// Skips what is older than the delay.
    fn start_if_filled(&mut self, behind_s: f64) {
        let reach_frames = self.clock.largest_block_frames.load(SeqCst) + 2 * SINC_TAPS;
        let delay_s = reach_frames as f64 / self.rate_hz + self.largest_block_s + self.margin_s;
        let filled_frames = self.ring.slots() / self.width;
        let excess_frames = (behind_s - delay_s) * self.rate_hz;
        if excess_frames < 0.0 || filled_frames == 0 {
            return;
        }
        let skipped_frames = filled_frames.min(excess_frames as usize);
        if let Ok(skipped) = self.ring.read_chunk(skipped_frames * self.width) {
            skipped.commit_all();
            self.frames_read += skipped_frames as u64;
        }
        let needed_frames = (self.largest_block_s * self.rate_hz) as usize + SINC_TAPS;
        if filled_frames - skipped_frames >= needed_frames {
            self.resampler.reset();
            self.error_s = 0.0;
            self.delay_s = Some(delay_s);
        }
    }

    fn drop_out(&mut self) {
        self.dropouts += 1;
        self.delay_s = None;
    }
}
