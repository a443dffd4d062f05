//! Finds the sweep in a recording, by the rhythm of its slots.

use std::ops::Range;

use super::deconvolution::inverse_filter;
use crate::fault::TakeFault;
use crate::passband::Passband;
use crate::signal::{fft, index_of_largest, inverse_fft, median, peak};
use crate::sweep::{CHIRP_S, Slot, Sweep, chirp};

/// The search works in frames of this length.
const FRAME_S: f64 = 0.002;
/// An arrival may be this many frames off its slot, for its path and the clock's drift.
const SLACK_FRAMES: isize = 6;
/// An arrival is compared with these frames before its slot.
const BEFORE_FRAMES: Range<isize> = -20..-10;
/// It must stand out of them by this factor (12 dB).
const ONSET_RATIO: f32 = 4.0;
/// A recording may end this soon after the last chirp.
const LEAST_TAIL_S: f64 = 0.1;
/// The longest dropout that is told from a recording of something else.
const LONGEST_DROPOUT_FRAMES: isize = 200;

/// For each band, the peak of the deconvolved recording in each frame.
struct Arrivals {
    bands: Vec<(Passband, Vec<f32>)>,
    /// A level that noise and faint reflections stay under.
    floor: f32,
}

/// The time in the recording at which the sweep's own time is 0, to some milliseconds.
pub fn find_start_s(sweep: &Sweep, recording: &[f32], rate_hz: f64) -> Result<f64, TakeFault> {
    let arrivals = Arrivals::new(sweep, recording, rate_hz);
    let duration_s = recording.len() as f64 / rate_hz;
    let starts = -frame(sweep.duration_s())..frame(duration_s);
    let start = arrivals.best_start(&sweep.slots, starts);
    let start_s = start as f64 * FRAME_S;

    let is_inside = |slot: &&Slot| (0.0..=duration_s - CHIRP_S).contains(&(start_s + slot.start_s));
    let inside: Vec<Slot> = sweep.slots.iter().filter(is_inside).copied().collect();
    let heard: Vec<bool> = inside
        .iter()
        .map(|slot| arrivals.has_onset(slot, start))
        .collect();
    let heard_count = heard.iter().filter(|&&is_heard| is_heard).count();
    // Any two or three chirps fit some stretch of the rhythm, so part of a sweep needs more proof.
    let is_whole = inside.len() == sweep.slots.len();
    if is_whole && let Some(slot) = arrivals.slot_after_dropout(&inside, &heard, start) {
        return Err(TakeFault::Dropout {
            place: format!("near {:.1} s", start_s + slot.start_s),
        });
    }
    let is_this_sweep = if is_whole {
        2 * heard_count > inside.len()
    } else {
        heard_count >= 2 && 10 * heard_count >= 8 * inside.len()
    };
    if !is_this_sweep
        || (heard_count < inside.len() || !is_whole) && arrivals.has_stray_chirp(sweep, start)
    {
        return Err(if arrivals.has_any_chirp() {
            TakeFault::OtherSweep
        } else {
            TakeFault::NoSweep
        });
    }

    let early_s = -(start_s + sweep.slots[0].start_s);
    let late_s =
        start_s + sweep.slots[sweep.slots.len() - 1].start_s + CHIRP_S + LEAST_TAIL_S - duration_s;
    for (end, missing_s) in [
        ("start", early_s - SLACK_FRAMES as f64 * FRAME_S),
        ("end", late_s),
    ] {
        if missing_s > 0.0 {
            return Err(TakeFault::CutShort {
                end,
                missing_s: missing_s.max(0.1),
            });
        }
    }
    Ok(start_s)
}

fn frame(time_s: f64) -> isize {
    (time_s / FRAME_S).round() as isize
}

impl Arrivals {
    fn new(sweep: &Sweep, recording: &[f32], rate_hz: f64) -> Self {
        let length = (recording.len() + (CHIRP_S * rate_hz) as usize).next_power_of_two();
        let spectrum = fft(recording, length);
        let frames = (recording.len() as f64 / rate_hz / FRAME_S) as usize;
        let first_sample = |frame: usize| (frame as f64 * FRAME_S * rate_hz) as usize;
        let mut bands: Vec<(Passband, Vec<f32>)> = Vec::new();
        for passband in sweep.slots.iter().map(|slot| slot.passband) {
            if bands.iter().any(|(known, _)| *known == passband) {
                continue;
            }
            // Scaled so that a driver of unit gain gives a peak near 1 in any band.
            let scale = rate_hz as f32 / (2.0 * (passband.high_hz - passband.low_hz));
            let mut filtered = inverse_filter(&chirp(passband, rate_hz, 0.0), length);
            for (bin, (value, recorded)) in filtered.iter_mut().zip(&spectrum).enumerate() {
                let hz = (bin as f64 * rate_hz / length as f64) as f32;
                *value *= recorded * (scale * passband.gain(hz));
            }
            let response = inverse_fft(filtered, length);
            let frame_peak =
                |frame: usize| peak(&response[first_sample(frame)..first_sample(frame + 1)]);
            bands.push((passband, (0..frames).map(frame_peak).collect()));
        }
        let loudest = bands
            .iter()
            .map(|(_, peaks)| peak(peaks))
            .fold(f32::MIN_POSITIVE, f32::max);
        Self {
            bands,
            floor: 0.01 * loudest,
        }
    }

    /// The peak over `frames`, counted from the slot's start.
    fn level(&self, slot: &Slot, start: isize, frames: Range<isize>) -> f32 {
        let Some((_, peaks)) = self
            .bands
            .iter()
            .find(|(passband, _)| *passband == slot.passband)
        else {
            return 0.0;
        };
        let index = |offset: isize| {
            (start + frame(slot.start_s) + offset).clamp(0, peaks.len() as isize) as usize
        };
        peak(&peaks[index(frames.start)..index(frames.end)])
    }

    /// The logarithm lets no single loud slot or bang decide.
    fn best_start(&self, slots: &[Slot], starts: Range<isize>) -> isize {
        let score = |start: isize| -> f64 {
            let of_slot = |slot: &Slot| {
                let around = self.level(slot, start, -SLACK_FRAMES..SLACK_FRAMES + 1);
                // The narrow term centres the result among starts that fit equally well.
                let centre = self.level(slot, start, -1..2);
                f64::from(((around + 0.2 * centre) / self.floor).ln_1p())
            };
            slots.iter().map(of_slot).sum()
        };
        starts.start + index_of_largest(starts.map(score)) as isize
    }

    fn has_onset(&self, slot: &Slot, start: isize) -> bool {
        let level = self.level(slot, start, -SLACK_FRAMES..SLACK_FRAMES + 1);
        level > self.floor && level > ONSET_RATIO * self.level(slot, start, BEFORE_FRAMES)
    }

    /// If the slots at one end are missing, but are all there a little earlier or later, the first
    /// slot after that step.
    fn slot_after_dropout(&self, slots: &[Slot], heard: &[bool], start: isize) -> Option<Slot> {
        let step = heard.iter().position(|&is_heard| is_heard != heard[0])?;
        let (found, missing) = if heard[0] {
            (0..step, step..slots.len())
        } else {
            (step..slots.len(), 0..step)
        };
        if heard[missing.clone()].contains(&true) || heard[found].contains(&false) {
            return None;
        }
        let missing = &slots[missing];
        let shifted = self.best_start(
            missing,
            start - LONGEST_DROPOUT_FRAMES..start + LONGEST_DROPOUT_FRAMES,
        );
        missing
            .iter()
            .all(|slot| self.has_onset(slot, shifted))
            .then_some(slots[step])
    }

    /// The frames in which a chirp of any band arrives clearly, at least one chirp apart.
    fn chirp_frames(&self) -> Vec<isize> {
        let frames = self.bands[0].1.len();
        let noises: Vec<f32> = self
            .bands
            .iter()
            .map(|(_, peaks)| median(peaks.iter().map(|&peak| peak.into())) as f32)
            .collect();
        let mut found: Vec<isize> = Vec::new();
        for index in 0..frames {
            let is_clear = |((_, peaks), noise): (&(Passband, Vec<f32>), &f32)| {
                peaks[index] > (20.0 * self.floor).max(5.0 * noise)
            };
            let is_new = found
                .last()
                .is_none_or(|&last| index as isize - last > frame(CHIRP_S));
            if is_new && self.bands.iter().zip(&noises).any(is_clear) {
                found.push(index as isize);
            }
        }
        found
    }

    fn has_any_chirp(&self) -> bool {
        self.chirp_frames().len() >= 2
    }

    /// Whether a chirp comes where this sweep has none. Slots that seem missing are then only the
    /// end of a chance match with another sweep.
    fn has_stray_chirp(&self, sweep: &Sweep, start: isize) -> bool {
        let is_in_a_slot = |chirp: isize| {
            let mut offsets = sweep
                .slots
                .iter()
                .map(|slot| chirp - start - frame(slot.start_s));
            offsets.any(|offset| offset.abs() <= SLACK_FRAMES + 2)
        };
        !self.chirp_frames().into_iter().all(is_in_a_slot)
    }
}
