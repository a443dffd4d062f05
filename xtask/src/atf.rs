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

/// Every path from some drivers to four ears.
#[derive(Default)]
pub struct Paths {
    /// `[driver][path][ear]`, with each driver's direct path first.
    rays: Vec<[Ray; EARS]>,
    paths_per_driver: usize,
}

impl Paths {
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
            self.rays
                .extend(images.iter().map(|image| image.of(source)).map(
                    |image| match reflections {
                        Reflections::Plain => {
                            ears.map(|ear| propagation.plain_ray_to_ear(&image, &ear))
                        }
                        Reflections::Shaded => propagation.rays_to_ears(&image, ears),
                    },
                ));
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
        dispatch!(Level::new(), simd => self.transfer_with(simd, propagation, group, responses, atf));
    }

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
                atf.direct[driver][ear] =
                    (propagation.wave(simd, &paths[0][ear], group) * response).store();
                atf.reflected[driver][ear] = (reflected * response).store();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use bsann_acoustics::Physics;
    use bsann_acoustics::Room;
    use bsann_acoustics::Sphere;
    use bsann_dsp::in_lanes;
    use glam::Vec3;
    use num_complex::Complex32;

    use super::*;

    fn atf(
        hz: &[f32],
        physics: Physics,
        source: Source,
        ear: Ear,
        images: &[Image],
        responses: &[ComplexLanes],
    ) -> Atf {
        let rig = crate::import::reference_rig();
        let propagation = Propagation::new(&rig, in_lanes(hz), Sphere::AVERAGE, physics, 1.2);
        let (mut paths, mut atf) = (Paths::default(), Atf::default());
        paths.trace(
            &propagation,
            &[source],
            images,
            &[ear; EARS],
            Reflections::Shaded,
        );
        paths.transfer(&propagation, 0, responses, &mut atf);
        atf
    }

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

    #[test]
    fn point_sources_in_a_room_match_pyroomacoustics() {
        let room = Room {
            size_m: Vec3::new(5.0, 4.0, 2.8),
            origin_m: Vec3::new(2.2, 3.1, 1.2),
            rt60_s: 0.25,
        };
        let ear = Ear {
            head_m: Vec3::new(-0.5, -1.1, 0.1 - 0.0875),
            outward: Vec3::Z,
        };
        let hz = [125.0, 700.0, 3000.0];
        let ours = atf(&hz, POINTS, AT_ORIGIN, ear, &room.images_to_order(3), &[]);
        let direct = [
            (-0.770_344, -0.294_691),
            (-0.814_105, -0.132_309),
            (-0.653_635, 0.503_024),
        ];
        let reflected = [
            (0.356_348, -0.175_099),
            (0.137_583, 0.472_116),
            (-0.560_605, -0.001_037),
        ];
        for (lane, hz) in hz.into_iter().enumerate() {
            let reference_path = Complex32::cis(-std::f32::consts::TAU * hz * 1.2 / 343.0);
            for (ours, (re, im)) in [
                (ours.direct[0][0], direct[lane]),
                (ours.reflected[0][0], reflected[lane]),
            ] {
                assert!(
                    (ours.get(lane) * reference_path - Complex32::new(re, im)).norm() < 1e-3,
                    "{hz} Hz"
                );
            }
        }
    }

    #[test]
    fn the_direct_path_is_response_times_sphere_over_distance() {
        // The sphere's value at 30° and 1 kHz is SciPy's.
        let ear = Ear {
            head_m: Vec3::new(0.0, -1.2, 0.0),
            outward: Vec3::new(0.5, 0.866_025, 0.0),
        };
        let response = in_lanes(&[0.0])[0].map_complex(|_| Complex32::new(0.0, 2.0));
        let ours =
            atf(&[1000.0], Physics::FULL, AT_ORIGIN, ear, &[], &[response]).direct[0][0].get(0);
        assert!(
            (ours - Complex32::new(-0.113_514, 1.587_557) * Complex32::new(0.0, 2.0) / 1.2).norm()
                < 1e-3
        );
    }

    #[test]
    fn a_piston_has_its_null_and_is_shaded_behind() {
        let pistons = Physics {
            directivity: true,
            ..POINTS
        };
        let at = |hz: f32, direction: Vec3| {
            let ear = Ear {
                head_m: direction - Vec3::Z * 0.0875,
                outward: Vec3::Z,
            };
            atf(&[hz], pistons, AT_ORIGIN, ear, &[], &[]).direct[0][0]
                .get(0)
                .norm()
        };
        let null_hz = 3.83171 / (0.05 * 0.5) * 343.0 / std::f32::consts::TAU;
        assert!(at(null_hz, Vec3::new(0.5, -0.866_025, 0.0)) < 1e-3);
        assert!((at(400.0, Vec3::Y) / at(400.0, Vec3::X) - 0.5f32.sqrt()).abs() < 1e-3);
    }
}
