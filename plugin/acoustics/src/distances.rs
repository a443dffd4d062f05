//! The lengths that a rig's delays and levels count from.

use bsann_dsp::mean;

use crate::{Rig, Sphere};

/// A rig is a near one if a driver is within the first of these of a seat, or within the second of
/// any position of a head.
const NEAR_SEAT_M: f32 = 0.45;
const NEAR_AREA_M: f32 = 0.25;
/// How far a head leans from its seat. Its drivers should then be at their usual drive, not at
/// their limit.
const LEANING_M: f32 = 0.15;

/// What a [`Propagation`](crate::Propagation) counts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distances {
    /// Delays count from a path this long.
    pub reference_m: f32,
    /// For drivers near the heads. Levels, and so effort, count from one driver at this distance,
    /// and the head scatters each source at its true distance.
    ///
    /// Without it they count from 1 m, and the head scatters as if from `reference_m`.
    pub near_m: Option<f32>,
}

impl Distances {
    /// For a near rig, levels count from the mean distance of each ear's nearest driver, with the
    /// head leaning away.
    pub fn of(rig: &Rig, reference_m: f32) -> Self {
        let head = Sphere::AVERAGE;
        let ears = head.ears(rig.area.seats());
        let nearest_m = ears.map(|ear| rig.nearest_driver_m(head.position_m(ear)));

        let is_near_area = rig
            .drivers
            .iter()
            .any(|driver| rig.area.distance_m(driver.position_m) < NEAR_AREA_M);
        let is_near = is_near_area || rig.has_drivers_at_the_ears();
        Self {
            reference_m,
            near_m: is_near.then_some((mean(nearest_m) + LEANING_M).min(1.0)),
        }
    }

    /// The distance at which one driver gives a level of 1.
    pub fn unit_m(self) -> f32 {
        self.near_m.unwrap_or(1.0)
    }
}

impl Rig {
    /// Whether some driver is as near to a seat as a headrest's is.
    pub fn has_drivers_at_the_ears(&self) -> bool {
        let seats = self.area.seats();
        seats
            .iter()
            .any(|seat| self.nearest_driver_m(seat.position_m()) < NEAR_SEAT_M)
    }

    /// From `point_m` to the steered drivers.
    pub fn mean_path_m(&self, point_m: glam::Vec3) -> f32 {
        mean(self.paths_m(point_m))
    }

    /// The distance from `point_m` to the nearest driver.
    pub fn nearest_driver_m(&self, point_m: glam::Vec3) -> f32 {
        self.paths_m(point_m).fold(f32::MAX, f32::min)
    }

    fn paths_m(&self, point_m: glam::Vec3) -> impl Iterator<Item = f32> {
        let drivers = self.drivers.iter();
        drivers.map(move |driver| driver.position_m.distance(point_m))
    }
}
