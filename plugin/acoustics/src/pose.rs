//! Where a head is and which way it faces.

use std::array;

use glam::{EulerRot, Quat, Vec3};
use serde::{Deserialize, Serialize};

/// As tables and messages have them, in the order of [`Pose::to_array`].
pub const POSE_AXIS_NAMES: [&str; 6] = ["x", "y", "z", "yaw", "pitch", "roll"];

/// A head's centre and orientation.
///
/// The origin is the array's centre at ear height: x is right, y forward and z up for a listener
/// who faces the array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// Right of the array's centre.
    pub x_m: f32,
    /// Towards the array; listeners sit at negative values.
    pub y_m: f32,
    /// Above the array's centre.
    pub z_m: f32,
    /// Positive turns left. Applied first.
    pub yaw_deg: f32,
    /// Positive looks up. Applied second.
    pub pitch_deg: f32,
    /// Positive tilts right. Applied last.
    pub roll_deg: f32,
}

impl Pose {
    /// The two seats of the paper.
    pub const SEATS: [Pose; 2] = [Pose::at(-0.5, -1.0), Pose::at(0.5, -1.0)];

    /// A head at ear height that faces forward.
    pub const fn at(x_m: f32, y_m: f32) -> Self {
        Self::from_array([x_m, y_m, 0.0, 0.0, 0.0, 0.0])
    }

    /// From x, y, z, yaw, pitch, roll.
    pub const fn from_array([x_m, y_m, z_m, yaw_deg, pitch_deg, roll_deg]: [f32; 6]) -> Self {
        Self {
            x_m,
            y_m,
            z_m,
            yaw_deg,
            pitch_deg,
            roll_deg,
        }
    }

    /// As x, y, z, yaw, pitch, roll.
    pub const fn to_array(self) -> [f32; 6] {
        [
            self.x_m,
            self.y_m,
            self.z_m,
            self.yaw_deg,
            self.pitch_deg,
            self.roll_deg,
        ]
    }

    /// Whether all six values are numbers.
    pub fn is_finite(self) -> bool {
        self.to_array().iter().all(|value| value.is_finite())
    }

    /// Not stable. The head's centre.
    pub fn position_m(self) -> Vec3 {
        Vec3::new(self.x_m, self.y_m, self.z_m)
    }

    /// Not stable. The rotation from the head's frame into the rig's.
    pub fn orientation(self) -> Quat {
        let [yaw, pitch, roll] = [self.yaw_deg, self.pitch_deg, self.roll_deg].map(f32::to_radians);
        Quat::from_euler(EulerRot::ZXY, yaw, pitch, roll)
    }

    /// Not stable. From a [position](Self::position_m) and an [orientation](Self::orientation).
    pub fn from_parts(position_m: Vec3, orientation: Quat) -> Self {
        let (yaw, pitch, roll) = orientation.to_euler(EulerRot::ZXY);
        let [yaw, pitch, roll] = [yaw, pitch, roll].map(f32::to_degrees);
        Self::from_array([position_m.x, position_m.y, position_m.z, yaw, pitch, roll])
    }

    /// Not stable. The change from `self` to `other` on each axis, with angles taken the short way
    /// round.
    pub fn change_to(self, other: Self) -> [f32; 6] {
        let from = self.to_array();
        let to = other.to_array();
        array::from_fn(|axis| wrap_angle(axis, to[axis] - from[axis]))
    }

    /// Not stable. This pose with a change added on each axis, and its angles kept within ±180°.
    pub fn moved_by(self, change: [f32; 6]) -> Self {
        let from = self.to_array();
        let to = array::from_fn(|axis| wrap_angle(axis, from[axis] + change[axis]));
        Self::from_array(to)
    }
}

/// Brings a value on one of the three angular axes within ±180°, and leaves a position as it is.
fn wrap_angle(axis: usize, value: f32) -> f32 {
    let is_position = axis < 3;
    if is_position || value.abs() <= 180.0 {
        value
    } else {
        (value + 180.0).rem_euclid(360.0) - 180.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn turned(yaw: f32, pitch: f32, roll: f32, axis: Vec3) -> Vec3 {
        Pose::from_array([0.0, 0.0, 0.0, yaw, pitch, roll]).orientation() * axis
    }

    #[test]
    fn yaw_turns_left_pitch_looks_up_and_roll_tilts_right() {
        assert!(turned(90.0, 0.0, 0.0, Vec3::Y).abs_diff_eq(-Vec3::X, 1e-6));
        assert!(turned(0.0, 90.0, 0.0, Vec3::Y).abs_diff_eq(Vec3::Z, 1e-6));
        assert!(turned(0.0, 0.0, 90.0, Vec3::Z).abs_diff_eq(Vec3::X, 1e-6));
    }

    #[test]
    fn pitch_and_roll_act_on_the_turned_head() {
        let nose = turned(90.0, 30.0, 70.0, Vec3::Y);
        let expected = Vec3::new(-0.866_025, 0.0, 0.5);
        assert!(nose.abs_diff_eq(expected, 1e-5), "{nose}");
    }

    #[test]
    fn angles_change_the_short_way_round() {
        let from = Pose {
            yaw_deg: 170.0,
            ..Pose::default()
        };
        let to = Pose {
            yaw_deg: -170.0,
            ..Pose::default()
        };
        assert_eq!(from.change_to(to)[3], 20.0);
        assert_eq!(from.moved_by(from.change_to(to)), to);
    }
}
