//! From a raw measurement to the smooth response that a model holds and inverts.

use std::f32::consts::{PI, TAU};

use anyhow::{Result, ensure};
use bsann_acoustics::{Response, TOP_HZ, log_position, log_spaced_hz, power_db};
use bsann_dsp::raised_cosine;
use num_complex::Complex32;

use super::Measurement;

const RANGE_HZ: [f32; 2] = [10.0, 24_000.0];
/// 24 an octave.
const POINTS: usize = 270;
/// Finer detail than this differs from driver to driver, and would ring for longer than the filters
/// last.
const SMOOTHING_OCTAVES: f32 = 1.0 / 6.0;
/// Beyond its ends a response keeps its slope, down by at most this much.
const DEEPEST_DB: f32 = 60.0;

impl Measurement {
    /// The response of a driver that is used over `band_hz`.
    pub fn response(&self, source: &str, band_hz: [f32; 2], offset_db: f32) -> Result<Response> {
        let (band_hz, [first_hz, last_hz]) = (band_hz.map(|hz| hz.min(TOP_HZ)), self.range_hz());
        ensure!(
            first_hz <= band_hz[0] * 1.13 && last_hz >= band_hz[1] / 1.13,
            "it covers {first_hz:.0} to {last_hz:.0} Hz, but the driver is used from {} to {} \
             Hz: measure over that band, or narrow band_hz",
            band_hz[0],
            band_hz[1]
        );
        ensure!(
            offset_db.abs() <= 200.0,
            "response_offset_db is {offset_db}: use -200 to 200"
        );
        let hz = log_spaced_hz(RANGE_HZ, POINTS);
        let db: Vec<f32> = hz.iter().map(|&hz| self.extended_db(hz)).collect();
        let floor_db = db.iter().copied().fold(f32::MIN, f32::max) - 100.0;
        let db: Vec<f32> = db.into_iter().map(|db| db.max(floor_db)).collect();
        let minimum_rad = minimum_phase_rad(&hz, &db)?;
        let excess_rad = self
            .excess_phase_rad(&hz, &minimum_rad, band_hz)
            .unwrap_or_else(|| vec![0.0; POINTS]);
        Ok(Response::Measured {
            source: source.to_owned(),
            db: db.iter().map(|db| db + offset_db).collect(),
            phase_deg: minimum_rad
                .iter()
                .zip(excess_rad)
                .map(|(minimum, excess)| (minimum + excess).to_degrees())
                .collect(),
            hz,
        })
    }

    /// The mean power around `hz`, under a raised cosine.
    fn smoothed_db(&self, hz: f32) -> f32 {
        const STEPS: i32 = 32;
        let own_db = self.db_at(hz);
        let term = |step: i32| {
            let place = step as f32 / STEPS as f32;
            raised_cosine(1.0 - place.abs())
                * 10f32.powf(
                    (self.db_at(hz * (place * SMOOTHING_OCTAVES).exp2()) - own_db).min(200.0)
                        / 10.0,
                )
        };
        own_db + power_db((-STEPS..=STEPS).map(term).sum::<f32>() / STEPS as f32)
    }

    fn extended_db(&self, hz: f32) -> f32 {
        let [first_hz, last_hz] = self.range_hz();
        let end_hz = hz.clamp(first_hz, last_hz);
        let inner_hz = if hz < first_hz {
            2.0 * end_hz
        } else {
            end_hz / 2.0
        };
        let fall_db_per_octave =
            (self.smoothed_db(inner_hz) - self.smoothed_db(end_hz)).clamp(0.0, 24.0);
        self.smoothed_db(end_hz) - (fall_db_per_octave * (hz / end_hz).log2().abs()).min(DEEPEST_DB)
    }

    /// What the measured phase has beyond minimum phase and a pure delay, which is the microphone's
    /// distance: polarity, and any all-pass behaviour. `None` if there is no phase, or if it is
    /// noise.
    fn excess_phase_rad(
        &self,
        grid_hz: &[f32],
        minimum_rad: &[f32],
        band_hz: [f32; 2],
    ) -> Option<Vec<f32>> {
        let phase_deg = self.phase_deg.as_ref()?;
        // Whole rows, since phase with a delay in it cannot be interpolated.
        let excess = |hz: f32| {
            let row = log_position(&self.hz, hz).0;
            let (below, fraction) = log_position(grid_hz, self.hz[row]);
            let minimum_rad =
                minimum_rad[below] + fraction * (minimum_rad[below + 1] - minimum_rad[below]);
            (
                self.hz[row],
                Complex32::cis(phase_deg[row].to_radians() - minimum_rad),
            )
        };
        let rows: Vec<(f32, Complex32)> = log_spaced_hz(band_hz, 300)
            .into_iter()
            .map(excess)
            .collect();
        let undelayed = |&(hz, phasor): &(f32, Complex32), delay_s: f32| {
            phasor * Complex32::cis(TAU * hz * delay_s)
        };
        let fit = |delay_s: f32| {
            (
                rows.iter()
                    .map(|row| undelayed(row, delay_s).re)
                    .sum::<f32>()
                    .abs()
                    / rows.len() as f32,
                delay_s,
            )
        };
        let best_near = |centre_s: f32, step_s: f32, steps: i32| {
            (-steps..=steps)
                .map(|step| fit(centre_s + step as f32 * step_s))
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let step_s = 0.125 / band_hz[1];
        let (_, rough_s) = best_near(0.0, step_s, (0.02 / step_s) as i32)?;
        let (likeness, delay_s) = best_near(rough_s, step_s / 20.0, 20)?;
        if likeness < 0.5 {
            return None;
        }
        let smoothed = |&hz: &f32| {
            let centre_hz = hz.clamp(rows[0].0, rows[rows.len() - 1].0);
            // The tail keeps a sparse table from leaving a frequency with no row in reach.
            let weight = |row_hz: f32| {
                1.0 / (1.0 + ((row_hz / centre_hz).log2() / (2.0 * SMOOTHING_OCTAVES)).powi(6))
            };
            rows.iter()
                .map(|row| undelayed(row, delay_s) * weight(row.0))
                .sum::<Complex32>()
                .arg()
        };
        let unwrap = |last_rad: &mut f32, angle_rad: f32| {
            *last_rad += (angle_rad - *last_rad + PI).rem_euclid(TAU) - PI;
            Some(*last_rad)
        };
        Some(grid_hz.iter().map(smoothed).scan(0.0, unwrap).collect())
    }
}

/// By folding the cepstrum, over a range so wide that the slopes at both ends can go on as a
/// driver's would.
fn minimum_phase_rad(hz: &[f32], db: &[f32]) -> Result<Vec<f32>> {
    const LENGTH: usize = 1 << 18;
    const BIN_HZ: f32 = 384_000.0 / LENGTH as f32;
    // Each end's fall over its last half octave.
    let [low_db_per_octave, high_db_per_octave] =
        [db[12] - db[0], db[POINTS - 13] - db[POINTS - 1]]
            .map(|fall_db| 2.0 * fall_db.clamp(0.0, 12.0));
    let log_level = |bin: usize| {
        // This stands for 0 Hz in a mean of the logarithm over the first half bin.
        let bin_hz = (bin as f32).max(0.18) * BIN_HZ;
        let (below, fraction) = log_position(hz, bin_hz);
        let beyond_db = low_db_per_octave * (RANGE_HZ[0] / bin_hz).max(1.0).log2()
            + high_db_per_octave * (bin_hz / RANGE_HZ[1]).max(1.0).log2();
        let level_db = db[below] + fraction * (db[below + 1] - db[below]) - beyond_db;
        Complex32::from((level_db - db[POINTS / 2]) * std::f32::consts::LN_10 / 20.0)
    };
    let mut spectrum: Vec<Complex32> = (0..=LENGTH / 2).map(log_level).collect();
    let (mut planner, mut cepstrum) = (realfft::RealFftPlanner::<f32>::new(), vec![0.0; LENGTH]);
    planner
        .plan_fft_inverse(LENGTH)
        .process(&mut spectrum, &mut cepstrum)?;
    cepstrum[LENGTH / 2..].fill(0.0);
    planner
        .plan_fft_forward(LENGTH)
        .process(&mut cepstrum, &mut spectrum)?;
    Ok(hz
        .iter()
        .map(|hz| 2.0 * spectrum[(hz / BIN_HZ).round() as usize].im / LENGTH as f32)
        .collect())
}
