//! What each microphone or ear records, for a unit of the pressure that the rig as found gives.

use std::ops::Range;

use bsann_acoustics::{MeasuredRoom, Response, Rig};
use bsann_dsp::{delay_phasor, interpolate_log, median};
use num_complex::Complex32;

use super::ratio::{Ratio, Spectrum};
use super::responses::{MICROPHONE, PICKUPS, Responses};

/// Gains of takes that are within this factor (1.5 dB) of each other differ only by noise.
const SAME_GAIN_RATIO: f32 = 1.19;
/// Above this a real ear's phase is not the sphere's, and only the level is needed there.
const PHASE_TOP_HZ: f32 = 1.2 * MeasuredRoom::TOP_HZ;

#[derive(Clone)]
pub struct Sensitivity {
    hz: Vec<f32>,
    values: Spectrum,
    microphone: Option<Response>,
}

impl Sensitivity {
    pub fn at(&self, hz: f32) -> Complex32 {
        let held_hz = hz.clamp(self.hz[0], self.hz[self.hz.len() - 1]);
        let value = interpolate_log(&self.hz, &self.values, held_hz);
        // Below the gate's reach the level is held, and the phase goes to 0 or to a half turn.
        let polarity = self.values[0].re.signum();
        let (level, phase_rad) = (value * polarity).to_polar();
        let held_rad = phase_rad * (hz / held_hz).min(1.0);
        let held = Complex32::from_polar(level.max(1e-20), held_rad) * polarity;
        match &self.microphone {
            Some(response) => held * response.at(hz) / response.at(held_hz),
            None => held,
        }
    }
}

/// `[sensor's channel]`. `gated_s` is `[driver]`: the part of the delay that `found` has for it
/// which the gates have already taken off.
pub fn sensitivities(
    responses: &Responses,
    found: &Rig,
    gated_s: &[f64],
    microphone: Option<&Response>,
) -> Vec<Sensitivity> {
    let curves = curves(responses, found, gated_s);
    let known = known_frequencies(responses);
    let mut all = Vec::new();
    for (index, point) in responses.survey.points.iter().enumerate() {
        for side in 0..point.sides() {
            let pickup = point
                .listener
                .map_or(MICROPHONE, |listener| 2 * listener + side);
            let gain = steady_gain(responses, index, side);
            let curve = &curves[pickup][known.clone()];
            all.push(Sensitivity {
                hz: responses.gates.hz[known.clone()].to_vec(),
                values: curve.iter().map(|value| value * gain).collect(),
                microphone: microphone.filter(|_| pickup == MICROPHONE).cloned(),
            });
        }
    }
    all
}

/// `[pickup]`: the direct sound as recorded, over that of the rig as found.
fn curves(responses: &Responses, found: &Rig, gated_s: &[f64]) -> Vec<Spectrum> {
    let Responses { survey, gates, .. } = responses;
    let mut changes: Vec<Spectrum> = Vec::new();
    for (driver, nominal) in survey.rig.drivers.iter().enumerate() {
        let change = |&hz: &f32| {
            let ratio = found.drivers[driver].sensitivity(hz) / nominal.sensitivity(hz);
            ratio * delay_phasor(hz, -gated_s[driver])
        };
        changes.push(gates.hz.iter().map(change).collect());
    }
    let mut ratios = vec![Ratio::new(gates.hz.len()); PICKUPS];
    for (arrival, direct) in responses.all() {
        let template = responses.template(arrival, direct, &[&changes[arrival.driver]]);
        let weight = responses.weight_of(arrival);
        ratios[responses.pickup_of(arrival)].add(&direct.measured, &template, weight);
    }
    let treble = gates.index_of(PHASE_TOP_HZ);
    let curve = |ratio: &Ratio| {
        let mut curve = ratio.values();
        curve.truncate(treble);
        curve.extend(ratio.levels()[treble..].iter().map(Complex32::from));
        curve
    };
    ratios.iter().map(curve).collect()
}

/// Those that the rig plays, the gates resolve and every take holds: at least two.
fn known_frequencies(responses: &Responses) -> Range<usize> {
    let Responses { survey, gates, .. } = responses;
    let [bottom_hz, rig_top_hz] = survey.rig.range_hz();
    let top_hz = survey
        .takes
        .iter()
        .map(|take| take.top_hz)
        .fold(rig_top_hz, f32::min);
    let drivers = 0..survey.rig.drivers.len();
    let from_hz = drivers
        .map(|driver| gates.resolution_hz(driver))
        .fold(bottom_hz, f32::max);
    let from = gates.index_of(from_hz).min(gates.hz.len() - 2);
    from..gates.index_of(top_hz).max(from + 2)
}

/// A take's gain is that of the others with the same microphone, unless it is clearly not.
fn steady_gain(responses: &Responses, point: usize, side: usize) -> f32 {
    let points = &responses.survey.points;
    let all = points.iter().zip(&responses.gains);
    let alike = all.filter(|(other, _)| other.listener == points[point].listener);
    let usual = median(alike.map(|(_, gains)| gains[side]));
    let own = responses.gains[point][side];
    if (1.0 / SAME_GAIN_RATIO..SAME_GAIN_RATIO).contains(&(own / usual)) {
        usual
    } else {
        own
    }
}
