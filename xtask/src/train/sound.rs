//! From filters to the sound at the ears, at one group of frequencies, and back for gradients.
//!
//! The gradient of a complex value z is ∂L/∂Re z + j·∂L/∂Im z. So for y = a·z it is conj(a) times
//! that of y, and for L = |z|² it is 2z.

use bsann_acoustics::{DiffuseField, Filters};
use bsann_dsp::{ComplexLanes, ComplexVector, Lanes};
use bsann_engine::{EARS, INPUTS};
use fearless_simd::prelude::*;

use crate::atf::Atf;

/// What one control point of each ear receives.
#[derive(Clone, Copy, Default)]
pub struct Point {
    /// `[ear][input]`: the direct sound with the traced reflections.
    pub pressure: [[ComplexLanes; INPUTS]; EARS],
    /// `[input]`: the direct sound alone, at the input's own ear.
    pub direct: [ComplexLanes; INPUTS],
}

/// All that a loss term can depend on. The same shape holds the gradient.
#[derive(Clone, Default)]
pub struct Sound {
    /// `[driver][input]`
    pub filters: Filters,
    /// `[control point]`
    pub points: Vec<Point>,
    /// `[input]`: the diffuse tail's power at any ear.
    pub tail: [Lanes; INPUTS],
}

/// One scene at one group of frequencies.
#[derive(Clone, Default)]
pub struct Slice {
    pub band: usize,
    /// Counted within the band.
    pub group: usize,
    /// The number of drivers in the band. Rows of filters past them are stale.
    pub drivers: usize,
    /// Each frequency's share of a mean over all the scene's slices.
    pub weights: Lanes,
    /// `[control point]`
    pub atfs: Vec<Atf>,
    /// The previous stage's filters.
    pub teacher: Filters,
    /// `[control point][input]`: the direct sound that the uncorrected beams give at the input's
    /// ear. Only the steered output stage has it.
    pub delay_and_sum: Vec<[ComplexLanes; INPUTS]>,
    pub sound: Sound,
    pub gradient: Sound,
    /// Γg: half the gradient of the diffuse field's energy gᴴΓg.
    pub diffuse_half_gradient: Filters,
}

impl Slice {
    /// Fills the rest of the sound from its filters.
    #[inline(always)]
    pub fn propagate<S: Simd>(&mut self, simd: S, diffuse: Option<&DiffuseField>, tail_power: f32) {
        let filters = &self.sound.filters[..self.drivers];
        self.sound.points.resize(self.atfs.len(), Point::default());
        for (point, atf) in self.sound.points.iter_mut().zip(&self.atfs) {
            for ear in 0..EARS {
                point.receive(simd, ear, atf, filters);
            }
        }
        if let Some(diffuse) = diffuse {
            let energy = diffuse.energy(simd, self.group, filters, &mut self.diffuse_half_gradient);
            for input in 0..INPUTS {
                self.sound.tail[input] = Lanes::from_vector(energy[input].re * tail_power);
            }
        }
    }

    /// Fills `delay_and_sum`. `beams` is `[driver][ear]`.
    #[inline(always)]
    pub fn propagate_beams<S: Simd>(&mut self, simd: S, beams: &Filters) {
        let points = self.atfs.len();
        self.delay_and_sum.resize(points, Default::default());
        for (pressures, atf) in self.delay_and_sum.iter_mut().zip(&self.atfs) {
            for ear in 0..EARS {
                let mut sum = ComplexVector::zero(simd);
                for (paths, beams) in atf.direct[..self.drivers].iter().zip(beams) {
                    sum = paths[ear].load(simd).mul_add(beams[ear].load(simd), sum);
                }
                pressures[ear] = sum.store();
            }
        }
    }

    pub fn clear_gradient(&mut self) {
        let gradient = &mut self.gradient;
        gradient.filters[..self.drivers].fill(Default::default());
        gradient.points.clear();
        gradient.points.resize(self.atfs.len(), Point::default());
        gradient.tail = Default::default();
    }

    /// Adds the gradients of the pressures and the tail to that of the filters.
    #[inline(always)]
    pub fn propagate_back<S: Simd>(&mut self, simd: S, tail_power: f32) {
        let gradient = &mut self.gradient;
        for (driver, filters) in gradient.filters[..self.drivers].iter_mut().enumerate() {
            for input in 0..INPUTS {
                let half_gradient = self.diffuse_half_gradient[driver][input].load(simd);
                let tail_factor = gradient.tail[input].load(simd) * (2.0 * tail_power);
                let mut sum = half_gradient.scale_add(tail_factor, filters[input].load(simd));
                for (point, atf) in gradient.points.iter().zip(&self.atfs) {
                    for ear in 0..EARS {
                        let path = whole_path(simd, atf, driver, ear);
                        let pressure_gradient = point.pressure[ear][input].load(simd);
                        sum = path.conj().mul_add(pressure_gradient, sum);
                    }
                    let direct_path = atf.direct[driver][input].load(simd);
                    let direct_gradient = point.direct[input].load(simd);
                    sum = direct_path.conj().mul_add(direct_gradient, sum);
                }
                filters[input] = sum.store();
            }
        }
    }
}

impl Point {
    /// Sums what the drivers send to one ear. `filters` is `[driver][input]`.
    #[inline(always)]
    fn receive<S: Simd>(
        &mut self,
        simd: S,
        ear: usize,
        atf: &Atf,
        filters: &[[ComplexLanes; INPUTS]],
    ) {
        let mut pressure = [ComplexVector::zero(simd); INPUTS];
        let mut direct = ComplexVector::zero(simd);
        for (driver, filters) in filters.iter().enumerate() {
            let path = whole_path(simd, atf, driver, ear);
            for input in 0..INPUTS {
                pressure[input] = path.mul_add(filters[input].load(simd), pressure[input]);
            }
            // An ear's own input has the same index.
            let direct_path = atf.direct[driver][ear].load(simd);
            direct = direct_path.mul_add(filters[ear].load(simd), direct);
        }
        for input in 0..INPUTS {
            self.pressure[ear][input] = pressure[input].store();
        }
        self.direct[ear] = direct.store();
    }
}

/// The direct path with the traced reflections.
#[inline(always)]
fn whole_path<S: Simd>(simd: S, atf: &Atf, driver: usize, ear: usize) -> ComplexVector<S> {
    atf.direct[driver][ear].load(simd) + atf.reflected[driver][ear].load(simd)
}
