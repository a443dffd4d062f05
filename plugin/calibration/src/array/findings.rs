//! What a calibration can truly say of each driver, which is less than it corrects.
//!
//! Drivers of one kind are compared with each other, and that is sure. Between kinds, a crossover
//! or a roll-off that the rig does not state looks just like a delay or an inverted polarity. In
//! the bass the room looks like a gain or a shift. All that is corrected, and not reported.

use bsann_acoustics::{Driver, Response};
use bsann_dsp::{extent, median};
use bsann_engine::Model;
use bsann_engine::unstable::Finding;
use glam::Vec3;
use num_complex::Complex32;

use super::arrivals::survey::{Survey, is_sharp};
use super::correction::Departure;
use super::spectra::direct::Gates;
use super::spectra::group::{Common, majority};
use super::spectra::responses::Responses;
use super::spectra::shape::tabulated;

/// An eighth-order Linkwitz-Riley low-pass delays its band by one period of its corner.
const MOST_FILTER_PERIODS: f32 = 1.1;
/// Two kinds' polarities can be compared if their delays differ by less than this, where they meet.
const COMPARABLE_PERIODS: f32 = 1.0 / 6.0;
/// A polarity is clear if the phase stays within about 60° of it.
const CLEAR_COSINE: f32 = 0.5;
/// Delays within this of each other are one block's.
pub const SAME_DELAY_MS: f32 = 0.06;
/// The reflections move a woofer's arrival by up to a quarter of its shortest wavelength.
const BASS_SHIFT_WAVELENGTHS: f32 = 0.25;

/// How one driver differs from nominal, as far as the takes can tell.
#[derive(Clone, Debug)]
pub struct DriverFinding {
    /// Its output, from 1.
    pub channel: usize,
    /// From its nominal position to the one found.
    pub shift_m: Vec3,
    /// Positive if it plays louder than the others.
    pub gain_db: f32,
    /// Positive if it plays later than the others.
    pub delay_ms: f32,
    /// Whether its polarity is inverted.
    pub is_inverted: bool,
    /// Whether it plays only bass, where the room blurs its gain.
    pub is_bass_only: bool,
    /// Its response over the nominal one, without its gain, delay and polarity.
    pub shape: Response,
}

/// `[driver]`. `commons` is `[group]`.
pub fn findings(
    responses: &Responses,
    commons: &[Common],
    departures: &[Departure],
) -> Vec<Finding> {
    let survey = responses.survey;
    let reference = reference_group(survey);
    let delays_ms = |group: usize| {
        survey
            .drivers_of(group)
            .map(|driver| departures[driver].delay_ms)
    };
    let zero_ms = commonest_ms(&delays_ms(reference).collect::<Vec<_>>());

    let mut findings = vec![Finding::default(); departures.len()];
    for group in 0..survey.group_count() {
        let members = survey.drivers_of(group);
        let first = &survey.rig.drivers[first_of(survey, group)];
        let lag_ms = commonest_ms(&delays_ms(group).collect::<Vec<_>>()) - zero_ms;
        let may_be_filters = lag_ms.abs() < 1000.0 * MOST_FILTER_PERIODS / first.band_hz[1];
        let untold_ms = zero_ms + if may_be_filters { lag_ms } else { 0.0 };
        let gains_db = members.clone().map(|driver| departures[driver].gain_db);
        let untold_db = if is_sharp(first) {
            0.0
        } else {
            median(gains_db)
        };
        let is_group_inverted = is_against(responses, commons, [group, reference], lag_ms);

        for driver in members {
            let departure = &departures[driver];
            let own = clear_polarity(responses.gates, driver, &responses.drivers[driver]);
            let is_against_group = own == Some(-majority(responses, group));
            findings[driver] = Finding {
                shift_m: told_shift_m(survey, driver, departure.shift_m),
                gain_db: departure.gain_db - untold_db,
                delay_ms: departure.delay_ms - untold_ms,
                is_inverted: own.is_some() && is_against_group != is_group_inverted,
            };
        }
    }
    let inverted = findings
        .iter()
        .filter(|finding| finding.is_inverted)
        .count();
    if 2 * inverted > findings.len() {
        findings
            .iter_mut()
            .for_each(|finding| finding.is_inverted ^= true);
    }
    findings
}

/// `[driver]`: those that a calibrated model holds. One from release 0.2.0 holds only its
/// corrections, and reported them all.
pub fn findings_in(model: &Model) -> Vec<DriverFinding> {
    let pairs = model.nominal().drivers.iter().zip(&model.rig().drivers);
    let gain_db =
        |(specified, found): (&Driver, &Driver)| specified.trim.gain_db - found.trim.gain_db;
    let usual_db = median(pairs.clone().map(gain_db));
    let stored = model
        .calibration()
        .map_or(&[][..], |calibration| &calibration.findings);

    let mut findings = Vec::new();
    for (driver, (specified, found)) in pairs.enumerate() {
        let finding = stored.get(driver).copied().unwrap_or(Finding {
            shift_m: found.position_m - specified.position_m,
            gain_db: gain_db((specified, found)) - usual_db,
            delay_ms: specified.trim.delay_ms - found.trim.delay_ms,
            is_inverted: specified.trim.invert != found.trim.invert,
        });
        findings.push(DriverFinding {
            channel: specified.channel,
            shift_m: finding.shift_m,
            gain_db: finding.gain_db,
            delay_ms: finding.delay_ms,
            is_inverted: finding.is_inverted,
            is_bass_only: !is_sharp(specified),
            shape: tabulated(|hz| found.response.at(hz) / specified.response.at(hz)),
        });
    }
    findings
}

fn first_of(survey: &Survey, group: usize) -> usize {
    survey.drivers_of(group).next().unwrap_or(0)
}

/// Of those that reach highest, the one with the most drivers.
fn reference_group(survey: &Survey) -> usize {
    let rank = |&group: &usize| {
        let top_hz = survey.rig.drivers[first_of(survey, group)].band_hz[1];
        (
            top_hz.min(10_000.0) as usize,
            survey.drivers_of(group).count(),
        )
    };
    (0..survey.group_count())
        .rev()
        .max_by_key(rank)
        .unwrap_or(0)
}

/// The delay that most drivers share. Of two that are about as common, the earlier, since hardware
/// only ever adds delay.
fn commonest_ms(delays_ms: &[f32]) -> f32 {
    let near = |centre_ms: f32| {
        let delays_ms = delays_ms.iter().copied();
        delays_ms.filter(move |delay_ms| (delay_ms - centre_ms).abs() < SAME_DELAY_MS)
    };
    let most = delays_ms
        .iter()
        .map(|&delay_ms| near(delay_ms).count())
        .max();
    let is_common = |&delay_ms: &f32| 4 * near(delay_ms).count() >= 3 * most.unwrap_or(0);
    let [earliest_ms, _] = extent(delays_ms.iter().copied().filter(is_common));
    median(near(earliest_ms))
}

/// Whether most of the first group clearly has the opposite polarity to most of the second. Its
/// delay is `lag_ms` more.
fn is_against(responses: &Responses, commons: &[Common], groups: [usize; 2], lag_ms: f32) -> bool {
    let Responses { survey, gates, .. } = responses;
    let firsts = groups.map(|group| first_of(survey, group));
    let [own, other] = firsts.map(|driver| &survey.rig.drivers[driver]);
    let meeting_hz = own.band_hz[0]
        .max(other.band_hz[0])
        .max(gates.resolution_hz(firsts[0]));
    let are_comparable = is_sharp(own) && (lag_ms / 1000.0 * meeting_hz).abs() < COMPARABLE_PERIODS;
    let [own_sign, other_sign] = [0, 1].map(|which| {
        let sign = clear_polarity(gates, firsts[which], &commons[groups[which]].spectrum)?;
        Some(sign * majority(responses, groups[which]))
    });
    are_comparable
        && own_sign
            .zip(other_sign)
            .is_some_and(|(own, other)| own != other)
}

/// 1 or -1, if both the whole band and its lowest octave have that sign. An all-pass has neither.
fn clear_polarity(gates: &Gates, driver: usize, spectrum: &[Complex32]) -> Option<f32> {
    let band = gates.band(driver);
    let octave_up = gates
        .index_of(2.0 * gates.hz[*band.start()])
        .min(*band.end());
    let [lowest, whole] = [*band.start()..=octave_up, band].map(|indices| {
        let level = gates.mean(indices.clone(), |index| spectrum[index].norm().into());
        gates.mean(indices, |index| spectrum[index]).re / level.re
    });
    let is_clear = lowest * whole > 0.0 && lowest.abs().min(whole.abs()) > CLEAR_COSINE;
    is_clear.then_some(whole.signum())
}

fn told_shift_m(survey: &Survey, driver: usize, shift_m: Vec3) -> Vec3 {
    let about = &survey.rig.drivers[driver];
    let wavelength_m = survey.rig.speed_of_sound_m_s / about.band_hz[1];
    if is_sharp(about) || shift_m.length() > BASS_SHIFT_WAVELENGTHS * wavelength_m {
        shift_m
    } else {
        Vec3::ZERO
    }
}
