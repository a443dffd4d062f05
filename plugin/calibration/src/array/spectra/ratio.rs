//! The least-squares ratio of some spectra to others.

use num_complex::Complex32;

/// On the gates' frequencies.
pub type Spectrum = Vec<Complex32>;

#[derive(Clone)]
pub struct Ratio {
    cross: Spectrum,
    power: Vec<f32>,
    measured_power: Vec<f32>,
}

impl Ratio {
    pub fn new(frequencies: usize) -> Self {
        Self {
            cross: vec![Complex32::ZERO; frequencies],
            power: vec![0.0; frequencies],
            measured_power: vec![0.0; frequencies],
        }
    }

    pub fn frequencies(&self) -> usize {
        self.cross.len()
    }

    pub fn add(&mut self, measured: &[Complex32], modelled: &[Complex32], weight: f32) {
        for (index, (measured, modelled)) in measured.iter().zip(modelled).enumerate() {
            self.cross[index] += measured * modelled.conj() * weight;
            self.power[index] += modelled.norm_sqr() * weight;
            self.measured_power[index] += measured.norm_sqr() * weight;
        }
    }

    pub fn add_ratio(&mut self, other: &Self, weight: f32) {
        for index in 0..self.cross.len() {
            self.cross[index] += other.cross[index] * weight;
            self.power[index] += other.power[index] * weight;
            self.measured_power[index] += other.measured_power[index] * weight;
        }
    }

    /// 0 where nothing was modelled.
    pub fn values(&self) -> Spectrum {
        let floor = 1e-6 * self.power.iter().copied().fold(1e-25, f32::max);
        self.cross
            .iter()
            .zip(&self.power)
            .map(|(cross, power)| cross / (power + floor))
            .collect()
    }

    /// The ratio of their levels, whatever their phases.
    pub fn levels(&self) -> Vec<f32> {
        let level = |(measured, modelled): (&f32, &f32)| (measured / modelled.max(1e-25)).sqrt();
        self.measured_power
            .iter()
            .zip(&self.power)
            .map(level)
            .collect()
    }

    /// One value for all frequencies.
    pub fn overall(&self, widths_hz: &[f32]) -> Complex32 {
        let cross: Complex32 = self
            .cross
            .iter()
            .zip(widths_hz)
            .map(|(cross, width_hz)| cross * width_hz)
            .sum();
        let power: f32 = self
            .power
            .iter()
            .zip(widths_hz)
            .map(|(power, width_hz)| power * width_hz)
            .sum();
        cross / power.max(f32::MIN_POSITIVE)
    }
}
