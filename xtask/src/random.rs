//! Seeded random draws of values and poses.

use bsann_acoustics::Rig;
use bsann_engine::Pose;
use rand::{Rng, SeedableRng};

/// A generator whose sequence is the same on every system and in every release of its crate.
pub type Random = rand_chacha::ChaCha8Rng;

/// A head's centre is drawn no nearer to a driver than this.
const CLEARANCE_M: f32 = 0.25;

/// Generators with different `purpose`s never repeat each other, so evaluation's scenes are held
/// out on every seed.
pub fn seeded(seed: u64, purpose: &str, index: u64) -> Random {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..]
        .iter_mut()
        .zip(purpose.bytes())
        .for_each(|(byte, letter)| *byte = letter);
    let mut random = Random::from_seed(key);
    random.set_stream(index);
    random
}

pub fn uniform(random: &mut Random, [low, high]: [f32; 2]) -> f32 {
    low + (high - low) * random.random::<f32>()
}

pub fn gaussian(random: &mut Random, deviation: f32) -> f32 {
    deviation * random.sample::<f32, _>(rand_distr::StandardNormal)
}

/// Where a head really is when a tracker with these standard deviations reports `pose`.
pub fn jitter(random: &mut Random, pose: Pose, error_m: f32, error_deg: f32) -> Pose {
    pose.moved_by(std::array::from_fn(|axis| {
        gaussian(random, if axis < 3 { error_m } else { error_deg })
    }))
}

/// Two poses in the rig's area, apart from each other and from the drivers. If `seated`, each
/// listener keeps to the half of the area that is nearer to their own seat.
pub fn pose_pair(random: &mut Random, rig: &Rig, seated: bool) -> [Pose; 2] {
    let (ranges, seats) = (rig.area.ranges(), rig.area.seats());
    let fits = |listener: usize, pose: Pose| {
        let [own_m, other_m] = [listener, 1 - listener]
            .map(|seat| seats[seat].position_m().distance(pose.position_m()));
        (own_m <= other_m || !seated)
            && rig
                .drivers
                .iter()
                .all(|driver| driver.position_m.distance(pose.position_m()) >= CLEARANCE_M)
    };
    let mut draw = || [0, 1].map(|_| Pose::from_array(ranges.map(|range| uniform(random, range))));
    (0..1000)
        .map(|_| draw())
        .find(|&poses| fits(0, poses[0]) && fits(1, poses[1]) && !rig.area.too_near(poses))
        .unwrap_or(seats)
}
