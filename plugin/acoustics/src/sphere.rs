//! The head as a rigid sphere.

use std::f32::consts::FRAC_PI_2;

use glam::Vec3;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::{EARS, Pose, within};

/// The head's shape.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sphere {
    /// From the centre to the surface.
    pub radius_m: f32,
    /// From the surface out to the point where sound is taken.
    pub ear_offset_m: f32,
    /// From the nose round to either ear.
    pub ear_azimuth_deg: f32,
}

/// A point at which a head hears.
#[derive(Clone, Copy, Debug)]
pub struct Ear {
    /// The head's centre.
    pub head_m: Vec3,
    /// The unit vector from the head's centre towards the point.
    pub outward: Vec3,
    /// The unit vector along the nose.
    pub forward: Vec3,
}

impl Sphere {
    /// An average adult.
    pub const AVERAGE: Self = Self {
        radius_m: 0.0875,
        ear_offset_m: 0.0,
        ear_azimuth_deg: 90.0,
    };

    /// Left and right of the first pose, then of the second.
    pub fn ears(self, poses: [Pose; 2]) -> [Ear; EARS] {
        let (sine, cosine) = self.ear_azimuth_deg.to_radians().sin_cos();
        let [first, second] = poses.map(|pose| {
            let orientation = pose.orientation();
            [-sine, sine].map(|x| Ear {
                head_m: pose.position_m(),
                outward: orientation * Vec3::new(x, cosine, 0.0),
                forward: orientation * Vec3::Y,
            })
        });
        [first[0], first[1], second[0], second[1]]
    }

    /// Why this shape cannot be used, if it cannot.
    pub fn check(self) -> Result<(), String> {
        within("the sphere's radius_m", self.radius_m, 0.03, 0.15)?;
        within("the sphere's ear_offset_m", self.ear_offset_m, 0.0, 0.05)?;
        let azimuth_deg = self.ear_azimuth_deg;
        within("the sphere's ear_azimuth_deg", azimuth_deg, 60.0, 120.0)
    }

    /// From the centre to the point where sound is taken.
    pub(crate) fn ear_radius_m(self) -> f32 {
        self.radius_m + self.ear_offset_m
    }

    /// Where `ear` takes its sound.
    pub fn position_m(self, ear: Ear) -> Vec3 {
        ear.head_m + ear.outward * self.ear_radius_m()
    }

    /// Woodworth's extra path to an ear at `angle_rad` from the source. Taking it out makes a table
    /// smooth in angle.
    pub fn detour_m(self, angle_rad: f32, cosine: f32) -> f32 {
        if cosine > 0.0 {
            -self.ear_radius_m() * cosine
        } else {
            self.radius_m * (angle_rad - FRAC_PI_2)
        }
    }

    /// The shortest way to that ear from a source `source_m` from the centre: straight if it is in
    /// sight, or else along a tangent and then round the head.
    pub fn path_m(self, source_m: f32, angle_rad: f32) -> f32 {
        let radius_m = self.ear_radius_m();
        let horizon_rad = (radius_m / source_m).min(1.0).acos();
        let seen_rad = angle_rad.min(horizon_rad);
        // The law of cosines, in a form that keeps its digits for a source at the ear.
        let across_m = 2.0 * (radius_m * source_m).sqrt() * (seen_rad / 2.0).sin();
        across_m.hypot(source_m - radius_m) + radius_m * (angle_rad - seen_rad)
    }

    /// The field of a point source `source_m` from the centre, at wavenumber `k`.
    pub(crate) fn field(self, k: f64, source_m: f32) -> SphereField {
        let radius_m = f64::from(self.radius_m);
        let ear_m = f64::from(self.ear_radius_m());
        let source_m = f64::from(source_m);
        // The series has no limit at 0 Hz, and its sum no longer changes below this.
        let k = k.max(0.05);
        let ka = k * radius_m;

        // The terms start to fall a little past order ka. Sixteen nepers later they are negligible.
        let decay_per_order = (ear_m * source_m / (radius_m * radius_m)).ln();
        let orders = (ka + 4.0 * ka.cbrt() + 16.0 / decay_per_order) as usize + 2;
        let at_surface = hankel(ka, orders);
        let at_ear = hankel(k * ear_m, orders);
        let at_source = hankel(k * source_m, orders);

        let free_field = Complex64::cis(-k * source_m) / source_m;
        let coefficient = |n: usize| {
            // h'ₙ, whose real part is j'ₙ.
            let slope = at_surface[n] * (n as f64 / ka) - at_surface[n + 1];
            // αₙ = j'ₙ / h'ₙ alone would underflow, so each large factor meets a small one first.
            let term = at_source[n] * slope.re * at_ear[n].fdiv(slope);
            Complex64::new(0.0, k) * (2 * n + 1) as f64 * term / free_field
        };
        SphereField {
            k,
            ear_m,
            source_m,
            scattered: (0..orders - 1).map(coefficient).collect(),
        }
    }
}

/// The paper's series with h⁽²⁾ and -jk, and with its incident part in closed form.
pub(crate) struct SphereField {
    k: f64,
    /// From the centre to the point where sound is taken.
    ear_m: f64,
    /// From the centre to the source.
    source_m: f64,
    /// The scattered wave's coefficient of each Legendre polynomial.
    scattered: Vec<Complex64>,
}

impl SphereField {
    /// Pressure over the free field at the centre. `cosine` is of the angle between the source and
    /// the point.
    pub(crate) fn at(&self, cosine: f64) -> Complex64 {
        Self::all_at(std::array::from_ref(self), cosine)[0]
    }

    /// Likewise for several fields. They share the Legendre polynomials, the costliest part.
    pub(crate) fn all_at<const N: usize>(fields: &[Self; N], cosine: f64) -> [Complex64; N] {
        let mut pressures = fields.each_ref().map(|field| field.incident(cosine));
        let orders = fields.iter().map(|field| field.scattered.len()).max();
        // Pₙ₋₁ and Pₙ, by Bonnet's recurrence.
        let mut previous = 0.0;
        let mut legendre = 1.0;
        for order in 0..orders.unwrap_or(0) {
            for (pressure, field) in pressures.iter_mut().zip(fields) {
                if let Some(coefficient) = field.scattered.get(order) {
                    *pressure += coefficient * legendre;
                }
            }
            let n = order as f64;
            let next = ((2.0 * n + 1.0) * cosine * legendre - n * previous) / (n + 1.0);
            previous = legendre;
            legendre = next;
        }
        pressures
    }

    /// The part of the pressure that would be there without the sphere.
    fn incident(&self, cosine: f64) -> Complex64 {
        let Self {
            k, ear_m, source_m, ..
        } = *self;
        let path_m = (ear_m.powi(2) + source_m.powi(2) - 2.0 * ear_m * source_m * cosine).sqrt();
        Complex64::cis(-k * (path_m - source_m)) * (source_m / path_m)
    }
}

/// h⁽²⁾ₙ(x) = jₙ(x) - j·yₙ(x) for n below `orders`.
fn hankel(x: f64, orders: usize) -> Vec<Complex64> {
    let mut y = vec![-x.cos() / x, -x.cos() / (x * x) - x.sin() / x];
    for n in 1..orders {
        y.push((2 * n + 1) as f64 / x * y[n] - y[n - 1]);
    }

    // jₙ is stable only downwards: the ratios jₙ₊₁ / jₙ come from a continued fraction, started
    // high enough to have converged, and its size from the Wronskian.
    let start = orders.max((1.2 * x) as usize) + 30;
    let mut values = vec![Complex64::ZERO; orders];
    let mut ratio = 0.0;
    for n in (0..start).rev() {
        ratio = 1.0 / ((2 * n + 3) as f64 / x - ratio);
        if n < orders {
            let j = 1.0 / (x * x * (ratio * y[n] - y[n + 1]));
            values[n] = Complex64::new(j, -y[n]);
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::wavenumber_per_m;

    fn surface_db(ka: f64, radii: f32, degrees: f64) -> f64 {
        let sphere = Sphere {
            radius_m: 0.1,
            ..Sphere::AVERAGE
        };
        let field = sphere.field(ka / 0.1, 0.1 * radii);
        let pressure = field.at(degrees.to_radians().cos());
        20.0 * pressure.norm().log10()
    }

    #[test]
    fn surface_levels_match_duda_and_martens() {
        let known = [
            (0.1, 1.25, 0.0, 18.05),
            (0.1, 1.25, 150.0, -8.01),
            (0.1, 4.0, 0.0, 3.62),
            (0.1, 4.0, 150.0, -2.71),
            (1.0, 1e4, 0.0, 3.04),
            (60.0, 1e4, 0.0, 6.02),
        ];
        for (ka, radii, degrees, db) in known {
            let ours = surface_db(ka, radii, degrees);
            assert!(
                (ours - db).abs() < 0.02,
                "ka {ka}, r/a {radii}, {degrees}°: {ours}"
            );
        }
    }

    /// The values are the paper's whole series, summed with SciPy's Bessel functions.
    #[test]
    fn pressure_on_and_off_the_surface_matches_scipy() {
        let known: [(f32, f32, f64, f64, f64); 3] = [
            (1000.0, 0.0, 30.0, -0.113_514, 1.587_557),
            (4000.0, 0.0125, 100.0, 0.085_926, -1.109_678),
            (12_000.0, 0.0075, 170.0, -0.234_352, 0.222_954),
        ];
        for (hz, ear_offset_m, degrees, re, im) in known {
            let sphere = Sphere {
                ear_offset_m,
                ..Sphere::AVERAGE
            };
            let field = sphere.field(wavenumber_per_m(hz, 343.0), 1.2);
            let pressure = field.at(degrees.to_radians().cos());
            assert!((pressure - Complex64::new(re, im)).norm() < 1e-4);
        }
    }

    #[test]
    fn a_vanishing_sphere_leaves_the_free_field_at_the_control_point() {
        let speck = Sphere {
            radius_m: 1e-4,
            ear_offset_m: 0.0999,
            ear_azimuth_deg: 90.0,
        };
        let free_field = Complex64::cis(20.0 * 0.1) / 0.9;
        assert!((speck.field(20.0, 1.0).at(1.0) / free_field - 1.0).norm() < 1e-4);
    }
}
