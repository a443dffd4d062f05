//! The steps from a recording to a take.

use bsann_acoustics::Rig;
use bsann_dsp::{Audio, energy, excerpt, index_of_largest, index_of_peak, median, peak};

use super::clock::{has_moved, lag_s};
use super::damage::check_samples;
use super::deconvolution::{Alignment, BEFORE_S, SlotFilter};
use super::diagnosis::diagnose;
use super::gain::LevelChange;
use super::noise::{Packing, noisy_slot};
use super::start::{Found, LEAST_TAIL_S, find, find_all_s};
use crate::fault::TakeFault;
use crate::stimulus::sweep::{CHIRP_S, RESPONSE_S, Slot, Sweep, time_constant_s};
use crate::takes::levels::{check_is_acoustic, check_levels, check_subwoofers};
use crate::takes::miking::Miking;
use crate::takes::take::{
    BassResponses, LEAD_S, Take, check_audio, onset, weighted_response, weighting_bins,
    working_rate_factor,
};

/// Crystals differ by less. More than this is samples lost on the way.
const MOST_DRIFT: f64 = 500e-6;
/// The third harmonic's share of a response (-17 dB) that only clipping reaches.
const MOST_DISTORTION: f64 = 0.02;
/// Each response is cut to start this long before its slot, once its harmonics have been seen.
const KEPT_BEFORE_S: f64 = LEAD_S + 0.02;
/// A take that is cut from a longer recording keeps this much more at each end.
const MARGIN_S: f64 = 0.15;

/// The used channels of one recording.
struct Recording<'a> {
    rig: &'a Rig,
    channels: Vec<&'a [f32]>,
    stated_rate_hz: u32,
}

/// One slot's responses.
struct SlotResponses {
    /// `[channel]`, from `KEPT_BEFORE_S` before the slot.
    responses: Vec<Vec<f32>>,
    /// The third harmonic's energy over the response's, each at the microphone that has the most.
    /// An ear in the head's shadow has little response, beside as much of the last driver's tail.
    distortion: f64,
    packing: Packing,
}

impl Take {
    /// One recording for each of the rig's sweeps that `recording` holds, or else itself.
    pub fn split_recording(recording: Audio, rig: &Rig) -> Vec<Audio> {
        let sweep = Sweep::new(rig);
        let rate_hz = f64::from(recording.rate_hz);
        if recording.duration_s() < 1.8 * sweep.duration_s()
            || check_audio(rig, &recording).is_err()
        {
            return vec![recording];
        }
        let of_channel = |channel: &Vec<f32>| find_all_s(&sweep, channel, rate_hz);
        let starts_s = recording
            .channels
            .iter()
            .map(of_channel)
            .max_by_key(Vec::len);
        let Some(starts_s @ [_, _, ..]) = starts_s.as_deref() else {
            return vec![recording];
        };
        let length = ((sweep.duration_s() + 2.0 * MARGIN_S) * rate_hz) as usize;
        let take = |start_s: &f64| {
            let start = ((start_s - MARGIN_S) * rate_hz) as isize;
            let channels = recording.channels.iter();
            Audio {
                rate_hz: recording.rate_hz,
                channels: channels
                    .map(|samples| excerpt(samples, start, length))
                    .collect(),
            }
        };
        starts_s.iter().map(take).collect()
    }

    /// From a recording of the rig's [`Sweep`].
    pub fn from_recording(
        rig: &Rig,
        name: &str,
        audio: &Audio,
        miking: Miking,
    ) -> Result<Self, TakeFault> {
        let top_hz = check_audio(rig, audio)?;
        let parts = std::slice::from_ref(audio);
        let mut faults = Vec::new();
        for used in miking.channel_choices(parts)? {
            let recording = Recording {
                rig,
                channels: used
                    .iter()
                    .map(|&index| &audio.channels[index][..])
                    .collect(),
                stated_rate_hz: audio.rate_hz,
            };
            let empty = Self {
                responses: vec![vec![Vec::new(); rig.drivers.len()]; used.len()],
                starts_s: vec![0.0; rig.drivers.len()],
                bass: vec![BassResponses::default(); rig.subwoofers.len()],
                ..Self::empty(name, miking, parts, top_hz)
            };
            match recording.read(empty, &used) {
                Ok(take) => return Ok(take),
                Err(fault) => faults.push(recording.cause_of(fault)),
            }
        }
        // That of the channel that is most like a microphone's.
        faults.sort_by_key(|fault| match fault {
            TakeFault::Silent | TakeFault::NoSweep => 2,
            TakeFault::Cable => 1,
            _ => 0,
        });
        Err(faults.swap_remove(0))
    }
}

impl Recording<'_> {
    /// Fills `take` in. `used` are the file's channels, for messages.
    fn read(&self, mut take: Take, used: &[usize]) -> Result<Take, TakeFault> {
        let mut sweep = Sweep::new(self.rig);
        let (rough, offsets_s) = self.find(&sweep)?;
        for (slot, offset_s) in sweep.slots.iter_mut().zip(offsets_s) {
            slot.start_s += offset_s;
            take.starts_s[slot.driver] = offset_s;
        }
        let drift = self.drift(&sweep, rough);
        // With a dead first driver the drift is noise, and the check of the levels names it.
        let is_steady = drift.abs() <= MOST_DRIFT;
        let alignment = Alignment {
            rate_hz: rough.rate_hz * if is_steady { 1.0 + drift } else { 1.0 },
            ..rough
        };
        take.origin_s = rough.origin / rough.rate_hz;
        take.clock_ppm = Some(drift * 1e6);
        take.rate_hz = alignment.rate_hz * working_rate_factor(self.stated_rate_hz);

        let slots = &sweep.slots;
        let heard: Vec<SlotResponses> = slots
            .iter()
            .map(|slot| self.hear(slot, alignment))
            .collect();
        let packings: Vec<Packing> = heard.iter().map(|heard| heard.packing).collect();
        if let Some(slot) = noisy_slot(slots, &packings) {
            let time_s = self.loudest_moment_s(&slot, alignment);
            return Err(TakeFault::LoudNoise { time_s });
        }
        for (slot, heard) in slots.iter().zip(&heard).take(self.rig.drivers.len()) {
            for (drivers, response) in take.responses.iter_mut().zip(&heard.responses) {
                drivers[slot.driver] = response.clone();
            }
        }
        let [first, last] = [0, slots.len() - 1].map(|slot| &heard[slot].responses);
        let passband = slots[0].passband;
        let change = LevelChange::new(&first[0], &last[0], take.rate_hz, passband, take.top_hz);
        change.check_start()?;
        take.trim(RESPONSE_S);
        take.signal_to_noise_db = check_levels(self.rig, &take, used, [-LEAD_S, RESPONSE_S])?;
        check_is_acoustic(self.rig, &take)?;

        if let Some(slot) = heard
            .iter()
            .position(|heard| heard.distortion > MOST_DISTORTION)
        {
            let channel = slots[slot].channel;
            return Err(TakeFault::Distorted { channel });
        }
        if !is_steady {
            let when = "between the first sweep and the last".to_owned();
            return Err(TakeFault::Dropout { when });
        }
        let mut repeats = first.iter().zip(last);
        if repeats.any(|(first, last)| has_moved(first, last, take.rate_hz, passband)) {
            return Err(TakeFault::Moved);
        }
        change.check_steady()?;
        for slot in &sweep.bass_slots {
            take.bass[slot.driver - self.rig.drivers.len()] = self.hear_bass(slot, alignment)?;
        }
        check_subwoofers(self.rig, &take)?;
        Ok(take)
    }

    /// Some faults may be only the symptoms of another.
    fn cause_of(&self, fault: TakeFault) -> TakeFault {
        use TakeFault::{CutShort, Dead, Dropout, NoSweep, OtherSweep};
        if !matches!(
            fault,
            NoSweep | OtherSweep | CutShort { .. } | Dropout { .. } | Dead(_)
        ) {
            return fault;
        }
        let sweep = Sweep::new(self.rig);
        diagnose(&sweep, self.loudest_channel(), self.stated_rate_hz.into()).unwrap_or(fault)
    }

    /// Where the sweep is, by the stated rate, and how far off its rhythm each slot is. Refuses a
    /// sweep that is damaged.
    fn find(&self, sweep: &Sweep) -> Result<(Alignment, Vec<f64>), TakeFault> {
        let rate_hz = f64::from(self.stated_rate_hz);
        let loudest = self.loudest_channel();
        if peak(loudest) == 0.0 {
            return Err(TakeFault::Silent);
        }
        let Found { start_s, offsets_s } = find(sweep, loudest, rate_hz)?;
        let sample = |time_s: f64| (((start_s + time_s) * rate_hz) as usize).min(loudest.len());
        let span = sample(sweep.slots[0].start_s)
            ..sample(sweep.slots[sweep.slots.len() - 1].start_s + CHIRP_S);
        for channel in &self.channels {
            check_samples(channel, span.clone(), rate_hz)?;
        }
        let origin = start_s * rate_hz;
        Ok((Alignment { origin, rate_hz }, offsets_s))
    }

    fn loudest_channel(&self) -> &[f32] {
        self.channels[index_of_largest(self.channels.iter().map(|channel| energy(channel)))]
    }

    /// Of all that a slot's deconvolution reads.
    fn loudest_moment_s(&self, slot: &Slot, Alignment { origin, rate_hz }: Alignment) -> f64 {
        let start = origin + (slot.start_s - BEFORE_S) * rate_hz;
        let length = (BEFORE_S + CHIRP_S + RESPONSE_S) * rate_hz;
        let stretch = excerpt(self.loudest_channel(), start as isize, length as usize);
        let top = index_of_peak(&stretch);
        (start + top as f64) / rate_hz
    }

    /// The recorder's rate over the player's, less 1.
    fn drift(&self, sweep: &Sweep, rough: Alignment) -> f64 {
        let ends = [sweep.slots[0], sweep.slots[sweep.slots.len() - 1]];
        let [first, last] = ends.map(|slot| self.hear(&slot, rough).responses);
        let rate_hz = rough.rate_hz * working_rate_factor(self.stated_rate_hz);
        let lags_s = first
            .iter()
            .zip(&last)
            .map(|(first, last)| lag_s(first, last, rate_hz));
        median(lags_s) / (ends[1].start_s - ends[0].start_s)
    }

    fn hear_bass(&self, slot: &Slot, alignment: Alignment) -> Result<BassResponses, TakeFault> {
        let Alignment { origin, rate_hz } = alignment;
        let sample = |time_s: f64| (origin + (slot.start_s + time_s) * rate_hz) as usize;
        let span = sample(0.0)..sample(CHIRP_S + LEAST_TAIL_S);
        let missing = span.end.saturating_sub(self.channels[0].len());
        if missing > 0 {
            let missing_s = (missing as f64 / rate_hz).max(0.1);
            return Err(TakeFault::CutShort {
                end: "end",
                missing_s,
            });
        }
        for channel in &self.channels {
            check_samples(channel, span.clone(), rate_hz)?;
        }
        Ok(BassResponses {
            responses: self.hear(slot, alignment).responses,
            start_s: 0.0,
        })
    }

    fn hear(&self, slot: &Slot, alignment: Alignment) -> SlotResponses {
        let length = SlotFilter::fft_length(self.stated_rate_hz);
        let filter = SlotFilter::new(slot, alignment, length);
        let weighting = weighting_bins(
            self.rig,
            self.rig.driver(slot.driver),
            alignment.rate_hz,
            length,
        );
        let rate_factor = working_rate_factor(self.stated_rate_hz);
        let rate_hz = alignment.rate_hz * rate_factor;
        let cut = ((BEFORE_S - KEPT_BEFORE_S) * rate_hz) as usize;
        let kept = ((2.0 * KEPT_BEFORE_S + RESPONSE_S) * rate_hz) as usize;

        let mut heard = SlotResponses {
            responses: Vec::new(),
            distortion: 0.0,
            packing: Packing::default(),
        };
        let mut most_harmonic: f64 = 0.0;
        let mut most_linear: f64 = 0.0;
        for channel in &self.channels {
            let whole = weighted_response(filter.apply(channel), &weighting, rate_factor);
            let response = whole[cut..][..kept].to_vec();
            let arrival = cut + onset(&response);
            let [harmonic, linear] = harmonic_and_linear(slot, &whole, arrival, rate_hz);
            most_harmonic = most_harmonic.max(harmonic);
            most_linear = most_linear.max(linear);
            heard.packing.add(&whole, rate_hz);
            heard.responses.push(response);
        }
        heard.distortion = most_harmonic / most_linear;
        heard
    }
}

/// The energies of the third harmonic and of the response.
///
/// An exponential sweep puts each harmonic's response at a fixed time before the real one. What
/// lies just before that, noise and the last driver's tail, is taken off.
fn harmonic_and_linear(slot: &Slot, response: &[f32], arrival: usize, rate_hz: f64) -> [f64; 2] {
    const WINDOW_S: f64 = 0.006;
    let window = (WINDOW_S * rate_hz) as usize;
    let energy_at = |start: isize| energy(&excerpt(response, start - window as isize / 3, window));
    let harmonic =
        arrival as isize - (time_constant_s(slot.passband) * 3f64.ln() * rate_hz) as isize;
    let background = energy_at(harmonic - window as isize);
    [
        energy_at(harmonic) - 3.0 * background,
        energy_at(arrival as isize),
    ]
}
