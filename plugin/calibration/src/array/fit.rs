//! The steps of the array's fit, in order.

use bsann_acoustics::{MeasuredRoom, Response, Rig, Sensor};
use bsann_engine::unstable::Layout;
use num_complex::Complex32;

use super::direct::Gates;
use super::found::{DriverFinding, findings, found_rig};
use super::geometry::Geometry;
use super::locate::locate;
use super::responses::{MICROPHONE, PICKUPS, Ratio, Responses};
use super::survey::Survey;
use crate::fault::{Refusal, TakeFault};
use crate::signal::{median, quantile};
use crate::take::Take;

/// Timing against the drivers' own responses has settled after this many rounds.
const RETIMINGS: usize = 2;
/// The first solve starts with deviations this many times too wide, and the later ones less.
const FIRST_SLACK: f64 = 12.0;
const LATER_SLACK: f64 = 2.0;
/// A take is an outlier if its arrivals fit this many times worse than the median take's, and by
/// more than this many timing floors.
const OUTLIER_RATIO: f64 = 6.0;
const OUTLIER_FLOORS: f64 = 10.0;
/// Gains of takes that are within this factor (1.5 dB) of each other differ only by noise.
const SAME_GAIN_RATIO: f32 = 1.19;

/// Why the fit stopped.
pub enum ArrayFault {
    /// These takes, counted from 0, must be left out.
    Takes(Vec<(usize, TakeFault)>),
    Refused(Refusal),
}

pub struct ArrayFit {
    pub rig: Rig,
    pub findings: Vec<DriverFinding>,
    pub sensors: Vec<Sensor>,
    pub tracker_offsets: [[f32; 6]; 2],
    /// `[take]`: when, in its responses, the sound had travelled the model's reference path.
    pub origins_s: Vec<f64>,
    /// `[sensor's channel]`
    pub sensitivities: Vec<Sensitivity>,
}

/// What a microphone or an ear records, for a unit of the pressure that the model computes.
#[derive(Clone)]
pub struct Sensitivity {
    hz: Vec<f32>,
    values: Vec<Complex32>,
    microphone: Option<Response>,
}

impl Sensitivity {
    pub fn at(&self, hz: f32) -> Complex32 {
        let held_hz = hz.clamp(self.hz[0], self.hz[self.hz.len() - 1]);
        let (below, fraction) = bsann_acoustics::log_position(&self.hz, held_hz);
        let value = self.values[below] + (self.values[below + 1] - self.values[below]) * fraction;
        // Below the gate's reach the level is held, and the phase goes to 0 or to a half turn.
        let polarity = self.values[0].re.signum();
        let (level, phase_rad) = (value * polarity).to_polar();
        let held =
            Complex32::from_polar(level.max(1e-20), phase_rad * (hz / held_hz).min(1.0)) * polarity;
        self.microphone.as_ref().map_or(held, |response| {
            held * response.at(hz) / response.at(held_hz)
        })
    }
}

pub fn fit_array(
    table: &Rig,
    layout: &Layout,
    takes: &[&Take],
    microphone: Option<&Response>,
) -> Result<ArrayFit, ArrayFault> {
    let mut survey = Survey::new(table, layout.sphere, takes);
    let located = locate(&survey);
    let channel = |driver: usize| table.drivers[driver].channel;
    if let Some([first, second]) = located.swapped_drivers(&survey) {
        return Err(ArrayFault::Refused(Refusal::SwappedChannels(
            channel(first),
            channel(second),
        )));
    }
    let faulty = survey.placements.iter().zip(&located.faults);
    leave_out(faulty.filter_map(|(placement, fault)| Some((placement.take, fault.clone()?))))?;

    let gates = Gates::new(&survey);
    let mut geometry = Geometry::new(&survey, &located.poses);
    geometry.solve(&survey, FIRST_SLACK);
    if let Some([driver, place]) = misplaced_driver(&survey, &geometry) {
        return Err(ArrayFault::Refused(Refusal::MisplacedChannel(
            channel(driver),
            channel(place),
        )));
    }
    leave_out(outliers(&survey, &geometry))?;
    for _ in 0..RETIMINGS {
        let lags_s = Responses::fit(
            &survey,
            &gates,
            gates.directs(&survey, &geometry, layout.reference_m),
        )
        .lags_s();
        for (index, lag_s) in lags_s.into_iter().enumerate() {
            survey.arrivals[index].time_s =
                geometry.expected_s(&survey, &survey.arrivals[index]) + lag_s;
        }
        geometry.solve(&survey, LATER_SLACK);
    }

    let responses = Responses::fit(
        &survey,
        &gates,
        gates.directs(&survey, &geometry, layout.reference_m),
    );
    let findings = findings(&survey, &gates, &geometry, &responses, microphone);
    let rig = found_rig(table, &findings, geometry.speed_of_sound_m_s(&survey));
    rig.check()
        .map_err(|reason| ArrayFault::Refused(Refusal::Unusable(reason)))?;

    // The findings count delays from their median, and the lowest drivers tie that to the takes.
    let lowest = (0..table.drivers.len())
        .min_by(|&a, &b| table.drivers[a].band_hz[0].total_cmp(&table.drivers[b].band_hz[0]))
        .unwrap_or(0);
    let latency_s =
        geometry.driver_delay_s(&survey, lowest) - f64::from(findings[lowest].delay_ms / 1000.0);
    let reference_s = f64::from(layout.reference_m / rig.speed_of_sound_m_s);
    let sensor = |index: usize| Sensor {
        receiver: geometry.receiver(&survey, index),
        take: survey.placements[index].take,
        uncertainty_m: geometry.uncertainties_m[index],
    };
    Ok(ArrayFit {
        sensors: (0..survey.placements.len()).map(sensor).collect(),
        tracker_offsets: [0, 1].map(|listener| geometry.tracker_offset(listener)),
        origins_s: (0..takes.len())
            .map(|take| geometry.start_s(take) + latency_s + reference_s)
            .collect(),
        sensitivities: sensitivities(
            &survey,
            &gates,
            &geometry,
            &responses,
            (&rig, latency_s),
            microphone,
        ),
        findings,
        rig,
    })
}

fn leave_out(faults: impl Iterator<Item = (usize, TakeFault)>) -> Result<(), ArrayFault> {
    let mut faults: Vec<(usize, TakeFault)> = faults.collect();
    faults.dedup_by_key(|(take, _)| *take);
    if faults.is_empty() {
        Ok(())
    } else {
        Err(ArrayFault::Takes(faults))
    }
}

/// Takes that fit one place roughly, but far less well than the others do.
fn outliers(survey: &Survey, geometry: &Geometry) -> impl Iterator<Item = (usize, TakeFault)> {
    let misfit = |placement: usize| {
        let arrivals = survey
            .arrivals
            .iter()
            .filter(|arrival| arrival.placement == placement);
        let errors_s = geometry.errors_s(survey, |arrival| arrival.placement == placement);
        quantile(
            arrivals
                .zip(errors_s)
                .map(|(arrival, error_s)| error_s.abs() / survey.timing_floor_s(arrival.driver)),
            0.75,
        )
    };
    let misfits: Vec<f64> = (0..survey.placements.len()).map(misfit).collect();
    let is_outlier = move |&placement: &usize| {
        let is_alike = |other: &usize| {
            survey.placements[*other].sides() == survey.placements[placement].sides()
        };
        let usual = median(
            (0..misfits.len())
                .filter(is_alike)
                .map(|other| misfits[other]),
        );
        misfits[placement] > (OUTLIER_RATIO * usual).max(OUTLIER_FLOORS)
    };
    (0..survey.placements.len())
        .filter(is_outlier)
        .map(|placement| (survey.placements[placement].take, TakeFault::FitsNoPlace))
}

/// A driver that was found at another's place, which that one has left. This shows wirings that
/// are more than an exchange of two.
fn misplaced_driver(survey: &Survey, geometry: &Geometry) -> Option<[usize; 2]> {
    let drivers = &survey.rig.drivers;
    let from_place_m = |driver: usize, place: usize| {
        geometry
            .driver_position_m(survey, driver)
            .distance(drivers[place].position_m)
    };
    let takes_place_of = |driver: usize| {
        let is_there = |&place: &usize| {
            place != driver && from_place_m(driver, place) < 0.3 * from_place_m(driver, driver)
        };
        (0..drivers.len()).find(is_there)
    };
    // A row that was only built to another scale also shifts drivers onto their neighbours' places,
    // but never in a circle.
    (0..drivers.len()).find_map(|driver| {
        let place = takes_place_of(driver)?;
        let mut chain =
            std::iter::successors(Some(place), |&next| takes_place_of(next)).take(drivers.len());
        chain.any(|next| next == driver).then_some([driver, place])
    })
}

/// `[sensor's channel]`: the direct sound as recorded, over that of the rig as found.
fn sensitivities(
    survey: &Survey,
    gates: &Gates,
    geometry: &Geometry,
    responses: &Responses,
    (found, latency_s): (&Rig, f64),
    microphone: Option<&Response>,
) -> Vec<Sensitivity> {
    let change = |driver: usize| -> Vec<Complex32> {
        // The gates have already taken the driver's delay off.
        let gated_s = geometry.driver_delay_s(survey, driver) - latency_s;
        let at = |hz: f32| {
            found.drivers[driver].sensitivity(hz) / survey.rig.drivers[driver].sensitivity(hz)
                * bsann_dsp::delay_phasor(hz, -gated_s)
        };
        gates.hz.iter().map(|&hz| at(hz)).collect()
    };
    let changes: Vec<Vec<Complex32>> = (0..found.drivers.len()).map(change).collect();
    let mut ratios = vec![Ratio::new(gates.hz.len()); PICKUPS];
    for (arrival, direct) in responses.all() {
        let template = responses.template(arrival, direct, &[&changes[arrival.driver]]);
        ratios[responses.pickup_of(arrival)].add(
            &direct.measured,
            &template,
            responses.gain_of(arrival).powi(-2),
        );
    }
    let [bottom_hz, top_hz] = found.range_hz();
    let top_hz = survey
        .takes
        .iter()
        .map(|take| take.top_hz)
        .fold(top_hz, f32::min);
    let resolution_hz = (0..found.drivers.len())
        .map(|driver| gates.resolution_hz(driver))
        .fold(0.0, f32::max);
    let from = gates
        .index_of(bottom_hz.max(resolution_hz))
        .min(gates.hz.len() - 2);
    let known = from..gates.index_of(top_hz).max(from + 2);

    // In the treble a real ear's phase is not the sphere's, and only the level is needed there.
    let curve = |ratio: &Ratio| -> Vec<Complex32> {
        let both = ratio
            .values()
            .into_iter()
            .zip(ratio.levels())
            .zip(&gates.hz);
        both.map(|((value, level), &hz)| {
            if hz < 1.2 * MeasuredRoom::TOP_HZ {
                value
            } else {
                level.into()
            }
        })
        .collect()
    };
    let curves: Vec<Vec<Complex32>> = ratios.iter().map(curve).collect();

    let mut all = Vec::new();
    for (index, placement) in survey.placements.iter().enumerate() {
        for side in 0..placement.sides() {
            let pickup = placement
                .listener
                .map_or(MICROPHONE, |listener| 2 * listener + side);
            let alike = (0..survey.placements.len())
                .filter(|&other| survey.placements[other].listener == placement.listener);
            let usual_gain = median(alike.map(|other| responses.gains[other][side].into())) as f32;
            let own_gain = responses.gains[index][side];
            let is_usual =
                (1.0 / SAME_GAIN_RATIO..SAME_GAIN_RATIO).contains(&(own_gain / usual_gain));
            let gain = if is_usual { usual_gain } else { own_gain };
            all.push(Sensitivity {
                hz: gates.hz[known.clone()].to_vec(),
                values: curves[pickup][known.clone()]
                    .iter()
                    .map(|value| value * gain)
                    .collect(),
                microphone: microphone.filter(|_| pickup == MICROPHONE).cloned(),
            });
        }
    }
    all
}

/// Whether one take has its ears or its listeners swapped, without fitting anything.
pub fn wiring_of_ears(table: &Rig, layout: &Layout, take: &Take) -> Result<(), TakeFault> {
    let takes = [take];
    let faults = locate(&Survey::new(table, layout.sphere, &takes)).faults;
    let is_wiring = |fault: &TakeFault| {
        matches!(
            fault,
            TakeFault::SwappedEars(_) | TakeFault::SwappedListeners
        )
    };
    faults
        .into_iter()
        .flatten()
        .find(is_wiring)
        .map_or(Ok(()), Err)
}
