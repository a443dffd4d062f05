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
    pub filters: Filters,
    pub points: Vec<Point>,
    /// `[input]`: the diffuse tail's power at any ear.
    pub tail: [Lanes; INPUTS],
}

/// One scene at one group of frequencies.
#[derive(Clone, Default)]
pub struct Slice {
    pub band: usize,
    pub group: usize,
    pub drivers: usize,
    /// Each frequency's share of a mean over all the scene's slices.
    pub weights: Lanes,
    /// `[control point]`
    pub atfs: Vec<Atf>,
    /// The previous stage's filters.
    pub teacher: Filters,
    /// `[control point][input]`: the direct sound that plain delay and sum gives at the input's
    /// ear. Steered heads only.
    pub plain: Vec<[ComplexLanes; INPUTS]>,
    pub sound: Sound,
    pub gradient: Sound,
    /// Γg
    pub tail_slope: Filters,
}

impl Slice {
    /// `beams` is `[driver][ear]`.
    #[inline(always)]
    pub fn propagate_plain<S: Simd>(&mut self, simd: S, beams: &Filters) {
        self.plain.resize(self.atfs.len(), Default::default());
        for (plain, atf) in self.plain.iter_mut().zip(&self.atfs) {
            for ear in 0..EARS {
                let mut sum = ComplexVector::zero(simd);
                for (paths, beams) in atf.direct[..self.drivers].iter().zip(beams) {
                    sum = paths[ear].load(simd).mul_add(beams[ear].load(simd), sum);
                }
                plain[ear] = sum.store();
            }
        }
    }

    /// Fills the rest of the sound from its filters, and clears the gradient.
    #[inline(always)]
    pub fn propagate<S: Simd>(&mut self, simd: S, diffuse: Option<&DiffuseField>, tail_power: f32) {
        let filters = &self.sound.filters[..self.drivers];
        self.sound.points.resize(self.atfs.len(), Point::default());
        for (point, atf) in self.sound.points.iter_mut().zip(&self.atfs) {
            for ear in 0..EARS {
                let (mut pressure, mut direct) = (
                    [ComplexVector::zero(simd); INPUTS],
                    ComplexVector::zero(simd),
                );
                for (driver, filters) in filters.iter().enumerate() {
                    let whole =
                        atf.direct[driver][ear].load(simd) + atf.reflected[driver][ear].load(simd);
                    for input in 0..INPUTS {
                        pressure[input] = whole.mul_add(filters[input].load(simd), pressure[input]);
                    }
                    direct = atf.direct[driver][ear]
                        .load(simd)
                        .mul_add(filters[ear].load(simd), direct);
                }
                for input in 0..INPUTS {
                    point.pressure[ear][input] = pressure[input].store();
                }
                point.direct[ear] = direct.store();
            }
        }
        if let Some(diffuse) = diffuse {
            let energy = diffuse.energy(simd, self.group, filters, &mut self.tail_slope);
            for input in 0..INPUTS {
                self.sound.tail[input] = Lanes::from_vector(energy[input].re * tail_power);
            }
        }
        self.gradient.filters[..self.drivers].fill(Default::default());
        self.gradient.points.clear();
        self.gradient
            .points
            .resize(self.atfs.len(), Point::default());
        self.gradient.tail = Default::default();
    }

    /// Adds the gradients of the pressures and the tail to that of the filters.
    #[inline(always)]
    pub fn propagate_back<S: Simd>(&mut self, simd: S, tail_power: f32) {
        let Sound {
            filters,
            points,
            tail,
        } = &mut self.gradient;
        for (driver, filters) in filters[..self.drivers].iter_mut().enumerate() {
            for input in 0..INPUTS {
                let slope = self.tail_slope[driver][input].load(simd);
                let mut sum = slope.scale_add(
                    tail[input].load(simd) * (2.0 * tail_power),
                    filters[input].load(simd),
                );
                for (point, atf) in points.iter().zip(&self.atfs) {
                    for ear in 0..EARS {
                        let whole = atf.direct[driver][ear].load(simd)
                            + atf.reflected[driver][ear].load(simd);
                        sum = whole
                            .conj()
                            .mul_add(point.pressure[ear][input].load(simd), sum);
                    }
                    sum = atf.direct[driver][input]
                        .load(simd)
                        .conj()
                        .mul_add(point.direct[input].load(simd), sum);
                }
                filters[input] = sum.store();
            }
        }
    }
}
