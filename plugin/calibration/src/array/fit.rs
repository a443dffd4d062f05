//! The steps of the array's fit, in order.

use bsann_acoustics::{Distances, Pose, Response, Rig, Sensor};
use bsann_dsp::median;
use bsann_engine::unstable::{Caveat, Finding, Layout};

use super::arrivals::locate::locate;
use super::arrivals::mixing::mixed_drivers;
use super::arrivals::survey::Survey;
use super::correction::{departures, found_rig};
use super::findings::findings;
use super::positions::explanation::Explanation;
use super::positions::few_drivers::{check_axis, distances_to_measure, has_few_drivers};
use super::positions::geometry::Geometry;
use super::positions::solver::Timing;
use super::spectra::direct::Gates;
use super::spectra::group::commons;
use super::spectra::normalised::restoring_factors;
use super::spectra::responses::Responses;
use super::spectra::retiming::lags_s;
use super::spectra::sensitivity::{Sensitivity, sensitivities};
use super::validation::caveats::caveats;
use super::validation::drift::{ramping_drivers, wandering_drivers};
use super::validation::wiring::{fault_of_ears, misplaced_driver, swapped_drivers};
use super::validation::{checks, unexplained};
use crate::fault::{Refusal, TakeFault};
use crate::takes::take::Take;

/// Timing against the drivers' own responses has settled after this many rounds.
const RETIMINGS: usize = 2;

/// Why the fit stopped.
pub enum ArrayFault {
    /// These takes, counted from 0 and in order, must be rejected.
    Takes(Vec<(usize, TakeFault)>),
    /// `[take][driver]`: the normalised takes must be scaled by these first.
    Levels(Vec<Vec<f32>>),
    Refused(Refusal),
}

impl From<Refusal> for ArrayFault {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

pub struct ArrayFit {
    pub rig: Rig,
    /// `[driver]`
    pub findings: Vec<Finding>,
    pub caveats: Vec<Caveat>,
    /// The usual share of a direct sound that it does not predict.
    pub unexplained_share: f32,
    pub sensors: Vec<Sensor>,
    pub tracker_offsets: [[f32; 6]; 2],
    /// `[take]`: when, on its time base, a feed into the output delays had travelled the model's
    /// reference path.
    pub origins_s: Vec<f64>,
    /// `[sensor's channel]`
    pub sensitivities: Vec<Sensitivity>,
}

/// `has_true_levels` is false until any normalised takes have been scaled. `ties` are the pairs
/// of takes that share a round trip.
pub fn fit_array(
    nominal: &Rig,
    layout: &Layout,
    takes: &[&Take],
    microphone: Option<&Response>,
    has_true_levels: bool,
    ties: Vec<[usize; 2]>,
) -> Result<ArrayFit, ArrayFault> {
    let mut survey = Survey {
        ties,
        ..Survey::new(nominal, layout.sphere, takes)
    };
    // From one position, a symmetrical room could do the same.
    let mixed = mixed_drivers(&survey)
        .map(|(pair, count)| (pair.map(|driver| survey.channel_of(driver)), count));
    if let Some((channels, 2..)) = mixed {
        return Err(Refusal::MixedChannels(channels).into());
    }
    let located = locate(&survey);
    check_wiring(&survey, &located)?;
    // Before the retiming changes the arrivals.
    let wandering = wandering_drivers(&survey, &located);
    let fit = explain(&survey, &located).and_then(|explanation| {
        let gates = Gates::new(&survey);
        if !has_true_levels {
            let directs = gates.directs(&survey, &explanation.geometry, layout.distances());
            return Err(ArrayFault::Levels(restoring_factors(
                &survey, &gates, &directs,
            )));
        }
        let explanation = retime(&mut survey, &gates, explanation, layout.distances());
        finish(
            &survey,
            &gates,
            &explanation,
            layout.distances(),
            microphone,
        )
    });
    match (fit, wandering) {
        // Drivers that stand elsewhere seem to wander too, but those are explained.
        (Err(ArrayFault::Takes(_) | ArrayFault::Refused(_)), Some(drivers)) => {
            Err(drifting(&survey, &drivers).into())
        }
        (Err(fault), None) if doubts_the_distances(&survey, &fault) => {
            let cause = "the direct sound does not fit the loudspeakers' positions";
            let cure = distances_to_measure(nominal);
            Err(Refusal::Unexplained(format!(
                "{cause}. {cure}. Or else something stands in the way"
            ))
            .into())
        }
        (fit, _) => fit.map(|mut fit| {
            fit.caveats
                .extend(mixed.map(|(channels, _)| Caveat::MixedChannels(channels)));
            fit
        }),
    }
}

/// Ears hear the angle of a few loudspeakers. So a misfit that all their takes share is most
/// likely one of the distances that were typed.
fn doubts_the_distances(survey: &Survey, fault: &ArrayFault) -> bool {
    let is_shared = match fault {
        ArrayFault::Takes(faults) => faults.len() == survey.takes.len(),
        ArrayFault::Refused(refusal) => matches!(refusal, Refusal::Unexplained(_)),
        ArrayFault::Levels(_) => false,
    };
    is_shared && survey.has_ears() && has_few_drivers(survey.rig)
}

fn drifting(survey: &Survey, drivers: &[usize]) -> Refusal {
    let channels = drivers.iter().map(|&driver| survey.channel_of(driver));
    Refusal::Drifting(channels.collect())
}

fn check_wiring(survey: &Survey, located: &[Pose]) -> Result<(), ArrayFault> {
    let mut faults = Vec::new();
    for (index, point) in survey.points.iter().enumerate() {
        faults.extend(fault_of_ears(survey, index).map(|fault| (point.take, fault)));
    }
    faults.dedup_by_key(|(take, _)| *take);
    reject(faults)?;
    match swapped_drivers(survey, located) {
        Some(drivers) => {
            let [first, second] = drivers.map(|driver| survey.channel_of(driver));
            Err(Refusal::SwappedChannels(first, second).into())
        }
        None => Ok(()),
    }
}

fn reject(faults: Vec<(usize, TakeFault)>) -> Result<(), ArrayFault> {
    if faults.is_empty() {
        Ok(())
    } else {
        Err(ArrayFault::Takes(faults))
    }
}

/// From the first arrivals alone.
fn explain(survey: &Survey, located: &[Pose]) -> Result<Explanation, ArrayFault> {
    let explanation = Explanation::most_probable(survey, located);
    check_axis(survey, &explanation.geometry)?;
    if let Some(drivers) = misplaced_driver(survey, &explanation.geometry) {
        let [own, other] = drivers.map(|driver| survey.channel_of(driver));
        return Err(Refusal::MisplacedChannel(own, other).into());
    }
    reject(checks::misfit_takes(survey, &explanation.geometry))?;
    Ok(explanation)
}

fn retime(
    survey: &mut Survey,
    gates: &Gates,
    mut explanation: Explanation,
    distances: Distances,
) -> Explanation {
    for _ in 0..RETIMINGS {
        let directs = gates.directs(survey, &explanation.geometry, distances);
        let lags_s = lags_s(&Responses::fit(survey, gates, directs));
        for (index, lag_s) in lags_s.into_iter().enumerate() {
            let expected_s = explanation
                .geometry
                .expected_s(survey, &survey.arrivals[index]);
            survey.arrivals[index].time_s = expected_s + lag_s;
        }
        explanation = explanation.refined(survey);
    }
    explanation
}

fn finish(
    survey: &Survey,
    gates: &Gates,
    explanation: &Explanation,
    distances: Distances,
    microphone: Option<&Response>,
) -> Result<ArrayFit, ArrayFault> {
    let geometry = &explanation.geometry;
    let responses = Responses::fit(survey, gates, gates.directs(survey, geometry, distances));
    let unexplained_share = check(&responses, explanation)?;

    let commons = commons(&responses, microphone);
    let departures = departures(&responses, geometry, &commons);
    let findings = findings(&responses, &commons, &departures);
    checks::check_is_plausible(survey, geometry, &findings)?;
    let rig = found_rig(survey.rig, &departures, geometry.speed_of_sound_m_s(survey));
    rig.check().map_err(Refusal::Unusable)?;

    let (latency_s, gated_s) = align(survey, geometry, &rig);
    let reference_s = f64::from(distances.reference_m / rig.speed_of_sound_m_s);
    let origin_s = |take: usize| geometry.start_s(take) + latency_s + reference_s;
    Ok(ArrayFit {
        findings,
        caveats: caveats(survey, explanation),
        unexplained_share,
        sensors: sensors(survey, explanation),
        tracker_offsets: [0, 1].map(|listener| geometry.tracker_offset(listener)),
        origins_s: (0..survey.takes.len()).map(origin_s).collect(),
        sensitivities: sensitivities(&responses, &rig, &gated_s, microphone),
        rig,
    })
}

/// Returns the usual share of a direct sound that is unexplained.
fn check(responses: &Responses, explanation: &Explanation) -> Result<f32, ArrayFault> {
    let survey = responses.survey;
    let geometry = &explanation.geometry;
    let solver = explanation.solver(survey, Timing::Cautious);
    checks::check_witnesses(survey, explanation)?;
    checks::check_is_settled(survey, explanation, &solver.posterior(geometry))?;
    if let Some(drivers) = ramping_drivers(survey, geometry) {
        return Err(drifting(survey, &drivers).into());
    }
    let fitted_s = geometry.errors_s(survey);
    let held_out_s = solver
        .cross_validated_errors_s(geometry)
        .unwrap_or(fitted_s.clone());
    let errors_s = fitted_s.iter().zip(held_out_s);
    let later_s: Vec<f64> = errors_s
        .map(|(fitted_s, held_out_s)| fitted_s - held_out_s)
        .collect();
    let shares = unexplained::shares(responses, &later_s);
    reject(unexplained::takes(survey, &shares))?;
    unexplained::check_drivers(survey, &shares)?;
    Ok(median(shares.into_iter().flatten()).min(1.0) as f32)
}

/// How long a feed takes through the output delays and the hardware, beyond what `found` has as its
/// drivers' own delay. Then that own delay for each driver, as the geometry has it.
fn align(survey: &Survey, geometry: &Geometry, found: &Rig) -> (f64, Vec<f64>) {
    let nominal = &survey.rig.drivers;
    let whole_s = |driver: usize| {
        geometry.driver_delay_s(survey, driver) + found.drivers[driver].trim.output_delay_s()
    };
    // The room is measured with the lowest drivers, so they tie the two together.
    let drivers = 0..nominal.len();
    let low_hz = |driver: &usize| nominal[*driver].band_hz[0];
    let lowest = drivers
        .clone()
        .min_by(|a, b| low_hz(a).total_cmp(&low_hz(b)))
        .unwrap_or(0);
    let own_ms = nominal[lowest].trim.delay_ms - found.drivers[lowest].trim.delay_ms;
    let latency_s = whole_s(lowest) - f64::from(own_ms / 1000.0);
    (
        latency_s,
        drivers.map(|driver| whole_s(driver) - latency_s).collect(),
    )
}

fn sensors(survey: &Survey, explanation: &Explanation) -> Vec<Sensor> {
    let geometry = &explanation.geometry;
    let posterior = explanation
        .solver(survey, Timing::Retimed)
        .posterior(geometry);
    let sensor = |index: usize| Sensor {
        receiver: geometry.receiver(survey, index),
        take: survey.points[index].take,
        uncertainty_m: checks::position_doubt_m(geometry, &posterior, index),
    };
    (0..survey.points.len()).map(sensor).collect()
}
