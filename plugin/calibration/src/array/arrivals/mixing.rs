//! Finds outputs that reach more than their own loudspeaker, as through a panner or a mono switch.
//!
//! The direct sound does not show that: two loudspeakers at once pass for one between them. But
//! loudspeakers that stand apart have unrelated reflections in the treble, so two channels whose
//! reflections agree in phase, wherever the microphone is, must share one.

use bsann_dsp::{delay_phasor, energy, excerpt, extent};
use num_complex::Complex32;

use super::survey::Survey;
use crate::takes::take::{LEAD_S, Take};

/// After the direct sound, and the floor's and the desk's answers.
const REFLECTIONS_S: [f64; 2] = [0.015, 0.085];
const BAND_HZ: [f32; 2] = [2000.0, 8000.0];
/// The reflections must have this many times the power of what precedes the sound.
const LEAST_NOISE_RATIO: f64 = 4.0;
/// Nearer drivers share their strongest reflections in any case.
const LEAST_SPACING_M: f32 = 0.3;
/// A tenth of each channel's power in the other gives about 0.5. Unmixed, a pair in the middle of a
/// simulated box gave up to 0.32, since its images are mirrored, and measured rooms 0.17.
const LEAST_AGREEMENT: f32 = 0.45;

/// Two drivers that share their sound, and how many microphones and ears heard that.
pub fn mixed_drivers(survey: &Survey) -> Option<([usize; 2], usize)> {
    let drivers = &survey.rig.drivers;
    let plays_band = |&driver: &usize| {
        let [low_hz, high_hz] = drivers[driver].band_hz;
        low_hz <= BAND_HZ[0] && high_hz >= BAND_HZ[1]
    };
    let judged: Vec<usize> = survey.by_channel().into_iter().filter(plays_band).collect();

    // `[microphone or ear][judged driver]`
    let mut heard: Vec<Vec<Option<Vec<Complex32>>>> = Vec::new();
    for take in survey.takes.iter().filter(|take| take.top_hz >= BAND_HZ[1]) {
        for channel in 0..take.responses.len() {
            heard.push(
                judged
                    .iter()
                    .map(|&driver| phases(take, channel, driver))
                    .collect(),
            );
        }
    }

    for second in 0..judged.len() {
        for first in 0..second {
            let pair = [judged[first], judged[second]];
            let [first_m, second_m] = pair.map(|driver| drivers[driver].position_m);
            if first_m.distance(second_m) < LEAST_SPACING_M {
                continue;
            }
            let of_one = |all: &Vec<Option<Vec<Complex32>>>| {
                Some(agreement(all[first].as_ref()?, all[second].as_ref()?))
            };
            let agreements: Vec<f32> = heard.iter().filter_map(of_one).collect();
            let [least, _] = extent(agreements.iter().copied());

            if !agreements.is_empty() && least >= LEAST_AGREEMENT {
                return Some((pair, agreements.len()));
            }
        }
    }
    None
}

/// Of the reflections over the band, on the take's time base. `None` if they are lost in noise.
fn phases(take: &Take, channel: usize, driver: usize) -> Option<Vec<Complex32>> {
    let [from_s, to_s] = REFLECTIONS_S.map(|time_s| LEAD_S + time_s);
    let power = |from_s: f64, to_s: f64| {
        let [start, length] = [from_s, to_s - from_s].map(|time_s| time_s * take.rate_hz);
        energy(&excerpt(
            &take.responses[channel][driver],
            start as isize,
            length as usize,
        )) / length
    };
    if power(from_s, to_s) <= LEAST_NOISE_RATIO * power(0.0, LEAD_S - REFLECTIONS_S[0]) {
        return None;
    }

    let spectrum = take.spectrum_of(channel, driver, [from_s, to_s]);
    let bin_hz = take.rate_hz as f32 / (2 * (spectrum.len() - 1)) as f32;
    let [first, last] = BAND_HZ.map(|hz| (hz / bin_hz) as usize);
    let phase = |bin: usize| {
        let value = spectrum[bin] * delay_phasor(bin as f32 * bin_hz, take.starts_s[driver]);
        value / value.norm().max(f32::MIN_POSITIVE)
    };
    Some((first..last).map(phase).collect())
}

/// From 0 to 1.
fn agreement(first: &[Complex32], second: &[Complex32]) -> f32 {
    let products = first.iter().zip(second).map(|(a, b)| a * b.conj());
    products.sum::<Complex32>().norm() / first.len() as f32
}
