//! Finds the sweep in a recording, by the rhythm of its slots.
//!
//! A channel behind other hardware plays off that rhythm. The driver that plays first and last must
//! be off by the same both times, which tells such a delay from a dropout and from another sweep.

use std::ops::Range;

use bsann_dsp::index_of_largest;

use super::arrivals::{Arrivals, FRAME_S, SLACK_FRAMES, frame};
use crate::fault::TakeFault;
use crate::stimulus::sweep::{CHIRP_S, Slot, Sweep};

/// A channel may be 50 ms early or late, and its path differs too.
const DELAY_FRAMES: isize = 25 + SLACK_FRAMES;
/// A recording may end this soon after the last chirp.
pub const LEAST_TAIL_S: f64 = 0.1;
/// The longest dropout that is told from a recording of something else.
const LONGEST_DROPOUT_FRAMES: isize = 200;
/// The next chirp of a longer sweep would come within this.
const NEXT_CHIRP_S: f64 = 0.7;
/// The rhythm of this many slots is no chance, whatever else is heard.
const SURE_SLOTS: usize = 8;

/// Where a sweep is in a recording.
pub struct Found {
    /// When its own time is 0, to some milliseconds.
    pub start_s: f64,
    /// `[slot]`: how far off the rhythm each is, if that is more than a path can be.
    pub offsets_s: Vec<f64>,
}

/// The slots as heard, for one guess at the start.
struct Match {
    start: isize,
    /// `[slot]`, in frames. `None` if it was not heard.
    offsets: Vec<Option<isize>>,
}

pub fn find(sweep: &Sweep, recording: &[f32], rate_hz: f64) -> Result<Found, TakeFault> {
    let arrivals = &Arrivals::new(sweep, recording, rate_hz);
    let end_s = recording.len() as f64 / rate_hz;
    let slots = &sweep.slots;
    let starts = frame(-sweep.duration_s())..frame(end_s);
    let start = best_start(arrivals, slots, starts.clone(), SLACK_FRAMES);
    let mut best = Match::new(arrivals, slots, start);
    if !best.is_whole_sweep(arrivals, sweep) {
        let wide_start = best_start(arrivals, slots, starts, DELAY_FRAMES);
        let wide = Match::new(arrivals, slots, wide_start);
        if wide.is_whole_sweep(arrivals, sweep) {
            best = wide;
        } else {
            check_part(sweep, arrivals, &best, end_s)?;
        }
    }
    let found = Found {
        start_s: best.start as f64 * FRAME_S,
        offsets_s: best.offsets_s(),
    };
    check_ends(sweep, &found, end_s)?;
    Ok(found)
}

/// Whether a recording holds the whole sweep, with every chirp on its rhythm.
pub fn find_on_rhythm(sweep: &Sweep, recording: &[f32], rate_hz: f64) -> bool {
    let arrivals = Arrivals::new(sweep, recording, rate_hz);
    let starts = frame(-sweep.duration_s())..frame(recording.len() as f64 / rate_hz);
    let start = best_start(&arrivals, &sweep.slots, starts, SLACK_FRAMES);
    let best = Match::new(&arrivals, &sweep.slots, start);
    best.offsets.iter().all(|offset| *offset == Some(0)) && !best.has_stray_chirp(&arrivals, sweep)
}

/// When each whole sweep in a recording starts, in order.
pub fn find_all_s(sweep: &Sweep, recording: &[f32], rate_hz: f64) -> Vec<f64> {
    let arrivals = Arrivals::new(sweep, recording, rate_hz);
    let playing_s = sweep.slots[sweep.slots.len() - 1].start_s + CHIRP_S;
    let mut starts_s = Vec::new();
    let mut unsearched_s = vec![0.0..recording.len() as f64 / rate_hz];
    while let Some(span_s) = unsearched_s.pop() {
        let starts = frame(span_s.start) - DELAY_FRAMES..frame(span_s.end - playing_s);
        if starts.is_empty() {
            continue;
        }
        let best = [SLACK_FRAMES, DELAY_FRAMES]
            .map(|reach| best_start(&arrivals, &sweep.slots, starts.clone(), reach))
            .map(|start| Match::new(&arrivals, &sweep.slots, start));
        // Even one with a dead channel, so that it is refused by name and not passed over.
        if let Some(best) = best.iter().find(|best| best.is_nearly_whole()) {
            let start_s = best.start as f64 * FRAME_S;
            starts_s.push(start_s);
            unsearched_s.push(span_s.start..start_s);
            unsearched_s.push(start_s + playing_s..span_s.end);
        }
    }
    starts_s.sort_by(f64::total_cmp);
    starts_s
}

/// The logarithm lets no single loud slot or bang decide.
pub fn best_start(
    arrivals: &Arrivals,
    slots: &[Slot],
    starts: Range<isize>,
    reach: isize,
) -> isize {
    let score = |start: isize| -> f64 {
        let of_slot = |slot: &Slot| {
            let around = arrivals.level_within(slot, start, reach);
            // The narrow term centres the result among starts that fit equally well.
            let centre = arrivals.level_within(slot, start, 1);
            f64::from(((around + 0.2 * centre) / arrivals.floor).ln_1p())
        };
        slots.iter().map(of_slot).sum()
    };
    starts.start + index_of_largest(starts.map(score)) as isize
}

impl Match {
    fn new(arrivals: &Arrivals, slots: &[Slot], start: isize) -> Self {
        let offsets = slots.iter().map(|slot| offset(arrivals, slot, start));
        Self {
            start,
            offsets: offsets.collect(),
        }
    }

    fn ends_agree(&self) -> bool {
        match self.offsets[..] {
            [Some(first), .., Some(last)] => (first - last).abs() <= SLACK_FRAMES,
            _ => true,
        }
    }

    fn is_nearly_whole(&self) -> bool {
        let unheard = self
            .offsets
            .iter()
            .filter(|offset| offset.is_none())
            .count();
        self.ends_agree() && 8 * unheard <= self.offsets.len()
    }

    fn is_whole_sweep(&self, arrivals: &Arrivals, sweep: &Sweep) -> bool {
        if self.offsets.iter().all(|offset| *offset == Some(0)) {
            return true;
        }
        !self.offsets.contains(&None) && self.ends_agree() && !self.has_stray_chirp(arrivals, sweep)
    }

    /// The first slot is the last one's driver, and a slot that was not heard is on the rhythm.
    fn offsets_s(&self) -> Vec<f64> {
        let mut offsets = self.offsets.clone();
        let last = offsets.len() - 1;
        offsets[0] = offsets[last].or(offsets[0]);
        offsets[last] = offsets[0];
        let seconds = |offset: Option<isize>| offset.unwrap_or(0) as f64 * FRAME_S;
        offsets.into_iter().map(seconds).collect()
    }

    /// Whether a chirp comes where this sweep has none, in it or just beside it.
    fn has_stray_chirp(&self, arrivals: &Arrivals, sweep: &Sweep) -> bool {
        let slots = sweep.slots.iter().zip(&self.offsets);
        let own: Vec<isize> = slots
            .map(|(slot, offset)| self.start + frame(slot.start_s) + offset.unwrap_or(0))
            .collect();
        let near = own[0] - frame(NEXT_CHIRP_S)..own[own.len() - 1] + frame(NEXT_CHIRP_S);
        let is_own = |chirp: &isize| {
            own.iter()
                .any(|own| (chirp - own).abs() <= SLACK_FRAMES + 2)
        };
        let mut chirps = arrivals.chirp_frames().into_iter();
        chirps.any(|chirp| near.contains(&chirp) && !is_own(&chirp))
    }
}

/// 0 for a slot that is on the rhythm. Two channels may be two whole delays apart.
fn offset(arrivals: &Arrivals, slot: &Slot, start: isize) -> Option<isize> {
    let reach = 2 * DELAY_FRAMES - SLACK_FRAMES;
    let loudest = arrivals.level_within(slot, start, reach);
    let is_loud = |offset: &isize| arrivals.level_within(slot, start + offset, 0) >= 0.4 * loudest;
    let first_loud = (-reach..=reach).find(is_loud);
    let off_rhythm = first_loud.filter(|offset| offset.abs() > SLACK_FRAMES);
    // The direct sound may be fainter than a reflection, but it comes first.
    let candidates = match off_rhythm {
        Some(early @ ..0) => [Some(early), Some(0)],
        late => [Some(0), late],
    };
    let mut candidates = candidates.into_iter().flatten();
    candidates.find(|offset| {
        let is_clear = arrivals.level_within(slot, start + offset, SLACK_FRAMES) > 0.1 * loudest;
        is_clear && arrivals.has_onset(slot, start + offset)
    })
}

/// For a match that lacks some slots: refuses it, unless it is this sweep all the same.
fn check_part(
    sweep: &Sweep,
    arrivals: &Arrivals,
    best: &Match,
    end_s: f64,
) -> Result<(), TakeFault> {
    let start_s = best.start as f64 * FRAME_S;
    let is_inside = |slot: &&Slot| (0.0..=end_s - CHIRP_S).contains(&(start_s + slot.start_s));
    let inside: Vec<Slot> = sweep.slots.iter().filter(is_inside).copied().collect();
    let is_on_rhythm = |slot: &Slot| arrivals.has_onset(slot, best.start);
    let heard: Vec<bool> = inside.iter().map(is_on_rhythm).collect();
    let heard_count = heard.iter().filter(|&&is_heard| is_heard).count();

    let is_whole = inside.len() == sweep.slots.len();
    if is_whole && let Some(slot) = slot_after_dropout(arrivals, &inside, &heard, best.start) {
        return Err(TakeFault::Dropout {
            when: format!("near {:.1} s", start_s + slot.start_s),
        });
    }
    // Any two or three chirps fit some stretch of the rhythm, so part of a sweep needs more proof.
    let fits = if is_whole {
        2 * heard_count > inside.len() && best.ends_agree()
    } else {
        heard_count >= 2 && 10 * heard_count >= 8 * inside.len()
    };
    let is_sure = is_whole && heard_count >= SURE_SLOTS && heard_count + 2 >= inside.len();
    if fits && (is_sure || !best.has_stray_chirp(arrivals, sweep)) {
        Ok(())
    } else if arrivals.chirp_frames().len() >= 2 {
        Err(TakeFault::OtherSweep)
    } else {
        Err(TakeFault::NoSweep)
    }
}

/// If the slots at one end are missing, but are all there a little earlier or later, the first slot
/// after that step.
fn slot_after_dropout(
    arrivals: &Arrivals,
    slots: &[Slot],
    heard: &[bool],
    start: isize,
) -> Option<Slot> {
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
    let starts = start - LONGEST_DROPOUT_FRAMES..start + LONGEST_DROPOUT_FRAMES;
    let shifted = best_start(arrivals, missing, starts, SLACK_FRAMES);
    let are_there = missing.iter().all(|slot| arrivals.has_onset(slot, shifted));
    are_there.then_some(slots[step])
}

fn check_ends(sweep: &Sweep, found: &Found, end_s: f64) -> Result<(), TakeFault> {
    // The first and the last slot have one offset.
    let start_s = found.start_s + found.offsets_s[0];
    let [first_s, last_s] =
        [0, sweep.slots.len() - 1].map(|slot| start_s + sweep.slots[slot].start_s);
    let early_s = -first_s - SLACK_FRAMES as f64 * FRAME_S;
    let late_s = last_s + CHIRP_S + LEAST_TAIL_S - end_s;
    for (end, missing_s) in [("start", early_s), ("end", late_s)] {
        if missing_s > 0.0 {
            let missing_s = missing_s.max(0.1);
            return Err(TakeFault::CutShort { end, missing_s });
        }
    }
    Ok(())
}
