//! Each tracker's axes, turned into ours: x right, y forward, z up; yaw left, pitch up, roll right.

use bsann_acoustics::Pose;
use glam::{EulerRot, Quat, Vec3};

use crate::fault::Fault;
use crate::message::{Frame, Reading, printable};

/// In any unit that a tracker uses. Past this, a value is garbage.
const LARGEST_VALUE: f32 = 1e5;
/// One shorter than this has no direction to normalise.
const SHORTEST_QUATERNION: f32 = 1e-3;

/// What a run of a message's numbers means.
#[derive(Clone, Copy)]
pub enum Part {
    Position,
    Angles,
    /// w, x, y, z
    Quaternion,
    /// One of yaw (0), pitch (1) and roll (2).
    Angle(usize),
}

impl Part {
    fn number_count(self) -> usize {
        match self {
            Self::Position | Self::Angles => 3,
            Self::Quaternion => 4,
            Self::Angle(_) => 1,
        }
    }
}

/// How one family of senders differs from us.
pub struct Convention {
    name: &'static str,
    frame: Frame,
    /// From the sender's position to ours.
    position: fn(Vec3) -> Vec3,
    /// For yaw, pitch and roll.
    signs: [f32; 3],
    /// From the sender's quaternion to our yaw, pitch and roll.
    orientation: fn(Quat) -> [f32; 3],
}

pub const OURS: Convention = Convention {
    name: "BSANN",
    frame: Frame::Rig,
    position: |position| position,
    signs: [1.0; 3],
    orientation: angles_deg,
};

pub const ADM: Convention = Convention {
    name: "ADM-OSC",
    frame: Frame::Tracker,
    position: |position| position.clamp(Vec3::NEG_ONE, Vec3::ONE),
    ..OURS
};

/// A right-handed turn about the leftward axis looks down.
pub const SPARTA: Convention = Convention {
    name: "SPARTA",
    frame: Frame::Tracker,
    position: from_ambisonic,
    signs: [1.0, -1.0, 1.0],
    orientation: |orientation| angles_deg(in_our_axes(orientation, from_ambisonic)),
};

/// The scene turns against the head.
pub const IEM: Convention = Convention {
    name: "IEM SceneRotator",
    signs: [-1.0, 1.0, -1.0],
    orientation: |scene| angles_deg(in_our_axes(scene.conjugate(), from_ambisonic)),
    ..SPARTA
};

/// Centimetres, with x left, y up and z back; yaw to the right and roll to the left. Its quaternion
/// is Qt's `fromEulerAngles(pitch, yaw, -roll)`.
pub const OPENTRACK: Convention = Convention {
    name: "OpenTrack",
    frame: Frame::Tracker,
    position: |position| Vec3::new(-position.x, -position.z, position.y) / 100.0,
    signs: [-1.0, 1.0, -1.0],
    orientation: |orientation| {
        let (yaw_right, pitch, roll_right) = orientation.to_euler(EulerRot::YXZ);
        [-yaw_right, pitch, roll_right].map(f32::to_degrees)
    },
};

pub const OPTITRACK: Convention = Convention {
    name: "OptiTrack",
    frame: Frame::Tracker,
    position: from_y_up,
    signs: [1.0; 3],
    orientation: |orientation| angles_deg(in_our_axes(orientation, from_y_up)),
};

/// From OpenTrack's x, y, z, yaw, pitch and roll.
pub fn opentrack_reading(values: [f32; 6]) -> Result<Reading, Fault> {
    OPENTRACK.read("OpenTrack's pose", &[Part::Position, Part::Angles], &values)
}

/// From a rigid body's pose in Motive's axes.
pub fn optitrack_reading(position: Vec3, orientation: Quat) -> Result<Reading, Fault> {
    let [x, y, z] = position.to_array();
    let [qx, qy, qz, qw] = orientation.to_array();
    OPTITRACK.read(
        "a rigid body",
        &[Part::Position, Part::Quaternion],
        &[x, y, z, qw, qx, qy, qz],
    )
}

impl Convention {
    /// Reads `parts` one after another from `numbers`. `address` is only for naming a fault.
    pub fn read(&self, address: &str, parts: &[Part], numbers: &[f32]) -> Result<Reading, Fault> {
        let bad_value = || Fault::Value {
            address: printable(address),
        };
        let too_few = || Fault::Arguments {
            address: printable(address),
            needed: "more numbers",
        };
        // NaN fails this comparison too.
        if !numbers.iter().all(|number| number.abs() <= LARGEST_VALUE) {
            return Err(bad_value());
        }

        let mut axes = [None; 6];
        let (position_axes, angle_axes) = axes.split_at_mut(3);
        let mut unread = numbers;
        for &part in parts {
            let count = part.number_count();
            let (values, rest) = unread.split_at_checked(count).ok_or_else(too_few)?;
            unread = rest;
            match part {
                Part::Position => {
                    let position = (self.position)(Vec3::from_slice(values));
                    position_axes.copy_from_slice(&position.to_array().map(Some));
                }
                Part::Angles => {
                    let angles = Vec3::from_slice(values) * Vec3::from(self.signs);
                    angle_axes.copy_from_slice(&angles.to_array().map(Some));
                }
                Part::Angle(angle) => angle_axes[angle] = Some(values[0] * self.signs[angle]),
                Part::Quaternion => {
                    let quaternion = Quat::from_xyzw(values[1], values[2], values[3], values[0]);
                    if quaternion.length() <= SHORTEST_QUATERNION {
                        return Err(bad_value());
                    }
                    let angles = (self.orientation)(quaternion.normalize());
                    angle_axes.copy_from_slice(&angles.map(Some));
                }
            }
        }
        Ok(Reading {
            format: self.name,
            frame: self.frame,
            listener: None,
            body: None,
            axes,
            is_quaternion: parts.iter().any(|part| matches!(part, Part::Quaternion)),
        })
    }
}

/// The yaw, pitch and roll of a rotation in our axes.
fn angles_deg(orientation: Quat) -> [f32; 3] {
    let pose = Pose::from_parts(Vec3::ZERO, orientation);
    [pose.yaw_deg, pose.pitch_deg, pose.roll_deg]
}

/// From x front, y left, z up.
fn from_ambisonic(vector: Vec3) -> Vec3 {
    Vec3::new(-vector.y, vector.x, vector.z)
}

/// From x right, y up, z back.
fn from_y_up(vector: Vec3) -> Vec3 {
    Vec3::new(vector.x, -vector.z, vector.y)
}

/// Between right-handed frames a rotation keeps its angle, and its axis maps as any vector does.
fn in_our_axes(orientation: Quat, from_senders_axes: fn(Vec3) -> Vec3) -> Quat {
    let axis = from_senders_axes(orientation.xyz());
    Quat::from_vec4(axis.extend(orientation.w))
}
