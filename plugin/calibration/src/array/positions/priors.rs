//! What is believed of each unknown before any arrival.
//!
//! Most priors have heavy tails: they hold what the arrivals leave open, and give way where the
//! arrivals disagree with them. So one driver far from its position does not pull the others.

use std::ops::Range;

use super::geometry::Unknowns;
use crate::array::arrivals::survey::{Survey, is_sharp};

const GROUP_DELAY_S: f64 = 0.002;
/// Converters differ by some samples, and the tail holds whole buffers.
const BLOCK_DELAY_S: f64 = 200e-6;
/// One channel or block in twenty is behind a receiver or a network, which adds up to this.
const ANY_DELAY_S: f64 = 0.05;
const ANY_DELAY_SHARE: f64 = 0.05;
/// 3 m/s, or 5 °C.
const SLOWNESS_SHARE: f64 = 0.009;
const MICROPHONE_HEIGHT_M: f64 = 0.015;
/// A tape measure, or a tracker from one take to the next.
const STATED_POSITION_M: f64 = 0.006;
const STATED_YAW_RAD: f64 = 0.04;
const BY_EYE_M: f64 = 0.02;
/// A tracker's steady error. It is the wider, so what all of a listener's takes share goes here,
/// even with one take.
const TRACKER_OFFSET_M: f64 = 0.012;
const TRACKER_OFFSET_RAD: f64 = 0.035;
/// A real ear against the sphere's.
const EAR_DELAY_S: f64 = 20e-6;
/// Slack widens the drivers' positions up to this. More would let a start wander off.
const WIDEST_SLACK_M: f64 = 0.06;
/// The degrees of freedom of Student's t.
const TAIL: f64 = 3.0;

/// How far each driver may be from its nominal position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerances {
    pub position_m: f64,
    pub delay_s: f64,
}

/// A law with its centre at 0, for one value or for several that stray together.
#[derive(Clone, Copy)]
pub enum Law {
    Normal(f64),
    /// Student's t, with this scale.
    HeavyTailed(f64),
    /// Likewise, or now and then any delay at all.
    Delay(f64),
}

impl Law {
    /// The deviation of the normal law that pulls on `values` as this one does.
    pub fn deviation_at(self, values: &[f64]) -> f64 {
        match self {
            Self::Normal(deviation) => deviation,
            Self::HeavyTailed(scale) | Self::Delay(scale) => {
                let count = values.len() as f64;
                scale * ((TAIL + squared_distance(values, scale)) / (TAIL + count)).sqrt()
            }
        }
    }

    /// Minus the logarithm of its density, but for a constant.
    pub fn surprise_at(self, values: &[f64]) -> f64 {
        let count = values.len() as f64;
        match self {
            Self::Normal(deviation) => {
                count * deviation.ln() + 0.5 * squared_distance(values, deviation)
            }
            Self::HeavyTailed(scale) => {
                let tail = (squared_distance(values, scale) / TAIL).ln_1p();
                count * scale.ln() + 0.5 * (TAIL + count) * tail
            }
            Self::Delay(scale) => {
                let of_any = Self::Normal(ANY_DELAY_S).surprise_at(values) - ANY_DELAY_SHARE.ln();
                Self::HeavyTailed(scale).surprise_at(values).min(of_any)
            }
        }
    }
}

fn squared_distance(values: &[f64], scale: f64) -> f64 {
    values.iter().map(|value| (value / scale).powi(2)).sum()
}

/// One for every unknown. The narrow ones are `slack` times too wide.
pub fn priors(
    survey: &Survey,
    unknowns: &Unknowns,
    tolerances: Tolerances,
    slack: f64,
) -> Vec<(Range<usize>, Law)> {
    let mut priors = Vec::new();
    let mut hold = |first: usize, count: usize, law: Law| priors.push((first..first + count, law));

    let area = &survey.rig.area;
    let [width_m, depth_m] = [area.x_m, area.y_m].map(|[low, high]| f64::from(high - low).max(0.5));
    for (index, point) in survey.points.iter().enumerate() {
        let first = unknowns.of_point(index).start;
        if point.measured().is_some() {
            hold(first, 3, Law::HeavyTailed(slack * STATED_POSITION_M));
        } else if point.is_by_eye {
            hold(first, 2, Law::HeavyTailed(slack * BY_EYE_M));
            hold(first + 2, 1, Law::HeavyTailed(MICROPHONE_HEIGHT_M));
        } else {
            hold(first, 1, Law::HeavyTailed(width_m));
            hold(first + 1, 1, Law::HeavyTailed(depth_m));
            hold(first + 2, 1, Law::HeavyTailed(MICROPHONE_HEIGHT_M));
        }
        hold(first + 3, 1, Law::HeavyTailed(slack * STATED_YAW_RAD));
    }
    for take in 0..survey.takes.len() {
        // Any time at all: a take is two minutes at most.
        hold(unknowns.start(take), 1, Law::Normal(100.0));
    }
    for (index, driver) in survey.rig.drivers.iter().enumerate() {
        let Tolerances {
            position_m,
            delay_s,
        } = tolerances;
        let position = if is_sharp(driver) {
            Law::HeavyTailed(position_m.max((slack * position_m).min(WIDEST_SLACK_M)))
        } else {
            // The reflections would drag it off.
            Law::Normal(position_m)
        };
        hold(unknowns.position(index).start, 3, position);
        hold(unknowns.own_delay(index), 1, Law::Delay(slack * delay_s));
    }
    for unknown in unknowns.group_delays.clone() {
        hold(unknown, 1, Law::HeavyTailed(GROUP_DELAY_S));
    }
    for unknown in unknowns.block_delays.clone() {
        hold(unknown, 1, Law::Delay(slack * BLOCK_DELAY_S));
    }
    for listener in 0..2 {
        let first = unknowns.of_tracker(listener).start;
        hold(first, 3, Law::HeavyTailed(slack * TRACKER_OFFSET_M));
        hold(first + 3, 1, Law::HeavyTailed(slack * TRACKER_OFFSET_RAD));
    }
    let ears = &unknowns.ear_delays;
    hold(ears.start, ears.len(), Law::HeavyTailed(EAR_DELAY_S));
    // No air is far from the usual.
    hold(unknowns.slowness, 1, Law::Normal(SLOWNESS_SHARE));
    priors
}
