//! Splits the direct sounds into what each driver does and what each microphone or ear does:
//!
//! ```text
//! measured = modelled · take's gain · pickup(group, direction, f) · driver(f)
//! ```
//!
//! The three factors are fitted in turn. A group's drivers average 1, so all that they share is in
//! the pickup. For a microphone that is the group's own response; for an ear it is mostly the
//! pinna, which changes with direction.

use std::f32::consts::TAU;

use bsann_acoustics::EARS;
use bsann_dsp::delay_phasor;
use num_complex::Complex32;

use super::direct::{Direct, Gates};
use super::survey::{Arrival, Survey};
use crate::signal::{index_of_largest, refined_peak};

/// The four ears, then the microphone.
pub const PICKUPS: usize = EARS + 1;
pub const MICROPHONE: usize = EARS;
const ROUNDS: usize = 4;
/// An ear's response is kept for this many directions round the head.
const DIRECTIONS: usize = 72;
/// It is smoothed over this angle, as a standard deviation.
const PINNA_SMOOTHING_DEG: f32 = 10.0;
/// It leans to its mean over all directions as if this many arrivals had shown that.
const PINNA_PRIOR_ARRIVALS: f32 = 3.0;
/// A driver leans to a flat response as if this many arrivals on its axis had shown that. It
/// decides where the takes saw the driver only near a null of its directivity.
const FLAT_PRIOR_ARRIVALS: f32 = 0.15;
/// Beside microphone takes, an ear counts this much for the drivers' responses.
const EAR_WEIGHT: f32 = 0.2;
/// An arrival is retimed within this many periods of its band's top, either way.
const RETIMING_PERIODS: f32 = 0.6;
/// Above this, real drivers and pinnas depart too far from their models to time by.
const TIMING_TOP_HZ: f32 = 12_000.0;

type Spectrum = Vec<Complex32>;

/// The least-squares ratio of some spectra to others.
#[derive(Clone)]
pub struct Ratio {
    cross: Spectrum,
    power: Vec<f32>,
    measured_power: Vec<f32>,
}

impl Ratio {
    pub fn new(frequencies: usize) -> Self {
        Self {
            cross: vec![Complex32::ZERO; frequencies],
            power: vec![0.0; frequencies],
            measured_power: vec![0.0; frequencies],
        }
    }

    pub fn add(&mut self, measured: &[Complex32], modelled: &[Complex32], weight: f32) {
        for (index, (measured, modelled)) in measured.iter().zip(modelled).enumerate() {
            self.cross[index] += measured * modelled.conj() * weight;
            self.power[index] += modelled.norm_sqr() * weight;
            self.measured_power[index] += measured.norm_sqr() * weight;
        }
    }

    fn add_ratio(&mut self, other: &Self, weight: f32) {
        for index in 0..self.cross.len() {
            self.cross[index] += other.cross[index] * weight;
            self.power[index] += other.power[index] * weight;
            self.measured_power[index] += other.measured_power[index] * weight;
        }
    }

    /// 0 where nothing was modelled.
    pub fn values(&self) -> Spectrum {
        let floor = 1e-6 * self.power.iter().copied().fold(1e-25, f32::max);
        self.cross
            .iter()
            .zip(&self.power)
            .map(|(cross, power)| cross / (power + floor))
            .collect()
    }

    /// The ratio of their levels, whatever their phases.
    pub fn levels(&self) -> Vec<f32> {
        let level = |(measured, modelled): (&f32, &f32)| (measured / modelled.max(1e-25)).sqrt();
        self.measured_power
            .iter()
            .zip(&self.power)
            .map(level)
            .collect()
    }

    /// One value for all frequencies.
    fn overall(&self, widths_hz: &[f32]) -> Complex32 {
        let cross: Complex32 = self
            .cross
            .iter()
            .zip(widths_hz)
            .map(|(cross, width_hz)| cross * width_hz)
            .sum();
        let power: f32 = self
            .power
            .iter()
            .zip(widths_hz)
            .map(|(power, width_hz)| power * width_hz)
            .sum();
        cross / power.max(f32::MIN_POSITIVE)
    }
}

pub struct Responses<'a> {
    survey: &'a Survey<'a>,
    gates: &'a Gates,
    pub directs: Vec<Direct>,
    /// `[placement][side]`, signed.
    pub gains: Vec<[f32; 2]>,
    /// `[pickup][group]`, as a mean over directions.
    pub pickups: Vec<Vec<Spectrum>>,
    /// `[ear][group][direction]`
    pinnas: Vec<Vec<Vec<Spectrum>>>,
    /// `[driver]`, against its group. A reversed driver's is near -1.
    pub drivers: Vec<Spectrum>,
}

impl<'a> Responses<'a> {
    pub fn fit(survey: &'a Survey, gates: &'a Gates, directs: Vec<Direct>) -> Self {
        let flat = vec![Complex32::ONE; gates.hz.len()];
        let mut responses = Self {
            survey,
            gates,
            directs,
            gains: vec![[1.0; 2]; survey.placements.len()],
            pickups: vec![vec![flat.clone(); survey.group_count()]; PICKUPS],
            pinnas: Vec::new(),
            drivers: vec![flat; survey.rig.drivers.len()],
        };
        responses.guess_gains_and_polarities();
        for _ in 0..ROUNDS {
            responses.fit_pickups();
            responses.fit_drivers();
            responses.fit_gains();
        }
        responses.fit_pickups();
        responses
    }

    /// Which microphone or ear heard `arrival`.
    pub fn pickup_of(&self, arrival: &Arrival) -> usize {
        self.survey.placements[arrival.placement]
            .listener
            .map_or(MICROPHONE, |listener| 2 * listener + arrival.side)
    }

    pub fn gain_of(&self, arrival: &Arrival) -> f32 {
        self.gains[arrival.placement][arrival.side]
    }

    pub fn has_microphone(&self) -> bool {
        self.survey
            .placements
            .iter()
            .any(|placement| placement.listener.is_none())
    }

    pub fn all(&self) -> impl Iterator<Item = (&Arrival, &Direct)> {
        self.survey.arrivals.iter().zip(&self.directs)
    }

    /// 1 or -1: whether the driver's response agrees with its group's.
    pub fn polarity(&self, driver: usize) -> f32 {
        self.in_band(driver, &self.drivers[driver]).re.signum()
    }

    /// The mean of `spectrum` over the driver's band, evenly in log frequency.
    pub fn in_band(&self, driver: usize, spectrum: &[Complex32]) -> Complex32 {
        let [low_hz, high_hz] = self.survey.rig.drivers[driver].band_hz;
        let from = self.gates.index_of(
            low_hz
                .max(self.gates.resolution_hz(driver))
                .min(high_hz / 1.25),
        );
        let to = self
            .gates
            .index_of(high_hz.min(TIMING_TOP_HZ.max(1.25 * low_hz)));
        let weight = |index: usize| self.gates.widths_hz[index] / self.gates.hz[index];
        let sum: Complex32 = (from..=to)
            .map(|index| spectrum[index] * weight(index))
            .sum();
        sum / (from..=to).map(weight).sum::<f32>()
    }

    /// `[arrival]`: how much later than expected each is, against its own driver's response.
    pub fn lags_s(&self) -> Vec<f64> {
        const STEPS: usize = 12;
        let lag_s = |(arrival, direct): (&Arrival, &Direct)| {
            let pickup = &self.pickups[self.pickup_of(arrival)][self.survey.groups[arrival.driver]];
            let template = self.template(arrival, direct, &[pickup, &self.drivers[arrival.driver]]);
            let [low_hz, high_hz] = self.survey.rig.drivers[arrival.driver].band_hz;
            let top_hz = high_hz.min(TIMING_TOP_HZ.max(1.5 * low_hz));
            let step_s = f64::from(RETIMING_PERIODS / top_hz) / STEPS as f64;
            let mut correlation = [0.0; 2 * STEPS + 1];
            for (index, &hz) in self
                .gates
                .hz
                .iter()
                .enumerate()
                .take_while(|(_, hz)| **hz <= 1.25 * top_hz)
            {
                let step = delay_phasor(hz, -step_s);
                let cross =
                    direct.measured[index] * template[index].conj() * self.gates.widths_hz[index];
                let mut turned = cross * delay_phasor(hz, STEPS as f64 * step_s);
                for sum in &mut correlation {
                    *sum += turned.re;
                    turned *= step;
                }
            }
            let top = index_of_largest(correlation.map(f64::from));
            (refined_peak(&correlation, top) - STEPS as f64) * step_s
        };
        self.all().map(lag_s).collect()
    }

    /// The modelled spectrum, times the take's gain and `factors`.
    pub fn template(&self, arrival: &Arrival, direct: &Direct, factors: &[&Spectrum]) -> Spectrum {
        let gain = self.gain_of(arrival);
        let value = |(index, modelled): (usize, &Complex32)| {
            factors
                .iter()
                .fold(modelled * gain, |product, factor| product * factor[index])
        };
        direct.modelled.iter().enumerate().map(value).collect()
    }

    /// Takes may differ in gain and polarity, and so may drivers. Each is first judged against the
    /// strongest arrival of its kind, so that the sums that follow do not cancel.
    fn guess_gains_and_polarities(&mut self) {
        let Survey {
            placements,
            groups,
            rig,
            ..
        } = self.survey;
        // `[placement][side][driver]`
        let mut levels =
            vec![[0, 1].map(|_| vec![Complex32::ZERO; rig.drivers.len()]); placements.len()];
        for (arrival, direct) in self.all() {
            let mut ratio = Ratio::new(self.gates.hz.len());
            ratio.add(&direct.measured, &direct.modelled, 1.0);
            // The lowest octaves of a band are the least upset by a rough arrival time.
            let from_hz = rig.drivers[arrival.driver].band_hz[0]
                .max(self.gates.resolution_hz(arrival.driver));
            let count = self.gates.index_of(3.0 * from_hz);
            levels[arrival.placement][arrival.side][arrival.driver] =
                ratio.overall(&self.gates.widths_hz[..count]);
        }
        let mut agreements = vec![0.0; rig.drivers.len()];
        for (index, placement) in placements.iter().enumerate() {
            let first = placements
                .iter()
                .position(|other| other.listener == placement.listener)
                .unwrap_or(index);
            for side in 0..placement.sides() {
                let own = &levels[index][side];
                let size = (own.iter().map(Complex32::norm_sqr).sum::<f32>() / own.len() as f32)
                    .sqrt()
                    .max(1e-20);
                let likeness: f32 = own
                    .iter()
                    .zip(&levels[first][side])
                    .map(|(own, first)| (own / size * first.conj()).re)
                    .sum();
                self.gains[index][side] = size.copysign(likeness);
                for (driver, agreement) in agreements.iter_mut().enumerate() {
                    let leader = self
                        .survey
                        .drivers_of(groups[driver])
                        .next()
                        .unwrap_or(driver);
                    *agreement += (own[driver] / size * (own[leader] / size).conj()).re;
                }
            }
        }
        for (response, agreement) in self.drivers.iter_mut().zip(agreements) {
            response.fill(agreement.signum().into());
        }
    }

    fn fit_pickups(&mut self) {
        let empty = Ratio::new(self.gates.hz.len());
        let groups = self.survey.group_count();
        let mut by_direction = vec![vec![vec![empty.clone(); DIRECTIONS]; groups]; PICKUPS];
        let mut counts = vec![vec![0.0f32; groups]; PICKUPS];
        for (arrival, direct) in self.all() {
            let (pickup, group) = (self.pickup_of(arrival), self.survey.groups[arrival.driver]);
            let template = self.template(arrival, direct, &[&self.drivers[arrival.driver]]);
            let weight = self.gain_of(arrival).powi(-2);
            by_direction[pickup][group][direction(direct)].add(
                &direct.trusted(&direct.measured),
                &direct.trusted(&template),
                weight,
            );
            counts[pickup][group] += 1.0;
        }
        self.pinnas = vec![vec![Vec::new(); groups]; EARS];
        for (pickup, group) in
            (0..PICKUPS).flat_map(|pickup| (0..groups).map(move |group| (pickup, group)))
        {
            let ratios = &by_direction[pickup][group];
            let mut whole = empty.clone();
            for ratio in ratios {
                whole.add_ratio(ratio, 1.0);
            }
            self.pickups[pickup][group] = whole.values();
            if pickup != MICROPHONE && counts[pickup][group] > 0.0 {
                let prior_weight = PINNA_PRIOR_ARRIVALS / counts[pickup][group];
                self.pinnas[pickup][group] = (0..DIRECTIONS)
                    .map(|direction| smoothed(ratios, direction, &whole, prior_weight))
                    .collect();
            }
        }
    }

    fn pickup_towards(&self, arrival: &Arrival, direct: &Direct) -> &Spectrum {
        let group = self.survey.groups[arrival.driver];
        match self.pickup_of(arrival) {
            MICROPHONE => &self.pickups[MICROPHONE][group],
            ear => &self.pinnas[ear][group][direction(direct)],
        }
    }

    fn fit_drivers(&mut self) {
        let frequencies = self.gates.hz.len();
        let mut ratios = vec![Ratio::new(frequencies); self.drivers.len()];
        let arrivals_each = (self.directs.len() / self.drivers.len()) as f32;
        let broadband = |driver: usize| self.in_band(driver, &self.drivers[driver]);
        let broadbands: Vec<Complex32> = (0..self.drivers.len()).map(broadband).collect();
        for (arrival, direct) in self.all() {
            let pickup = self.pickup_towards(arrival, direct);
            let template = self.template(arrival, direct, &[pickup]);
            let trust = if self.pickup_of(arrival) == MICROPHONE {
                1.0
            } else {
                EAR_WEIGHT
            };
            let weight = trust * self.gain_of(arrival).powi(-2);
            ratios[arrival.driver].add(
                &direct.trusted(&direct.measured),
                &direct.trusted(&template),
                weight,
            );

            let on_axis: Spectrum = direct
                .on_axis
                .iter()
                .zip(pickup)
                .map(|(size, pickup)| size * pickup)
                .collect();
            let flat: Spectrum = on_axis
                .iter()
                .map(|value| value * broadbands[arrival.driver])
                .collect();
            ratios[arrival.driver].add(
                &flat,
                &on_axis,
                trust * FLAT_PRIOR_ARRIVALS / arrivals_each,
            );
        }
        self.drivers = ratios.iter().map(Ratio::values).collect();

        let polarities: Vec<f32> = (0..self.drivers.len())
            .map(|driver| self.polarity(driver))
            .collect();
        for group in 0..self.survey.group_count() {
            let members = self.survey.drivers_of(group);
            let count = members.clone().count() as f32;
            for index in 0..frequencies {
                let sum: Complex32 = members
                    .clone()
                    .map(|driver| self.drivers[driver][index] * polarities[driver])
                    .sum();
                for driver in members.clone() {
                    // Outside the band there is nothing to compare.
                    let value = &mut self.drivers[driver][index];
                    *value = if sum.norm() > 0.1 * count {
                        *value / sum * count
                    } else {
                        polarities[driver].into()
                    };
                }
            }
        }
    }

    fn fit_gains(&mut self) {
        let mut ratios = vec![[0, 1].map(|_| Ratio::new(self.gates.hz.len())); self.gains.len()];
        for (arrival, direct) in self.all() {
            let factors = [
                self.pickup_towards(arrival, direct),
                &self.drivers[arrival.driver],
            ];
            let template = self.template(arrival, direct, &factors);
            ratios[arrival.placement][arrival.side].add(
                &direct.measured,
                &template,
                self.gain_of(arrival).powi(-2),
            );
        }
        // Evenly in log frequency, so that the treble, which is the least sure, does not decide.
        let weights: Vec<f32> = self
            .gates
            .widths_hz
            .iter()
            .zip(&self.gates.hz)
            .map(|(width_hz, hz)| width_hz / hz.max(500.0))
            .collect();
        for (gains, ratios) in self.gains.iter_mut().zip(ratios) {
            for (gain, ratio) in gains.iter_mut().zip(ratios) {
                *gain *= ratio.overall(&weights).re.clamp(0.5, 2.0);
            }
        }
    }
}

fn direction(direct: &Direct) -> usize {
    ((direct.azimuth_rad / TAU + 1.0) * DIRECTIONS as f32).round() as usize % DIRECTIONS
}

/// An ear's response towards one direction, from the arrivals around it.
fn smoothed(
    by_direction: &[Ratio],
    direction: usize,
    whole: &Ratio,
    prior_weight: f32,
) -> Spectrum {
    let step_deg = 360.0 / DIRECTIONS as f32;

    let reach = (3.0 * PINNA_SMOOTHING_DEG / step_deg) as isize;
    let mut sum = Ratio::new(whole.cross.len());
    sum.add_ratio(whole, prior_weight);
    for offset in -reach..=reach {
        let neighbour = (direction as isize + offset).rem_euclid(DIRECTIONS as isize) as usize;
        let weight = (-0.5 * (offset as f32 * step_deg / PINNA_SMOOTHING_DEG).powi(2)).exp();
        sum.add_ratio(&by_direction[neighbour], weight);
    }
    sum.values()
}
