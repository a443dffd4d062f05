//! Times each arrival against its own driver's mean response, by cross-correlation.

use bsann_dsp::{delay_phasor, index_of_largest};

use super::direct::{Direct, TRUSTED_TOP_HZ};
use super::responses::Responses;
use crate::array::arrivals::survey::Arrival;
use crate::signal::refined_peak;

/// An arrival is retimed within this many periods of its band's top, either way.
const REACH_PERIODS: f32 = 0.6;
/// In this many steps either way.
const STEPS: usize = 12;

/// `[arrival]`: how much later than expected each is.
pub fn lags_s(responses: &Responses) -> Vec<f64> {
    let all = responses.all();
    all.map(|(arrival, direct)| lag_s(responses, arrival, direct))
        .collect()
}

fn lag_s(responses: &Responses, arrival: &Arrival, direct: &Direct) -> f64 {
    let Responses { survey, gates, .. } = responses;
    // The mean over all directions, so that the pinna's own delays stay in the times.
    let pickup = &responses.pickups[responses.pickup_of(arrival)][survey.groups[arrival.driver]];
    let template = responses.template(
        arrival,
        direct,
        &[pickup, &responses.drivers[arrival.driver]],
    );
    let [low_hz, high_hz] = survey.rig.drivers[arrival.driver].band_hz;
    let top_hz = high_hz.min(TRUSTED_TOP_HZ.max(1.5 * low_hz));
    let step_s = f64::from(REACH_PERIODS / top_hz) / STEPS as f64;

    let mut correlation = [0.0; 2 * STEPS + 1];
    let count = gates.hz.partition_point(|&hz| hz <= 1.25 * top_hz);
    for (index, &hz) in gates.hz[..count].iter().enumerate() {
        let cross = direct.measured[index] * template[index].conj() * gates.widths_hz[index];
        let step = delay_phasor(hz, -step_s);
        let mut turned = cross * delay_phasor(hz, STEPS as f64 * step_s);
        for sum in &mut correlation {
            *sum += turned.re;
            turned *= step;
        }
    }
    let top = index_of_largest(correlation);
    (refined_peak(&correlation, top) - STEPS as f64) * step_s
}
