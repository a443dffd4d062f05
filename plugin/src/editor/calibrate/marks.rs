//! A calibration on the plan: the part of the area that is covered, the takes as found, the next
//! position, and the drivers' faults.

use bsann_acoustics::Receiver;
use bsann_engine::Model;
use egui::{Align2, Color32, FontId, Mesh, Painter, Pos2, Stroke, vec2};

use super::faults;
use crate::calibrator::{Fit, Logbook, Microphones};
use crate::editor::widgets::scale::Scale;
use crate::editor::widgets::theme;

const TAKE_RADIUS: f32 = 8.0;
const CROSS_REACH: f32 = 13.0;
/// Faults' labels take turns in this many rows, so that neighbours do not cover each other.
const LABEL_ROWS: usize = 6;

#[derive(Clone, Copy)]
pub struct Marks<'a> {
    pub logbook: &'a Logbook,
    pub model: &'a Model,
}

impl Marks<'_> {
    pub const LEGEND: &'static str =
        "Green: the room is known there. Numbers: takes, as found. Cross: the next.";

    /// With one microphone, nobody should be in the seats.
    pub fn has_listeners(self) -> bool {
        self.logbook.microphones == Microphones::Ears
    }

    fn fit(&self) -> Option<&Fit> {
        self.logbook.shown_fit(self.model).map(|fit| &**fit)
    }

    pub fn draw_coverage(self, painter: &Painter, scale: Scale) {
        let Some(fit) = self.fit() else { return };
        let map = &fit.prediction.coverage;
        let rows = map.unknown.len() / map.columns;
        let mut mesh = Mesh::default();
        for (position, unknown) in self
            .model
            .nominal()
            .area
            .grid(map.columns, rows)
            .zip(&map.unknown)
        {
            let known = (1.0 - unknown).clamp(0.0, 1.0);
            let colour = theme::BACKGROUND.lerp_to_gamma(theme::GOOD, 0.5 * known * known);
            mesh.colored_vertex(scale.point(position.x_m, position.y_m), colour);
        }
        let vertex = |column: usize, row: usize| (row * map.columns + column) as u32;
        for row in 1..rows {
            for column in 1..map.columns {
                let [near, far] = [vertex(column - 1, row - 1), vertex(column, row)];
                mesh.add_triangle(near, vertex(column, row - 1), far);
                mesh.add_triangle(near, vertex(column - 1, row), far);
            }
        }
        painter.add(mesh);
    }

    pub fn draw(self, painter: &Painter, scale: Scale) {
        if let Some(fit) = self.fit() {
            draw_takes(painter, scale, fit);
        }
        let next = self.logbook.next_position(self.model);
        draw_cross(painter, scale.point(next.x_m, next.y_m));
        if self.logbook.is_for(self.model) {
            self.draw_faults(painter, scale);
        }
    }

    fn draw_faults(self, painter: &Painter, scale: Scale) {
        let stroke = Stroke::new(1.0, theme::WARNING);
        let mut labels = Vec::new();
        for (index, (channel, label)) in faults::of_drivers(self.logbook).into_iter().enumerate() {
            let Some(driver) = self.model.nominal().on_channel(channel) else {
                continue;
            };
            let centre = scale.point_of(driver.position_m);
            let radius = scale.driver_radius(driver);
            painter.circle(centre, radius, theme::WARNING.gamma_multiply(0.5), stroke);
            let label_at = centre + vec2(0.0, 26.0 + 16.0 * (index % LABEL_ROWS) as f32);
            painter.line_segment([centre + vec2(0.0, radius), label_at], stroke);
            labels.push((label_at, format!("{channel}: {label}")));
        }
        // Over all the lines.
        for (label_at, text) in labels {
            let galley = painter.layout_no_wrap(text, FontId::proportional(13.0), theme::WARNING);
            let rect = Align2::CENTER_TOP.anchor_size(label_at, galley.size());
            painter.rect_filled(rect, 2.0, theme::BACKGROUND);
            painter.galley(rect.min, galley, theme::WARNING);
        }
    }
}

fn draw_takes(painter: &Painter, scale: Scale, fit: &Fit) {
    for sensor in fit.calibrated.sensors() {
        let position_m = sensor.receiver.position_m();
        let centre = scale.point_of(position_m);
        let is_head = matches!(sensor.receiver, Receiver::Head(_));
        let rim = Stroke::new(if is_head { 2.5 } else { 1.0 }, theme::TEXT);
        painter.circle(centre, TAKE_RADIUS, theme::PANEL, rim);
        let Some(number) = fit.numbers.get(sensor.take) else {
            continue;
        };
        painter.text(
            centre,
            Align2::CENTER_CENTER,
            number,
            theme::small_font(),
            theme::TEXT,
        );
    }
}

fn draw_cross(painter: &Painter, centre: Pos2) {
    let stroke = Stroke::new(2.0, Color32::WHITE);
    for arm in [vec2(CROSS_REACH, 0.0), vec2(0.0, CROSS_REACH)] {
        painter.line_segment([centre - arm, centre + arm], stroke);
    }
}
