//! A driver's response over the nominal one, as a smooth and bounded table.

use bsann_acoustics::Response;
use bsann_dsp::{gain_db, interpolate_log, unwrapped};
use num_complex::Complex32;

use super::direct::Gates;
use super::ratio::{Ratio, Spectrum};
use super::responses::{PICKUPS, Responses};
use crate::array::arrivals::survey::Arrival;

/// A dip is filled by 6 dB at most, and a peak cut by 15.
const LEVELS: [f32; 2] = [0.5012, 5.623];
/// A twelfth of an octave: the smoothing reaches this share of a frequency either way.
const SMOOTHING_SHARE: f32 = 0.06;
/// The long gates hold reflections too, which average out over positions. Their result counts half
/// with this many.
const BASS_HALF_TRUST_POINTS: f32 = 6.0;

/// `[driver][bass frequency]`: each driver against its group through the long gates.
pub fn bass_differences(responses: &Responses) -> Vec<Spectrum> {
    let survey = responses.survey;
    let nothing = Ratio::new(responses.directs[0].measured_bass.len());
    let index_of =
        |arrival: &Arrival| survey.groups[arrival.driver] * PICKUPS + responses.pickup_of(arrival);
    let mut pickups = vec![nothing.clone(); survey.group_count() * PICKUPS];
    for (arrival, direct) in responses.all() {
        let factor = responses.polarity(arrival.driver) / responses.gain_of(arrival);
        let measured = direct.measured_bass.map(|value| value * factor);
        pickups[index_of(arrival)].add(&measured, &direct.modelled_bass, 1.0);
    }
    let mut drivers = vec![nothing; survey.rig.drivers.len()];
    for (arrival, direct) in responses.all() {
        let measured = direct
            .measured_bass
            .map(|value| value / responses.gain_of(arrival));
        let mut template = pickups[index_of(arrival)].values();
        for (value, modelled) in template.iter_mut().zip(direct.modelled_bass) {
            *value *= modelled;
        }
        drivers[arrival.driver].add(&measured, &template, 1.0);
    }
    drivers.iter().map(Ratio::values).collect()
}

/// From one driver's gated `spectrum` and its `bass`, carried on past both ends of what was heard.
pub fn shape(
    responses: &Responses,
    driver: usize,
    spectrum: &[Complex32],
    bass: &[Complex32],
) -> Response {
    let Responses { survey, gates, .. } = responses;
    let [low_hz, high_hz] = survey.rig.drivers[driver].band_hz;
    let to_hz = (1.1 * high_hz).min(0.97 * survey.top_hz()).min(20_000.0);
    let from_hz = (0.9 * low_hz).max(gates.resolution_hz(driver)).min(to_hz);
    // Finished loudspeakers differ far less in the bass than the room's modes make them seem to.
    let is_factory_matched = survey.rig.drivers[driver].is_whole_loudspeaker();
    tabulated(|hz| {
        let (level, phase_rad) = smoothed(gates, spectrum, hz.clamp(from_hz, to_hz)).to_polar();
        // Any driver's phase difference from nominal ends at 0 Hz.
        let mut value = Complex32::from_polar(level, phase_rad * (hz / from_hz).min(1.0));
        if low_hz < from_hz && hz < from_hz && !is_factory_matched {
            value *= bass_change(responses, driver, bass, hz, from_hz);
        }
        let (level, phase_rad) = value.to_polar();
        if level.is_finite() {
            Complex32::from_polar(level.clamp(LEVELS[0], LEVELS[1]), phase_rad)
        } else {
            Complex32::ONE
        }
    })
}

/// Under a triangle, which is never narrower than the grid.
fn smoothed(gates: &Gates, spectrum: &[Complex32], hz: f32) -> Complex32 {
    let at = gates.index_of(hz);
    let first = gates
        .index_of(hz / (1.0 + SMOOTHING_SHARE))
        .min(at.saturating_sub(1));
    let near = first..=gates.index_of(hz * (1.0 + SMOOTHING_SHARE));
    let reach_hz = (SMOOTHING_SHARE * hz).max(gates.widths_hz[at]);
    let weight = |index: usize| (1.0 - (gates.hz[index] - hz).abs() / reach_hz).max(1e-6);
    let sum: Complex32 = near
        .clone()
        .map(|index| spectrum[index] * weight(index))
        .sum();
    sum / near.map(weight).sum::<f32>()
}

/// What the long gates add under `edge_hz`, where the short one resolves nothing.
fn bass_change(
    responses: &Responses,
    driver: usize,
    bass: &[Complex32],
    hz: f32,
    edge_hz: f32,
) -> Complex32 {
    let Responses { survey, gates, .. } = responses;
    let low_hz = survey.rig.drivers[driver].band_hz[0];
    let long_gated = interpolate_log(&gates.bass_hz(driver), bass, hz.max(low_hz));
    let short_gated = responses.drivers[driver][gates.index_of(edge_hz)];

    let points = survey.points.len() as f32;
    let trust = points / (points + BASS_HALF_TRUST_POINTS);
    // The long gates take over across the octave under the edge.
    let handover = (2.0 * (1.0 - hz / edge_hz)).min(1.0);
    1.0 + (long_gated / short_gated - 1.0) * trust * handover
}

pub fn tabulated(response: impl Fn(f32) -> Complex32) -> Response {
    let hz = Response::grid_hz();
    let values = hz.iter().map(|&hz| response(hz));
    let level_db = |value: Complex32| gain_db(value.norm()).clamp(-140.0, 140.0);
    let phase_rad = unwrapped(values.clone().map(Complex32::arg));
    Response::Measured {
        source: "calibration".to_owned(),
        db: values.map(level_db).collect(),
        phase_deg: phase_rad.into_iter().map(f32::to_degrees).collect(),
        hz,
    }
}
