//! Gives levels back to responses that were each scaled to one peak.

use bsann_dsp::median;

use super::direct::{Direct, Gates};
use crate::array::arrivals::survey::Survey;

/// `[take][driver]`: the factor that gives a response the level that its driver has in the other
/// takes, or else in the nominal rig. `directs` is `[arrival]`.
pub fn restoring_factors(survey: &Survey, gates: &Gates, directs: &[Direct]) -> Vec<Vec<f32>> {
    let drivers = survey.rig.drivers.len();
    let mut sums = vec![vec![[0.0; 2]; drivers]; survey.takes.len()];
    for (arrival, direct) in survey.arrivals.iter().zip(directs) {
        let [measured, modelled] = &mut sums[survey.take_of(arrival)][arrival.driver];
        *measured += gates.level_in_band(arrival.driver, &direct.measured);
        *modelled += gates.level_in_band(arrival.driver, &direct.modelled);
    }
    // Each driver's gain in each take, against that take's usual one.
    let mut gains: Vec<Vec<f32>> = Vec::new();
    for take in sums {
        let own = take.iter().map(|[measured, modelled]| measured / modelled);
        let usual = median(own.clone());
        gains.push(own.map(|gain| gain / usual).collect());
    }
    let true_gain = |driver: usize| {
        let takes = survey.takes.iter().zip(&gains);
        let unscaled = takes.filter(|(take, _)| !take.is_normalised);
        let gain = median(unscaled.map(|(_, gains)| gains[driver]));
        if gain > 0.0 { gain } else { 1.0 }
    };
    let factors = |own: &Vec<f32>| {
        (0..drivers)
            .map(|driver| true_gain(driver) / own[driver])
            .collect()
    };
    gains.iter().map(factors).collect()
}
