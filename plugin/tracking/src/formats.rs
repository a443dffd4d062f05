//! What each tracker sends, turned into our axes: x right, y forward, z up; yaw left, pitch up,
//! roll right.

use bsann_acoustics::Pose;
use glam::{EulerRot, Quat, Vec3};
use rosc::{OscMessage, OscType};

use crate::Fault;

/// In any unit that a tracker uses. Past this, a value is garbage.
const LARGEST_VALUE: f32 = 1e5;
const LONGEST_NAME: usize = 80;

/// Where a format counts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Frame {
    /// The rig's origin, in metres.
    Rig,
    /// The tracker's own zero.
    Tracker,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RigidBody {
    pub id: i32,
    pub name: String,
}

/// Some or all of a pose.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub format: &'static str,
    pub frame: Frame,
    /// Counted from 0, if the address names one.
    pub listener: Option<usize>,
    pub body: Option<RigidBody>,
    /// x, y, z, yaw, pitch, roll
    pub axes: [Option<f32>; 6],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Reading(Reading),
    Recentre {
        listener: usize,
    },
    /// Well formed, but not for us.
    Unknown {
        address: String,
    },
}

/// What the numbers of a message are.
#[derive(Clone, Copy)]
enum Part {
    Position,
    Angles,
    /// w, x, y, z
    Quaternion,
    /// One of yaw, pitch and roll.
    Angle(usize),
}

/// How one family of senders differs from us.
struct Convention {
    name: &'static str,
    frame: Frame,
    position: fn(Vec3) -> Vec3,
    /// For yaw, pitch and roll.
    signs: [f32; 3],
    orientation: fn(Quat) -> [f32; 3],
}

fn angles(orientation: Quat) -> [f32; 3] {
    let pose = Pose::from_parts(Vec3::ZERO, orientation);
    [pose.yaw_deg, pose.pitch_deg, pose.roll_deg]
}

/// From x front, y left, z up.
fn ambisonic(vector: Vec3) -> Vec3 {
    Vec3::new(-vector.y, vector.x, vector.z)
}

/// From x right, y up, z back.
fn y_up(vector: Vec3) -> Vec3 {
    Vec3::new(vector.x, -vector.z, vector.y)
}

fn in_our_axes(orientation: Quat, axes: fn(Vec3) -> Vec3) -> Quat {
    Quat::from_vec4(axes(orientation.xyz()).extend(orientation.w))
}

const OURS: Convention = Convention {
    name: "BSANN",
    frame: Frame::Rig,
    position: |position| position,
    signs: [1.0; 3],
    orientation: angles,
};
const ADM: Convention = Convention {
    name: "ADM-OSC",
    frame: Frame::Tracker,
    position: |position| position.clamp(Vec3::NEG_ONE, Vec3::ONE),
    ..OURS
};
/// A right-handed turn about the leftward axis looks down.
const SPARTA: Convention = Convention {
    name: "SPARTA",
    frame: Frame::Tracker,
    position: ambisonic,
    signs: [1.0, -1.0, 1.0],
    orientation: |orientation| angles(in_our_axes(orientation, ambisonic)),
};
/// The scene turns against the head.
const IEM: Convention = Convention {
    name: "IEM SceneRotator",
    signs: [-1.0, 1.0, -1.0],
    orientation: |scene| angles(in_our_axes(scene.conjugate(), ambisonic)),
    ..SPARTA
};
/// Centimetres, with x left, y up and z back. Its quaternion is Qt's `fromEulerAngles(pitch, yaw,
/// -roll)`.
const OPENTRACK: Convention = Convention {
    name: "OpenTrack",
    frame: Frame::Tracker,
    position: |position| Vec3::new(-position.x, -position.z, position.y) / 100.0,
    signs: [-1.0, 1.0, 1.0],
    orientation: |orientation| {
        let (yaw_right, pitch, minus_roll) = orientation.to_euler(EulerRot::YXZ);
        [-yaw_right, pitch, -minus_roll].map(f32::to_degrees)
    },
};
const OPTITRACK: Convention = Convention {
    name: "OptiTrack",
    frame: Frame::Tracker,
    position: y_up,
    signs: [1.0; 3],
    orientation: |orientation| angles(in_our_axes(orientation, y_up)),
};

impl Convention {
    fn read(&self, address: &str, parts: &[Part], mut numbers: &[f32]) -> Result<Reading, Fault> {
        let bad_value = || Fault::Value {
            address: shortened(address),
        };
        if !numbers.iter().all(|number| number.abs() <= LARGEST_VALUE) {
            return Err(bad_value());
        }
        let mut axes = [None; 6];
        for part in parts {
            let (count, first_axis, values) = match (*part, numbers) {
                (Part::Position, &[x, y, z, ..]) => (
                    3,
                    0,
                    (self.position)(Vec3::new(x, y, z)).to_array().to_vec(),
                ),
                (Part::Angles, &[yaw, pitch, roll, ..]) => (
                    3,
                    3,
                    (Vec3::new(yaw, pitch, roll) * Vec3::from(self.signs))
                        .to_array()
                        .to_vec(),
                ),
                (Part::Angle(angle), &[value, ..]) => {
                    (1, 3 + angle, vec![value * self.signs[angle]])
                }
                (Part::Quaternion, &[w, x, y, z, ..]) => {
                    let orientation = Some(Quat::from_xyzw(x, y, z, w))
                        .filter(|turn| turn.length() > 1e-3)
                        .ok_or_else(bad_value)?;
                    (4, 3, (self.orientation)(orientation.normalize()).to_vec())
                }
                _ => {
                    return Err(Fault::Arguments {
                        address: shortened(address),
                        needed: "more numbers",
                    });
                }
            };
            axes[first_axis..]
                .iter_mut()
                .zip(values)
                .for_each(|(axis, value)| *axis = Some(value));
            numbers = &numbers[count..];
        }
        Ok(Reading {
            format: self.name,
            frame: self.frame,
            listener: None,
            body: None,
            axes,
        })
    }
}

/// A sender's text, fit to show.
fn shortened(text: &str) -> String {
    text.chars()
        .take(LONGEST_NAME)
        .map(|letter| if letter.is_control() { '?' } else { letter })
        .collect()
}

fn number(argument: &OscType) -> Option<f32> {
    match *argument {
        OscType::Float(value) => Some(value),
        OscType::Double(value) => Some(value as f32),
        OscType::Int(value) => Some(value as f32),
        OscType::Long(value) => Some(value as f32),
        _ => None,
    }
}

pub(crate) fn opentrack(values: [f64; 6]) -> Result<Message, Fault> {
    OPENTRACK
        .read(
            "OpenTrack's UDP packet",
            &[Part::Position, Part::Angles],
            &values.map(|value| value as f32),
        )
        .map(Message::Reading)
}

pub(crate) fn osc(message: &OscMessage) -> Result<Message, Fault> {
    use Part::{Angle, Angles, Position, Quaternion};
    let address = message.addr.to_lowercase();
    let words: Vec<&str> = address.trim_matches('/').split('/').collect();
    let listener = match words[..] {
        ["bsann", "listener", "1", _] => Some(0),
        ["bsann", "listener", "2", _] => Some(1),
        _ => None,
    };
    let (convention, parts): (&Convention, &[Part]) = match (listener, &words[..]) {
        // A control surface's button sends 1 when pressed and 0 when released.
        (Some(listener), [.., "recentre" | "recenter"])
            if message.args.first().and_then(number) != Some(0.0) =>
        {
            return Ok(Message::Recentre { listener });
        }
        (Some(_), [.., "xyz"]) => (&OURS, &[Position]),
        (Some(_), [.., "ypr"]) => (&OURS, &[Angles]),
        (Some(_), [.., "quat"]) => (&OURS, &[Quaternion]),
        (Some(_), [.., "pose"]) => (&OURS, &[Position, Angles]),
        (_, ["adm", "lis", "xyz"]) => (&ADM, &[Position]),
        (_, ["adm", "lis", "ypr"]) => (&ADM, &[Angles]),
        (_, ["xyz"]) => (&SPARTA, &[Position]),
        (_, ["ypr"]) => (&SPARTA, &[Angles]),
        (_, ["quat" | "quaternion"]) => (&SPARTA, &[Quaternion]),
        (_, ["xyzypr"]) => (&SPARTA, &[Position, Angles]),
        (_, ["xyzquat"]) => (&SPARTA, &[Position, Quaternion]),
        (_, ["yaw"]) => (&SPARTA, &[Angle(0)]),
        (_, ["pitch"]) => (&SPARTA, &[Angle(1)]),
        (_, ["roll"]) => (&SPARTA, &[Angle(2)]),
        (_, ["scenerotator", "ypr"]) => (&IEM, &[Angles]),
        (_, ["scenerotator", "quaternions"]) => (&IEM, &[Quaternion]),
        (_, ["bridge", "quat"]) => (&OPENTRACK, &[Quaternion]),
        (_, ["rigidbody"] | ["rigidbody", _]) => return rigid_body(message),
        _ => {
            return Ok(Message::Unknown {
                address: shortened(&message.addr),
            });
        }
    };
    let numbers: Vec<f32> = message.args.iter().map_while(number).collect();
    Ok(Message::Reading(Reading {
        listener,
        ..convention.read(&message.addr, parts, &numbers)?
    }))
}

fn rigid_body(message: &OscMessage) -> Result<Message, Fault> {
    let fault = || Fault::Arguments {
        address: shortened(&message.addr),
        needed: "an id, a name, x y z and a quaternion",
    };
    let [id, OscType::String(name), rest @ ..] = &message.args[..] else {
        return Err(fault());
    };
    let [x, y, z, qx, qy, qz, qw] = rest.iter().map_while(number).take(7).collect::<Vec<f32>>()[..]
    else {
        return Err(fault());
    };
    let body = RigidBody {
        id: number(id).ok_or_else(fault)? as i32,
        name: shortened(name),
    };
    // A body that the cameras have lost comes with a quaternion of zeros, and must not take its
    // bundle down with it.
    if [qx, qy, qz, qw] == [0.0; 4] {
        return Ok(Message::Unknown {
            address: format!("{} (untracked: {})", shortened(&message.addr), body.name),
        });
    }
    let reading = OPTITRACK.read(
        &message.addr,
        &[Part::Position, Part::Quaternion],
        &[x, y, z, qw, qx, qy, qz],
    )?;
    Ok(Message::Reading(Reading {
        body: Some(body),
        ..reading
    }))
}
