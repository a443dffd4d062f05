//! The head as a rigid sphere.

use glam::Vec3;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::{Pose, within};

/// The head's shape.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sphere {
    pub radius_m: f32,
    /// From the surface out to the point where sound is taken.
    pub ear_offset_m: f32,
    /// From the nose round to either ear.
    pub ear_azimuth_deg: f32,
}

/// A point at which a head hears.
#[derive(Clone, Copy, Debug)]
pub struct Ear {
    pub head_m: Vec3,
    /// The unit vector from the head's centre towards the point.
    pub outward: Vec3,
}

impl Sphere {
    /// An average adult.
    pub const AVERAGE: Self = Self {
        radius_m: 0.0875,
        ear_offset_m: 0.0,
        ear_azimuth_deg: 90.0,
    };

    /// Left and right of the first pose, then of the second.
    pub fn ears(self, poses: [Pose; 2]) -> [Ear; 4] {
        let (sine, cosine) = self.ear_azimuth_deg.to_radians().sin_cos();
        let [[a, b], [c, d]] = poses.map(|pose| {
            let orientation = pose.orientation();
            [-sine, sine].map(|x| Ear {
                head_m: pose.position_m(),
                outward: orientation * Vec3::new(x, cosine, 0.0),
            })
        });
        [a, b, c, d]
    }

    pub fn check(self) -> Result<(), String> {
        within("the sphere's radius_m", self.radius_m, 0.03, 0.15)?;
        within("the sphere's ear_offset_m", self.ear_offset_m, 0.0, 0.05)?;
        within(
            "the sphere's ear_azimuth_deg",
            self.ear_azimuth_deg,
            60.0,
            120.0,
        )
    }

    pub(super) fn ear_radius_m(self) -> f32 {
        self.radius_m + self.ear_offset_m
    }

    /// Woodworth's extra path to an ear at `angle_rad` from the source. Taking it out makes a table
    /// smooth in angle.
    pub(super) fn detour_m(self, angle_rad: f32, cosine: f32) -> f32 {
        if cosine > 0.0 {
            -self.ear_radius_m() * cosine
        } else {
            self.radius_m * (angle_rad - std::f32::consts::FRAC_PI_2)
        }
    }

    /// The field of a point source `source_m` from the centre, at wavenumber `k`.
    pub(super) fn field(self, k: f64, source_m: f32) -> SphereField {
        let (a, r, source) = (
            f64::from(self.radius_m),
            f64::from(self.ear_radius_m()),
            f64::from(source_m),
        );
        // The series has no limit at 0 Hz, and its sum no longer changes below this.
        let k = k.max(0.05);
        let decay_per_order = (r * source / (a * a)).ln();
        let orders = (k * a + 4.0 * (k * a).cbrt() + 16.0 / decay_per_order) as usize + 2;
        let (at_surface, at_ear, at_source) = (
            hankel(k * a, orders),
            hankel(k * r, orders),
            hankel(k * source, orders),
        );
        let centre = Complex64::cis(-k * source) / source;
        let scattered = (0..orders - 1).map(|n| {
            let slope = at_surface[n] * (n as f64 / (k * a)) - at_surface[n + 1];
            // αₙ = j'ₙ / h'ₙ alone would underflow, so each large factor meets a small one first.
            let term = at_source[n] * slope.re * at_ear[n].fdiv(slope);
            Complex64::new(0.0, k) * (2 * n + 1) as f64 * term / centre
        });
        SphereField {
            k,
            r,
            source,
            scattered: scattered.collect(),
        }
    }
}

/// The paper's series with h⁽²⁾ and -jk, and with its incident part in closed form.
pub(super) struct SphereField {
    k: f64,
    r: f64,
    source: f64,
    scattered: Vec<Complex64>,
}

impl SphereField {
    /// Pressure over the free field at the centre. `cosine` is of the angle between the source and
    /// the point.
    pub(super) fn at(&self, cosine: f64) -> Complex64 {
        let distance =
            (self.r.powi(2) + self.source.powi(2) - 2.0 * self.r * self.source * cosine).sqrt();
        let mut pressure =
            Complex64::cis(-self.k * (distance - self.source)) * (self.source / distance);
        let (mut previous, mut legendre) = (0.0, 1.0);
        for (n, coefficient) in self.scattered.iter().enumerate() {
            pressure += coefficient * legendre;
            let n = n as f64;
            (previous, legendre) = (
                legendre,
                ((2.0 * n + 1.0) * cosine * legendre - n * previous) / (n + 1.0),
            );
        }
        pressure
    }
}

/// h⁽²⁾ₙ(x) = jₙ(x) - j·yₙ(x) for n below `orders`.
fn hankel(x: f64, orders: usize) -> Vec<Complex64> {
    let mut y = vec![-x.cos() / x, -x.cos() / (x * x) - x.sin() / x];
    for n in 1..orders {
        y.push((2 * n + 1) as f64 / x * y[n] - y[n - 1]);
    }
    // jₙ is stable only downwards: its ratios come from a continued fraction, and its size from the
    // Wronskian.
    let mut values = vec![Complex64::ZERO; orders];
    let mut ratio = 0.0;
    for n in (0..orders.max((1.2 * x) as usize) + 30).rev() {
        ratio = 1.0 / ((2 * n + 3) as f64 / x - ratio);
        if n < orders {
            values[n] = Complex64::new(1.0 / (x * x * (ratio * y[n] - y[n + 1])), -y[n]);
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wavenumber_per_m;

    fn surface_db(ka: f64, radii: f32, degrees: f64) -> f64 {
        let sphere = Sphere {
            radius_m: 0.1,
            ..Sphere::AVERAGE
        };
        20.0 * sphere
            .field(ka / 0.1, 0.1 * radii)
            .at(degrees.to_radians().cos())
            .norm()
            .log10()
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
            let field = Sphere {
                ear_offset_m,
                ..Sphere::AVERAGE
            }
            .field(wavenumber_per_m(hz), 1.2);
            assert!((field.at(degrees.to_radians().cos()) - Complex64::new(re, im)).norm() < 1e-4);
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
