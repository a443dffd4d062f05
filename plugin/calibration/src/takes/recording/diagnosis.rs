//! The causes that spoil a whole sweep, and so pass for many other faults.

use bsann_dsp::{excerpt, index_of_largest};

use super::arrivals::{Arrivals, FRAME_S, SLACK_FRAMES, frame};
use super::start::{best_start, find_on_rhythm};
use crate::fault::TakeFault;
use crate::stimulus::echo::Echo;
use crate::stimulus::sweep::{Chirp, Slot, Sweep, chirp};
use crate::takes::levels::MOST_LATENESS_S;

/// Between the usual sample rates.
const RATE_RATIOS: [f64; 4] = [48.0 / 44.1, 44.1 / 48.0, 2.0, 0.5];
/// A chirp that is later than this falls into the next one's slot.
const REACH_S: f64 = 0.4;

/// `None` if it is none of the causes that can be told.
pub fn diagnose(sweep: &Sweep, recording: &[f32], rate_hz: f64) -> Option<TakeFault> {
    let arrivals = &Arrivals::new(sweep, recording, rate_hz);
    let starts = frame(-sweep.duration_s())..frame(recording.len() as f64 / rate_hz);
    let start_of = |slots: &[Slot]| best_start(arrivals, slots, starts.clone(), SLACK_FRAMES);
    let slots = &sweep.slots[..];
    let ends = [slots[0], slots[slots.len() - 1]];
    let middle = &slots[1..slots.len() - 1];
    let is_heard = |slot: &Slot, start: isize| {
        arrivals.has_onset(slot, start) && holds_chirp(slot, start, recording, rate_hz)
    };
    let are_heard = |slots: &[Slot], start: isize| slots.iter().all(|slot| is_heard(slot, start));

    // The driver that plays first and last gives the others their time, so they cannot show this.
    let start = start_of(middle);
    let is_inside =
        start >= -frame(ends[0].start_s) && start + frame(sweep.duration_s()) < starts.end;
    if is_inside && arrivals.chirp_frames().len() <= middle.len() && are_heard(middle, start) {
        return Some(TakeFault::Dead(ends[0].channel));
    }
    let speed = RATE_RATIOS
        .into_iter()
        .find(|speed| find_on_rhythm(sweep, recording, rate_hz / speed));
    if let Some(speed) = speed {
        return Some(TakeFault::WrongRate(100.0 * speed));
    }
    let start = start_of(&ends);
    if !are_heard(&ends, start) {
        return None;
    }
    let offset = |slot: &Slot| {
        let reach = frame(REACH_S) * isize::from(!arrivals.has_onset(slot, start));
        // The neighbouring slots' chirps lie outside this reach.
        let levels = (-reach..=reach).map(|offset| arrivals.level_within(slot, start + offset, 0));
        let offset = index_of_largest(levels) as isize - reach;
        is_heard(slot, start + offset).then_some(offset as f64 * FRAME_S)
    };
    let offsets_s: Vec<f64> = slots.iter().map(offset).collect::<Option<_>>()?;
    let latest = index_of_largest(offsets_s.iter().copied());
    let lateness_s = offsets_s[latest] - offsets_s.iter().copied().fold(0.0, f64::min);
    // Another rig's longer sweep could fit by chance, but not with each of its chirps used.
    let is_sure = lateness_s > MOST_LATENESS_S && arrivals.chirp_frames().len() <= slots.len();
    is_sure.then(|| TakeFault::TooLate(slots[latest].channel, 1000.0 * lateness_s))
}

/// A tick has an onset too.
fn holds_chirp(slot: &Slot, start: isize, recording: &[f32], rate_hz: f64) -> bool {
    let from_s = (start - 2 * SLACK_FRAMES) as f64 * FRAME_S + slot.start_s;
    let stretch = excerpt(
        recording,
        (from_s * rate_hz) as isize,
        (0.5 * rate_hz) as usize,
    );
    let played = Chirp {
        output: slot.channel - 1,
        start: 0,
        samples: chirp(slot.passband, rate_hz, 0.0),
    };
    Echo::find(&played, slot.passband, &stretch, rate_hz as u32).is_heard
}
