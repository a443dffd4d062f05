//! Splits the direct sounds into what each driver does and what each microphone or ear does:
//!
//! ```text
//! measured = modelled · take's gain · pickup(group, direction, f) · driver(f)
//! ```
//!
//! The three factors are fitted in turn. A group's drivers average 1, so all that they share is in
//! the pickup. For a microphone that is the group's own response; for an ear it is mostly the
//! pinna, which changes with direction.

use bsann_acoustics::EARS;
use num_complex::Complex32;

use super::direct::{Direct, Gates};
use super::pinna::{ArrivalsByDirection, Pinna};
use super::ratio::{Ratio, Spectrum};
use crate::array::arrivals::survey::{Arrival, Survey};

/// The four ears, then the microphone.
pub const PICKUPS: usize = EARS + 1;
pub const MICROPHONE: usize = EARS;
const ROUNDS: usize = 4;
/// A driver leans to a flat response as if this many arrivals on its axis had shown that. It
/// decides where the takes saw the driver only near a null of its directivity.
const FLAT_PRIOR_ARRIVALS: f32 = 0.15;
/// Beside microphone takes, an ear counts this much for the drivers' responses.
const EAR_WEIGHT: f32 = 0.2;
/// Where a group's drivers sum to less than this share of their number, it was not heard.
const LEAST_GROUP_SHARE: f32 = 0.1;

pub struct Responses<'a> {
    pub survey: &'a Survey<'a>,
    pub gates: &'a Gates,
    /// `[arrival]`
    pub directs: Vec<Direct>,
    /// `[point][side]`, signed.
    pub gains: Vec<[f32; 2]>,
    /// `[pickup][group]`, as a mean over directions.
    pub pickups: Vec<Vec<Spectrum>>,
    /// `[ear][group]`
    pinnas: Vec<Vec<Pinna>>,
    /// `[driver]`, against its group. That of one with inverted polarity is near -1.
    pub drivers: Vec<Spectrum>,
}

impl<'a> Responses<'a> {
    pub fn fit(survey: &'a Survey, gates: &'a Gates, directs: Vec<Direct>) -> Self {
        let flat = vec![Complex32::ONE; gates.hz.len()];
        let mut responses = Self {
            survey,
            gates,
            directs,
            gains: vec![[1.0; 2]; survey.points.len()],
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
        let listener = self.survey.points[arrival.point].listener;
        listener.map_or(MICROPHONE, |listener| 2 * listener + arrival.side)
    }

    pub fn gain_of(&self, arrival: &Arrival) -> f32 {
        self.gains[arrival.point][arrival.side]
    }

    /// So that a quiet take counts as much as a loud one.
    pub fn weight_of(&self, arrival: &Arrival) -> f32 {
        self.gain_of(arrival).powi(-2)
    }

    pub fn all(&self) -> impl Iterator<Item = (&Arrival, &Direct)> {
        self.survey.arrivals.iter().zip(&self.directs)
    }

    /// 1 or -1: whether the driver's response agrees with its group's.
    pub fn polarity(&self, driver: usize) -> f32 {
        self.gates
            .in_band(driver, &self.drivers[driver])
            .re
            .signum()
    }

    /// The modelled spectrum, times the take's gain and `factors`.
    pub fn template(&self, arrival: &Arrival, direct: &Direct, factors: &[&Spectrum]) -> Spectrum {
        let gain = self.gain_of(arrival);
        let mut template: Spectrum = direct.modelled.iter().map(|value| value * gain).collect();
        for factor in factors {
            for (value, factor) in template.iter_mut().zip(*factor) {
                *value *= factor;
            }
        }
        template
    }

    /// What all three factors make of an arrival.
    pub fn fitted(&self, arrival: &Arrival, direct: &Direct) -> Spectrum {
        let pickup = self.pickup_towards(arrival, direct);
        self.template(arrival, direct, &[pickup, &self.drivers[arrival.driver]])
    }

    fn pickup_towards(&self, arrival: &Arrival, direct: &Direct) -> &Spectrum {
        let group = self.survey.groups[arrival.driver];
        match self.pickup_of(arrival) {
            MICROPHONE => &self.pickups[MICROPHONE][group],
            ear => self.pinnas[ear][group].towards(direct.azimuth_rad),
        }
    }

    /// `[point][side][driver]`: measured over modelled, in the lowest octaves of each band.
    /// Those are the least upset by a rough arrival time.
    fn rough_levels(&self) -> Vec<[Spectrum; 2]> {
        let Survey { points, rig, .. } = self.survey;
        let silence = vec![Complex32::ZERO; rig.drivers.len()];
        let mut levels = vec![[silence.clone(), silence]; points.len()];
        for (arrival, direct) in self.all() {
            let mut ratio = Ratio::new(self.gates.hz.len());
            ratio.add(&direct.measured, &direct.modelled, 1.0);
            let low_hz = rig.drivers[arrival.driver].band_hz[0];
            let from_hz = low_hz.max(self.gates.resolution_hz(arrival.driver));
            let widths_hz = &self.gates.widths_hz[..self.gates.index_of(3.0 * from_hz)];
            levels[arrival.point][arrival.side][arrival.driver] = ratio.overall(widths_hz);
        }
        levels
    }

    /// Takes may differ in gain and polarity, and so may drivers. Each is first judged against the
    /// first of its kind, so that the sums that follow do not cancel.
    fn guess_gains_and_polarities(&mut self) {
        let survey = self.survey;
        let levels = self.rough_levels();
        let mut agreements = vec![0.0; self.drivers.len()];
        for (index, point) in survey.points.iter().enumerate() {
            let mut points = survey.points.iter();
            let first = points.position(|other| other.listener == point.listener);
            for side in 0..point.sides() {
                let own = &levels[index][side];
                let power = own.iter().map(Complex32::norm_sqr).sum::<f32>() / own.len() as f32;
                let size = power.sqrt().max(1e-20);
                let pairs = own.iter().zip(&levels[first.unwrap_or(index)][side]);
                let likeness: f32 = pairs
                    .map(|(own, first)| (own / size * first.conj()).re)
                    .sum();
                self.gains[index][side] = size.copysign(likeness);

                for (driver, agreement) in agreements.iter_mut().enumerate() {
                    let leader = survey.drivers_of(survey.groups[driver]).next();
                    let leader = own[leader.unwrap_or(driver)];
                    *agreement += (own[driver] / size * (leader / size).conj()).re;
                }
            }
        }
        for (response, agreement) in self.drivers.iter_mut().zip(agreements) {
            response.fill(agreement.signum().into());
        }
    }

    fn fit_pickups(&mut self) {
        let nothing = ArrivalsByDirection::new(self.gates.hz.len());
        let mut heard = vec![vec![nothing; self.survey.group_count()]; PICKUPS];
        for (arrival, direct) in self.all() {
            let template = self.template(arrival, direct, &[&self.drivers[arrival.driver]]);
            heard[self.pickup_of(arrival)][self.survey.groups[arrival.driver]].add(
                direct.azimuth_rad,
                &direct.trusted(&direct.measured),
                &direct.trusted(&template),
                self.weight_of(arrival),
            );
        }
        for (pickups, groups) in self.pickups.iter_mut().zip(&heard) {
            *pickups = groups.iter().map(|heard| heard.whole().values()).collect();
        }
        let ears = heard[..EARS].iter();
        self.pinnas = ears
            .map(|groups| groups.iter().map(ArrivalsByDirection::pinna).collect())
            .collect();
    }

    fn fit_drivers(&mut self) {
        let mut ratios = vec![Ratio::new(self.gates.hz.len()); self.drivers.len()];
        let arrivals_each = (self.directs.len() / self.drivers.len()) as f32;
        for (arrival, direct) in self.all() {
            let pickup = self.pickup_towards(arrival, direct);
            let template = self.template(arrival, direct, &[pickup]);
            let is_at_ear = self.pickup_of(arrival) != MICROPHONE;
            let trust = if is_at_ear { EAR_WEIGHT } else { 1.0 };
            let ratio = &mut ratios[arrival.driver];
            ratio.add(
                &direct.trusted(&direct.measured),
                &direct.trusted(&template),
                trust * self.weight_of(arrival),
            );

            let broadband = self
                .gates
                .in_band(arrival.driver, &self.drivers[arrival.driver]);
            let on_axis = direct.on_axis.iter().zip(pickup);
            let on_axis: Spectrum = on_axis.map(|(size, pickup)| size * pickup).collect();
            let flat: Spectrum = on_axis.iter().map(|value| value * broadband).collect();
            ratio.add(&flat, &on_axis, trust * FLAT_PRIOR_ARRIVALS / arrivals_each);
        }
        self.drivers = ratios.iter().map(Ratio::values).collect();
        for group in 0..self.survey.group_count() {
            self.divide_by_mean(group);
        }
    }

    /// Leaves each of a group's drivers only what sets it apart.
    fn divide_by_mean(&mut self, group: usize) {
        let members = self.survey.drivers_of(group);
        let members: Vec<(usize, f32)> = members
            .map(|driver| (driver, self.polarity(driver)))
            .collect();
        for index in 0..self.gates.hz.len() {
            let signed = members
                .iter()
                .map(|&(driver, sign)| self.drivers[driver][index] * sign);
            let mean = signed.sum::<Complex32>() / members.len() as f32;
            for &(driver, polarity) in &members {
                let value = &mut self.drivers[driver][index];
                *value = if mean.norm() > LEAST_GROUP_SHARE {
                    *value / mean
                } else {
                    polarity.into()
                };
            }
        }
    }

    fn fit_gains(&mut self) {
        let nothing = Ratio::new(self.gates.hz.len());
        let mut ratios = vec![[nothing.clone(), nothing]; self.gains.len()];
        for (arrival, direct) in self.all() {
            let ratio = &mut ratios[arrival.point][arrival.side];
            ratio.add(
                &direct.measured,
                &self.fitted(arrival, direct),
                self.weight_of(arrival),
            );
        }
        // Evenly in log frequency, so that the treble, which is the least sure, does not decide.
        let widths = self.gates.widths_hz.iter().zip(&self.gates.hz);
        let weights: Vec<f32> = widths
            .map(|(width_hz, hz)| width_hz / hz.max(500.0))
            .collect();
        for (gain, ratio) in self.gains.iter_mut().flatten().zip(ratios.iter().flatten()) {
            *gain *= ratio.overall(&weights).re.clamp(0.5, 2.0);
        }
    }
}
