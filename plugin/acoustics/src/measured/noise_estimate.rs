//! Estimates the noise of a room's takes from how well each is predicted by the others.

use std::array;

use bsann_dsp::{Cholesky, ComplexLanes, Dft, LANES, Lanes, in_lanes};
use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

use super::field::Process;
use super::noise::{LEAST_SHARE, Noise};
use super::octaves::{self, GROUPS_PER_OCTAVE, OCTAVES};
use super::room::MeasuredRoom;
use crate::channels::OUTPUTS;
use crate::sphere::Sphere;

/// Those tried.
const SHARES: [f32; 6] = [LEAST_SHARE, 0.04, 0.08, 0.16, 0.32, 0.64];
/// Takes far apart predict each other badly whatever their noise. So more noise is believed only if
/// it lowers the error by this factor.
const CLEAR_RATIO: f32 = 0.97;

/// The noise floor is read from this long into the reflections, if they go on for the second of
/// these. What a room still gives then is past any correction, and so counts as noise too.
const FLOOR_FROM_S: f64 = 0.25;
const LEAST_FLOOR_S: f64 = 0.05;

impl Noise {
    /// The least under which each microphone or ear is predicted from the others about as well as
    /// under any. `room` must have passed its check.
    pub fn cross_validated(room: &MeasuredRoom, sphere: Sphere, speed_of_sound_m_s: f32) -> Self {
        let hz = octaves::frequencies_hz();
        let spectra = room.spectra(&hz);
        let mut process = Process::new(room, &in_lanes(&hz), sphere, speed_of_sound_m_s);
        let errors = SHARES.map(|share| {
            process.noise.shares = [share; OCTAVES];
            let mut errors = [0.0; OCTAVES];
            for (group, factors) in process.factored().enumerate() {
                errors[group / GROUPS_PER_OCTAVE] += validation_error(&factors, &spectra, group);
            }
            errors
        });
        let shares = array::from_fn(|octave| {
            let errors = errors.map(|errors| errors[octave]);
            let least = errors.into_iter().fold(f32::INFINITY, f32::min);
            let is_good = |&error: &f32| CLEAR_RATIO * error <= least;
            SHARES[errors.iter().position(is_good).unwrap_or(0)]
        });
        let floors = floors(room, &hz);
        Self { shares, floors }
    }
}

/// `hz` are the octaves' frequencies, in order.
fn floors(room: &MeasuredRoom, hz: &[f32]) -> [[f32; OCTAVES]; OUTPUTS] {
    let [first, least] =
        [FLOOR_FROM_S, LEAST_FLOOR_S].map(|s| (s * MeasuredRoom::RATE_HZ) as usize);
    let dft = Dft::new(hz, MeasuredRoom::RATE_HZ);
    let per_octave = hz.len() / OCTAVES;
    let count = per_octave * room.reflections.len();
    let mut floors = [[0.0; OCTAVES]; OUTPUTS];
    for drivers in &room.reflections {
        for (floors, taps) in floors.iter_mut().zip(drivers) {
            let Some(tail) = taps.get(first..).filter(|tail| tail.len() >= least) else {
                continue;
            };
            let weight = taps.len() as f32 / (tail.len() * count) as f32;
            for (index, value) in dft.of(tail, 0.0).iter().enumerate() {
                floors[index / per_octave] += weight * value.norm_sqr();
            }
        }
    }
    floors
}

/// The power of the errors with each channel held out in turn, at one group of frequencies. For
/// channel i that error is (K⁻¹y)ᵢ / (K⁻¹)ᵢᵢ. `spectra` is `[channel][driver][frequency]`.
fn validation_error(factors: &Cholesky, spectra: &[Vec<Vec<Complex32>>], group: usize) -> f32 {
    let mut sum = 0.0;
    for channel in 0..spectra.len() {
        let mut row = vec![ComplexLanes::default(); spectra.len()];
        row[channel].re = Lanes([1.0; LANES]);
        dispatch!(Level::new(), simd => factors.solve(simd, &mut row));
        for driver in 0..spectra[channel].len() {
            for lane in 0..LANES {
                let values = spectra
                    .iter()
                    .map(|drivers| drivers[driver][group * LANES + lane]);
                let terms = row
                    .iter()
                    .zip(values)
                    .map(|(entry, value)| entry.get(lane).conj() * value);
                sum += (terms.sum::<Complex32>() / row[channel].re.0[lane]).norm_sqr();
            }
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use glam::Vec3;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::measured::noise::SENSORS_IN_A_PREDICTION;
    use crate::{Receiver, Sensor};

    const TAPS: usize = 1400;

    /// One plane wave along a line of microphones 5 cm apart, in uniform noise of that peak.
    fn noise_of(peak: f32) -> Noise {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut sensors, mut reflections) = (Vec::new(), Vec::new());
        for take in 0..12 {
            let x_m = 0.05 * take as f32;
            sensors.push(Sensor {
                receiver: Receiver::Microphone(x_m * Vec3::X),
                take,
                uncertainty_m: 0.0,
            });
            let centre = 200.0 + 0.5 * x_m / 343.0 * 4000.0;
            let pulse = |tap: usize| (-0.5 * (tap as f32 - centre).powi(2)).exp() / TAU.sqrt();
            let taps = (0..TAPS).map(|tap| pulse(tap) + peak * random.random_range(-1.0f32..1.0));
            reflections.push(vec![taps.collect()]);
        }
        let room = MeasuredRoom {
            sensors,
            reverberation_hz: vec![100.0, 1000.0],
            reverberation: vec![1.0; 2],
            reflections,
            noise: Noise::default(),
        };
        Noise::cross_validated(&room, Sphere::AVERAGE, 343.0)
    }

    #[test]
    fn clean_takes_are_trusted_and_noisy_ones_less_by_their_own_power() {
        let clean = noise_of(0.0);
        assert_eq!(clean.shares[..3], [SHARES[0]; 3]);
        assert!(clean.floor_at(0, 300.0) < 1e-12);

        let noisy = noise_of(0.03);
        let power = TAPS as f32 * 0.03f32.powi(2) / 3.0;
        // Lower down these microphones are so alike that any share predicts as well.
        assert!(
            noisy.shares[1..].iter().all(|&share| share > 0.1),
            "{noisy:?}"
        );
        for hz in [150.0, 300.0, 600.0] {
            let ratio = SENSORS_IN_A_PREDICTION * noisy.floor_at(0, hz) / power;
            assert!((0.8..1.25).contains(&ratio), "{hz} Hz: {ratio}");
        }
    }
}
