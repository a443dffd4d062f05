//! What an ear does to the sound from each direction, beyond what the sphere does.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::ratio::{Ratio, Spectrum};

/// It is kept for this many directions round the head.
const DIRECTIONS: usize = 72;
/// It is smoothed over this angle, as a standard deviation.
const SMOOTHING_DEG: f32 = 10.0;
/// It leans to its mean over all directions as if this many arrivals had shown that.
const PRIOR_ARRIVALS: f32 = 3.0;

/// The arrivals of one group at one ear or microphone, by direction.
#[derive(Clone)]
pub struct ArrivalsByDirection {
    by_direction: Vec<Ratio>,
    count: usize,
}

#[derive(Clone, Default)]
pub struct Pinna(Vec<Spectrum>);

impl ArrivalsByDirection {
    pub fn new(frequencies: usize) -> Self {
        Self {
            by_direction: vec![Ratio::new(frequencies); DIRECTIONS],
            count: 0,
        }
    }

    pub fn add(
        &mut self,
        azimuth_rad: f32,
        measured: &[Complex32],
        modelled: &[Complex32],
        weight: f32,
    ) {
        self.by_direction[direction(azimuth_rad)].add(measured, modelled, weight);
        self.count += 1;
    }

    /// Over all directions.
    pub fn whole(&self) -> Ratio {
        let mut whole = Ratio::new(self.by_direction[0].frequencies());
        for ratio in &self.by_direction {
            whole.add_ratio(ratio, 1.0);
        }
        whole
    }

    /// Empty if nothing was heard.
    pub fn pinna(&self) -> Pinna {
        let whole = self.whole();
        let directions = (0..DIRECTIONS).filter(|_| self.count > 0);
        Pinna(
            directions
                .map(|direction| self.around(direction, &whole))
                .collect(),
        )
    }

    fn around(&self, direction: usize, whole: &Ratio) -> Spectrum {
        let step_deg = 360.0 / DIRECTIONS as f32;
        let reach = (3.0 * SMOOTHING_DEG / step_deg) as isize;
        let mut sum = Ratio::new(whole.frequencies());
        sum.add_ratio(whole, PRIOR_ARRIVALS / self.count as f32);
        for offset in -reach..=reach {
            let neighbour = (direction as isize + offset).rem_euclid(DIRECTIONS as isize) as usize;
            let weight = (-0.5 * (offset as f32 * step_deg / SMOOTHING_DEG).powi(2)).exp();
            sum.add_ratio(&self.by_direction[neighbour], weight);
        }
        sum.values()
    }
}

impl Pinna {
    pub fn towards(&self, azimuth_rad: f32) -> &Spectrum {
        &self.0[direction(azimuth_rad)]
    }
}

fn direction(azimuth_rad: f32) -> usize {
    ((azimuth_rad / TAU + 1.0) * DIRECTIONS as f32).round() as usize % DIRECTIONS
}
