//! Whether two takes were made at one position.

use bsann_acoustics::Rig;
use bsann_dsp::quantile;

use super::clock::{has_moved, lag_s};
use crate::stimulus::passband::Passband;
use crate::takes::take::Take;

/// The paths from the drivers have changed against each other by less than this, about 7 mm.
const MOST_SPREAD_S: f64 = 20e-6;

impl Take {
    /// Whether every microphone is within about 1.5 cm of where it was in `other`, so that the
    /// take adds nothing to it.
    pub fn repeats(&self, rig: &Rig, other: &Self) -> bool {
        let is_alike = self.responses.len() == other.responses.len()
            && (self.rate_hz / other.rate_hz - 1.0).abs() < 1e-3;
        let mut channels = 0..self.responses.len();
        is_alike && channels.all(|channel| self.is_unmoved(rig, other, channel))
    }

    /// The arrival times show a move in a dead room, and the reflections one along a pair's axis.
    fn is_unmoved(&self, rig: &Rig, other: &Self, channel: usize) -> bool {
        let mut lags_s = Vec::new();
        let mut moved_count = 0;
        for (index, driver) in rig.drivers.iter().enumerate() {
            let [first, last] = [self, other].map(|take| &take.responses[channel][index]);
            let later_s = other.starts_s[index] - self.starts_s[index];
            lags_s.push(later_s + lag_s(first, last, self.rate_hz));
            let passband = Passband::new(rig, driver);
            moved_count += usize::from(has_moved(first, last, self.rate_hz, passband));
        }
        let [early_s, late_s] = [0.1, 0.9].map(|share| quantile(lags_s.iter().copied(), share));
        late_s - early_s < MOST_SPREAD_S && 2 * moved_count < rig.drivers.len()
    }
}
