//! A listener's head on the plan: how it looks, and how it is moved and turned.

use bsann_engine::Pose;
use egui::{
    Align2, Color32, CursorIcon, FontId, Painter, Pos2, Rect, Role, Sense, Shape, Stroke, Ui, Vec2,
    WidgetInfo, vec2,
};
use nice_plug::prelude::ParamSetter;

use super::scale::Scale;
use super::{gestures, theme};
use crate::instance::Instance;

const HEAD_RADIUS_M: f32 = 0.0875;

/// A head on the screen. One beyond the plan's edge stays at the edge, where it can be seen and
/// dragged back.
pub struct Head {
    centre: Pos2,
    radius: f32,
    forward: Vec2,
}

impl Head {
    pub fn new(scale: Scale, pose: Pose) -> Self {
        let radius = (HEAD_RADIUS_M * scale.points_per_m).max(10.0);
        let centre = scale
            .screen
            .shrink(radius.min(scale.screen.size().min_elem() / 2.0))
            .clamp(scale.point(pose.x_m, pose.y_m));
        Self {
            centre,
            radius,
            forward: -Vec2::angled(pose.yaw_deg.to_radians()).yx(),
        }
    }

    pub fn draw(&self, painter: &Painter, index: usize, colour: Color32, is_flagged: bool) {
        let (forward, side) = (
            self.forward * self.radius,
            self.forward.rot90() * self.radius,
        );
        let nose = vec![
            self.centre + forward * 1.38,
            self.centre + forward * 0.85 - side * 0.32,
            self.centre + forward * 0.85 + side * 0.32,
        ];
        painter.add(Shape::convex_polygon(nose, colour, Stroke::NONE));
        for ear in [-side, side] {
            painter.circle_filled(self.centre + ear, 0.22 * self.radius, colour);
        }
        painter.circle(
            self.centre,
            self.radius,
            theme::PANEL,
            Stroke::new(2.0, colour),
        );
        painter.text(
            self.centre,
            Align2::CENTER_CENTER,
            index + 1,
            FontId::proportional(self.radius.min(17.0)),
            colour,
        );
        if is_flagged {
            let badge = self.centre + vec2(0.9, 0.9) * self.radius;
            painter.circle_filled(badge, 8.0, theme::WARNING);
            painter.text(
                badge,
                Align2::CENTER_CENTER,
                "!",
                FontId::proportional(13.0),
                theme::BACKGROUND,
            );
        }
    }

    pub fn draw_outline(&self, painter: &Painter, colour: Color32) {
        let rim: Vec<Pos2> = (0..=32)
            .map(|step| {
                self.centre + Vec2::angled(step as f32 / 32.0 * std::f32::consts::TAU) * self.radius
            })
            .collect();
        painter.extend(Shape::dashed_line(&rim, Stroke::new(1.2, colour), 4.0, 3.0));
    }

    /// Dragging the head moves it; dragging the knob before its nose turns it.
    pub fn handle(
        &self,
        ui: &Ui,
        painter: &Painter,
        scale: Scale,
        (instance, setter): (&Instance, &ParamSetter),
        index: usize,
    ) {
        let [x, y, _, yaw, ..] = &instance.parameters.listeners[index].pose;
        let grip = |verb: &str, centre: Pos2, radius: f32| {
            let label = format!("{verb} listener {}", index + 1);
            let response = ui.interact(
                Rect::from_center_size(centre, Vec2::splat(2.0 * radius)),
                ui.scope_id().with(&label),
                Sense::drag(),
            );
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &label));
            response.on_hover_cursor(CursorIcon::Grab)
        };
        let body = grip("Move", self.centre, self.radius);
        // The head keeps its offset from the pointer, so that it does not jump when taken.
        if body.drag_started() {
            let taken_at = ui
                .input(|input| input.pointer.press_origin())
                .unwrap_or(self.centre);
            ui.data_mut(|data| data.insert_temp(body.id, self.centre - taken_at));
        }
        let place_m =
            body.interact_pointer_pos()
                .filter(|_| body.dragged())
                .map(|pointer| {
                    let from_centre = scale.screen.clamp(
                        pointer + ui.data(|data| data.get_temp(body.id)).unwrap_or_default(),
                    ) - scale.screen.center();
                    [
                        scale.centre_m.x + from_centre.x / scale.points_per_m,
                        scale.centre_m.y - from_centre.y / scale.points_per_m,
                    ]
                });
        gestures::follow_drag(setter, &body, [x, y], place_m);

        let knob_at = self.centre + self.forward * (1.38 * self.radius + 13.0);
        let knob = grip("Turn", knob_at, 9.0);
        painter.circle(
            knob_at,
            if knob.hovered() || knob.dragged() {
                6.0
            } else {
                4.0
            },
            theme::TEXT,
            Stroke::new(1.0, theme::BACKGROUND),
        );
        let towards = knob
            .interact_pointer_pos()
            .filter(|_| knob.dragged())
            .map(|pointer| self.centre - pointer);
        gestures::follow_drag(
            setter,
            &knob,
            [yaw],
            towards.map(|back| [back.x.atan2(back.y).to_degrees()]),
        );
    }
}
