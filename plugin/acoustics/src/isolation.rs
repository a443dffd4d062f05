//! The paper's three metrics.

use std::borrow::Borrow;

use serde::{Deserialize, Serialize};

use crate::{EARS, INPUTS, power_db};

/// `[ear][input]`: the power that each input gives at each ear, at one frequency.
type EarPower = [[f32; INPUTS]; EARS];

/// Each metric for listener 1 and listener 2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Isolation {
    /// Inter-zone isolation: a programme at its own listener, over the same programme at the other.
    pub izi_db: [f32; 2],
    /// Inter-programme isolation: a listener's own programme, over the other programme at the same
    /// ears.
    pub ipi_db: [f32; 2],
    /// Crosstalk cancellation: each channel at its own ear, over the same channel at the opposite
    /// ear.
    pub xtc_db: [f32; 2],
}

impl Isolation {
    /// The metrics at one frequency.
    pub(crate) fn new(power: &EarPower) -> Self {
        // The power of one channel of a programme at one ear of a listener. Side 0 is the left.
        let heard = |listener: usize, ear_side: usize, programme: usize, input_side: usize| {
            power[2 * listener + ear_side][2 * programme + input_side]
        };
        let same_side = |listener: usize, programme: usize| {
            heard(listener, 0, programme, 0) + heard(listener, 1, programme, 1)
        };
        let across = |listener: usize, programme: usize| {
            heard(listener, 0, programme, 1) + heard(listener, 1, programme, 0)
        };
        let zone_db = |listener: usize, programme: usize| {
            power_db(same_side(listener, programme) + across(listener, programme))
        };
        Self {
            izi_db: [0, 1].map(|own| zone_db(own, own) - zone_db(1 - own, own)),
            ipi_db: [0, 1].map(|own| zone_db(own, own) - zone_db(own, 1 - own)),
            xtc_db: [0, 1].map(|own| power_db(same_side(own, own)) - power_db(across(own, own))),
        }
    }

    /// The mean of each figure, in decibels.
    pub fn mean(all: impl IntoIterator<Item = impl Borrow<Self>>) -> Self {
        let mut sums = [0.0; 6];
        let mut count = 0.0;
        for isolation in all {
            for (sum, db) in sums.iter_mut().zip(isolation.borrow().to_array()) {
                *sum += db;
            }
            count += 1.0;
        }
        let [izi1, ipi1, xtc1, izi2, ipi2, xtc2] = sums.map(|sum| sum / count);
        Self {
            izi_db: [izi1, izi2],
            ipi_db: [ipi1, ipi2],
            xtc_db: [xtc1, xtc2],
        }
    }

    /// IZI, IPI and XTC of listener 1, then of listener 2.
    pub fn to_array(self) -> [f32; 6] {
        let [izi1, izi2] = self.izi_db;
        let [ipi1, ipi2] = self.ipi_db;
        let [xtc1, xtc2] = self.xtc_db;
        [izi1, ipi1, xtc1, izi2, ipi2, xtc2]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_a_worked_example() {
        let power = [
            [50.0, 4.0, 2.0, 3.0],
            [6.0, 40.0, 4.0, 1.0],
            [0.2, 0.3, 9.0, 0.5],
            [0.4, 0.1, 1.5, 9.0],
        ];
        // Zones: 100 and 10 at listener 1, 1 and 20 at listener 2.
        let expected = [20.0, 10.0, 9.542, 3.010, 13.010, 9.542];
        for (ours, expected) in Isolation::new(&power).to_array().into_iter().zip(expected) {
            assert!((ours - expected).abs() < 1e-3);
        }
    }
}
