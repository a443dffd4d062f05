//! How alike two receivers' signals are, in plane waves from all directions.
//!
//! Between two microphones a distance d apart the covariance is sinc(kd). An ear on a rigid sphere
//! responds to every plane wave as a weighted row of microphones along its axis does, so ears need
//! no other formula.

use std::f32::consts::TAU;

use bsann_dsp::{Cholesky, ComplexLanes, ComplexVector, Hermitian, Lanes};
use fearless_simd::{Level, dispatch, prelude::*};
use glam::Vec3;
use num_complex::Complex32;

use super::room::Receiver;
use crate::sphere::Sphere;

/// The microphones that stand for a head. They are under half a wavelength apart at 1.8 kHz.
const POINTS: usize = 6;
/// The row reaches this many radii either way, for the waves that creep round the sphere.
const REACH_RADII: f32 = 1.6;
/// The directions over which the weights are fitted, evenly in the cosine.
const FITTED_DIRECTIONS: usize = 32;
/// Keeps the weights small at low frequencies, where the points all hear the same.
const RIDGE: f32 = 2e-5;
/// Far enough for plane waves.
const FAR_M: f32 = 100.0;
/// sinc is 1 to the last digit below these, and they keep its divisor from being 0.
const LEAST_DISTANCE_M: f32 = 1e-5;
const LOWEST_HZ: f32 = 1.0;

/// `[channel][point]`: each point's weight in the left and the right ear, or in a microphone.
type Weights = [[ComplexLanes; POINTS]; 2];

/// All about two receivers that does not depend on frequency.
#[derive(Clone, Copy, Default)]
pub struct Pair {
    are_heads: [bool; 2],
    /// `[first's point][second's point]`
    travel_s: [[f32; POINTS]; POINTS],
    /// -1 / (2π · travel_s)
    sinc_factors: [[f32; POINTS]; POINTS],
}

/// Tables for groups of frequencies.
pub struct Covariance {
    hz: Vec<Lanes>,
    speed_of_sound_m_s: f32,
    /// From the head's centre towards its right ear.
    offsets_m: [f32; POINTS],
    /// `[group]`
    heads: Vec<Weights>,
    microphone: Weights,
}

impl Covariance {
    /// The ears are taken to be at the ends of the sphere's diameter.
    pub fn new(hz: &[Lanes], sphere: Sphere, speed_of_sound_m_s: f32) -> Self {
        let hz: Vec<Lanes> = hz
            .iter()
            .map(|group| group.map(|hz| hz.max(LOWEST_HZ)))
            .collect();
        let offsets_m: [f32; POINTS] = std::array::from_fn(|point| {
            let along = 2.0 * point as f32 / (POINTS - 1) as f32 - 1.0;
            along * REACH_RADII * sphere.radius_m
        });
        let weights = |hz: &Lanes| {
            let wavenumbers_per_m = hz.map(|hz| TAU * hz / speed_of_sound_m_s);
            let right = fit_ear(sphere, &wavenumbers_per_m, &offsets_m);
            let mut left = right;
            left.reverse();
            [left, right]
        };
        let mut microphone = Weights::default();
        microphone[0][0] = Lanes::default().map_complex(|_| Complex32::ONE);
        Self {
            heads: hz.iter().map(weights).collect(),
            hz,
            speed_of_sound_m_s,
            offsets_m,
            microphone,
        }
    }

    pub fn hz(&self) -> &[Lanes] {
        &self.hz
    }

    pub fn speed_of_sound_m_s(&self) -> f32 {
        self.speed_of_sound_m_s
    }

    pub fn pair(&self, first: Receiver, second: Receiver) -> Pair {
        let mut pair = Pair {
            are_heads: [first, second].map(|receiver| matches!(receiver, Receiver::Head(_))),
            ..Pair::default()
        };
        let second_points_m = self.points_m(second);
        for (row, from_m) in self.points_m(first).into_iter().enumerate() {
            for (column, &to_m) in second_points_m.iter().enumerate() {
                let travel_s =
                    from_m.distance(to_m).max(LEAST_DISTANCE_M) / self.speed_of_sound_m_s;
                pair.travel_s[row][column] = travel_s;
                pair.sinc_factors[row][column] = -1.0 / (TAU * travel_s);
            }
        }
        pair
    }

    fn points_m(&self, receiver: Receiver) -> [Vec3; POINTS] {
        match receiver {
            Receiver::Microphone(position_m) => [position_m; POINTS],
            Receiver::Head(pose) => {
                let rightward = pose.orientation() * Vec3::X;
                self.offsets_m
                    .map(|offset_m| pose.position_m() + rightward * offset_m)
            }
        }
    }

    /// `[first's channel][second's channel]`: the mean of one signal times the other's conjugate.
    #[inline(always)]
    pub fn between<S: Simd>(
        &self,
        simd: S,
        group: usize,
        pair: &Pair,
    ) -> [[ComplexVector<S>; 2]; 2] {
        let hz = self.hz[group].load(simd);
        let period_s = 1.0 / hz;
        let (first, first_points) = self.weights(group, pair.are_heads[0]);
        let (second, second_points) = self.weights(group, pair.are_heads[1]);
        let mut covariances = [[ComplexVector::zero(simd); 2]; 2];
        for row in 0..first_points {
            // Between this one point and each channel of the second receiver.
            let mut of_point = [ComplexVector::zero(simd); 2];
            for column in 0..second_points {
                let minus_sine = ComplexVector::delay(hz * pair.travel_s[row][column]).im;
                let sinc = minus_sine * period_s * pair.sinc_factors[row][column];
                for channel in 0..2 {
                    let weight = second[channel][column].load(simd);
                    of_point[channel] = weight.scale_add(sinc, of_point[channel]);
                }
            }
            for (sums, weights) in covariances.iter_mut().zip(first) {
                for channel in 0..2 {
                    let weight = weights[row].load(simd);
                    sums[channel] = weight.mul_add(of_point[channel].conj(), sums[channel]);
                }
            }
        }
        covariances
    }

    /// With the number of points in use.
    #[inline(always)]
    fn weights(&self, group: usize, is_head: bool) -> (&Weights, usize) {
        if is_head {
            (&self.heads[group], POINTS)
        } else {
            (&self.microphone, 1)
        }
    }
}

/// The least-squares weights with which the points hear plane waves as the right ear does.
fn fit_ear(
    sphere: Sphere,
    wavenumbers_per_m: &Lanes,
    offsets_m: &[f32; POINTS],
) -> [ComplexLanes; POINTS] {
    let fields = wavenumbers_per_m.0.map(|k| sphere.field(k.into(), FAR_M));
    let share = 1.0 / FITTED_DIRECTIONS as f32;
    let shares = Lanes::default().map(|_| share);
    let mut normal = Hermitian::zeros(POINTS);
    let mut weights = [ComplexLanes::default(); POINTS];
    for direction in 0..FITTED_DIRECTIONS {
        let cosine = (2 * direction + 1) as f32 * share - 1.0;
        let waves = offsets_m.map(|offset_m| {
            wavenumbers_per_m.map_complex(|k| Complex32::cis(k * offset_m * cosine))
        });
        dispatch!(Level::new(), simd => normal.add_outer_product(simd, &waves, &shares));
        for (lane, field) in fields.iter().enumerate() {
            let at_ear = field.at(cosine.into());
            let at_ear = Complex32::new(at_ear.re as f32, at_ear.im as f32);
            for (sum, wave) in weights.iter_mut().zip(&waves) {
                sum.add_to(lane, wave.get(lane).conj() * at_ear * share);
            }
        }
    }
    for point in 0..POINTS {
        let diagonal = &mut normal.row_mut(point)[point].re;
        *diagonal = diagonal.map(|power| power + RIDGE);
    }
    let mut factors = Cholesky::new(POINTS);
    dispatch!(Level::new(), simd => {
        factors.factor(simd, &normal);
        factors.solve(simd, &mut weights);
    });
    weights
}

#[cfg(test)]
mod tests {
    use bsann_dsp::LANES;
    use num_complex::Complex64;

    use super::*;
    use crate::{DiffuseField, Pose};

    const HZ: Lanes = Lanes([30.0, 100.0, 250.0, 500.0, 800.0, 1200.0, 1500.0, 1800.0]);

    /// `[channel]`: from the sphere's series, for a plane wave that comes from `direction`.
    fn heard(receiver: Receiver, k: f64, direction: Vec3) -> Vec<Complex64> {
        let at_centre = Complex64::cis(k * f64::from(direction.dot(receiver.position_m())));
        let Receiver::Head(pose) = receiver else {
            return vec![at_centre];
        };
        let field = Sphere::AVERAGE.field(k, 1000.0);
        let cosine = f64::from(direction.dot(pose.orientation() * Vec3::X));
        vec![at_centre * field.at(-cosine), at_centre * field.at(cosine)]
    }

    #[test]
    fn matches_the_mean_over_plane_waves_on_the_rigid_sphere() {
        let covariance = Covariance::new(&[HZ], Sphere::AVERAGE, 343.0);
        let head = Receiver::Head(Pose::from_array([-0.5, -1.0, 0.0, 20.0, 0.0, 10.0]));
        let near_head = Receiver::Head(Pose::from_array([-0.42, -1.1, 0.02, -15.0, 5.0, 0.0]));
        let microphone = Receiver::Microphone(Vec3::new(-0.6, -0.9, 0.01));
        let directions = DiffuseField::all_directions(600);
        for (first, second) in [
            (head, head),
            (head, near_head),
            (head, microphone),
            (microphone, head),
            (microphone, microphone),
        ] {
            let pair = covariance.pair(first, second);
            let ours = dispatch!(Level::new(), simd => {
                covariance.between(simd, 0, &pair).map(|row| row.map(ComplexVector::store))
            });
            for lane in 0..LANES {
                let k = f64::from(TAU * HZ.0[lane] / 343.0);
                let mut means = [[Complex64::ZERO; 2]; 2];
                for &direction in &directions {
                    let at_second = heard(second, k, direction);
                    for (means, a) in means.iter_mut().zip(heard(first, k, direction)) {
                        for (mean, b) in means.iter_mut().zip(&at_second) {
                            *mean += a * b.conj() / directions.len() as f64;
                        }
                    }
                }
                for (ours, mean) in ours.as_flattened().iter().zip(means.as_flattened()) {
                    let error = ours.get(lane) - Complex32::new(mean.re as f32, mean.im as f32);
                    assert!(error.norm() < 0.01, "{} Hz: {error}", HZ.0[lane]);
                }
            }
        }
    }
}
