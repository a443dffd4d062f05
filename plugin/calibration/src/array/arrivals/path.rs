//! The direct path from a driver to a microphone or an ear.

use bsann_acoustics::{Receiver, Sphere};
use bsann_dsp::raised_cosine;
use glam::{Quat, Vec3};

/// Between these distances from a head, the waves come to count as plane.
const NEAR_M: [f32; 2] = [0.35, 0.7];

pub struct Path {
    pub length_m: f32,
    /// How the length changes as the driver moves. The receiver's moving does the opposite.
    pub gradient: Vec3,
    /// How it changes as the head turns left.
    pub per_yaw_rad_m: f32,
    /// Where the driver is from the head's nose, positive to the left.
    pub azimuth_rad: f32,
    /// 0 unless the head is in the way, and 1 with the ear pointing straight away.
    pub shadow: f32,
}

impl Path {
    /// With the head as a sphere, round which sound takes Woodworth's detour, or from close by
    /// the true shortest way.
    pub fn new(sphere: Sphere, source_m: Vec3, receiver: Receiver, side: usize) -> Self {
        let to_source_m = source_m - receiver.position_m();
        let distance_m = to_source_m.length().max(1e-3);
        let direction = to_source_m / distance_m;
        let Receiver::Head(pose) = receiver else {
            return Self {
                length_m: distance_m,
                gradient: direction,
                per_yaw_rad_m: 0.0,
                azimuth_rad: 0.0,
                shadow: 0.0,
            };
        };
        let outward = sphere.ears([pose; 2])[side].outward;
        let cosine = direction.dot(outward).clamp(-1.0, 1.0);
        let sine = (1.0 - cosine.min(0.0).powi(2)).sqrt().max(0.2);
        let per_cosine_m = -sphere.radius_m / sine;
        let seen = Quat::from_rotation_z(-pose.yaw_deg.to_radians()) * direction;
        let far_m = distance_m + sphere.detour_m(cosine.acos(), cosine);
        let near_m = sphere.path_m(distance_m, cosine.acos());
        let nearness = raised_cosine((NEAR_M[1] - distance_m) / (NEAR_M[1] - NEAR_M[0]));
        Self {
            length_m: far_m + nearness * (near_m - far_m),
            gradient: direction + (outward - direction * cosine) * (per_cosine_m / distance_m),
            per_yaw_rad_m: per_cosine_m * direction.dot(Vec3::Z.cross(outward)),
            azimuth_rad: (-seen.x).atan2(seen.y),
            shadow: (-cosine).max(0.0),
        }
    }
}
