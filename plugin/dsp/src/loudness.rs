//! The K-weighting of ITU-R BS.1770. The standard gives coefficients at 48 kHz, and these are the
//! analogue filters whose bilinear transforms they are.

use num_complex::Complex32;

use crate::biquad::Biquad;

/// For the head: a high shelf.
const SHELF_HZ: f32 = 1681.974;
const SHELF_Q: f32 = 0.707_175_2;
const SHELF_GAIN: f32 = 1.584_864_7;
const SHELF_MIDDLE_GAIN: f32 = 1.258_721;
/// For the ear: a high-pass.
const HIGH_PASS_HZ: f32 = 38.135;
const HIGH_PASS_Q: f32 = 0.50033;

/// The weight of the power at `hz` in a loudness.
pub fn k_weight(hz: f32) -> f32 {
    let s = Complex32::new(0.0, hz / SHELF_HZ);
    let shelf =
        (s * s * SHELF_GAIN + s * SHELF_MIDDLE_GAIN / SHELF_Q + 1.0) / (s * s + s / SHELF_Q + 1.0);
    let s = Complex32::new(0.0, hz / HIGH_PASS_HZ);
    let high_pass = s * s / (s * s + s / HIGH_PASS_Q + 1.0);
    (shelf * high_pass).norm_sqr()
}

/// The K-weighting of a stereo signal, at any rate.
#[derive(Clone, Copy)]
pub struct KWeighting([Biquad; 2]);

impl KWeighting {
    /// At rest.
    pub fn new(rate_hz: f32) -> Self {
        let shelf = [SHELF_GAIN, SHELF_MIDDLE_GAIN, 1.0];
        Self([
            Biquad::new(shelf, SHELF_HZ, SHELF_Q, rate_hz),
            Biquad::new([1.0, 0.0, 0.0], HIGH_PASS_HZ, HIGH_PASS_Q, rate_hz),
        ])
    }

    /// The sum of both channels' weighted squares over the next stretch.
    #[inline(always)]
    pub fn energy(&mut self, left: &[f32], right: &[f32]) -> f64 {
        let [mut shelf, mut high_pass] = self.0;
        let mut energy = 0.0;
        for (&left, &right) in left.iter().zip(right) {
            let [left, right] = high_pass.filter(shelf.filter([left.into(), right.into()]));
            energy += left * left + right * right;
        }
        self.0 = [shelf, high_pass];
        for section in &mut self.0 {
            section.flush();
        }
        energy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tables 1 and 2 of the standard, which leaves the high-pass 0.04 dB above unity.
    #[test]
    fn the_filters_have_the_standards_coefficients_at_48_khz() {
        let [shelf, high_pass] = KWeighting::new(48_000.0).0;
        let ours = [&shelf.zeros[..], &shelf.poles, &high_pass.poles].concat();
        let tables = [
            1.535125, -2.691696, 1.198393, -1.690659, 0.732481, -1.990047, 0.990072,
        ];
        for (ours, table) in ours.iter().zip(tables) {
            assert!((ours - table).abs() < 2e-5, "{ours} for {table}");
        }
    }

    #[test]
    fn it_has_the_standards_gain_at_997_hz_and_its_shelf() {
        assert!((10.0 * k_weight(997.0).log10() - 0.691).abs() < 0.05);
        assert!((10.0 * k_weight(15_000.0).log10() - 4.0).abs() < 0.05);
    }
}
