//! Where a SOFA file has its emitters and receivers, and how that lies on a rig.
//!
//! A file may have any origin, and face any way. So its emitters are laid on the drivers by a turn
//! and a shift, which then carry its receivers too.

use bsann_acoustics::{Pose, Rig};
use bsann_dsp::extent;
use glam::{Quat, Vec3};
use hdf5_reader::Hdf5File;

use crate::files::sofa::{points_m, values};

const TURNS: usize = 360;
/// As an RMS. A rig may be this wrong, and a worse match is of some other array.
const MOST_MISMATCH_M: f32 = 0.2;
/// Turns that match within this of the best are a symmetry of the array.
const SYMMETRY_M: f32 = 0.01;
/// A receiver further outside the area than this has no stated position, only a default.
const BEYOND_AREA_M: f32 = 0.6;

/// On our axes, but with the file's own origin and heading.
#[derive(Clone, Debug, Default)]
pub struct Stage {
    pub emitters_m: Vec<Vec3>,
    /// One for all the measurements, or one for each.
    pub listeners: Vec<Pose>,
    /// From the listener, and turning with it.
    pub receivers_m: Vec<Vec3>,
}

/// A stage on a rig.
pub struct Laid {
    /// `[driver, in the order of the channels]`
    pub emitters: Vec<usize>,
    turn: Quat,
    shift_m: Vec3,
    mismatch_m: f32,
}

impl Stage {
    /// Whatever the file lacks is empty.
    pub fn read(file: &Hdf5File) -> Self {
        let [source] = poses(file, "Source")
            .first_chunk()
            .copied()
            .unwrap_or([Pose::at(0.0, 0.0)]);
        let emitters_m = points(file, "EmitterPosition").into_iter();
        Self {
            emitters_m: emitters_m
                .map(|emitter_m| carried_m(source, emitter_m))
                .collect(),
            listeners: poses(file, "Listener"),
            receivers_m: points(file, "ReceiverPosition"),
        }
    }

    /// Files that state no positions have all emitters at one.
    pub fn has_emitters(&self) -> bool {
        self.emitters_m
            .iter()
            .any(|emitter_m| emitter_m.distance(self.emitters_m[0]) > 0.001)
    }

    /// `None` if its emitters are not where the rig has its drivers.
    pub fn lay_on(&self, rig: &Rig) -> Option<Laid> {
        let mut drivers: Vec<_> = rig.all_drivers().collect();
        drivers.sort_by_key(|driver| driver.channel);
        let drivers_m: Vec<Vec3> = drivers.iter().map(|driver| driver.position_m).collect();
        if !self.has_emitters() || self.emitters_m.len() != drivers_m.len() {
            return None;
        }
        let turn =
            |step: usize| Quat::from_rotation_z((360.0 * step as f32 / TURNS as f32).to_radians());
        let all: Vec<Laid> = (0..TURNS)
            .map(|step| self.laid(&drivers_m, turn(step)))
            .collect();
        let [least_m, _] = extent(all.iter().map(|laid| laid.mismatch_m));
        let matches = all
            .into_iter()
            .filter(|laid| laid.mismatch_m < least_m + SYMMETRY_M);
        let best = matches.min_by(|a, b| self.oddness(a, rig).total_cmp(&self.oddness(b, rig)));
        best.filter(|laid| laid.mismatch_m < MOST_MISMATCH_M)
    }

    /// With the centres on each other, and each driver given the nearest emitter that is left.
    fn laid(&self, drivers_m: &[Vec3], turn: Quat) -> Laid {
        let shift_m = centre_m(drivers_m) - turn * centre_m(&self.emitters_m);
        let mut left: Vec<usize> = (0..drivers_m.len()).collect();
        let mut emitters = Vec::new();
        let mut square_sum = 0.0;
        for driver_m in drivers_m {
            let distance_m =
                |emitter: &usize| (turn * self.emitters_m[*emitter] + shift_m).distance(*driver_m);
            // Stable, so drivers at one position keep the file's order.
            left.sort_by(|a, b| distance_m(a).total_cmp(&distance_m(b)).then(a.cmp(b)));
            square_sum += distance_m(&left[0]).powi(2);
            emitters.push(left.remove(0));
        }
        Laid {
            emitters,
            turn,
            shift_m,
            mismatch_m: (square_sum / drivers_m.len() as f32).sqrt(),
        }
    }

    /// Of an array's symmetries, the right one has the listeners in the area, and facing the front.
    fn oddness(&self, laid: &Laid, rig: &Rig) -> f32 {
        let Some(&listener) = self.listeners.first() else {
            return laid.mismatch_m;
        };
        let pose = laid.pose(listener);
        let turned_away = 1.0 - pose.yaw_deg.to_radians().cos();
        rig.area.distance_m(pose.position_m()) + 10.0 * laid.mismatch_m + 0.1 * turned_away
    }

    /// Where the listener was in a measurement, if the file surely says.
    pub fn listener(
        &self,
        laid: &Laid,
        rig: &Rig,
        measurement: usize,
        count: usize,
    ) -> Option<Pose> {
        let pose = laid.pose(
            *self
                .listeners
                .get(measurement)
                .filter(|_| self.listeners.len() == count)?,
        );
        (rig.area.distance_m(pose.position_m()) < BEYOND_AREA_M).then_some(pose)
    }

    /// Whether its two receivers lie either side of the listener, as ears do, the left one first.
    pub fn has_ears(&self) -> bool {
        let is_at =
            |receiver_m: Vec3, side: f32| receiver_m.distance(0.085 * side * Vec3::X) < 0.035;
        let [left_m, right_m] = self.receivers_m[..] else {
            return false;
        };
        is_at(left_m, -1.0) && is_at(right_m, 1.0)
    }

    /// Where one receiver was. `None` if it has another's position, which only a default has.
    pub fn receiver_m(&self, listener: Pose, receiver: usize) -> Option<Vec3> {
        let own_m = *self.receivers_m.get(receiver)?;
        let alike = self.receivers_m.iter().filter(|other_m| **other_m == own_m);
        (alike.count() == 1).then(|| carried_m(listener, own_m))
    }
}

impl Laid {
    fn pose(&self, pose: Pose) -> Pose {
        Pose::from_parts(
            self.turn * pose.position_m() + self.shift_m,
            self.turn * pose.orientation(),
        )
    }
}

fn carried_m(carrier: Pose, offset_m: Vec3) -> Vec3 {
    carrier.position_m() + carrier.orientation() * offset_m
}

fn centre_m(points_m: &[Vec3]) -> Vec3 {
    points_m.iter().sum::<Vec3>() / points_m.len() as f32
}

/// Of the source or the listener, from its positions and views.
fn poses(file: &Hdf5File, who: &str) -> Vec<Pose> {
    let positions_m = points(file, &format!("{who}Position"));
    let views = points(file, &format!("{who}View"));
    let count = if positions_m.is_empty() {
        0
    } else {
        positions_m.len().max(views.len())
    };
    let pose = |index: usize| {
        let view = views
            .get(index)
            .or(views.first())
            .copied()
            .unwrap_or(Vec3::Y);
        let Vec3 { x, y, z } = *positions_m.get(index).unwrap_or(&positions_m[0]);
        let yaw_deg = (-view.x).atan2(view.y).to_degrees();
        let pitch_deg = view.z.atan2(view.truncate().length()).to_degrees();
        Pose::from_array([x, y, z, yaw_deg, pitch_deg, 0.0])
    };
    (0..count).map(pose).collect()
}

/// From a dataset of `[point][coordinate]`. Of a third axis, the first measurement counts.
fn points(file: &Hdf5File, name: &str) -> Vec<Vec3> {
    let Ok(dataset) = file.dataset(name) else {
        return Vec::new();
    };
    let step = match *dataset.shape() {
        [_, 3] => 1,
        [_, 3, measurements] if measurements > 0 => measurements as usize,
        _ => return Vec::new(),
    };
    let coordinates: Vec<f32> = values(&dataset)
        .unwrap_or_default()
        .into_iter()
        .step_by(step)
        .collect();
    if coordinates.iter().all(|value| value.abs() < 1e6) {
        points_m(&dataset, &coordinates)
    } else {
        Vec::new()
    }
}
