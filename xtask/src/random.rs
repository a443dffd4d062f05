//! Seeded random draws of values and poses.

use bsann_acoustics::Rig;
use bsann_engine::Pose;
use bsann_rig::CLEARANCE_M;
pub use bsann_simulation::{Random, gaussian, jitter, uniform};
use rand::SeedableRng;

/// An area may have next to no room for two heads. After this many draws, the seats stand in.
const MOST_DRAWS: usize = 1000;

/// Generators with different `purpose`s never repeat each other, so evaluation's scenes are held
/// out on every seed. Only the first 24 bytes of `purpose` count.
pub fn seeded(seed: u64, purpose: &str, index: u64) -> Random {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    for (byte, letter) in key[8..].iter_mut().zip(purpose.bytes()) {
        *byte = letter;
    }
    let mut random = Random::from_seed(key);
    random.set_stream(index);
    random
}

/// Two poses in the rig's area, apart from each other and from the drivers. If `seated`, each
/// listener keeps to the half of the area that is nearer to their own seat.
pub fn pose_pair(random: &mut Random, rig: &Rig, seated: bool) -> [Pose; 2] {
    let ranges = [0, 1].map(|listener| rig.area.of_listener(listener).ranges());
    let seats = rig.area.seats();
    for _ in 0..MOST_DRAWS {
        let poses: [Pose; 2] = ranges.map(|ranges| uniform_pose(random, ranges));
        let fits = |listener: usize| {
            let pose = poses[listener];
            (!seated || is_on_own_side(seats, listener, pose))
                && rig.nearest_driver_m(pose.position_m()) >= CLEARANCE_M
        };
        if fits(0) && fits(1) && !rig.area.too_near(poses) {
            return poses;
        }
    }
    seats
}

fn uniform_pose(random: &mut Random, ranges: [[f32; 2]; 6]) -> Pose {
    Pose::from_array(ranges.map(|range| uniform(random, range)))
}

fn is_on_own_side(seats: [Pose; 2], listener: usize, pose: Pose) -> bool {
    let distances_m = seats.map(|seat| seat.position_m().distance(pose.position_m()));
    distances_m[listener] <= distances_m[1 - listener]
}
