//! What each microphone or ear records, for a unit of the pressure that the rig as found gives.

use std::array;
use std::f32::consts::PI;
use std::ops::Range;

use bsann_acoustics::{MeasuredRoom, Response, Rig};
use bsann_dsp::{delay_phasor, interpolate_log, median, unwrapped};
use num_complex::Complex32;

use super::ratio::{Ratio, Spectrum};
use super::responses::{MICROPHONE, PICKUPS, Responses};

/// Gains of takes that are within this factor (1.5 dB) of each other differ only by noise.
const SAME_GAIN_RATIO: f32 = 1.19;
/// Above this a real ear's phase is not the sphere's, and only the level is needed there.
const PHASE_TOP_HZ: f32 = 1.2 * MeasuredRoom::TOP_HZ;
/// Where the long gates are read, against the short gate's lowest frequency.
const BASS_RATIOS: [f32; 3] = [0.63, 0.4, 0.25];

type Bass = [Complex32; BASS_RATIOS.len()];

#[derive(Clone)]
pub struct Sensitivity {
    hz: Vec<f32>,
    values: Spectrum,
    /// Below the gate's reach, where the level is held: rising frequencies, and the phase at each
    /// against that of the first of `values`.
    bass_hz: Vec<f32>,
    bass_rad: Vec<f32>,
    microphone: Option<Response>,
}

impl Sensitivity {
    pub fn at(&self, hz: f32) -> Complex32 {
        let held_hz = hz.clamp(self.hz[0], self.hz[self.hz.len() - 1]);
        let value = interpolate_log(&self.hz, &self.values, held_hz);
        let (level, phase_rad) = value.to_polar();
        let turn_rad = interpolate_log(&self.bass_hz, &self.bass_rad, hz);
        let held = Complex32::from_polar(level.max(1e-20), phase_rad + turn_rad);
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
    let changes = changes(responses, found, gated_s);
    let curves = curves(responses, &changes);
    let known = known_frequencies(responses);
    let edge_hz = responses.gates.hz[known.start];
    let bass = shared_bass(responses, &changes, edge_hz);
    let mut all = Vec::new();
    for (index, point) in responses.survey.points.iter().enumerate() {
        for side in 0..point.sides() {
            let pickup = point
                .listener
                .map_or(MICROPHONE, |listener| 2 * listener + side);
            let gain = steady_gain(responses, index, side);
            let curve = &curves[pickup][known.clone()];
            let (bass_hz, bass_rad) = bass_phases(bass[pickup], edge_hz, curve[0]);
            all.push(Sensitivity {
                bass_hz,
                bass_rad,
                hz: responses.gates.hz[known.clone()].to_vec(),
                values: curve.iter().map(|value| value * gain).collect(),
                microphone: microphone.filter(|_| pickup == MICROPHONE).cloned(),
            });
        }
    }
    all
}

/// `[driver]`: its sensitivity as found, over the nominal one.
fn changes(responses: &Responses, found: &Rig, gated_s: &[f64]) -> Vec<Spectrum> {
    let Responses { survey, gates, .. } = responses;
    let mut changes: Vec<Spectrum> = Vec::new();
    for (driver, nominal) in survey.rig.drivers.iter().enumerate() {
        let change = |&hz: &f32| {
            let ratio = found.drivers[driver].sensitivity(hz) / nominal.sensitivity(hz);
            ratio * delay_phasor(hz, -gated_s[driver])
        };
        changes.push(gates.hz.iter().map(change).collect());
    }
    changes
}

/// `[pickup]`: what the long gates show of the direct sound's phase under `edge_hz`, or 0.
///
/// A loudspeaker's crossover turns the phase there by any amount. If that were guessed, the room
/// would seem to hold the direct sound twice over, and differently at each ear. So all pickups
/// share one phase, but for their polarities.
fn shared_bass(responses: &Responses, changes: &[Spectrum], edge_hz: f32) -> [Bass; PICKUPS] {
    let Responses { survey, gates, .. } = responses;
    let mut crosses = [Bass::default(); PICKUPS];
    for (arrival, direct) in responses.all() {
        let gates_hz = gates.bass_hz(arrival.driver);
        let heard_hz = survey.rig.drivers[arrival.driver].band_hz[0]..=gates_hz[gates_hz.len() - 1];
        for (cross, ratio) in crosses[responses.pickup_of(arrival)]
            .iter_mut()
            .zip(BASS_RATIOS)
        {
            let hz = ratio * edge_hz;
            if heard_hz.contains(&hz) {
                let [measured, modelled] = [&direct.measured_bass, &direct.modelled_bass]
                    .map(|values| interpolate_log(&gates_hz, values, hz));
                let found = modelled * changes[arrival.driver][gates.index_of(hz)];
                *cross += measured * found.conj() / responses.gain_of(arrival);
            }
        }
    }
    let mut sum = Bass::default();
    let polarities = crosses.map(|cross| {
        let agreement: f32 = cross
            .iter()
            .zip(sum)
            .map(|(own, sum)| (own * sum.conj()).re)
            .sum();
        let polarity = if agreement < 0.0 { -1.0 } else { 1.0 };
        sum = array::from_fn(|index| sum[index] + cross[index] * polarity);
        polarity
    });
    polarities.map(|polarity| sum.map(|value| value * polarity))
}

/// A [`Sensitivity`]'s `bass_hz` and `bass_rad`, for one whose value at `edge_hz` is `at_edge`.
fn bass_phases(bass: Bass, edge_hz: f32, at_edge: Complex32) -> (Vec<f32>, Vec<f32>) {
    let mut falling = vec![(edge_hz, at_edge)];
    let under_edge = BASS_RATIOS
        .map(|ratio| ratio * edge_hz)
        .into_iter()
        .zip(bass);
    falling.extend(under_edge.filter(|(_, value)| *value != Complex32::ZERO));
    let mut hz: Vec<f32> = falling.iter().map(|&(hz, _)| hz).collect();
    let mut phases_rad = unwrapped(falling.iter().map(|(_, value)| value.arg()));
    // At 0 Hz any response is real.
    hz.push(hz[hz.len() - 1] / 8.0);
    phases_rad.push((phases_rad[phases_rad.len() - 1] / PI).round() * PI);
    let turns_rad = phases_rad.iter().rev().map(|rad| rad - phases_rad[0]);
    (hz.into_iter().rev().collect(), turns_rad.collect())
}

/// `[pickup]`: the direct sound as recorded, over that of the rig as found.
fn curves(responses: &Responses, changes: &[Spectrum]) -> Vec<Spectrum> {
    let gates = responses.gates;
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
