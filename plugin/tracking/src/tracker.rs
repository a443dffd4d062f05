//! One listener's readings, put together into a pose in the rig's frame.

use bsann_acoustics::Pose;
use serde::{Deserialize, Serialize};

use crate::message::{Frame, Reading, RigidBody};

/// The range of the plugin's position parameters.
const FARTHEST_M: f32 = 4.0;

/// What is saved with a project. It applies to formats that count from the tracker's own zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// Where the listener is when the tracker reads `zero`.
    pub seat: Pose,
    /// Whether that follows the model's seat, as it does until a recentre. The plugin's state
    /// keeps it beside the rest.
    #[serde(skip)]
    pub follows_model: bool,
    /// The reading at the last recentre.
    pub zero: Pose,
    /// For x, y, z, yaw, pitch and roll. All three angles together invert a quaternion as a whole.
    pub invert: [bool; 6],
    /// Metres for each unit of position.
    pub scale: f32,
    /// A rigid body's name or id. If empty, the first one that arrives is followed.
    pub rigid_body: String,
}

impl Settings {
    /// Settings that add a tracker's readings, as they come, to `seat`.
    pub fn at(seat: Pose) -> Self {
        Self {
            seat,
            follows_model: true,
            zero: Pose::default(),
            invert: [false; 6],
            scale: 1.0,
            rigid_body: String::new(),
        }
    }
}

/// Follows one listener. Each axis holds its last value, since a reading may bring only some.
#[derive(Clone, Debug)]
pub struct Tracker {
    /// A change applies to the readings that have already come, too.
    pub settings: Settings,
    /// The last value on each axis, and where it counts from.
    latest: [Option<(f32, Frame)>; 6],
    /// The id of the rigid body that is followed while the settings name none.
    first_body: Option<i32>,
    /// Whether the last angles came as one.
    has_quaternion: bool,
}

impl Tracker {
    /// One that has had no reading.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            latest: [None; 6],
            first_body: None,
            has_quaternion: false,
        }
    }

    /// Takes a reading if it is for `listener`, whom this tracker follows, and returns whether it
    /// was. `is_own_port` says whether it came to that listener's port.
    pub fn offer(&mut self, reading: &Reading, listener: usize, is_own_port: bool) -> bool {
        let is_own = match (reading.listener, &reading.body) {
            (Some(named), _) => named == listener,
            (None, Some(body)) => self.offer_body(body, is_own_port),
            (None, None) => is_own_port,
        };
        if !is_own {
            return false;
        }
        if reading.axes[3..].iter().any(Option::is_some) {
            self.has_quaternion = reading.is_quaternion;
        }
        for (latest, value) in self.latest.iter_mut().zip(reading.axes) {
            if let Some(value) = value {
                *latest = Some((value, reading.frame));
            }
        }
        true
    }

    /// Says "the listener is at `seat` now".
    pub fn recentre(&mut self, seat: Pose) {
        self.settings.zero = self.pose_in_tracker_frame();
        self.settings.seat = seat;
        self.settings.follows_model = false;
    }

    /// Where the listener is, in the rig's frame. `None` until the first reading.
    pub fn pose(&self) -> Option<Pose> {
        if self.latest.iter().all(Option::is_none) {
            return None;
        }
        let mut movement = self.movement(self.settings.zero, self.settings.invert);
        for distance in &mut movement[..3] {
            *distance *= self.settings.scale;
        }
        let mut values = self.settings.seat.moved_by(movement).to_array();
        for (value, latest) in values.iter_mut().zip(self.latest) {
            if let Some((absolute, Frame::Rig)) = latest {
                *value = absolute;
            }
        }
        for position_m in &mut values[..3] {
            *position_m = position_m.clamp(-FARTHEST_M, FARTHEST_M);
        }
        // Unlike `from_array`, this wraps the angles to ±180°.
        Some(Pose::default().moved_by(values))
    }

    /// Whether `body` is the one that it follows.
    pub fn follows(&self, body: &RigidBody) -> bool {
        match self.settings.rigid_body.trim() {
            "" => self.first_body == Some(body.id),
            wanted => wanted.eq_ignore_ascii_case(&body.name) || wanted.parse() == Ok(body.id),
        }
    }

    /// Whether the settings apply to what it has had on `axis`.
    pub fn is_relative(&self, axis: usize) -> bool {
        matches!(self.latest[axis], Some((_, Frame::Tracker)))
    }

    /// Whether `body` is the one to follow. With none named, that is the first on our own port.
    fn offer_body(&mut self, body: &RigidBody, is_own_port: bool) -> bool {
        if !self.settings.rigid_body.trim().is_empty() {
            return self.follows(body);
        }
        if is_own_port && self.first_body.is_none() {
            self.first_body = Some(body.id);
        }
        is_own_port && self.follows(body)
    }

    /// An axis that has not been sent in this frame is at its zero.
    pub(crate) fn pose_in_tracker_frame(&self) -> Pose {
        let zero = self.settings.zero.to_array();
        Pose::from_array(std::array::from_fn(|axis| match self.latest[axis] {
            Some((value, Frame::Tracker)) => value,
            _ => zero[axis],
        }))
    }

    /// From `zero` to the latest readings, on each axis, in the tracker's unit of length.
    pub(crate) fn movement(&self, mut zero: Pose, mut invert: [bool; 6]) -> [f32; 6] {
        let mut now = self.pose_in_tracker_frame();
        // Such a sender gives the scene's turn for the head's. Negating its angles one by one would
        // be right only for a turn about a single axis.
        if self.has_quaternion && invert[3..] == [true; 3] {
            zero = turned_back(zero);
            now = turned_back(now);
            invert[3..].fill(false);
        }
        let change = change(zero, now);
        std::array::from_fn(|axis| {
            if invert[axis] {
                -change[axis]
            } else {
                change[axis]
            }
        })
    }
}

fn turned_back(pose: Pose) -> Pose {
    Pose::from_parts(pose.position_m(), pose.orientation().inverse())
}

fn change(zero: Pose, now: Pose) -> [f32; 6] {
    // These cases need no rotations, and so have none of their rounding.
    let is_mounted_level = zero.pitch_deg == 0.0 && zero.roll_deg == 0.0;
    if is_mounted_level || now == zero {
        return zero.change_to(now);
    }
    // At the zero, a sensor's heading is an offset of the room, and its tilt an offset of its
    // mounting on the head.
    let heading = Pose {
        yaw_deg: zero.yaw_deg,
        ..Pose::default()
    };
    let mounting = Pose {
        yaw_deg: 0.0,
        ..zero
    };
    let turn =
        heading.orientation().inverse() * now.orientation() * mounting.orientation().inverse();
    let shift = now.position_m() - zero.position_m();
    Pose::from_parts(shift, turn).to_array()
}
