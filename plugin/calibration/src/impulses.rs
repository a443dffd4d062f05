//! Takes from impulse responses that another program measured.

use bsann_acoustics::Rig;

use crate::fault::TakeFault;
use crate::levels::check_levels;
use crate::placing::Placing;
use crate::signal::{Audio, excerpt, fft, median, peak};
use crate::take::{
    Take, check_audio, fingerprint, onset, weighted_response, weighting_bins, working_rate_factor,
};

/// Room before the median arrival, for nearer drivers and for the weighting's ringing.
const BEFORE_S: f64 = 0.08;
/// In a room with an RT60 of 1.5 s, what follows this is 40 dB down.
const MOST_KEPT_S: f64 = 1.0;
/// Short responses are padded to this, which is what the checks and the gates read.
const LEAST_KEPT_S: f64 = 0.1;

impl Take {
    /// From one impulse response for each driver, in the order of their channels, with one time
    /// base.
    pub fn from_impulse_responses(
        rig: &Rig,
        name: &str,
        drivers: &[Audio],
        placing: Placing,
    ) -> Result<Self, TakeFault> {
        check_shape(rig, drivers)?;
        let mut top_hz = 0.0;
        for audio in drivers {
            top_hz = check_audio(rig, audio)?;
        }
        let channels = placing.channels_of(drivers)?;
        let used = || {
            drivers
                .iter()
                .flat_map(|audio| channels.iter().map(|&channel| &audio.channels[channel]))
        };
        if used().all(|response| peak(response) == 0.0) {
            return Err(TakeFault::Silent);
        }

        let rate_hz = f64::from(drivers[0].rate_hz);
        let arrival_s = median(used().map(|response| onset(response) as f64)) / rate_hz;
        let shortest_s = drivers
            .iter()
            .map(Audio::duration_s)
            .fold(f64::INFINITY, f64::min);
        let longest_s = drivers.iter().map(Audio::duration_s).fold(0.0, f64::max);
        let kept_s = (longest_s - arrival_s).clamp(LEAST_KEPT_S, MOST_KEPT_S);
        let start = ((arrival_s - BEFORE_S) * rate_hz) as isize;
        let length = ((BEFORE_S + kept_s) * rate_hz) as usize;
        let padded = (length + (BEFORE_S * rate_hz) as usize).next_power_of_two();
        let rate_factor = working_rate_factor(drivers[0].rate_hz);

        let mut responses = vec![Vec::new(); channels.len()];
        for driver in &rig.drivers {
            let place = rig
                .drivers
                .iter()
                .filter(|other| other.channel < driver.channel)
                .count();
            let weighting = weighting_bins(rig, driver, rate_hz, padded);
            for (responses, &channel) in responses.iter_mut().zip(&channels) {
                let stretch = excerpt(&drivers[place].channels[channel], start, length);
                responses.push(weighted_response(
                    fft(&stretch, padded),
                    &weighting,
                    rate_factor,
                ));
            }
        }
        let mut take = Self {
            name: name.to_owned(),
            placing,
            fingerprint: fingerprint(drivers),
            clock_ppm: None,
            signal_to_noise_db: 0.0,
            rate_hz: rate_hz * rate_factor,
            top_hz,
            responses,
        };
        take.trim(kept_s);
        let measured_s = [-arrival_s, (shortest_s - arrival_s).min(kept_s)];
        take.signal_to_noise_db = check_levels(rig, &take, &channels, measured_s)?;
        Ok(take)
    }
}

fn check_shape(rig: &Rig, drivers: &[Audio]) -> Result<(), TakeFault> {
    let unfit = |reason: String| Err(TakeFault::Unfit(reason));
    if drivers.len() != rig.drivers.len() {
        return unfit(format!(
            "it has {} impulse responses, and the rig has {} drivers: give one for each, and the \
             rig's model",
            drivers.len(),
            rig.drivers.len()
        ));
    }
    let format = |audio: &Audio| (audio.rate_hz, audio.channels.len());
    match drivers
        .iter()
        .position(|audio| format(audio) != format(&drivers[0]))
    {
        Some(place) => unfit(format!(
            "its impulse response number {} has another rate or other channels than the first: \
             export them all alike",
            place + 1
        )),
        None => Ok(()),
    }
}
