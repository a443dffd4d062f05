//! A response's phase, in two parts: the minimum phase that its levels imply, and the excess.

use std::f32::consts::{LN_10, TAU};

use bsann_acoustics::{Response, log_position, log_spaced_hz};
use bsann_dsp::{interpolate_log, minimum_phase_log, unwrapped};
use num_complex::Complex32;

use super::measurement::{Measurement, SMOOTHING_OCTAVES};

const POINTS_PER_HALF_OCTAVE: usize = 12;
const CEPSTRUM_LENGTH: usize = 1 << 18;
/// The spectrum is so wide that the slopes at both ends of the grid can go on as a driver's would.
const CEPSTRUM_BIN_HZ: f32 = 384_000.0 / CEPSTRUM_LENGTH as f32;
/// How many times the band is sampled for its excess phase.
const EXCESS_POINTS: usize = 300;
/// The microphone's delay is sought this far either way, which is about 7 m.
const MOST_DELAY_S: f32 = 0.02;
/// A phase that fits its best delay worse than this is taken for noise.
const LEAST_FIT: f32 = 0.5;

/// On the grid.
pub fn minimum_phase_rad(grid_hz: &[f32], levels_db: &[f32]) -> Vec<f32> {
    let logs = minimum_phase_log(log_amplitudes(grid_hz, levels_db));
    let phase_rad = |hz: &f32| {
        let bin = (hz / CEPSTRUM_BIN_HZ).round() as usize;
        logs[bin].im
    };
    grid_hz.iter().map(phase_rad).collect()
}

/// The natural logarithm of the amplitude in each bin, against that in the middle of the grid.
fn log_amplitudes(grid_hz: &[f32], levels_db: &[f32]) -> impl Iterator<Item = f32> {
    let fall_db_per_octave = |inner: usize, end: usize| {
        let half_octave_fall_db = levels_db[inner] - levels_db[end];
        2.0 * half_octave_fall_db.clamp(0.0, 12.0)
    };
    let last = grid_hz.len() - 1;
    let low_db_per_octave = fall_db_per_octave(POINTS_PER_HALF_OCTAVE, 0);
    let high_db_per_octave = fall_db_per_octave(last - POINTS_PER_HALF_OCTAVE, last);
    let [first_hz, last_hz] = [grid_hz[0], grid_hz[last]];
    let middle_db = levels_db[grid_hz.len() / 2];
    let log_amplitude = move |bin: usize| {
        // This stands for 0 Hz in a mean of the logarithm over the first half bin.
        let hz = (bin as f32).max(0.18) * CEPSTRUM_BIN_HZ;
        let octaves_below = (first_hz / hz).max(1.0).log2();
        let octaves_above = (hz / last_hz).max(1.0).log2();
        let fall_db = low_db_per_octave * octaves_below + high_db_per_octave * octaves_above;
        let level_db = interpolate_log(grid_hz, levels_db, hz) - fall_db;
        (level_db - middle_db) * LN_10 / 20.0
    };
    (0..=CEPSTRUM_LENGTH / 2).map(log_amplitude)
}

/// The measured phase less the minimum phase, at one row of a measurement.
struct Excess {
    hz: f32,
    phasor: Complex32,
}

impl Excess {
    fn without_delay(&self, delay_s: f32) -> Complex32 {
        self.phasor * Complex32::cis(TAU * self.hz * delay_s)
    }
}

/// What the measured phase has beyond minimum phase and a pure delay, which is the microphone's
/// distance: polarity, and any all-pass behaviour. `None` if there is no phase, or if it is noise.
pub fn excess_phase_rad(
    measurement: &Measurement,
    grid_hz: &[f32],
    minimum_rad: &[f32],
    band_hz: [f32; 2],
) -> Option<Vec<f32>> {
    let phase_deg = measurement.phase_deg.as_ref()?;
    let mut excesses = Vec::new();
    for near_hz in log_spaced_hz(band_hz, EXCESS_POINTS) {
        // Whole rows, since phase with a delay in it cannot be interpolated.
        let (row, _) = log_position(&measurement.hz, near_hz);
        let hz = measurement.hz[row];
        let excess_rad = phase_deg[row].to_radians() - interpolate_log(grid_hz, minimum_rad, hz);
        excesses.push(Excess {
            hz,
            phasor: Complex32::cis(excess_rad),
        });
    }
    let delay_s = microphone_delay_s(&excesses, band_hz[1])?;
    let wrapped_rad = grid_hz
        .iter()
        .map(|&hz| smoothed_rad(&excesses, delay_s, hz));
    Some(unwrapped(wrapped_rad))
}

/// A coarse search in eighths of the shortest period, then a fine one around its result.
fn microphone_delay_s(excesses: &[Excess], top_hz: f32) -> Option<f32> {
    let best_near = |centre_s: f32, step_s: f32, steps: i32| {
        (-steps..=steps)
            .map(|step| centre_s + step as f32 * step_s)
            .map(|delay_s| (delay_s, fit(excesses, delay_s)))
            .max_by(|(_, a_fit), (_, b_fit)| a_fit.total_cmp(b_fit))
    };
    let step_s = 0.125 / top_hz;
    let (rough_s, _) = best_near(0.0, step_s, (MOST_DELAY_S / step_s) as i32)?;
    let (delay_s, best_fit) = best_near(rough_s, step_s / 20.0, 20)?;
    if best_fit < LEAST_FIT {
        return None;
    }
    Some(delay_s)
}

/// From 0 to 1, which is for nothing but this delay, in either polarity.
fn fit(excesses: &[Excess], delay_s: f32) -> f32 {
    let sum: f32 = excesses
        .iter()
        .map(|excess| excess.without_delay(delay_s).re)
        .sum();
    sum.abs() / excesses.len() as f32
}

/// The angle of a weighted mean around `hz`. Outside the band it keeps its value at the edge.
fn smoothed_rad(excesses: &[Excess], delay_s: f32, hz: f32) -> f32 {
    let centre_hz = hz.clamp(excesses[0].hz, excesses[excesses.len() - 1].hz);
    let weighted = |excess: &Excess| {
        let distance = (excess.hz / centre_hz).log2() / (2.0 * SMOOTHING_OCTAVES);
        // The tail keeps a sparse table from leaving a frequency with no row in reach.
        let weight = 1.0 / (1.0 + distance.powi(6));
        excess.without_delay(delay_s) * weight
    };
    let sum: Complex32 = excesses.iter().map(weighted).sum();
    sum.arg()
}

/// The minimum-phase response with these levels, as a table that `source` names.
pub fn minimum_phase_table(source: &str, level_db: impl Fn(f32) -> f32) -> Response {
    let hz = Response::grid_hz();
    let db: Vec<f32> = hz.iter().map(|&hz| level_db(hz)).collect();
    let phase_rad = minimum_phase_rad(&hz, &db);
    Response::Measured {
        source: source.to_owned(),
        phase_deg: phase_rad.into_iter().map(f32::to_degrees).collect(),
        hz,
        db,
    }
}
