//! The plan's scale.

use bsann_acoustics::{Driver, Rig};
use egui::{Pos2, Rect, pos2, vec2};

const MARGIN_M: f32 = 0.22;

/// Between metres, with y forward, and the screen's points, with y down.
#[derive(Clone, Copy)]
pub struct Scale {
    pub screen: Rect,
    pub points_per_m: f32,
    /// The position in the room that is at the centre of `screen`.
    centre_m: Pos2,
}

impl Scale {
    /// The largest at which `screen` holds every driver and the trained area.
    pub fn fitting(rig: &Rig, screen: Rect) -> Self {
        let [low_m, high_m] = rig.corners_m().map(|corner_m| pos2(corner_m.x, corner_m.y));
        let contents_m = Rect::from_min_max(low_m, high_m).expand(MARGIN_M);
        Self {
            screen,
            points_per_m: (screen.size() / contents_m.size()).min_elem().max(1.0),
            centre_m: contents_m.center(),
        }
    }

    /// Where a position in the room is on the screen.
    pub fn point(self, x_m: f32, y_m: f32) -> Pos2 {
        let from_centre_m = vec2(x_m - self.centre_m.x, self.centre_m.y - y_m);
        self.screen.center() + from_centre_m * self.points_per_m
    }

    /// Likewise for a position with a height.
    pub fn point_of(self, position_m: glam::Vec3) -> Pos2 {
        self.point(position_m.x, position_m.y)
    }

    /// Large enough to be seen.
    pub fn driver_radius(self, driver: &Driver) -> f32 {
        (driver.radius_m * self.points_per_m).max(3.0)
    }

    /// The x and y in the room of a point on the screen.
    pub fn position_m(self, point: Pos2) -> [f32; 2] {
        let from_centre = point - self.screen.center();
        [
            self.centre_m.x + from_centre.x / self.points_per_m,
            self.centre_m.y - from_centre.y / self.points_per_m,
        ]
    }

    /// Where a region of the room is on the screen.
    pub fn rect(self, region_m: Rect) -> Rect {
        Rect::from_two_pos(
            self.point(region_m.min.x, region_m.min.y),
            self.point(region_m.max.x, region_m.max.y),
        )
    }

    /// The region of the room that the screen shows.
    pub fn region_m(self) -> Rect {
        Rect::from_center_size(self.centre_m, self.screen.size() / self.points_per_m)
    }
}
