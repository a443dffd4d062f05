//! Plain playback: a programme sent straight to two loudspeakers, as it would be with no plugin.

use bsann_dsp::{Lanes, index_of_largest};
use glam::Vec3;
use num_complex::Complex32;

use super::{Driver, Rig};
use crate::{Filters, INPUTS};

/// Of a stereo triangle, to either side of straight ahead.
const STEREO_ANGLE_DEG: f32 = 30.0;

impl Rig {
    /// `[group]`: the feeds of plain playback. Each input plays at unity through the one driver
    /// that stands best for its side of a stereo pair, among those that have the frequency.
    pub fn plain_playback(&self, hz: &[Lanes]) -> Vec<Filters> {
        let mut all = vec![Filters::default(); hz.len()];
        for input in (0..INPUTS).filter(|input| self.area.has_seat()[input / 2]) {
            let corner_m = self.stereo_corner_m(input);
            for (hz, feeds) in hz.iter().zip(&mut all) {
                for (lane, hz) in hz.0.into_iter().enumerate() {
                    feeds[self.nearest_playing(corner_m, hz)][input].set(lane, Complex32::ONE);
                }
            }
        }
        all
    }

    /// Where an input's loudspeaker would stand, as far from the seat as the nearest driver.
    fn stereo_corner_m(&self, input: usize) -> Vec3 {
        let seat_m = self.area.seats()[input / 2].position_m();
        let distances_m = self
            .drivers
            .iter()
            .map(|driver| driver.position_m.distance(seat_m));
        let (sine, cosine) = STEREO_ANGLE_DEG.to_radians().sin_cos();
        let side = [-1.0, 1.0][input % 2];
        seat_m + distances_m.fold(f32::MAX, f32::min) * Vec3::new(side * sine, cosine, 0.0)
    }

    /// Among [`all_drivers`](Self::all_drivers). Outside every band, the nearest band counts.
    fn nearest_playing(&self, point_m: Vec3, hz: f32) -> usize {
        let is_bass = self
            .crossover_hz()
            .is_some_and(|crossover_hz| hz < crossover_hz);
        let rank = |(index, driver): (usize, &Driver)| {
            let [low_hz, high_hz] = driver.band_hz;
            let octaves_outside = (hz / hz.clamp(low_hz, high_hz)).log2().abs();
            let is_wrong_kind = is_bass != (index >= self.drivers.len());
            // No distance in metres outweighs a hundredth of an octave.
            let penalty = 1e4 * (octaves_outside + f32::from(is_wrong_kind));
            -penalty - driver.position_m.distance(point_m)
        };
        index_of_largest(self.all_drivers().enumerate().map(rank))
    }
}
