//! The array as found, as an ordinary rig: positions, trims and measured responses.
//!
//! Only the product of a driver's gain, delay, polarity and shape matters here. Which of them is
//! really at fault is for `findings`. However wrong a measurement is, no driver is lifted by more
//! than 6 dB of trim and 6 dB of shape, and its band stays as specified.

use bsann_acoustics::{Driver, Response, Rig, Trim};
use bsann_dsp::{gain_db, median};
use glam::Vec3;

use super::positions::geometry::Geometry;
use super::spectra::group::Common;
use super::spectra::ratio::Spectrum;
use super::spectra::responses::Responses;
use super::spectra::shape::{bass_differences, shape, tabulated};

/// If a weak driver needs more than this, the others are turned down instead.
const MOST_TRIM_LIFT_DB: f32 = 6.0;
/// The filters' taper would dull a longer delay, so it goes to the delay lines.
const MOST_FILTERED_DELAY_MS: f32 = 0.5;
/// Output delays are whole samples at 48 kHz, so that most hosts' filters have none of them.
const SAMPLES_PER_MS: f32 = 48.0;

/// How one driver differs from nominal.
pub struct Departure {
    pub shift_m: Vec3,
    pub gain_db: f32,
    pub delay_ms: f32,
    pub is_inverted: bool,
    /// Its response over the nominal one, without the gain, delay and polarity above.
    pub shape: Response,
}

/// `[driver]`. `commons` is `[group]`.
pub fn departures(
    responses: &Responses,
    geometry: &Geometry,
    commons: &[Common],
) -> Vec<Departure> {
    let Responses { survey, gates, .. } = responses;
    let bass = bass_differences(responses);
    let mut departures = Vec::new();
    for (driver, nominal) in survey.rig.drivers.iter().enumerate() {
        let common = &commons[survey.groups[driver]];
        let factors = responses.drivers[driver].iter().zip(&common.spectrum);
        let whole: Spectrum = factors.map(|(own, common)| own * common).collect();
        let polarity =
            responses.polarity(driver) * gates.in_band(driver, &common.spectrum).re.signum();
        let gain = gates.level_in_band(driver, &whole).max(1e-20);
        let rest: Spectrum = whole
            .iter()
            .map(|value| value * (polarity / gain))
            .collect();
        departures.push(Departure {
            shift_m: geometry.driver_position_m(survey, driver) - nominal.position_m,
            gain_db: gain_db(gain),
            delay_ms: 1000.0 * (geometry.driver_delay_s(survey, driver) as f32 + common.delay_s),
            is_inverted: polarity < 0.0,
            shape: shape(responses, driver, &rest, &bass[driver]),
        });
    }
    count_from_the_usual(&mut departures);
    if survey.takes.iter().all(|take| take.is_normalised) {
        for departure in &mut departures {
            departure.gain_db = 0.0;
        }
    }
    departures
}

/// The microphone's gain, polarity and latency are unknown, so only differences count.
fn count_from_the_usual(departures: &mut [Departure]) {
    let usual_db = median(departures.iter().map(|one| one.gain_db));
    let usual_ms = median(departures.iter().map(|one| one.delay_ms));
    let inverted = departures.iter().filter(|one| one.is_inverted).count();
    let is_mostly_inverted = 2 * inverted > departures.len();
    for departure in departures {
        departure.gain_db -= usual_db;
        departure.delay_ms -= usual_ms;
        departure.is_inverted ^= is_mostly_inverted;
    }
}

/// The nominal rig with the departures in it.
pub fn found_rig(nominal: &Rig, departures: &[Departure], speed_of_sound_m_s: f32) -> Rig {
    let mut lowering_db = 0f32;
    for (driver, departure) in nominal.drivers.iter().zip(departures) {
        // A trim may not pass the rig's own limit of 12 dB either.
        let most_lift_db = MOST_TRIM_LIFT_DB.min(12.0 - driver.trim.gain_db);
        lowering_db = lowering_db.max(-departure.gain_db - most_lift_db);
    }
    let delays_ms = departures.iter().map(|departure| departure.delay_ms);
    let needs_lines = delays_ms
        .clone()
        .any(|delay_ms| delay_ms.abs() > MOST_FILTERED_DELAY_MS);
    let latest_ms = delays_ms.fold(0.0, f32::max);

    let mut drivers = Vec::new();
    for (driver, departure) in nominal.drivers.iter().zip(departures) {
        let [output_delay_ms, rest_ms] = if needs_lines {
            let wait_ms = latest_ms - departure.delay_ms;
            let whole_ms = (wait_ms * SAMPLES_PER_MS).round() / SAMPLES_PER_MS;
            [whole_ms, wait_ms - whole_ms]
        } else {
            [0.0, -departure.delay_ms]
        };
        drivers.push(Driver {
            position_m: driver.position_m + departure.shift_m,
            response: tabulated(|hz| driver.response.at(hz) * departure.shape.at(hz)),
            trim: Trim {
                gain_db: (driver.trim.gain_db - departure.gain_db - lowering_db).clamp(-24.0, 12.0),
                delay_ms: (driver.trim.delay_ms + rest_ms).clamp(-5.0, 5.0),
                invert: driver.trim.invert != departure.is_inverted,
                output_delay_ms,
            },
            ..driver.clone()
        });
    }
    Rig {
        drivers,
        speed_of_sound_m_s,
        ..nominal.clone()
    }
}
