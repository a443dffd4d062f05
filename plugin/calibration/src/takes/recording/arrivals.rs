//! Where chirps of each band arrive in a recording, to the nearest frame.

use std::ops::Range;

use bsann_dsp::{excerpt, fft, inverse_fft, median, peak};

use super::deconvolution::inverse_filter;
use crate::stimulus::passband::Passband;
use crate::stimulus::sweep::{CHIRP_S, Slot, Sweep, chirp};

/// The search works in frames of this length.
pub const FRAME_S: f64 = 0.002;
/// An arrival may be this many frames off its slot, for its path and the clock's drift.
pub const SLACK_FRAMES: isize = 6;
/// An arrival is compared with these frames before its slot.
const BEFORE_FRAMES: Range<isize> = -20..-10;
/// It must stand out of them by this factor (12 dB).
const ONSET_RATIO: f32 = 4.0;
/// The recording is deconvolved this many frames at a time, so that a long one needs no more room.
const BLOCK_FRAMES: usize = 1024;
/// An inverse filter rings for less than this before it starts, and after it ends.
const RINGING_S: f64 = 0.1;

pub fn frame(time_s: f64) -> isize {
    (time_s / FRAME_S).round() as isize
}

/// For each band, the peak of the deconvolved recording in each frame.
pub struct Arrivals {
    bands: Vec<(Passband, Vec<f32>)>,
    /// A level that noise and faint reflections stay under.
    pub floor: f32,
}

impl Arrivals {
    pub fn new(sweep: &Sweep, recording: &[f32], rate_hz: f64) -> Self {
        let mut bands: Vec<(Passband, Vec<f32>)> = Vec::new();
        for passband in sweep.slots.iter().map(|slot| slot.passband) {
            if bands.iter().all(|(known, _)| *known != passband) {
                bands.push((passband, frame_peaks(passband, recording, rate_hz)));
            }
        }
        let peaks = bands.iter().map(|(_, peaks)| peak(peaks));
        Self {
            floor: 0.01 * peaks.fold(f32::MIN_POSITIVE, f32::max),
            bands,
        }
    }

    /// The peak over `frames`, counted from the slot's start in a sweep that starts at `start`.
    pub fn level(&self, slot: &Slot, start: isize, frames: Range<isize>) -> f32 {
        let mut bands = self.bands.iter();
        let Some((_, peaks)) = bands.find(|(passband, _)| *passband == slot.passband) else {
            return 0.0;
        };
        let first = start + frame(slot.start_s);
        let [from, to] = [frames.start, frames.end]
            .map(|offset| (first + offset).clamp(0, peaks.len() as isize) as usize);
        peak(&peaks[from..to])
    }

    /// Likewise within `reach` frames either way.
    pub fn level_within(&self, slot: &Slot, start: isize, reach: isize) -> f32 {
        self.level(slot, start, -reach..reach + 1)
    }

    pub fn has_onset(&self, slot: &Slot, start: isize) -> bool {
        let level = self.level_within(slot, start, SLACK_FRAMES);
        level > self.floor && level > ONSET_RATIO * self.level(slot, start, BEFORE_FRAMES)
    }

    /// The frames in which a chirp of any band arrives clearly, at least one chirp apart.
    pub fn chirp_frames(&self) -> Vec<isize> {
        let mut thresholds = Vec::new();
        for (_, peaks) in &self.bands {
            let noise = median(peaks.iter().copied());
            thresholds.push((20.0 * self.floor).max(5.0 * noise));
        }
        let mut found: Vec<isize> = Vec::new();
        for index in 0..self.bands[0].1.len() {
            let mut bands = self.bands.iter().zip(&thresholds);
            let is_clear = bands.any(|((_, peaks), threshold)| peaks[index] > *threshold);
            let since_last = found.last().map(|last| index as isize - last);
            if is_clear && since_last.is_none_or(|frames| frames > frame(CHIRP_S)) {
                found.push(index as isize);
            }
        }
        found
    }
}

fn frame_peaks(passband: Passband, recording: &[f32], rate_hz: f64) -> Vec<f32> {
    let ringing = (RINGING_S * rate_hz) as usize;
    let block_s = BLOCK_FRAMES as f64 * FRAME_S + CHIRP_S + 2.0 * RINGING_S;
    let length = ((block_s * rate_hz) as usize).next_power_of_two();
    // Scaled so that a driver of unit gain gives a peak near 1 in any band.
    let scale = rate_hz as f32 / (2.0 * (passband.high_hz - passband.low_hz));
    let mut filter = inverse_filter(&chirp(passband, rate_hz, 0.0), length);
    for (bin, value) in filter.iter_mut().enumerate() {
        *value *= scale * passband.gain((bin as f64 * rate_hz / length as f64) as f32);
    }

    let frames = (recording.len() as f64 / rate_hz / FRAME_S) as usize;
    let first_sample = |frame: usize| (frame as f64 * FRAME_S * rate_hz) as usize;
    let mut peaks = Vec::new();
    for first in (0..frames).step_by(BLOCK_FRAMES) {
        let start = first_sample(first) as isize - ringing as isize;
        let mut spectrum = fft(&excerpt(recording, start, length), length);
        for (value, filter) in spectrum.iter_mut().zip(&filter) {
            *value *= filter;
        }
        let response = inverse_fft(spectrum, length);
        for frame in first..frames.min(first + BLOCK_FRAMES) {
            let [from, to] = [frame, frame + 1].map(|frame| first_sample(frame) as isize - start);
            peaks.push(peak(&response[from as usize..to as usize]));
        }
    }
    peaks
}
