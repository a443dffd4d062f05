//! The classical designs, solved afresh for each pair of poses with ideal, untruncated filters.

use bsann_acoustics::{
    DiffuseField, Distances, Filters, Physics, Propagation, Ray, Rig, Source, Sphere,
};
use bsann_dsp::{Cholesky, ComplexLanes, Hermitian, LANES, Lanes, dot};
use bsann_engine::unstable::LEVEL;
use bsann_engine::{EARS, OUTPUTS, Pose};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::random::{jitter, seeded};

/// Contrast control darkens this many poses, scattered around the tracked one.
pub const ROBUST_POSES: usize = 48;
const SCATTER_M: f32 = 0.006;
const SCATTER_DEG: f32 = 2.5;

/// `[driver][ear]`
type Rays = Vec<[Ray; EARS]>;
/// `[ear][driver]`, at one group of frequencies.
type Waves = [[ComplexLanes; OUTPUTS]; EARS];

/// What a design pays for the sound at each ear, and for its drive. An ear of the other listener
/// costs 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Method {
    /// At the input's own ear. With one pose it changes only the solution's scale.
    pub own_ear: f32,
    pub opposite_ear: f32,
    /// Of the radiated power, which stands for the room.
    pub reverberation: f32,
    pub regularisation: f32,
    /// The ears are darkened over this many poses.
    pub poses: usize,
}

impl Method {
    /// Least squares for 1 at the input's ear and 0 at the others.
    pub const PRESSURE_MATCHING: Self = Self {
        own_ear: 1.0,
        opposite_ear: 1.0,
        reverberation: 3.0,
        regularisation: 0.03,
        poses: 1,
    };
    /// The most sound at the input's ear for the least at the others.
    pub const CONTRAST_CONTROL: Self = Self {
        own_ear: 0.0,
        opposite_ear: 2.0,
        poses: ROBUST_POSES,
        ..Self::PRESSURE_MATCHING
    };

    /// How much the sound of `input` at `ear` costs.
    fn weight(self, input: usize, ear: usize) -> f32 {
        if ear == input {
            self.own_ear
        } else if ear / 2 == input / 2 {
            self.opposite_ear
        } else {
            1.0
        }
    }
}

/// A driver that plays somewhere in a group of frequencies.
struct UsedDriver {
    index: usize,
    /// 1 at the frequencies inside its band, and 0 at the others.
    in_band: Lanes,
}

/// Tables for some drivers at some frequencies. It solves eight frequencies at once, in the same
/// SIMD lanes as the engine, so that it is a fair peer in speed too.
pub struct ClosedForm {
    propagation: Propagation,
    sources: Vec<Source>,
    /// `[group]`
    used: Vec<Vec<UsedDriver>>,
    diffuse: DiffuseField,
    /// Two for each seat.
    ears: usize,
}

impl ClosedForm {
    pub fn new(rig: &Rig, drivers: &[usize], hz: &[Lanes], reference_m: f32) -> Self {
        let propagation = |physics: Physics| {
            Propagation::new(
                rig,
                hz.to_vec(),
                Sphere::AVERAGE,
                physics,
                Distances::of(rig, reference_m),
            )
        };
        let sources: Vec<Source> = drivers
            .iter()
            .map(|&driver| Source::from(&rig.drivers[driver]))
            .collect();
        let open_air = propagation(Physics {
            sphere: false,
            ..Physics::FULL
        });

        Self {
            diffuse: DiffuseField::new(&open_air, &sources, 4000),
            propagation: propagation(Physics::FULL),
            used: hz.iter().map(|hz| used_drivers(rig, drivers, hz)).collect(),
            sources,
            ears: 2 * rig.area.listeners(),
        }
    }

    /// What the drivers should radiate, at the engine's level.
    pub fn solve(&self, method: Method, poses: [Pose; 2]) -> Vec<Filters> {
        let tracked = self.rays(poses);
        let darkened = match method.poses {
            count @ 2.. => self.scattered_rays(poses, count),
            _ => vec![tracked.clone()],
        };
        let mut all = vec![Filters::default(); self.used.len()];
        for (group, filters) in all.iter_mut().enumerate() {
            dispatch!(Level::new(), simd => {
                self.solve_group(simd, method, group, &tracked, &darkened, filters);
            });
        }
        all
    }

    fn rays(&self, poses: [Pose; 2]) -> Rays {
        let mut rays = vec![[Ray::default(); EARS]; self.sources.len()];
        self.propagation
            .direct_rays(&self.sources, poses, &mut rays);
        rays
    }

    fn scattered_rays(&self, poses: [Pose; 2], count: usize) -> Vec<Rays> {
        let random = &mut seeded(0, "control poses", 0);
        let mut draw = || poses.map(|pose| jitter(random, pose, SCATTER_M, SCATTER_DEG));
        (0..count).map(|_| self.rays(draw())).collect()
    }

    /// g ∝ (Σ weight · HᴴH + reverberation · Γ + regularisation · I)⁻¹ conj(H of the input's ear)
    #[inline(always)]
    fn solve_group<S: Simd>(
        &self,
        simd: S,
        method: Method,
        group: usize,
        tracked: &Rays,
        darkened: &[Rays],
        filters: &mut Filters,
    ) {
        let used = &self.used[group];
        let plant = self.waves(simd, tracked, group);
        let covariances = self.covariances(simd, darkened, group);
        let room = self.room_cost(simd, method, group);

        let mut factors = Cholesky::new(used.len());
        for input in 0..self.ears {
            let mut cost = room.clone();
            for (ear, covariance) in covariances.iter().enumerate() {
                cost.add_scaled(simd, covariance, &Lanes([method.weight(input, ear); LANES]));
            }
            factors.factor(simd, &cost);

            let mut solution = plant[input];
            for value in &mut solution {
                *value = value.load(simd).conj().store();
            }
            factors.solve(simd, &mut solution);

            // The response at the input's ear is hᴴA⁻¹h, which is real.
            let response = dot(simd, &plant[input], &solution[..used.len()]);
            let scale = LEVEL / response.re.max(1e-20);
            for (driver, value) in used.iter().zip(&solution) {
                filters[driver.index][input] = value.load(simd).scale(scale).store();
            }
        }
    }

    /// For the group's used drivers. A path is zero outside its driver's band.
    #[inline(always)]
    fn waves<S: Simd>(&self, simd: S, rays: &Rays, group: usize) -> Waves {
        let mut waves = Waves::default();
        for (column, driver) in self.used[group].iter().enumerate() {
            for ear in 0..EARS {
                let wave = self.propagation.wave(simd, &rays[driver.index][ear], group);
                waves[ear][column] = wave.scale(driver.in_band.load(simd)).store();
            }
        }
        waves
    }

    /// `[ear]`: the mean of HᴴH over the darkened poses.
    #[inline(always)]
    fn covariances<S: Simd>(&self, simd: S, darkened: &[Rays], group: usize) -> Vec<Hermitian> {
        let share = Lanes([1.0 / darkened.len() as f32; LANES]);
        let mut sums = vec![Hermitian::zeros(self.used[group].len()); self.ears];
        for rays in darkened {
            let waves = self.waves(simd, rays, group);
            for (sum, waves) in sums.iter_mut().zip(&waves) {
                sum.add_outer_product(simd, waves, &share);
            }
        }
        sums
    }

    /// The part of the cost that is the same for every input and pose.
    #[inline(always)]
    fn room_cost<S: Simd>(&self, simd: S, method: Method, group: usize) -> Hermitian {
        let used = &self.used[group];
        let radiated = self.diffuse.matrix(group);
        let mut cost = Hermitian::zeros(used.len());
        for (row, left) in used.iter().enumerate() {
            let entries = cost.row_mut(row);
            for (entry, right) in entries.iter_mut().zip(used) {
                let in_both_bands = left.in_band.load(simd) * right.in_band.load(simd);
                let power = radiated.row(left.index)[right.index].load(simd);
                *entry = power.scale(in_both_bands * method.reverberation).store();
            }
            entries[row].re =
                Lanes::from_vector(entries[row].re.load(simd) + method.regularisation);
        }
        cost
    }
}

fn used_drivers(rig: &Rig, drivers: &[usize], hz: &Lanes) -> Vec<UsedDriver> {
    let mut used = Vec::new();
    for (index, &driver) in drivers.iter().enumerate() {
        // The margins keep a frequency on the edge inside, despite rounding.
        let [low_hz, high_hz] = rig.drivers[driver].band_hz;
        let band_hz = low_hz * 0.999..=high_hz * 1.001;
        let in_band = hz.map(|hz| f32::from(band_hz.contains(&hz)));
        if in_band != Lanes::default() {
            used.push(UsedDriver { index, in_band });
        }
    }
    used
}

#[cfg(test)]
mod tests {
    use bsann_dsp::in_lanes;
    use num_complex::Complex32;

    use super::*;

    /// With one pose and equal weights the two methods differ by a rank-one term along the wanted
    /// path, which changes only the solution's scale. With the crosstalk weight, contrast control
    /// must leak less into the opposite ear.
    #[test]
    fn both_methods_meet_their_target_and_contrast_control_leaks_less_crosstalk() {
        let rig = bsann_rig::reference_rig();
        let drivers: Vec<usize> = (0..24).collect();
        let peers = ClosedForm::new(&rig, &drivers, &in_lanes(&[700.0]), 1.2);
        let rays = peers.rays(Pose::SEATS);
        let plant = dispatch!(Level::new(), simd => peers.waves(simd, &rays, 0));
        let at_ears = |feed: &dyn Fn(usize) -> Complex32| -> [Complex32; EARS] {
            plant.map(|ear| (0..8).map(|woofer| ear[woofer].get(0) * feed(woofer)).sum())
        };
        let solved = |method: Method| {
            let filters = peers.solve(method, Pose::SEATS)[0];
            assert!(
                filters[8..]
                    .iter()
                    .all(|tweeter| tweeter[0].get(0) == Complex32::ZERO)
            );
            at_ears(&|woofer| filters[woofer][0].get(0))
        };
        let matched = solved(Method::PRESSURE_MATCHING);
        let contrast = solved(Method {
            poses: 1,
            ..Method::CONTRAST_CONTROL
        });
        assert!((matched[0] - LEVEL).norm() < 1e-4 && (contrast[0] - LEVEL).norm() < 1e-4);
        assert!(contrast[1].norm() < matched[1].norm());

        // The plain beam has the least drive of all that meet the target, so a solution that costs
        // less must leak less.
        let beam = at_ears(&|woofer| plant[0][woofer].get(0).conj());
        let leak = |ears: [Complex32; EARS]| -> f32 {
            ears[1..].iter().map(|ear| (ear / ears[0]).norm_sqr()).sum()
        };
        assert!(leak(matched) < leak(beam) / 2.0, "{matched:?} {beam:?}");
    }
}
