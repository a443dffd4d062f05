//! Takes from impulse responses that another program measured.

use bsann_acoustics::{Driver, Rig};
use bsann_dsp::{Audio, excerpt, fft, index_of_largest, index_of_peak, median, peak, quantile};

use super::levels::{check_is_acoustic, check_levels};
use super::miking::Miking;
use super::take::{
    BassResponses, Take, check_audio, onset, weighted_response, weighting_bins, working_rate_factor,
};
use crate::fault::TakeFault;

/// Room before an arrival, for a nearer ear and for the weighting's ringing.
const BEFORE_S: f64 = 0.08;
/// In a room with an RT60 of 1.5 s, what follows this is 40 dB down.
const MOST_KEPT_S: f64 = 1.0;
/// Short responses are padded to this, which is what the checks and the gates read.
const LEAST_KEPT_S: f64 = 0.1;
/// Fewer drivers than this may well be equally far from a microphone.
const LEAST_ALIKE: usize = 4;

impl Take {
    /// From one impulse response for each driver, in the order of their channels, with one time
    /// base.
    pub fn from_impulse_responses(
        rig: &Rig,
        name: &str,
        drivers: &[Audio],
        miking: Miking,
    ) -> Result<Self, TakeFault> {
        check_shape(rig, drivers)?;
        let mut top_hz = 0.0;
        for audio in drivers {
            top_hz = check_audio(rig, audio)?;
        }
        let channels = miking.channel_choices(drivers)?.swap_remove(0);
        let used = || {
            drivers
                .iter()
                .flat_map(|audio| channels.iter().map(|&channel| &audio.channels[channel]))
        };
        if used().all(|response| peak(response) == 0.0) {
            return Err(TakeFault::Silent);
        }

        let peaks: Vec<Peak> = drivers
            .iter()
            .map(|audio| Peak::of(audio, &channels))
            .collect();
        if have_one_time(&peaks) {
            return Err(TakeFault::NoTimeBase);
        }

        let rate_hz = f64::from(drivers[0].rate_hz);
        let arrivals_s: Vec<f64> = peaks
            .iter()
            .map(|peak| peak.onset as f64 / rate_hz)
            .collect();
        let after_s = drivers.iter().zip(&arrivals_s);
        let after_s = after_s.map(|(audio, arrival_s)| audio.duration_s() - arrival_s);
        let kept_s = median(after_s.clone()).clamp(LEAST_KEPT_S, MOST_KEPT_S);
        let length = ((BEFORE_S + kept_s) * rate_hz) as usize;
        let padded = (length + (BEFORE_S * rate_hz) as usize).next_power_of_two();
        let rate_factor = working_rate_factor(drivers[0].rate_hz);

        let mut responses = vec![Vec::new(); channels.len()];
        let mut starts_s = Vec::new();
        let mut bass = Vec::new();
        for (index, driver) in rig.all_drivers().enumerate() {
            let is_lower = |other: &&Driver| other.channel < driver.channel;
            let file = rig.all_drivers().filter(is_lower).count();
            let start = ((arrivals_s[file] - BEFORE_S) * rate_hz) as isize;
            let start_s = start as f64 / rate_hz;
            let weighting = weighting_bins(rig, driver, rate_hz, padded);
            let weighted = channels.iter().map(|&channel| {
                let stretch = excerpt(&drivers[file].channels[channel], start, length);
                weighted_response(fft(&stretch, padded), &weighting, rate_factor)
            });
            if index >= rig.drivers.len() {
                // Without the padding, in which the weighting's ringing before the start lies.
                let kept = (length as f64 * rate_factor) as usize;
                let responses = weighted.map(|response| response[..kept].to_vec()).collect();
                bass.push(BassResponses { responses, start_s });
                continue;
            }
            starts_s.push(start_s);
            for (responses, response) in responses.iter_mut().zip(weighted) {
                responses.push(response);
            }
        }
        let mut take = Self {
            is_normalised: have_one_level(&peaks),
            rate_hz: rate_hz * rate_factor,
            responses,
            starts_s,
            bass,
            ..Self::empty(name, miking, drivers, top_hz)
        };
        take.trim(kept_s);
        let before_s = quantile(arrivals_s.iter().copied(), 0.1);
        let measured_s = [-before_s, quantile(after_s, 0.1).min(kept_s)];
        take.signal_to_noise_db = check_levels(rig, &take, &channels, measured_s)?;
        check_is_acoustic(rig, &take)?;
        Ok(take)
    }
}

/// Of one driver's file, in its loudest used channel.
struct Peak {
    level: f32,
    index: usize,
    onset: usize,
}

impl Peak {
    fn of(audio: &Audio, channels: &[usize]) -> Self {
        let levels = channels
            .iter()
            .map(|&channel| peak(&audio.channels[channel]));
        let samples = &audio.channels[channels[index_of_largest(levels)]];
        Self {
            level: peak(samples),
            index: index_of_peak(samples),
            onset: onset(samples),
        }
    }
}

/// As a program leaves them that puts each one's peak at its own time 0.
fn have_one_time(peaks: &[Peak]) -> bool {
    let is_at_first = |peak: &Peak| peak.index == peaks[0].index;
    peaks.len() >= LEAST_ALIKE && peaks.iter().all(is_at_first)
}

/// Likewise for one that scales each to full scale. Rounding to 16 bits leaves 0.01 dB.
fn have_one_level(peaks: &[Peak]) -> bool {
    let is_as_first = |peak: &Peak| (peak.level / peaks[0].level - 1.0).abs() < 1e-3;
    // Only a simulation is so symmetrical, and it does not end at full scale.
    let is_at_full_scale = (0.5..=1.001).contains(&peaks[0].level);
    (peaks.len() >= LEAST_ALIKE || is_at_full_scale) && peaks.iter().all(is_as_first)
}

fn check_shape(rig: &Rig, drivers: &[Audio]) -> Result<(), TakeFault> {
    let unfit = |reason: String| Err(TakeFault::Unfit(reason));
    if drivers.len() != rig.all_drivers().count() {
        return unfit(format!(
            "it has {} impulse responses, and the rig has {} drivers: give one for each, and the \
             rig's model",
            drivers.len(),
            rig.all_drivers().count()
        ));
    }
    let format = |audio: &Audio| (audio.rate_hz, audio.channels.len());
    match drivers
        .iter()
        .position(|audio| format(audio) != format(&drivers[0]))
    {
        Some(index) => unfit(format!(
            "its impulse response number {} has another rate or other channels than the first: \
             export them all alike",
            index + 1
        )),
        None => Ok(()),
    }
}
