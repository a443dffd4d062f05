//! The steps from a recording to a take.

use bsann_acoustics::Rig;

use super::clock::{has_moved, lag_s};
use super::damage::check_samples;
use super::deconvolution::{Alignment, BEFORE_S, SlotFilter};
use super::start::find_start_s;
use crate::fault::TakeFault;
use crate::levels::check_levels;
use crate::placing::Placing;
use crate::signal::{Audio, energy, excerpt, index_of_largest, median, peak};
use crate::sweep::{CHIRP_S, RESPONSE_S, Slot, Sweep, time_constant_s};
use crate::take::{
    LEAD_S, Take, check_audio, fingerprint, onset, weighted_response, weighting_bins,
    working_rate_factor,
};

/// Crystals differ by less. More than this is samples lost on the way.
const MOST_DRIFT: f64 = 500e-6;
/// The third harmonic's share of a response (-17 dB) that only clipping reaches.
const MOST_DISTORTION: f64 = 0.02;
/// Each response is cut to start this long before its slot, once its harmonics have been seen.
const KEPT_BEFORE_S: f64 = LEAD_S + 0.02;

/// The used channels of one recording.
struct Recording<'a> {
    rig: &'a Rig,
    channels: Vec<&'a [f32]>,
    stated_rate_hz: u32,
}

/// One slot's responses.
struct Heard {
    /// `[channel]`, from `KEPT_BEFORE_S` before the slot.
    responses: Vec<Vec<f32>>,
    /// The third harmonic's energy over the response's, at the worst microphone.
    distortion: f64,
}

impl Take {
    /// From a recording of the rig's [`Sweep`].
    pub fn from_recording(
        rig: &Rig,
        name: &str,
        audio: &Audio,
        placing: Placing,
    ) -> Result<Self, TakeFault> {
        let top_hz = check_audio(rig, audio)?;
        let parts = std::slice::from_ref(audio);
        let used = placing.channels_of(parts)?;
        let recording = Recording {
            rig,
            channels: used
                .iter()
                .map(|&channel| &audio.channels[channel][..])
                .collect(),
            stated_rate_hz: audio.rate_hz,
        };
        let sweep = Sweep::new(rig);
        let rough = recording.find(&sweep)?;
        let drift = recording.drift(&sweep, rough);
        // With a dead first driver the drift is noise, and the check of the levels names it.
        let is_steady = drift.abs() <= MOST_DRIFT;
        let alignment = Alignment {
            rate_hz: rough.rate_hz * if is_steady { 1.0 + drift } else { 1.0 },
            ..rough
        };

        let heard: Vec<Heard> = sweep
            .slots
            .iter()
            .map(|slot| recording.hear(slot, alignment))
            .collect();
        let mut responses = vec![vec![Vec::new(); rig.drivers.len()]; used.len()];
        for (slot, heard) in sweep.slots.iter().zip(&heard).take(rig.drivers.len()) {
            for (drivers, response) in responses.iter_mut().zip(&heard.responses) {
                drivers[slot.driver] = response.clone();
            }
        }
        let mut take = Self {
            name: name.to_owned(),
            placing,
            fingerprint: fingerprint(parts),
            clock_ppm: Some(drift * 1e6),
            signal_to_noise_db: 0.0,
            rate_hz: alignment.rate_hz * working_rate_factor(audio.rate_hz),
            top_hz,
            responses,
        };
        take.trim(RESPONSE_S);
        take.signal_to_noise_db = check_levels(rig, &take, &used, [-LEAD_S, RESPONSE_S])?;

        if let Some(slot) = heard
            .iter()
            .position(|heard| heard.distortion > MOST_DISTORTION)
        {
            return Err(TakeFault::Distorted {
                channel: sweep.slots[slot].channel,
            });
        }
        if !is_steady {
            return Err(TakeFault::Dropout {
                place: "between the first sweep and the last".to_owned(),
            });
        }
        let repeats = heard[0]
            .responses
            .iter()
            .zip(&heard[heard.len() - 1].responses);
        for (first, last) in repeats {
            if has_moved(first, last, take.rate_hz, sweep.slots[0].passband) {
                return Err(TakeFault::Moved);
            }
        }
        Ok(take)
    }
}

impl Recording<'_> {
    /// Where the sweep is, by the stated rate. Refuses a sweep that is damaged.
    fn find(&self, sweep: &Sweep) -> Result<Alignment, TakeFault> {
        let rate_hz = f64::from(self.stated_rate_hz);
        let loudest =
            self.channels[index_of_largest(self.channels.iter().map(|channel| energy(channel)))];
        if peak(loudest) == 0.0 {
            return Err(TakeFault::Silent);
        }
        let start_s = find_start_s(sweep, loudest, rate_hz)?;
        let sample = |time_s: f64| (((start_s + time_s) * rate_hz) as usize).min(loudest.len());
        let span = sample(sweep.slots[0].start_s)
            ..sample(sweep.slots[sweep.slots.len() - 1].start_s + CHIRP_S);
        for channel in &self.channels {
            check_samples(channel, span.clone(), rate_hz)?;
        }
        Ok(Alignment {
            origin: start_s * rate_hz,
            rate_hz,
        })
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

    fn hear(&self, slot: &Slot, alignment: Alignment) -> Heard {
        let length = SlotFilter::fft_length(self.stated_rate_hz);
        let filter = SlotFilter::new(slot, alignment, length);
        let weighting = weighting_bins(
            self.rig,
            &self.rig.drivers[slot.driver],
            alignment.rate_hz,
            length,
        );
        let rate_factor = working_rate_factor(self.stated_rate_hz);
        let rate_hz = alignment.rate_hz * rate_factor;
        let cut = ((BEFORE_S - KEPT_BEFORE_S) * rate_hz) as usize;
        let kept = ((2.0 * KEPT_BEFORE_S + RESPONSE_S) * rate_hz) as usize;

        let mut heard = Heard {
            responses: Vec::new(),
            distortion: 0.0,
        };
        for channel in &self.channels {
            let whole = weighted_response(filter.apply(channel), &weighting, rate_factor);
            let response = whole[cut..][..kept].to_vec();
            let arrival = cut + onset(&response);
            heard.distortion = heard
                .distortion
                .max(distortion(slot, &whole, arrival, rate_hz));
            heard.responses.push(response);
        }
        heard
    }
}

/// An exponential sweep puts each harmonic's response at a fixed time before the real one. What
/// lies just before that, noise and the last driver's tail, is taken off.
fn distortion(slot: &Slot, response: &[f32], arrival: usize, rate_hz: f64) -> f64 {
    const WINDOW_S: f64 = 0.006;
    let window = (WINDOW_S * rate_hz) as usize;
    let energy_at = |start: isize| energy(&excerpt(response, start - window as isize / 3, window));
    let harmonic =
        arrival as isize - (time_constant_s(slot.passband) * 3f64.ln() * rate_hz) as isize;
    let background = energy_at(harmonic - window as isize);
    (energy_at(harmonic) - 3.0 * background) / energy_at(arrival as isize)
}
