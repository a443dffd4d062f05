//! The plan's scale.

use bsann_acoustics::Rig;
use egui::{Pos2, Rect, pos2, vec2};

const MARGIN_M: f32 = 0.22;

/// Between metres, with y forward, and the screen, with y down.
#[derive(Clone, Copy)]
pub struct Scale {
    pub screen: Rect,
    pub centre_m: Pos2,
    pub points_per_m: f32,
}

impl Scale {
    pub fn fitting(rig: &Rig, screen: Rect) -> Self {
        let corners = [0, 1].map(|end| pos2(rig.area.x_m[end], rig.area.y_m[end]));
        let points: Vec<Pos2> = rig
            .drivers
            .iter()
            .map(|driver| pos2(driver.position_m.x, driver.position_m.y))
            .chain(corners)
            .collect();
        let contents_m = Rect::from_points(&points).expand(MARGIN_M);
        Self {
            screen,
            centre_m: contents_m.center(),
            points_per_m: (screen.size() / contents_m.size()).min_elem().max(1.0),
        }
    }

    pub fn point(self, x_m: f32, y_m: f32) -> Pos2 {
        self.screen.center()
            + vec2(x_m - self.centre_m.x, self.centre_m.y - y_m) * self.points_per_m
    }

    pub fn rect(self, region_m: Rect) -> Rect {
        Rect::from_two_pos(
            self.point(region_m.min.x, region_m.min.y),
            self.point(region_m.max.x, region_m.max.y),
        )
    }

    pub fn region_m(self) -> Rect {
        Rect::from_center_size(self.centre_m, self.screen.size() / self.points_per_m)
    }
}
