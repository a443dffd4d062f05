//! The transfer function of one path, eight frequencies at a time.
//!
//! This is the seam for the head: steering, training and evaluation see it only as [`Ray`]s and
//! their waves.

use bsann_dsp::{ComplexLanes, ComplexVector, Lanes};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use glam::Vec3;
use num_complex::{Complex32, Complex64};
use serde::{Deserialize, Serialize};

use crate::rig::{Driver, Rig};
use crate::{EARS, Ear, Pose, SPEED_OF_SOUND_M_S, Sphere, piston, wavenumber_per_m};

const ANGLE_STEPS: usize = 180;
const PISTON_STEPS: usize = 128;
/// Nothing is nearer to a driver than this, so a head on top of one still has finite, continuous
/// paths.
const NEAREST_M: f32 = 0.2;

/// Which parts of the paper's physically informed model are used.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Physics {
    pub driver_response: bool,
    pub directivity: bool,
    pub sphere: bool,
}

impl Physics {
    pub const FULL: Self = Self {
        driver_response: true,
        directivity: true,
        sphere: true,
    };
}

/// A driver, or its image in a wall.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    pub position_m: Vec3,
    pub aim: Vec3,
    pub radius_m: f32,
    pub gain: f32,
}

impl From<&Driver> for Source {
    fn from(driver: &Driver) -> Self {
        Self {
            position_m: driver.position_m,
            aim: driver.aim,
            radius_m: driver.radius_m,
            gain: 1.0,
        }
    }
}

/// A place between two rows of a table.
#[derive(Clone, Copy, Debug)]
struct Row {
    index: usize,
    fraction: f32,
}

impl Row {
    fn new(share: f32, steps: usize) -> Self {
        let place = share * steps as f32;
        let index = (place as usize).min(steps - 1);
        Self {
            index,
            fraction: place - index as f32,
        }
    }
}

/// All of a path that does not depend on frequency.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ray {
    delay_s: f32,
    gain: f32,
    piston: Option<Row>,
    /// Zero in front of the driver.
    shade_per_hz: f32,
    sphere: Option<Row>,
}

/// Piston and sphere tables for groups of frequencies. Delays count from a path of `reference_m`.
pub struct Propagation {
    hz: Vec<Lanes>,
    sphere: Sphere,
    physics: Physics,
    reference_m: f32,
    largest_radius_m: f32,
    /// `[group][radius · sinθ]`
    pistons: Vec<[Lanes; PISTON_STEPS + 1]>,
    /// `[group][angle from the source]`, without the detour's delay.
    heads: Vec<[ComplexLanes; ANGLE_STEPS + 1]>,
}

impl Propagation {
    pub fn new(
        rig: &Rig,
        hz: Vec<Lanes>,
        sphere: Sphere,
        physics: Physics,
        reference_m: f32,
    ) -> Self {
        let largest_radius_m = rig
            .drivers
            .iter()
            .map(|driver| driver.radius_m)
            .fold(0.0, f32::max);
        let piston_table = |group: &Lanes| {
            std::array::from_fn(|row| {
                let across_m = f64::from(largest_radius_m) * row as f64 / PISTON_STEPS as f64;
                group.map(|hz| piston::directivity(wavenumber_per_m(hz) * across_m) as f32)
            })
        };
        let pistons = hz.iter().map(piston_table).collect();
        let heads = hz
            .iter()
            .filter(|_| physics.sphere)
            .map(|group| head_table(group, sphere, reference_m))
            .collect();
        Self {
            hz,
            sphere,
            physics,
            reference_m,
            largest_radius_m,
            pistons,
            heads,
        }
    }

    pub fn hz(&self) -> &[Lanes] {
        &self.hz
    }

    pub fn sphere(&self) -> Sphere {
        self.sphere
    }

    /// From each source to the four ears, as `[source][ear]`.
    pub fn direct_rays(&self, sources: &[Source], poses: [Pose; 2], rays: &mut [[Ray; EARS]]) {
        let ears = self.sphere.ears(poses);
        for (rays, source) in rays.iter_mut().zip(sources) {
            *rays = self.rays_to_ears(source, &ears);
        }
    }

    /// To the ears of two heads, with the driver's directivity and the sphere.
    pub fn rays_to_ears(&self, source: &Source, ears: &[Ear; EARS]) -> [Ray; EARS] {
        if !self.physics.sphere {
            return ears.map(|ear| self.ray_to_point(source, self.place_of(&ear)));
        }
        let mut rays = [Ray::default(); EARS];
        for (rays, ears) in rays.chunks_exact_mut(2).zip(ears.chunks_exact(2)) {
            let to_head = self.ray_to_point(source, ears[0].head_m);
            let to_source = source.position_m - ears[0].head_m;
            let to_source = to_source / to_source.length().max(NEAREST_M);
            for (ray, ear) in rays.iter_mut().zip(ears) {
                let cosine = to_source.dot(ear.outward).clamp(-1.0, 1.0);
                let angle_rad = cosine.acos();
                *ray = Ray {
                    delay_s: to_head.delay_s
                        + self.sphere.detour_m(angle_rad, cosine) / SPEED_OF_SOUND_M_S,
                    sphere: Some(Row::new(angle_rad / std::f32::consts::PI, ANGLE_STEPS)),
                    ..to_head
                };
            }
        }
        rays
    }

    /// To a point in open air, with the driver's directivity.
    pub fn ray_to_point(&self, source: &Source, point_m: Vec3) -> Ray {
        let path_m = point_m - source.position_m;
        let distance_m = path_m.length().max(NEAREST_M);
        let mut ray = self.plain_ray(source, distance_m);
        if self.physics.directivity {
            let cosine = path_m.dot(source.aim) / distance_m;
            let sine = (1.0 - cosine.clamp(0.0, 1.0).powi(2)).sqrt();
            ray.piston = Some(Row::new(
                sine * source.radius_m / self.largest_radius_m,
                PISTON_STEPS,
            ));
            ray.shade_per_hz = (-cosine).max(0.0) / piston::BAFFLE_HZ;
        }
        ray
    }

    /// To an ear with neither directivity nor head, as the paper has its reflections.
    pub fn plain_ray_to_ear(&self, source: &Source, ear: &Ear) -> Ray {
        self.plain_ray(
            source,
            source
                .position_m
                .distance(self.place_of(ear))
                .max(NEAREST_M),
        )
    }

    fn plain_ray(&self, source: &Source, distance_m: f32) -> Ray {
        let delay_s = (distance_m - self.reference_m) / SPEED_OF_SOUND_M_S;
        Ray {
            delay_s,
            gain: source.gain / distance_m,
            ..Ray::default()
        }
    }

    fn place_of(&self, ear: &Ear) -> Vec3 {
        ear.head_m + ear.outward * self.sphere.ear_radius_m()
    }

    /// The pressure at the end of `ray` from a source of unit pressure at 1 m.
    #[inline(always)]
    pub fn wave<S: Simd>(&self, simd: S, ray: &Ray, group: usize) -> ComplexVector<S> {
        let hz = self.hz[group].load(simd);
        let mut gain = f32x8::splat(simd, ray.gain);
        if let Some(Row { index, fraction }) = ray.piston {
            let (below, above) = (
                self.pistons[group][index].load(simd),
                self.pistons[group][index + 1].load(simd),
            );
            gain *= (above - below).mul_add(fraction, below);
            if ray.shade_per_hz > 0.0 {
                let shade = hz * ray.shade_per_hz;
                gain /= shade.mul_add(shade, 1.0).sqrt();
            }
        }
        let wave = ComplexVector::delay(hz * ray.delay_s).scale(gain);
        let Some(Row { index, fraction }) = ray.sphere else {
            return wave;
        };
        let (below, above) = (
            self.heads[group][index].load(simd),
            self.heads[group][index + 1].load(simd),
        );
        wave * (above - below).scale_add(f32x8::splat(simd, fraction), below)
    }

    /// The power at an ear in a diffuse field, over that at the same place without the head.
    pub fn diffuse_gain(&self, group: usize) -> Lanes {
        let Some(table) = self.heads.get(group) else {
            return Lanes::default().map(|_| 1.0);
        };
        let step_rad = std::f32::consts::PI / ANGLE_STEPS as f32;
        let ring = |row: usize, lane: usize| {
            table[row].get(lane).norm_sqr() * (row as f32 * step_rad).sin()
        };
        Lanes(std::array::from_fn(|lane| {
            (0..=ANGLE_STEPS).map(|row| ring(row, lane)).sum::<f32>() * step_rad / 2.0
        }))
    }
}

fn head_table(hz: &Lanes, sphere: Sphere, source_m: f32) -> [ComplexLanes; ANGLE_STEPS + 1] {
    let mut table = [ComplexLanes::default(); ANGLE_STEPS + 1];
    for (lane, k) in hz.0.map(wavenumber_per_m).into_iter().enumerate() {
        let field = sphere.field(k, source_m);
        for (row, entry) in table.iter_mut().enumerate() {
            let angle_rad = std::f64::consts::PI * row as f64 / ANGLE_STEPS as f64;
            let detour_m = sphere.detour_m(angle_rad as f32, angle_rad.cos() as f32);
            let pressure = field.at(angle_rad.cos()) * Complex64::cis(k * f64::from(detour_m));
            entry.set(lane, Complex32::new(pressure.re as f32, pressure.im as f32));
        }
    }
    table
}
