//! The ranges of poses and rooms that a model is trained over. The defaults suit a bar in a living
//! room.

use glam::Vec3;
use serde::{Deserialize, Serialize};

use crate::{Pose, range_within, within};

/// Host parameters are stored as fractions of their range, so an edge of the area comes back a
/// little off. In metres or degrees.
const EDGE_TOLERANCE: f32 = 1e-3;

/// Where the heads may be. With a box for each seat, the three ranges enclose both boxes.
///
/// One that is read from any file has passed [`check`](Self::check).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "StatedArea", into = "StatedArea")]
pub struct Area {
    /// The range of a head's centre from left to right.
    pub x_m: [f32; 2],
    /// From back to front.
    pub y_m: [f32; 2],
    /// From low to high.
    pub z_m: [f32; 2],
    /// The largest yaw, either way.
    pub yaw_deg: f32,
    /// The largest pitch and roll, either way.
    pub tilt_deg: f32,
    /// The least distance between the heads' centres.
    pub spacing_m: f32,
    /// x and y of each listener's usual position.
    pub seats_m: Seats,
    /// x, y and z from each seat, if each head keeps to a box of its own.
    pub per_seat_m: Option<[[f32; 2]; 3]>,
    /// If not, the filters are the same wherever the heads are.
    pub is_tracked: bool,
}

/// x and y of one or two seats.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "seats_m must be one or two positions, such as [[0, -0.6]] or [[-0.5, -1], [0.5, \
                 -1]]"
)]
pub enum Seats {
    /// Listener 2 is never there.
    One([[f32; 2]; 1]),
    /// Listener 1's, then listener 2's.
    Two([[f32; 2]; 2]),
}

impl Seats {
    /// In the order of the listeners.
    pub fn as_slice(&self) -> &[[f32; 2]] {
        match self {
            Self::One(seats_m) => seats_m,
            Self::Two(seats_m) => seats_m,
        }
    }
}

/// An area as a file has it, with any key left out.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StatedArea {
    x_m: Option<[f32; 2]>,
    y_m: Option<[f32; 2]>,
    z_m: Option<[f32; 2]>,
    yaw_deg: Option<f32>,
    tilt_deg: Option<f32>,
    spacing_m: Option<f32>,
    seats_m: Option<Seats>,
    #[serde(skip_serializing_if = "Option::is_none")]
    per_seat: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tracked: Option<bool>,
}

impl From<Area> for StatedArea {
    fn from(area: Area) -> Self {
        let [x_m, y_m, z_m] = area.per_seat_m.unwrap_or([area.x_m, area.y_m, area.z_m]);
        Self {
            x_m: Some(x_m),
            y_m: Some(y_m),
            z_m: Some(z_m),
            yaw_deg: Some(area.yaw_deg),
            tilt_deg: Some(area.tilt_deg),
            spacing_m: Some(area.spacing_m),
            seats_m: Some(area.seats_m),
            per_seat: area.per_seat_m.map(|_| true),
            tracked: (!area.is_tracked).then_some(false),
        }
    }
}

impl TryFrom<StatedArea> for Area {
    type Error = String;

    fn try_from(stated: StatedArea) -> Result<Self, String> {
        let usual = match stated.seats_m {
            Some(Seats::One([seat_m])) => Self::around_one_seat(seat_m),
            _ => Self::default(),
        };
        let mut area = Self {
            x_m: stated.x_m.unwrap_or(usual.x_m),
            y_m: stated.y_m.unwrap_or(usual.y_m),
            z_m: stated.z_m.unwrap_or(usual.z_m),
            yaw_deg: stated.yaw_deg.unwrap_or(usual.yaw_deg),
            tilt_deg: stated.tilt_deg.unwrap_or(usual.tilt_deg),
            spacing_m: stated.spacing_m.unwrap_or(usual.spacing_m),
            seats_m: stated.seats_m.unwrap_or(usual.seats_m),
            per_seat_m: None,
            is_tracked: stated.tracked.unwrap_or(true),
        };
        if stated.per_seat == Some(true) {
            let [x_m, y_m, z_m] = Self::USUAL_PER_SEAT_M;
            area = area.with_boxes([
                stated.x_m.unwrap_or(x_m),
                stated.y_m.unwrap_or(y_m),
                stated.z_m.unwrap_or(z_m),
            ]);
        }
        area.check()?;
        Ok(area)
    }
}

impl Default for Area {
    fn default() -> Self {
        Self {
            x_m: [-0.9, 0.9],
            y_m: [-1.5, -0.7],
            z_m: [-0.15, 0.15],
            yaw_deg: 30.0,
            tilt_deg: 20.0,
            spacing_m: 0.35,
            seats_m: Seats::Two(Pose::SEATS.map(|seat| [seat.x_m, seat.y_m])),
            per_seat_m: None,
            is_tracked: true,
        }
    }
}

impl Area {
    /// As far as a head moves from a headrest.
    pub const USUAL_PER_SEAT_M: [[f32; 2]; 3] = [[-0.1, 0.1], [-0.03, 0.15], [-0.05, 0.05]];

    /// With a box for each seat. `per_seat_m` are the ranges of x, y and z from it.
    pub fn with_boxes(self, per_seat_m: [[f32; 2]; 3]) -> Self {
        let [first, second] = self.seats();
        let enclosing = |[low_m, high_m]: [f32; 2], first_m: f32, second_m: f32| {
            [
                first_m.min(second_m) + low_m,
                first_m.max(second_m) + high_m,
            ]
        };
        Self {
            x_m: enclosing(per_seat_m[0], first.x_m, second.x_m),
            y_m: enclosing(per_seat_m[1], first.y_m, second.y_m),
            z_m: per_seat_m[2],
            per_seat_m: Some(per_seat_m),
            ..self
        }
    }

    /// The part that one listener may be in: their own box, or else all of it.
    pub fn of_listener(&self, listener: usize) -> Self {
        let Some([x_m, y_m, _]) = self.per_seat_m else {
            return *self;
        };
        let seat = self.seats()[listener];
        Self {
            x_m: x_m.map(|end_m| seat.x_m + end_m),
            y_m: y_m.map(|end_m| seat.y_m + end_m),
            per_seat_m: None,
            ..*self
        }
    }

    /// Those parts, each once.
    pub fn boxes(&self) -> Vec<Self> {
        let count = self.per_seat_m.map_or(1, |_| self.listeners());
        (0..count)
            .map(|listener| self.of_listener(listener))
            .collect()
    }

    /// The nearest position within the three ranges.
    pub fn nearest_to(&self, point_m: Vec3) -> Vec3 {
        let [low_m, high_m] = self.corners_m();
        point_m.max(low_m).min(high_m)
    }

    /// From `point_m` to the nearest position that a head's centre may have.
    pub fn distance_m(&self, point_m: Vec3) -> f32 {
        let to_box_m = |area: Self| point_m.distance(area.nearest_to(point_m));
        self.boxes()
            .into_iter()
            .map(to_box_m)
            .fold(f32::MAX, f32::min)
    }

    /// As far as one person at a desk leans.
    pub fn around_one_seat([x_m, y_m]: [f32; 2]) -> Self {
        Self {
            x_m: [x_m - 0.25, x_m + 0.25],
            y_m: [y_m - 0.25, y_m + 0.15],
            seats_m: Seats::One([[x_m, y_m]]),
            ..Self::default()
        }
    }

    /// One or two.
    pub fn listeners(&self) -> usize {
        self.seats_m.as_slice().len()
    }

    /// The lowest corner of the three ranges, and the highest.
    pub fn corners_m(&self) -> [Vec3; 2] {
        [0, 1].map(|end| Vec3::new(self.x_m[end], self.y_m[end], self.z_m[end]))
    }

    /// Whether it is for one listener alone.
    pub fn has_one_seat(&self) -> bool {
        matches!(self.seats_m, Seats::One(_))
    }

    /// Which listeners can be there.
    pub fn has_seat(&self) -> [bool; 2] {
        [true, !self.has_one_seat()]
    }

    /// Both listeners in their usual positions, facing forward, as near to the origin's height as
    /// the area allows. With one seat, both are in it.
    pub fn seats(&self) -> [Pose; 2] {
        let seats_m = match self.seats_m {
            Seats::One([seat_m]) => [seat_m; 2],
            Seats::Two(seats_m) => seats_m,
        };
        seats_m.map(|[x_m, y_m]| Pose {
            // `clamp` would panic on a range that is backwards, before `check` could name it.
            z_m: 0f32.max(self.z_m[0]).min(self.z_m[1]),
            ..Pose::at(x_m, y_m)
        })
    }

    /// The ranges of x, y, z, yaw, pitch and roll.
    pub fn ranges(&self) -> [[f32; 2]; 6] {
        let [yaw, tilt] = [self.yaw_deg, self.tilt_deg].map(|limit| [-limit, limit]);
        [self.x_m, self.y_m, self.z_m, yaw, tilt, tilt]
    }

    /// Whether all six values of `pose` are in range.
    pub fn contains(&self, pose: Pose) -> bool {
        self.axes_outside(pose).next().is_none()
    }

    /// Those that are not, counted from x to roll.
    pub fn axes_outside(&self, pose: Pose) -> impl Iterator<Item = usize> + use<> {
        let values = pose.to_array();
        let ranges = self.ranges();
        (0..6).filter(move |&axis| {
            let [low, high] = ranges[axis];
            !(low - EDGE_TOLERANCE..=high + EDGE_TOLERANCE).contains(&values[axis])
        })
    }

    /// Whether the heads are nearer to each other than `spacing_m`. With one seat they never are.
    pub fn too_near(&self, [first, second]: [Pose; 2]) -> bool {
        !self.has_one_seat() && first.position_m().distance(second.position_m()) < self.spacing_m
    }

    /// Evenly spaced poses at mid height, in rows from the back of the area to its front.
    pub fn grid(&self, columns: usize, rows: usize) -> impl Iterator<Item = Pose> {
        let along = |[low, high]: [f32; 2], index: usize, count: usize| {
            low + (high - low) * index as f32 / (count - 1) as f32
        };
        (0..columns * rows).map(move |cell| Pose {
            x_m: along(self.x_m, cell % columns, columns),
            y_m: along(self.y_m, cell / columns, rows),
            z_m: f32::midpoint(self.z_m[0], self.z_m[1]),
            ..Pose::default()
        })
    }

    /// Why this area cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        for (axis, range_m) in ["x_m", "y_m", "z_m"]
            .iter()
            .zip(self.per_seat_m.iter().flatten())
        {
            let holds_seat = range_m[0] <= 0.0 && range_m[1] >= 0.0;
            if !holds_seat {
                return Err(format!(
                    "with per_seat, the area's {axis} counts from each seat, and so must run \
                     through 0, as [-0.1, 0.1] does"
                ));
            }
        }
        range_within("the area's x_m", self.x_m, -4.0, 4.0)?;
        range_within("the area's y_m", self.y_m, -4.0, 4.0)?;
        range_within("the area's z_m", self.z_m, -4.0, 4.0)?;
        within("the area's yaw_deg", self.yaw_deg, 0.0, 90.0)?;
        within("the area's tilt_deg", self.tilt_deg, 0.0, 90.0)?;
        within("the area's spacing_m", self.spacing_m, 0.2, 5.0)?;
        if !self.seats().iter().all(|&seat| self.contains(seat)) {
            let fault = "a seat lies outside the area: set the area's seats_m to positions \
                         inside x_m and y_m";
            return Err(fault.into());
        }
        if self.too_near(self.seats()) {
            let fault = "the seats are nearer than the area's spacing_m: move them apart or \
                         lower it";
            return Err(fault.into());
        }
        Ok(())
    }
}

/// The shoebox rooms that the array may stand in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rooms {
    /// Along x.
    pub width_m: [f32; 2],
    /// Along y.
    pub depth_m: [f32; 2],
    /// Along z.
    pub height_m: [f32; 2],
    /// The reverberation time.
    pub rt60_s: [f32; 2],
    /// From the floor to the origin.
    pub ear_height_m: [f32; 2],
    /// From the origin to the wall behind the array.
    pub front_wall_m: [f32; 2],
    /// From the middle of the room's width to the origin.
    pub off_centre_m: [f32; 2],
}

impl Default for Rooms {
    fn default() -> Self {
        Self {
            width_m: [3.6, 7.0],
            depth_m: [3.8, 6.5],
            height_m: [2.4, 3.2],
            rt60_s: [0.18, 0.35],
            ear_height_m: [1.05, 1.35],
            front_wall_m: [0.3, 1.5],
            off_centre_m: [-0.8, 0.8],
        }
    }
}

impl Rooms {
    /// Why these ranges cannot be used, if they cannot.
    pub fn check(&self) -> Result<(), String> {
        range_within("the rooms' width_m", self.width_m, 1.0, 40.0)?;
        range_within("the rooms' depth_m", self.depth_m, 1.0, 40.0)?;
        range_within("the rooms' height_m", self.height_m, 1.0, 20.0)?;
        range_within("the rooms' rt60_s", self.rt60_s, 0.02, 1.5)?;
        let ceiling_m = self.height_m[0];
        range_within("the rooms' ear_height_m", self.ear_height_m, 0.2, ceiling_m)?;
        range_within("the rooms' front_wall_m", self.front_wall_m, 0.0, 40.0)?;
        range_within("the rooms' off_centre_m", self.off_centre_m, -20.0, 20.0)
    }
}
