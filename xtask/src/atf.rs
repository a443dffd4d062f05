//! Acoustic transfer functions from drivers to four control points (the paper's section II-B).

use bsann_acoustics::{Ear, Filters, Image, Propagation, Ray, Source};
use bsann_dsp::{ComplexLanes, ComplexVector};
use bsann_engine::EARS;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use serde::{Deserialize, Serialize};

/// What a reflection passes through.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Reflections {
    /// Neither directivity nor head, as in the paper.
    Plain,
    /// Both, like the direct sound.
    Shaded,
}

/// `[driver][ear]`, at one group of frequencies.
#[derive(Clone, Default)]
pub struct Atf {
    pub direct: Filters,
    pub reflected: Filters,
}

/// Every path from some drivers to four ears. Their geometry is traced once, and then serves every
/// frequency.
#[derive(Default)]
pub struct Paths {
    /// `[driver][path][ear]`, with each driver's direct path first.
    rays: Vec<[Ray; EARS]>,
    paths_per_driver: usize,
}

impl Paths {
    /// Replaces the paths, and keeps their memory.
    pub fn trace(
        &mut self,
        propagation: &Propagation,
        sources: &[Source],
        images: &[Image],
        ears: &[Ear; EARS],
        reflections: Reflections,
    ) {
        self.paths_per_driver = 1 + images.len();
        self.rays.clear();
        for source in sources {
            self.rays.push(propagation.rays_to_ears(source, ears));
            for image in images {
                let mirrored = image.of(source);
                let rays = match reflections {
                    Reflections::Plain => {
                        ears.map(|ear| propagation.plain_ray_to_ear(&mirrored, &ear))
                    }
                    Reflections::Shaded => propagation.rays_to_ears(&mirrored, ears),
                };
                self.rays.push(rays);
            }
        }
    }

    /// The paper's equation for H̃. `responses` holds A(ω) for each driver, or nothing for flat
    /// drivers.
    pub fn transfer(
        &self,
        propagation: &Propagation,
        group: usize,
        responses: &[ComplexLanes],
        atf: &mut Atf,
    ) {
        dispatch!(Level::new(), simd => {
            self.transfer_with(simd, propagation, group, responses, atf)
        });
    }

    /// Inlined, so that it is compiled for the instructions that `dispatch!` chose.
    #[inline(always)]
    fn transfer_with<S: Simd>(
        &self,
        simd: S,
        propagation: &Propagation,
        group: usize,
        responses: &[ComplexLanes],
        atf: &mut Atf,
    ) {
        for (driver, paths) in self.rays.chunks_exact(self.paths_per_driver).enumerate() {
            let response = match responses.get(driver) {
                Some(response) => response.load(simd),
                None => ComplexVector::splat(simd, 1.0.into()),
            };
            for ear in 0..EARS {
                let mut reflected = ComplexVector::zero(simd);
                for rays in &paths[1..] {
                    reflected += propagation.wave(simd, &rays[ear], group);
                }
                let direct = propagation.wave(simd, &paths[0][ear], group);
                atf.direct[driver][ear] = (direct * response).store();
                atf.reflected[driver][ear] = (reflected * response).store();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use bsann_acoustics::{Distances, Physics, Room, Sphere};
    use bsann_dsp::in_lanes;
    use bsann_engine::Model;
    use glam::Vec3;
    use num_complex::Complex32;

    use super::*;

    const REFERENCE_M: f32 = 1.2;
    const HEAD_RADIUS_M: f32 = 0.0875;
    const AT_ORIGIN: Source = Source {
        position_m: Vec3::ZERO,
        aim: Vec3::NEG_Y,
        radius_m: 0.05,
        gain: 1.0,
    };
    const POINTS: Physics = Physics {
        driver_response: false,
        directivity: false,
        sphere: false,
    };

    /// From `AT_ORIGIN` to `ear`, as driver 0 and ear 0.
    fn atf(
        hz: &[f32],
        physics: Physics,
        ear: Ear,
        images: &[Image],
        responses: &[ComplexLanes],
    ) -> Atf {
        let model = Model::reference().unwrap();
        let propagation = Propagation::new(
            model.rig(),
            in_lanes(hz),
            Sphere::AVERAGE,
            physics,
            Distances {
                reference_m: REFERENCE_M,
                near_m: None,
            },
        );
        let ears = [ear; EARS];
        let mut paths = Paths::default();
        paths.trace(
            &propagation,
            &[AT_ORIGIN],
            images,
            &ears,
            Reflections::Shaded,
        );
        let mut atf = Atf::default();
        paths.transfer(&propagation, 0, responses, &mut atf);
        atf
    }

    /// On top of a head.
    fn ear_at(position_m: Vec3) -> Ear {
        Ear {
            head_m: position_m - Vec3::Z * HEAD_RADIUS_M,
            outward: Vec3::Z,
            forward: Vec3::Y,
        }
    }

    #[test]
    fn point_sources_in_a_room_match_pyroomacoustics() {
        let room = Room {
            size_m: Vec3::new(5.0, 4.0, 2.8),
            origin_m: Vec3::new(2.2, 3.1, 1.2),
            rt60_s: 0.25,
        };
        let ear = ear_at(Vec3::new(-0.5, -1.1, 0.1));
        let hz = [125.0, 700.0, 3000.0];
        let ours = atf(&hz, POINTS, ear, &room.images_to_order(3), &[]);
        let their_direct = [
            Complex32::new(-0.770_344, -0.294_691),
            Complex32::new(-0.814_105, -0.132_309),
            Complex32::new(-0.653_635, 0.503_024),
        ];
        let their_reflected = [
            Complex32::new(0.356_348, -0.175_099),
            Complex32::new(0.137_583, 0.472_116),
            Complex32::new(-0.560_605, -0.001_037),
        ];
        for (lane, hz) in hz.into_iter().enumerate() {
            // Our delays count from the reference path, and theirs from the source.
            let reference_delay = Complex32::cis(-TAU * hz * REFERENCE_M / 343.0);
            let direct = ours.direct[0][0].get(lane) * reference_delay;
            let reflected = ours.reflected[0][0].get(lane) * reference_delay;
            assert!((direct - their_direct[lane]).norm() < 1e-3, "{hz} Hz");
            assert!((reflected - their_reflected[lane]).norm() < 1e-3, "{hz} Hz");
        }
    }

    #[test]
    fn the_direct_path_is_response_times_sphere_over_distance() {
        let ear = Ear {
            head_m: Vec3::new(0.0, -REFERENCE_M, 0.0),
            outward: Vec3::new(0.5, 0.866_025, 0.0),
            forward: Vec3::Y,
        };
        // The sphere's value at 30° and 1 kHz is SciPy's.
        let sphere = Complex32::new(-0.113_514, 1.587_557);
        let response = Complex32::new(0.0, 2.0);
        let responses = [in_lanes(&[0.0])[0].map_complex(|_| response)];
        let ours = atf(&[1000.0], Physics::FULL, ear, &[], &responses);
        let expected = sphere * response / REFERENCE_M;
        assert!((ours.direct[0][0].get(0) - expected).norm() < 1e-3);
    }

    #[test]
    fn a_piston_has_its_null_and_is_shaded_behind() {
        let pistons = Physics {
            directivity: true,
            ..POINTS
        };
        let level = |hz: f32, direction: Vec3| {
            let ours = atf(&[hz], pistons, ear_at(direction), &[], &[]);
            ours.direct[0][0].get(0).norm()
        };
        // At 30° off the axis, k·a·sin θ reaches the first zero of J₁.
        let null_hz = 3.83171 / (AT_ORIGIN.radius_m * 0.5) * 343.0 / TAU;
        assert!(level(null_hz, Vec3::new(0.5, -0.866_025, 0.0)) < 1e-3);
        let behind_over_beside = level(400.0, Vec3::Y) / level(400.0, Vec3::X);
        assert!((behind_over_beside - 0.5f32.sqrt()).abs() < 1e-3);
    }
}
