//! The Gaussian process: its mean in [`RoomField`], and its variance in [`Coverage`].

use std::f32::consts::TAU;

use bsann_dsp::{Cholesky, ComplexLanes, ComplexVector, Hermitian, LANES, Lanes};
use fearless_simd::{Level, dispatch, f32x8, prelude::*};

use super::covariance::{Covariance, Pair};
use super::noise::Noise;
use super::room::{MeasuredRoom, Receiver, Sensor};
use crate::channels::OUTPUTS;
use crate::sphere::Sphere;

/// A receiver's relation to every sensor, and room for its covariances with them.
pub struct Viewpoint {
    /// `[sensor]`
    pairs: Vec<Pair>,
    with_itself: Pair,
    /// `[receiver's channel][sensor's channel]`, at one group of frequencies.
    covariances: [Vec<ComplexLanes>; 2],
}

/// The sensors of a room, at groups of frequencies.
pub(super) struct Process {
    covariance: Covariance,
    sensors: Vec<Sensor>,
    channels: usize,
    pub noise: Noise,
}

impl Process {
    pub fn new(room: &MeasuredRoom, hz: &[Lanes], sphere: Sphere, speed_of_sound_m_s: f32) -> Self {
        Self {
            noise: room.noise,
            covariance: Covariance::new(hz, sphere, speed_of_sound_m_s),
            sensors: room.sensors.clone(),
            channels: room.channels(),
        }
    }

    fn viewpoint(&self) -> Viewpoint {
        Viewpoint {
            pairs: vec![Pair::default(); self.sensors.len()],
            with_itself: Pair::default(),
            covariances: [0, 1].map(|_| vec![ComplexLanes::default(); self.channels]),
        }
    }

    fn move_viewpoint(&self, receiver: Receiver, viewpoint: &mut Viewpoint) {
        viewpoint.with_itself = self.covariance.pair(receiver, receiver);
        for (pair, sensor) in viewpoint.pairs.iter_mut().zip(&self.sensors) {
            *pair = self.covariance.pair(receiver, sensor.receiver);
        }
    }

    /// Fills the viewpoint's covariances.
    #[inline(always)]
    fn correlate<S: Simd>(&self, simd: S, group: usize, viewpoint: &mut Viewpoint) {
        let mut first_channel = 0;
        for (pair, sensor) in viewpoint.pairs.iter().zip(&self.sensors) {
            let block = self.covariance.between(simd, group, pair);
            for (row, block) in viewpoint.covariances.iter_mut().zip(block) {
                for channel in 0..sensor.receiver.channels() {
                    row[first_channel + channel] = block[channel].store();
                }
            }
            first_channel += sensor.receiver.channels();
        }
    }

    /// `[group]`: K_sensors + noise, factored. One group's matrix exists at a time.
    pub fn factored(&self) -> impl Iterator<Item = Cholesky> {
        let viewpoint = |sensor: &Sensor| {
            let mut viewpoint = self.viewpoint();
            self.move_viewpoint(sensor.receiver, &mut viewpoint);
            viewpoint
        };
        let mut viewpoints: Vec<Viewpoint> = self.sensors.iter().map(viewpoint).collect();
        let mut matrix = Hermitian::zeros(self.channels);
        (0..self.covariance.hz().len()).map(move |group| {
            let mut row = 0;
            for (viewpoint, sensor) in viewpoints.iter_mut().zip(&self.sensors) {
                dispatch!(Level::new(), simd => self.correlate(simd, group, viewpoint));
                let noise = self.noise(sensor, group);
                for covariances in &viewpoint.covariances[..sensor.receiver.channels()] {
                    let entries = matrix.row_mut(row);
                    entries.copy_from_slice(&covariances[..=row]);
                    for lane in 0..LANES {
                        entries[row].re.0[lane] += noise.0[lane];
                    }
                    row += 1;
                }
            }
            let mut factors = Cholesky::new(self.channels);
            dispatch!(Level::new(), simd => factors.factor(simd, &matrix));
            factors
        })
    }

    /// A sensor that may be δ from its position hears each wave about kδ out of phase.
    fn noise(&self, sensor: &Sensor, group: usize) -> Lanes {
        let uncertainty_s = sensor.uncertainty_m / self.covariance.speed_of_sound_m_s();
        self.covariance.hz()[group]
            .map(|hz| self.noise.share_at(hz) + (TAU * hz * uncertainty_s).powi(2))
    }
}

/// Predicts a room's reflections at any receiver.
pub struct RoomField {
    process: Process,
    /// `[group][driver][sensor's channel]`: (K_sensors + noise)⁻¹ · the sensors' reflections
    weights: Vec<Vec<Vec<ComplexLanes>>>,
}

impl RoomField {
    /// Allocates, and takes up to some tenths of a second.
    pub fn new(room: &MeasuredRoom, hz: &[Lanes], sphere: Sphere, speed_of_sound_m_s: f32) -> Self {
        let process = Process::new(room, hz, sphere, speed_of_sound_m_s);
        let all_hz: Vec<f32> = hz.iter().flat_map(|group| group.0).collect();
        let spectra = room.spectra(&all_hz);
        let drivers = spectra.first().map_or(0, Vec::len);
        let solve_group = |(group, factors): (usize, Cholesky)| {
            let solve_driver = |driver: usize| {
                let mut values = vec![ComplexLanes::default(); process.channels];
                for (value, channel) in values.iter_mut().zip(&spectra) {
                    for lane in 0..LANES {
                        value.set(lane, channel[driver][group * LANES + lane]);
                    }
                }
                dispatch!(Level::new(), simd => factors.solve(simd, &mut values));
                values
            };
            (0..drivers).map(solve_driver).collect()
        };
        let weights = process.factored().enumerate().map(solve_group).collect();
        Self { process, weights }
    }

    /// Room for one receiver. It also serves a [`Coverage`] of the same room.
    pub fn viewpoint(&self) -> Viewpoint {
        self.process.viewpoint()
    }

    /// Moves `viewpoint` to `receiver`, without allocation.
    pub fn move_viewpoint(&self, receiver: Receiver, viewpoint: &mut Viewpoint) {
        self.process.move_viewpoint(receiver, viewpoint);
    }

    /// `[receiver's channel][driver of the low band]`: the expected reflections.
    #[inline(always)]
    pub fn predict<S: Simd>(
        &self,
        simd: S,
        group: usize,
        viewpoint: &mut Viewpoint,
    ) -> [[ComplexLanes; OUTPUTS]; 2] {
        self.process.correlate(simd, group, viewpoint);
        let [first, second] = &viewpoint.covariances;
        let mut reflections = [[ComplexLanes::default(); OUTPUTS]; 2];
        for (driver, weights) in self.weights[group].iter().enumerate() {
            let mut sums = [ComplexVector::zero(simd); 2];
            for ((weight, first), second) in weights.iter().zip(first).zip(second) {
                sums[0] = first.load(simd).mul_add(weight.load(simd), sums[0]);
                sums[1] = second.load(simd).mul_add(weight.load(simd), sums[1]);
            }
            reflections[0][driver] = sums[0].store();
            reflections[1][driver] = sums[1].store();
        }
        reflections
    }
}

/// Says how much of a room's reflections its sensors leave unknown.
pub struct Coverage {
    process: Process,
    /// `[group]`
    factors: Vec<Cholesky>,
}

impl Coverage {
    /// The result is smooth in frequency, so a few groups of `hz` are enough.
    pub fn new(room: &MeasuredRoom, hz: &[Lanes], sphere: Sphere, speed_of_sound_m_s: f32) -> Self {
        let process = Process::new(room, hz, sphere, speed_of_sound_m_s);
        let factors = process.factored().collect();
        Self { process, factors }
    }

    /// A viewpoint at `receiver`.
    pub fn viewpoint_at(&self, receiver: Receiver) -> Viewpoint {
        let mut viewpoint = self.process.viewpoint();
        self.process.move_viewpoint(receiver, &mut viewpoint);
        viewpoint
    }

    /// `[receiver's channel]`: the share u, from 0 at a sensor to 1 far from all of them.
    #[inline(always)]
    pub fn unexplained<S: Simd>(
        &self,
        simd: S,
        group: usize,
        viewpoint: &mut Viewpoint,
    ) -> [Lanes; 2] {
        self.process.correlate(simd, group, viewpoint);
        let own = self
            .process
            .covariance
            .between(simd, group, &viewpoint.with_itself);
        let mut shares = [Lanes::default(); 2];
        for (channel, covariances) in viewpoint.covariances.iter_mut().enumerate() {
            for value in covariances.iter_mut() {
                *value = value.load(simd).conj().store();
            }
            self.factors[group].whiten(simd, covariances);
            let mut explained = f32x8::splat(simd, 0.0);
            for value in covariances.iter() {
                explained += value.load(simd).norm_sqr();
            }
            // A microphone has no second channel, and so no variance there.
            let variance = own[channel][channel].re.max(1e-9);
            shares[channel] = Lanes::from_vector((1.0 - explained / variance).max(0.0));
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;
    use num_complex::Complex32;

    use super::*;
    use crate::Pose;

    const HZ: Lanes = Lanes([60.0, 100.0, 150.0, 200.0, 300.0, 400.0, 500.0, 600.0]);
    /// The one reflection of the test room comes from here, 10 ms late at the origin.
    const FROM: Vec3 = Vec3::new(0.6, -0.8, 0.0);

    fn arrival_s(position_m: Vec3) -> f32 {
        0.01 - FROM.dot(position_m) / 343.0
    }

    /// Five by five microphones, 15 cm apart.
    fn room() -> MeasuredRoom {
        let positions_m =
            (0..25).map(|at| 0.15 * Vec3::new((at % 5 - 2) as f32, (at / 5 - 2) as f32, 0.0));
        let pulse = |position_m: Vec3| {
            let centre = (arrival_s(position_m) + 0.032) * 4000.0;
            // A Gaussian is band-limited at any fractional delay.
            let tap = |n: usize| (-0.5 * (n as f32 - centre).powi(2)).exp() / TAU.sqrt();
            vec![(0..256).map(tap).collect()]
        };
        let sensor = |(take, position_m)| Sensor {
            receiver: Receiver::Microphone(position_m),
            take,
            uncertainty_m: 0.0,
        };
        MeasuredRoom {
            sensors: positions_m.clone().enumerate().map(sensor).collect(),
            reverberation_hz: vec![100.0, 1000.0],
            reverberation: vec![1.0; 2],
            reflections: positions_m.map(pulse).collect(),
            noise: Noise::default(),
        }
    }

    #[test]
    fn microphones_predict_a_plane_wave_at_the_ears_of_a_head_among_them() {
        let pose = Pose {
            yaw_deg: 25.0,
            ..Pose::at(0.04, -0.07)
        };
        let field = RoomField::new(&room(), &[HZ], Sphere::AVERAGE, 343.0);
        let mut viewpoint = field.viewpoint();
        field.move_viewpoint(Receiver::Head(pose), &mut viewpoint);
        let ours = dispatch!(Level::new(), simd => field.predict(simd, 0, &mut viewpoint));
        let cosine = f64::from(FROM.dot(pose.orientation() * Vec3::X));
        for (lane, hz) in HZ.0.into_iter().enumerate() {
            let pulse = (-0.5 * (TAU * hz / 4000.0).powi(2)).exp();
            let at_centre = Complex32::from_polar(pulse, -TAU * hz * arrival_s(pose.position_m()));
            let sphere = Sphere::AVERAGE.field((TAU * hz / 343.0).into(), 1000.0);
            for (ear, cosine) in [-cosine, cosine].into_iter().enumerate() {
                let factor = sphere.at(cosine);
                let expected = at_centre * Complex32::new(factor.re as f32, factor.im as f32);
                assert!((ours[ear][0].get(lane) - expected).norm() < 0.1, "{hz} Hz");
            }
        }
    }

    #[test]
    fn little_is_unexplained_among_the_sensors_and_nearly_all_far_from_them() {
        let coverage = Coverage::new(&room(), &[HZ], Sphere::AVERAGE, 343.0);
        let at = |y_m: f32| {
            let mut viewpoint = coverage.viewpoint_at(Receiver::Head(Pose::at(0.0, y_m)));
            dispatch!(Level::new(), simd => coverage.unexplained(simd, 0, &mut viewpoint))[0].0
        };
        assert!(at(0.05).iter().all(|&share| share < 0.05), "{:?}", at(0.05));
        assert!(at(8.0).iter().all(|&share| share > 0.95), "{:?}", at(8.0));
    }
}
