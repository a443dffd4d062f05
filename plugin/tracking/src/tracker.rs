//! One listener's readings, put together into a pose in the rig's frame.

use bsann_acoustics::Pose;
use glam::Vec3;
use serde::{Deserialize, Serialize};

use crate::{Frame, Reading, RigidBody};

/// The range of the plugin's position parameters.
const FARTHEST_M: f32 = 4.0;

/// What is saved with a project. It applies to formats that count from the tracker's own zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// Where the listener is when the tracker reads `zero`.
    pub seat: Pose,
    /// The reading at the last recentre.
    pub zero: Pose,
    /// For x, y, z, yaw, pitch and roll.
    pub invert: [bool; 6],
    /// Metres for each unit of position.
    pub scale: f32,
    /// A rigid body's name or id. If empty, the first one that arrives is followed.
    pub rigid_body: String,
}

impl Settings {
    pub fn at(seat: Pose) -> Self {
        Self {
            seat,
            zero: Pose::default(),
            invert: [false; 6],
            scale: 1.0,
            rigid_body: String::new(),
        }
    }

    pub fn names(&self, body: &RigidBody) -> bool {
        let wanted = self.rigid_body.trim();
        !wanted.is_empty()
            && (wanted.eq_ignore_ascii_case(&body.name) || wanted.parse() == Ok(body.id))
    }
}

#[derive(Clone, Debug)]
pub struct Tracker {
    pub settings: Settings,
    /// The last value on each axis, and where it counts from.
    latest: [Option<(f32, Frame)>; 6],
    first_body: Option<i32>,
}

impl Tracker {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            latest: [None; 6],
            first_body: None,
        }
    }

    /// Takes a reading if it is this listener's. `is_own_port` says whether it came to this
    /// listener's port.
    pub fn offer(&mut self, reading: &Reading, listener: usize, is_own_port: bool) -> bool {
        let is_own = match (&reading.body, reading.listener) {
            (_, Some(named)) => named == listener,
            (Some(body), _) if !self.settings.rigid_body.trim().is_empty() => {
                self.settings.names(body)
            }
            (Some(body), _) => is_own_port && *self.first_body.get_or_insert(body.id) == body.id,
            (None, None) => is_own_port,
        };
        for (latest, value) in self.latest.iter_mut().zip(reading.axes).filter(|_| is_own) {
            *latest = value.map(|value| (value, reading.frame)).or(*latest);
        }
        is_own
    }

    /// Says "the listener is at `seat` now".
    pub fn recentre(&mut self, seat: Pose) {
        self.settings.zero = self.reading();
        self.settings.seat = seat;
    }

    /// In the tracker's frame. An axis that it has not sent is at its zero.
    fn reading(&self) -> Pose {
        let zero = self.settings.zero.to_array();
        Pose::from_array(std::array::from_fn(|axis| match self.latest[axis] {
            Some((value, Frame::Tracker)) => value,
            _ => zero[axis],
        }))
    }

    /// `None` until the first reading.
    pub fn pose(&self) -> Option<Pose> {
        self.latest.iter().any(Option::is_some).then(|| {
            let Settings { seat, invert, scale, .. } = self.settings;
            let movement = self.movement();
            let factor = |axis: usize| if axis < 3 { scale } else { 1.0 } * if invert[axis] { -1.0 } else { 1.0 };
            let mut values = seat.moved_by(std::array::from_fn(|axis| movement[axis] * factor(axis))).to_array();
            for (value, latest) in values.iter_mut().zip(self.latest) {
                if let Some((absolute, Frame::Rig)) = latest {
                    *value = absolute;
                }
            }
            values[..3].iter_mut().for_each(|value| *value = value.clamp(-FARTHEST_M, FARTHEST_M));
            Pose::default().moved_by(values)
        })
    }

    /// At the zero, a sensor's heading is an offset of the room, and its tilt an offset of its
    /// mounting on the head.
    fn movement(&self) -> [f32; 6] {
        let (zero, reading) = (self.settings.zero, self.reading());
        if (zero.pitch_deg, zero.roll_deg) == (0.0, 0.0) || reading == zero {
            return zero.change_to(reading);
        }
        let heading = Pose {
            yaw_deg: zero.yaw_deg,
            ..Pose::default()
        }
        .orientation();
        let mounting = Pose {
            yaw_deg: 0.0,
            ..zero
        }
        .orientation();
        let shift: Vec3 = reading.position_m() - zero.position_m();
        Pose::from_parts(
            shift,
            heading.inverse() * reading.orientation() * mounting.inverse(),
        )
        .to_array()
    }
}
