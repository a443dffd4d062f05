//! The draft from above. Its drivers and seats can be dragged.

use bsann_acoustics::Rig;
use bsann_engine::Pose;
use egui::{Align2, Painter, Stroke, Ui, vec2};
use glam::{Vec2, Vec3};

use super::ArrayView;
use super::parts::Part;
use crate::editor::play::head::Head;
use crate::editor::play::plan::{above_legend, draw_area, draw_drivers, legend_row};
use crate::editor::widgets::dragging::{drag_area, dragged_to_m};
use crate::editor::widgets::scale::Scale;
use crate::editor::widgets::theme;
use crate::instance::Instance;

/// Small drivers can be taken this far from their centres.
const LEAST_GRIP: f32 = 7.0;
/// How far a driver's axis is drawn past its rim.
const AIM_LENGTH: f32 = 7.0;
/// A drag lands on this grid.
const STEP_M: f32 = 0.005;

impl ArrayView {
    pub fn show_plan(&mut self, ui: &mut Ui, instance: &Instance, rig: Option<&Rig>) {
        let whole = ui.available_rect_before_wrap();
        let painter = ui.painter_at(whole);
        painter.rect_filled(whole, 6.0, theme::BACKGROUND);
        let Some(rig) = rig else { return };
        let fitting = || Scale::fitting(rig, above_legend(whole));
        let scale = self.held_scale.take().unwrap_or_else(fitting);

        draw_area(&painter, scale, rig);
        draw_drivers(&painter, scale, rig, None);
        draw_labels(&painter, scale, rig);
        for (part, position_m) in Part::all(rig) {
            let radius = match part {
                Part::Seat(listener) => {
                    let head = Head::new(scale, Pose::at(position_m.x, position_m.y));
                    head.draw(&painter, listener, theme::LISTENERS[listener]);
                    head.radius
                }
                Part::Driver(channel) => {
                    let driver = rig.on_channel(channel);
                    let radius = driver.map_or(0.0, |driver| scale.driver_radius(driver));
                    radius.max(LEAST_GRIP)
                }
            };
            self.drag(ui, instance, scale, part, position_m, radius);
            if self.selected == part && matches!(part, Part::Driver(_)) {
                let centre = scale.point_of(position_m);
                painter.circle_stroke(centre, radius + 3.0, Stroke::new(1.5, theme::GOOD));
            }
        }
        let legend = "Drag a loudspeaker or a seat. The numbers are the outputs.";
        legend_row(ui, whole).label(theme::faint(legend));
    }

    fn drag(
        &mut self,
        ui: &Ui,
        instance: &Instance,
        scale: Scale,
        part: Part,
        position_m: Vec3,
        radius: f32,
    ) {
        let centre = scale.point_of(position_m);
        let response = drag_area(ui, &format!("Move {}", part.name()), centre, radius);
        let Some(to_m) = dragged_to_m(ui, &response, centre, scale) else {
            return;
        };
        self.selected = part;
        self.held_scale = Some(scale);
        // A click only selects.
        if response.drag_delta() != egui::Vec2::ZERO {
            let to_m = (Vec2::from(to_m) / STEP_M).round() * STEP_M;
            part.move_to(instance, to_m.extend(position_m.z));
        }
    }
}

/// Each driver's axis, and its output behind it. Those of drivers that cover each other are
/// stacked.
fn draw_labels(painter: &Painter, scale: Scale, rig: &Rig) {
    let mut taken = Vec::new();
    for driver in rig.all_drivers() {
        let centre = scale.point_of(driver.position_m);
        let forward = vec2(driver.aim.x, -driver.aim.y).normalized();
        let radius = scale.driver_radius(driver);
        let axis = [radius, radius + AIM_LENGTH].map(|length| centre + forward * length);
        painter.line_segment(axis, Stroke::new(1.2, theme::TEXT));

        let mut label_at = centre - forward * (radius + 9.0);
        while taken.iter().any(|&other| label_at.distance(other) < 12.0) {
            label_at.y -= 12.0;
        }
        taken.push(label_at);
        let font = theme::small_font();
        let anchor = Align2::CENTER_CENTER;
        painter.text(
            label_at,
            anchor,
            rig.channel_label(driver.channel),
            font,
            theme::TEXT,
        );
    }
}
