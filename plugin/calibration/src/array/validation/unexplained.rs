//! Holds the finished fit against the direct sound of every take. It knows no particular fault, so
//! it catches those that nobody has thought of.

use bsann_dsp::{delay_phasor, quantile};

use crate::array::arrivals::survey::{Arrival, Survey, is_sharp};
use crate::array::spectra::direct::Direct;
use crate::array::spectra::responses::Responses;
use crate::channels::name_channels;
use crate::fault::{Refusal, TakeFault};

/// The direct sound is judged up to here, at a microphone and at an ear. Above, directivity and the
/// pinna are too unlike the model.
const JUDGED_TOP_HZ: [f32; 2] = [6000.0, 3000.0];
/// A box 20 cm wide starts to beam here, whatever the rig says of the cone. So the judged band
/// ends at this over an arrival's turn: how far the sine of its angle is from its driver's usual
/// one.
const BEAMING_HZ: f32 = 550.0;
/// Past this turn, too little of the band is left to judge by.
const MOST_TURN: f32 = 0.35;
/// Of a driver's direct sound, at most this share may be unexplained. Past a half, its correction
/// would do more harm than good.
const MOST_UNEXPLAINED_SHARE: f64 = 0.5;

/// `[arrival]`: the share of its direct sound that the fit does not predict, if it can be judged.
/// `later_s` is how much later each would be expected if its take had no part in the geometry.
pub fn shares(responses: &Responses, later_s: &[f64]) -> Vec<Option<f64>> {
    let survey = responses.survey;
    let drivers = survey.rig.drivers.len();
    // Each arrival has this much say in its own driver's response, which flatters it as much.
    let leverage = (drivers as f64 / survey.arrivals.len() as f64).min(0.25);
    let usual: Vec<f32> = (0..drivers)
        .map(|driver| usual_off_axis(responses, driver))
        .collect();
    let share = |((arrival, direct), &later_s): ((&Arrival, &Direct), &f64)| {
        let turn = (direct.off_axis - usual[arrival.driver]).abs();
        let is_at_ear = survey.points[arrival.point].listener.is_some();
        let top_hz = JUDGED_TOP_HZ[usize::from(is_at_ear)].min(BEAMING_HZ / turn);
        let share = share_under(responses, arrival, direct, later_s, top_hz);
        let is_judged = turn < MOST_TURN && is_sharp(&survey.rig.drivers[arrival.driver]);
        is_judged.then_some(share / (1.0 - leverage).powi(2))
    };
    responses.all().zip(later_s).map(share).collect()
}

/// Where the driver's fitted response holds, since the nearest takes have the most say in it.
fn usual_off_axis(responses: &Responses, driver: usize) -> f32 {
    let mut sum = 0.0;
    let mut weights = f32::MIN_POSITIVE;
    for (_, direct) in responses
        .all()
        .filter(|(arrival, _)| arrival.driver == driver)
    {
        let weight = responses
            .gates
            .level_in_band(driver, &direct.modelled)
            .powi(2);
        sum += weight * direct.off_axis;
        weights += weight;
    }
    sum / weights
}

fn share_under(
    responses: &Responses,
    arrival: &Arrival,
    direct: &Direct,
    later_s: f64,
    top_hz: f32,
) -> f64 {
    let gates = responses.gates;
    let (from, to) = gates.band(arrival.driver).into_inner();
    let band = from..=to.min(gates.index_of(top_hz.max(1.5 * gates.hz[from])));
    let measured = direct.trusted(&direct.measured);
    let fitted = direct.trusted(&responses.fitted(arrival, direct));
    let error = gates.mean(band.clone(), |index| {
        let predicted = fitted[index] * delay_phasor(gates.hz[index], later_s);
        (measured[index] - predicted).norm_sqr().into()
    });
    let power = gates.mean(band, |index| {
        measured[index]
            .norm_sqr()
            .max(fitted[index].norm_sqr())
            .into()
    });
    f64::from(error.re / power.re.max(f32::MIN_POSITIVE))
}

/// That quantile of the judged shares of the arrivals that pass `keep`.
fn usual_share(
    survey: &Survey,
    shares: &[Option<f64>],
    rank: f64,
    keep: impl Fn(&Arrival) -> bool,
) -> f64 {
    let kept = survey
        .arrivals
        .iter()
        .zip(shares)
        .filter(|(arrival, _)| keep(arrival));
    quantile(kept.filter_map(|(_, &share)| share), rank)
}

/// The takes whose direct sound is not explained, though that of most is.
pub fn takes(survey: &Survey, shares: &[Option<f64>]) -> Vec<(usize, TakeFault)> {
    let is_unexplained = |&take: &usize| {
        let share = usual_share(survey, shares, 0.75, |arrival| {
            survey.take_of(arrival) == take
        });
        share > MOST_UNEXPLAINED_SHARE
    };
    let takes: Vec<usize> = (0..survey.takes.len()).filter(is_unexplained).collect();
    let is_minority = 2 * takes.len() < survey.takes.len();
    let faults = takes.into_iter().filter(|_| is_minority);
    faults.map(|take| (take, TakeFault::Unexplained)).collect()
}

/// Refuses if any driver's direct sound is not explained.
pub fn check_drivers(survey: &Survey, shares: &[Option<f64>]) -> Result<(), Refusal> {
    let mut channels = Vec::new();
    let mut worst_share = 0f64;
    for (index, driver) in survey.rig.drivers.iter().enumerate() {
        let share = usual_share(survey, shares, 0.6, |arrival| arrival.driver == index);
        if share > MOST_UNEXPLAINED_SHARE || share.is_nan() {
            channels.push(driver.channel);
            worst_share = worst_share.max(share);
        }
    }
    if channels.is_empty() {
        return Ok(());
    }
    Err(Refusal::Unexplained(format!(
        "up to {:.0}% of the direct sound of {} differs from take to take in a way that no \
         position, delay or response explains. Check that nothing stands before those drivers, \
         that no panner, effect or limiter is on their channels, and that all outputs share a \
         clock",
        100.0 * worst_share.min(1.0),
        name_channels(&channels)
    )))
}
