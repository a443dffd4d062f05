//! The classical designs, solved afresh for each pair of poses with ideal, untruncated filters.

use bsann_acoustics::{DiffuseField, Filters, Physics, Propagation, Ray, Rig, Source, Sphere};
use bsann_dsp::{ComplexLanes, ComplexVector, LANES, Lanes};
use bsann_engine::unstable::LEVEL;
use bsann_engine::{EARS, INPUTS, Pose};
use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

use crate::random::{jitter, seeded};

/// The weight of radiated power, which stands for the room.
const REVERBERATION: f32 = 3.0;
const REGULARISATION: f32 = 0.03;
/// The opposite ear counts this many times an ear of the other listener.
const CROSSTALK: f32 = 2.0;
/// Contrast control darkens this many poses around the tracked one, scattered by 6 mm and 2.5°.
pub const ROBUST_POSES: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Least squares for 1 at the input's ear and 0 at the others.
    PressureMatching,
    /// The most sound at the input's ear for the least at the others, over this many poses.
    ContrastControl { poses: usize },
}

/// Tables for some drivers at some frequencies.
pub struct ClosedForm {
    propagation: Propagation,
    sources: Vec<Source>,
    bands_hz: Vec<[f32; 2]>,
    diffuse: DiffuseField,
}

impl ClosedForm {
    pub fn new(rig: &Rig, drivers: &[usize], hz: &[Lanes], reference_m: f32) -> Self {
        let with = |physics: Physics| {
            Propagation::new(rig, hz.to_vec(), Sphere::AVERAGE, physics, reference_m)
        };
        let sources: Vec<Source> = drivers
            .iter()
            .map(|&driver| Source::from(&rig.drivers[driver]))
            .collect();
        Self {
            diffuse: DiffuseField::new(
                &with(Physics {
                    sphere: false,
                    ..Physics::FULL
                }),
                &sources,
                &DiffuseField::all_directions(4000),
            ),
            propagation: with(Physics::FULL),
            bands_hz: drivers
                .iter()
                .map(|&driver| rig.drivers[driver].band_hz)
                .collect(),
            sources,
        }
    }

    /// What the drivers should radiate, at the engine's level.
    pub fn solve(&self, method: Method, poses: [Pose; 2]) -> Vec<Filters> {
        let rays = |poses: [Pose; 2]| {
            let mut rays = vec![[Ray::default(); EARS]; self.sources.len()];
            self.propagation
                .direct_rays(&self.sources, poses, &mut rays);
            rays
        };
        let random = &mut seeded(0, "control poses", 0);
        let tracked = rays(poses);
        let around: Vec<_> = match method {
            Method::ContrastControl { poses: count @ 2.. } => (0..count)
                .map(|_| rays(poses.map(|pose| jitter(random, pose, 0.006, 2.5))))
                .collect(),
            _ => vec![tracked.clone()],
        };
        let mut all = vec![Filters::default(); self.propagation.hz().len()];
        for (group, filters) in all.iter_mut().enumerate() {
            let (plant, covariances) = (
                self.waves(&tracked, group),
                self.covariances(&around, group),
            );
            for lane in 0..LANES {
                self.solve_frequency(method, (group, lane), &plant, &covariances, filters);
            }
        }
        all
    }

    /// `[ear][driver]`
    fn waves(
        &self,
        rays: &[[Ray; EARS]],
        group: usize,
    ) -> [[ComplexLanes; bsann_engine::OUTPUTS]; EARS] {
        let mut waves = [[ComplexLanes::default(); bsann_engine::OUTPUTS]; EARS];
        dispatch!(Level::new(), simd => for (driver, rays) in rays.iter().enumerate() {
            for ear in 0..EARS {
                waves[ear][driver] = self.propagation.wave(simd, &rays[ear], group).store();
            }
        });
        waves
    }

    /// `[ear][row][column]`: the lower triangle of the mean HᴴH.
    fn covariances(&self, around: &[Vec<[Ray; EARS]>], group: usize) -> [Vec<ComplexLanes>; EARS] {
        let (drivers, share) = (self.sources.len(), 1.0 / around.len() as f32);
        let mut sums: [_; EARS] =
            std::array::from_fn(|_| vec![ComplexLanes::default(); drivers * drivers]);
        for rays in around {
            let waves = self.waves(rays, group);
            dispatch!(Level::new(), simd => for (sums, waves) in sums.iter_mut().zip(&waves) {
                for (row, sums) in sums.chunks_exact_mut(drivers).enumerate() {
                    let left = waves[row].load(simd).conj() * ComplexVector::splat(simd, share.into());
                    for (sum, right) in sums[..=row].iter_mut().zip(waves) {
                        *sum = left.mul_add(right.load(simd), sum.load(simd)).store();
                    }
                }
            });
        }
        sums
    }

    fn solve_frequency(
        &self,
        method: Method,
        (group, lane): (usize, usize),
        plant: &[[ComplexLanes; bsann_engine::OUTPUTS]; EARS],
        covariances: &[Vec<ComplexLanes>; EARS],
        filters: &mut Filters,
    ) {
        let (hz, drivers) = (self.propagation.hz()[group].0[lane], self.sources.len());
        let used: Vec<usize> = (0..drivers)
            .filter(|&driver| {
                (self.bands_hz[driver][0] * 0.999..=self.bands_hz[driver][1] * 1.001).contains(&hz)
            })
            .collect();
        for input in 0..INPUTS {
            let weights: [f32; EARS] = std::array::from_fn(|ear| match method {
                Method::PressureMatching => 1.0,
                Method::ContrastControl { .. } if ear == input => 0.0,
                Method::ContrastControl { .. } => {
                    if ear / 2 == input / 2 {
                        CROSSTALK
                    } else {
                        1.0
                    }
                }
            });
            let cost = Mat::from_fn(used.len(), used.len(), |row, column| {
                if column > row {
                    return Complex32::ZERO;
                }
                let at = used[row] * drivers + used[column];
                let leaks: Complex32 = covariances
                    .iter()
                    .zip(weights)
                    .map(|(ear, weight)| ear[at].get(lane) * weight)
                    .sum();
                leaks
                    + self.diffuse.matrix(group)[at].get(lane) * REVERBERATION
                    + if row == column { REGULARISATION } else { 0.0 }
            });
            let Ok(factor) = cost.llt(Side::Lower) else {
                continue;
            };
            let mut solution = Mat::from_fn(used.len(), 1, |row, _| {
                plant[input][used[row]].get(lane).conj()
            });
            factor.solve_in_place(&mut solution);
            let response: Complex32 = used
                .iter()
                .enumerate()
                .map(|(row, &driver)| plant[input][driver].get(lane) * solution[(row, 0)])
                .sum();
            for (row, &driver) in used.iter().enumerate() {
                filters[driver][input].set(lane, solution[(row, 0)] * LEVEL / response);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bsann_dsp::in_lanes;

    /// With one pose and equal weights the two methods differ by a rank-one term along the wanted
    /// path, which changes only the solution's scale. With the crosstalk weight, contrast control
    /// must leak less into the opposite ear.
    #[test]
    fn both_methods_meet_their_target_and_contrast_control_leaks_less_crosstalk() {
        let rig = crate::import::reference_rig();
        let peers = ClosedForm::new(&rig, &(0..24).collect::<Vec<_>>(), &in_lanes(&[700.0]), 1.2);
        let mut rays = [[Ray::default(); EARS]; 24];
        peers
            .propagation
            .direct_rays(&peers.sources, Pose::SEATS, &mut rays);
        let plant = peers.waves(&rays, 0);
        let [matched, contrast] = [
            Method::PressureMatching,
            Method::ContrastControl { poses: 1 },
        ]
        .map(|method| {
            let filters = peers.solve(method, Pose::SEATS)[0];
            assert!(
                filters[8..]
                    .iter()
                    .all(|tweeter| tweeter[0].get(0) == Complex32::ZERO)
            );
            plant.map(|ear| {
                (0..24)
                    .map(|driver| ear[driver].get(0) * filters[driver][0].get(0))
                    .sum::<Complex32>()
            })
        });
        assert!((matched[0] - LEVEL).norm() < 1e-4 && (contrast[0] - LEVEL).norm() < 1e-4);
        assert!(contrast[1].norm() < matched[1].norm());
        // The plain beam has the least drive of all that meet the target, so a solution that costs
        // less must leak less.
        let beam = plant.map(|ear| {
            (0..8)
                .map(|driver| ear[driver].get(0) * plant[0][driver].get(0).conj())
                .sum::<Complex32>()
        });
        let leak = |ears: [Complex32; EARS]| {
            ears[1..]
                .iter()
                .map(|ear| (ear / ears[0]).norm_sqr())
                .sum::<f32>()
        };
        assert!(leak(matched) < leak(beam) / 2.0, "{matched:?} {beam:?}");
    }
}
