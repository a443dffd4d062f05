//! From a raw measurement to the smooth response that a model holds and inverts.

use anyhow::{Result, ensure};
use bsann_acoustics::{Response, TOP_HZ, power_db};
use bsann_dsp::{db_to_power, raised_cosine};

use super::measurement::{Measurement, SMOOTHING_OCTAVES};
use super::phase::{excess_phase_rad, minimum_phase_rad};

/// A measurement may stop short of its driver's band by this ratio, about a sixth of an octave.
const MOST_SHORTFALL: f32 = 1.13;
/// Beyond its ends a response keeps its slope, within these two limits.
const STEEPEST_DB_PER_OCTAVE: f32 = 24.0;
const DEEPEST_DB: f32 = 60.0;
/// No level lies further below the highest than this.
const DYNAMIC_RANGE_DB: f32 = 100.0;

impl Measurement {
    /// The response of a driver that is used over `band_hz`. `source` names the file.
    pub fn response(&self, source: &str, band_hz: [f32; 2], offset_db: f32) -> Result<Response> {
        let band_hz = band_hz.map(|hz| hz.min(TOP_HZ));
        self.check_covers(band_hz)?;
        ensure!(
            offset_db.abs() <= 200.0,
            "response_offset_db is {offset_db}: use -200 to 200"
        );

        let grid_hz = Response::grid_hz();
        let levels_db = self.levels_db(&grid_hz);
        let minimum_rad = minimum_phase_rad(&grid_hz, &levels_db);
        let excess_rad = excess_phase_rad(self, &grid_hz, &minimum_rad, band_hz)
            .unwrap_or_else(|| vec![0.0; grid_hz.len()]);
        let phase_deg = |point: usize| (minimum_rad[point] + excess_rad[point]).to_degrees();
        Ok(Response::Measured {
            source: source.to_owned(),

            db: levels_db.iter().map(|db| db + offset_db).collect(),
            phase_deg: (0..grid_hz.len()).map(phase_deg).collect(),
            hz: grid_hz,
        })
    }

    fn check_covers(&self, [low_hz, high_hz]: [f32; 2]) -> Result<()> {
        let [first_hz, last_hz] = self.range_hz();
        ensure!(
            first_hz <= low_hz * MOST_SHORTFALL && last_hz >= high_hz / MOST_SHORTFALL,
            "it covers {first_hz:.0} to {last_hz:.0} Hz, but the driver is used from {low_hz} to \
             {high_hz} Hz: measure over that band, or narrow band_hz"
        );
        Ok(())
    }

    fn levels_db(&self, grid_hz: &[f32]) -> Vec<f32> {
        let levels_db: Vec<f32> = grid_hz.iter().map(|&hz| self.extended_db(hz)).collect();
        let highest_db = levels_db.iter().copied().fold(f32::MIN, f32::max);
        let floor_db = highest_db - DYNAMIC_RANGE_DB;
        levels_db.into_iter().map(|db| db.max(floor_db)).collect()
    }

    /// The smoothed level. Beyond an end of the measurement, it falls on as over the last octave.
    fn extended_db(&self, hz: f32) -> f32 {
        let [first_hz, last_hz] = self.range_hz();
        let nearest_hz = hz.clamp(first_hz, last_hz);
        let nearest_db = self.smoothed_db(nearest_hz);
        let octave_inside_hz = if hz < first_hz {
            2.0 * nearest_hz
        } else {
            nearest_hz / 2.0
        };
        let fall_db = self.smoothed_db(octave_inside_hz) - nearest_db;
        let fall_db_per_octave = fall_db.clamp(0.0, STEEPEST_DB_PER_OCTAVE);
        let octaves_beyond = (hz / nearest_hz).log2().abs();
        nearest_db - (fall_db_per_octave * octaves_beyond).min(DEEPEST_DB)
    }

    /// The mean power around `hz`, under a raised cosine.
    fn smoothed_db(&self, hz: f32) -> f32 {
        // On each side. It is also the sum of the weights.
        const STEPS: i32 = 32;
        let centre_db = self.db_at(hz);
        let weighted_power = |step: i32| {
            let offset = step as f32 / STEPS as f32;
            let weight = raised_cosine(1.0 - offset.abs());
            let step_hz = hz * (offset * SMOOTHING_OCTAVES).exp2();
            // Relative to the centre and limited, so that the power cannot overflow.
            let relative_db = (self.db_at(step_hz) - centre_db).min(200.0);
            weight * db_to_power(relative_db)
        };
        let sum: f32 = (-STEPS..=STEPS).map(weighted_power).sum();
        centre_db + power_db(sum / STEPS as f32)
    }
}
