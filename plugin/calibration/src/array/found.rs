//! The array as found, as an ordinary rig: places, trims and measured responses.
//!
//! However wrong a measurement is, no driver is lifted by more than `MOST_TRIM_LIFT_DB` and
//! `MOST_SHAPE_LIFT_DB` together, and its band stays as the table has it.

use std::f32::consts::{PI, TAU};

use bsann_acoustics::{Driver, Response, Rig, Trim, log_position, log_spaced_hz};
use glam::Vec3;
use num_complex::Complex32;

use super::direct::Gates;
use super::geometry::Geometry;
use super::responses::{MICROPHONE, PICKUPS, Ratio, Responses};
use super::survey::Survey;
use crate::signal::median;

/// If a weak driver needs more than this, the others are turned down instead.
const MOST_TRIM_LIFT_DB: f32 = 6.0;
/// A dip is filled by this much at most.
const MOST_SHAPE_LIFT_DB: f32 = 6.0;
const MOST_SHAPE_CUT_DB: f32 = 15.0;
/// The found responses are tables over this range, at about 24 points an octave.
const TABLE_HZ: [f32; 2] = [10.0, 24_000.0];
const TABLE_POINTS: usize = 270;
/// The long gates hold reflections too, which average out over places. Their result counts half
/// with this many.
const BASS_HALF_TRUST_PLACEMENTS: f32 = 6.0;

/// How one driver differs from its table. The calibrated model makes up for all of it.
#[derive(Clone, Debug)]
pub struct DriverFinding {
    /// Its output, from 1.
    pub channel: usize,
    /// From the table's place to the one found.
    pub shift_m: Vec3,
    /// Positive if it plays louder than the others.
    pub gain_db: f32,
    /// Positive if it plays later than the others.
    pub delay_ms: f32,
    /// Wired backwards.
    pub is_reversed: bool,
    /// Its response over the table's, without the gain, delay and polarity above.
    pub shape: Response,
}

/// What a group's drivers share.
struct Common {
    /// On the gates' frequencies.
    spectrum: Vec<Complex32>,
    delay_s: f32,
}

/// `[driver]`. `microphone` is the microphone's own response.
pub fn findings(
    survey: &Survey,
    gates: &Gates,
    geometry: &Geometry,
    responses: &Responses,
    microphone: Option<&Response>,
) -> Vec<DriverFinding> {
    let commons = if responses.has_microphone() {
        heard_by_microphone(survey, gates, responses, microphone)
    } else {
        heard_by_ears(survey, gates, responses)
    };
    let bass = bass_differences(survey, responses);
    let finding = |(driver, about): (usize, &Driver)| {
        let common = &commons[survey.groups[driver]];
        let mut spectrum: Vec<Complex32> = responses.drivers[driver]
            .iter()
            .zip(&common.spectrum)
            .map(|(own, common)| own * common)
            .collect();
        let polarity =
            responses.polarity(driver) * responses.in_band(driver, &common.spectrum).re.signum();
        let magnitudes: Vec<Complex32> = spectrum.iter().map(|value| value.norm().into()).collect();
        let gain = responses.in_band(driver, &magnitudes).re.max(1e-20);
        for value in &mut spectrum {
            *value *= polarity / gain;
        }
        DriverFinding {
            channel: about.channel,
            shift_m: geometry.driver_position_m(survey, driver) - about.position_m,
            gain_db: 20.0 * gain.log10(),
            delay_ms: 1000.0 * (geometry.driver_delay_s(survey, driver) as f32 + common.delay_s),
            is_reversed: polarity < 0.0,
            shape: shape(survey, gates, responses, driver, &spectrum, &bass[driver]),
        }
    };
    let mut findings: Vec<DriverFinding> =
        survey.rig.drivers.iter().enumerate().map(finding).collect();

    // The microphone's gain, polarity and latency are unknown, so only differences count.
    let usual_db = median(findings.iter().map(|finding| finding.gain_db.into())) as f32;
    let usual_ms = median(findings.iter().map(|finding| finding.delay_ms.into())) as f32;
    let is_mostly_reversed = 2 * findings
        .iter()
        .filter(|finding| finding.is_reversed)
        .count()
        > findings.len();
    for finding in &mut findings {
        finding.gain_db -= usual_db;
        finding.delay_ms -= usual_ms;
        finding.is_reversed ^= is_mostly_reversed;
    }
    findings
}

/// The table with the findings in it.
pub fn found_rig(table: &Rig, findings: &[DriverFinding], speed_of_sound_m_s: f32) -> Rig {
    // A trim may not pass the rig's own limit of 12 dB either.
    let excess_db = |(driver, finding): (&Driver, &DriverFinding)| {
        -finding.gain_db - MOST_TRIM_LIFT_DB.min(12.0 - driver.trim.gain_db)
    };
    let lowering_db = table
        .drivers
        .iter()
        .zip(findings)
        .map(excess_db)
        .fold(0.0, f32::max);
    let found = |(driver, finding): (&Driver, &DriverFinding)| Driver {
        position_m: driver.position_m + finding.shift_m,
        response: tabulated(|hz| driver.response.at(hz) * finding.shape.at(hz)),
        trim: Trim {
            gain_db: (driver.trim.gain_db - finding.gain_db - lowering_db).clamp(-24.0, 12.0),
            delay_ms: (driver.trim.delay_ms - finding.delay_ms).clamp(-5.0, 5.0),
            invert: driver.trim.invert != finding.is_reversed,
            ..driver.trim
        },
        ..driver.clone()
    };
    Rig {
        drivers: table.drivers.iter().zip(findings).map(found).collect(),
        speed_of_sound_m_s,
        ..table.clone()
    }
}

/// The opposite of `found_rig`.
pub fn findings_in(table: &Rig, found: &Rig) -> Vec<DriverFinding> {
    let pairs = table.drivers.iter().zip(&found.drivers);
    let gain_db = |(nominal, found): (&Driver, &Driver)| nominal.trim.gain_db - found.trim.gain_db;
    let usual_db = median(pairs.clone().map(|pair| gain_db(pair).into())) as f32;
    let finding = |(nominal, found): (&Driver, &Driver)| DriverFinding {
        channel: nominal.channel,
        shift_m: found.position_m - nominal.position_m,
        gain_db: gain_db((nominal, found)) - usual_db,
        delay_ms: nominal.trim.delay_ms - found.trim.delay_ms,
        is_reversed: nominal.trim.invert != found.trim.invert,
        shape: tabulated(|hz| found.response.at(hz) / nominal.response.at(hz)),
    };
    pairs.map(finding).collect()
}

/// `[group]`: a measurement microphone hears what the drivers share as it is.
fn heard_by_microphone(
    survey: &Survey,
    gates: &Gates,
    responses: &Responses,
    microphone: Option<&Response>,
) -> Vec<Common> {
    let own = |hz: f32| microphone.map_or(Complex32::ONE, |response| response.at(hz));
    let common = |group: usize| {
        let heard = responses.pickups[MICROPHONE][group].iter().zip(&gates.hz);
        Common {
            spectrum: heard.map(|(value, &hz)| value / own(hz)).collect(),
            delay_s: 0.0,
        }
    };
    (0..survey.group_count()).map(common).collect()
}

/// `[group]`: ears cannot tell a group's response from the pinna's. But two groups pass through the
/// same pinna where their bands meet, which gives the gain and delay between them.
fn heard_by_ears(survey: &Survey, gates: &Gates, responses: &Responses) -> Vec<Common> {
    let band_hz = |group: usize| {
        survey
            .drivers_of(group)
            .next()
            .map_or([0.0; 2], |driver| survey.rig.drivers[driver].band_hz)
    };
    let mut rising: Vec<usize> = (0..survey.group_count()).collect();
    rising.sort_by(|&a, &b| band_hz(a)[0].total_cmp(&band_hz(b)[0]));

    // Most of a group is taken to be wired the right way round.
    let majority = |group: usize| {
        survey
            .drivers_of(group)
            .map(|driver| responses.polarity(driver))
            .sum::<f32>()
            .signum()
    };
    let mut gains: Vec<f32> = (0..rising.len()).map(majority).collect();
    let mut delays_s = vec![0.0; rising.len()];
    for pair in rising.windows(2) {
        let (lower, upper) = (pair[0], pair[1]);
        let top_hz = band_hz(lower)[1].min(band_hz(upper)[1]);
        if top_hz < band_hz(upper)[0] {
            continue;
        }
        let shared_hz = (top_hz * band_hz(upper)[0]).sqrt();
        let shared = gates.index_of(shared_hz / 1.07)..gates.index_of(shared_hz * 1.07) + 1;
        let mut ratio = Ratio::new(1);
        for (pickup, index) in
            (0..PICKUPS).flat_map(|pickup| shared.clone().map(move |index| (pickup, index)))
        {
            let heard = &responses.pickups[pickup];
            ratio.add(
                &[heard[upper][index] * majority(upper)],
                &[heard[lower][index] * majority(lower)],
                1.0,
            );
        }
        let (gain, phase_rad) = ratio.values()[0].to_polar();
        gains[upper] *= gain.clamp(0.1, 10.0) * gains[lower].abs();
        delays_s[upper] = delays_s[lower] - phase_rad / (TAU * shared_hz);
    }
    let common = |(gain, delay_s): (f32, f32)| Common {
        spectrum: vec![gain.into(); gates.hz.len()],
        delay_s,
    };
    gains.into_iter().zip(delays_s).map(common).collect()
}

/// `[driver][bass frequency]`: each driver against its group through the long gates.
fn bass_differences(survey: &Survey, responses: &Responses) -> Vec<Vec<Complex32>> {
    let count = responses.directs[0].measured_bass.len();
    let unit_gain = |arrival| 1.0 / responses.gain_of(arrival);
    let mut pickups = vec![vec![Ratio::new(count); survey.group_count()]; PICKUPS];
    for (arrival, direct) in responses.all() {
        let measured = direct
            .measured_bass
            .map(|value| value * unit_gain(arrival) * responses.polarity(arrival.driver));
        pickups[responses.pickup_of(arrival)][survey.groups[arrival.driver]].add(
            &measured,
            &direct.modelled_bass,
            1.0,
        );
    }
    let mut drivers = vec![Ratio::new(count); survey.rig.drivers.len()];
    for (arrival, direct) in responses.all() {
        let measured = direct.measured_bass.map(|value| value * unit_gain(arrival));
        let pickup = pickups[responses.pickup_of(arrival)][survey.groups[arrival.driver]].values();
        let template: Vec<Complex32> = direct
            .modelled_bass
            .iter()
            .zip(pickup)
            .map(|(modelled, pickup)| modelled * pickup)
            .collect();
        drivers[arrival.driver].add(&measured, &template, 1.0);
    }
    drivers.iter().map(Ratio::values).collect()
}

/// One driver's `spectrum` as a smooth, bounded table, carried on past both ends of what was heard.
fn shape(
    survey: &Survey,
    gates: &Gates,
    responses: &Responses,
    driver: usize,
    spectrum: &[Complex32],
    bass: &[Complex32],
) -> Response {
    let [low_hz, high_hz] = survey.rig.drivers[driver].band_hz;
    let measured_top_hz = survey
        .takes
        .iter()
        .map(|take| take.top_hz)
        .fold(0.0, f32::max);
    let to_hz = (1.1 * high_hz).min(0.97 * measured_top_hz).min(20_000.0);
    let from_hz = (0.9 * low_hz).max(gates.resolution_hz(driver)).min(to_hz);
    let smooth = |hz: f32| {
        // A twelfth of an octave either way, where the grid is that fine.
        let near = gates
            .index_of(hz / 1.06)
            .min(gates.index_of(hz).saturating_sub(1))
            ..=gates.index_of(hz * 1.06);
        let reach_hz = (0.06 * hz).max(gates.widths_hz[gates.index_of(hz)]);
        let weight = |index: usize| (1.0 - (gates.hz[index] - hz).abs() / reach_hz).max(1e-6);
        let sum: Complex32 = near
            .clone()
            .map(|index| spectrum[index] * weight(index))
            .sum();
        sum / near.map(weight).sum::<f32>()
    };

    let bass_hz = gates.bass_hz(driver);
    let placements = survey.placements.len() as f32;
    let trust = placements / (placements + BASS_HALF_TRUST_PLACEMENTS);
    let own_at_edge = responses.drivers[driver][gates.index_of(from_hz)];
    let bass_change = |hz: f32| {
        let (below, fraction) = log_position(&bass_hz, hz.max(low_hz));
        let long_gated = bass[below] + (bass[below + 1] - bass[below]) * fraction;
        // It takes over from the short gate across the octave under that gate's resolution.
        let share =
            trust * (2.0 * (1.0 - hz / from_hz)).clamp(0.0, 1.0) * f32::from(low_hz < from_hz);
        1.0 + (long_gated / own_at_edge - 1.0) * share
    };

    tabulated(|hz| {
        let (level, phase_rad) = smooth(hz.clamp(from_hz, to_hz)).to_polar();
        // Any driver's phase difference from its table ends at 0 Hz.
        let held = Complex32::from_polar(level, phase_rad * (hz / from_hz).min(1.0));
        let (level, phase_rad) = (held * bass_change(hz)).to_polar();
        let [least, most] =
            [-MOST_SHAPE_LIFT_DB, MOST_SHAPE_CUT_DB].map(|db| 10f32.powf(db / 20.0));
        if level.is_finite() {
            Complex32::from_polar(level.clamp(least, most), phase_rad)
        } else {
            Complex32::ONE
        }
    })
}

fn tabulated(response: impl Fn(f32) -> Complex32) -> Response {
    let hz = log_spaced_hz(TABLE_HZ, TABLE_POINTS);
    let mut db = Vec::new();
    let mut phase_deg = Vec::new();
    let mut unwrapped_rad = 0.0;
    for &hz in &hz {
        let (level, phase_rad) = response(hz).to_polar();
        unwrapped_rad += (phase_rad - unwrapped_rad + PI).rem_euclid(TAU) - PI;
        db.push((20.0 * level.log10()).clamp(-140.0, 140.0));
        phase_deg.push(unwrapped_rad.to_degrees());
    }
    Response::Measured {
        source: "calibration".to_owned(),
        hz,
        db,
        phase_deg,
    }
}
