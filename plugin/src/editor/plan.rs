//! The room from above: the array, the trained area, the heads, and a map of where each programme
//! is loud.

use std::sync::Arc;

use bsann_acoustics::{Rig, power_db};
use bsann_engine::unstable::LEVEL;
use bsann_engine::{Listeners, Model};
use egui::{
    Align2, Color32, ColorImage, FontId, Painter, Rect, Shape, Stroke, TextureHandle, Ui, pos2,
    vec2,
};
use nice_plug::prelude::ParamSetter;

use super::head::Head;
use super::scale::Scale;
use super::worker::{MAP_SIZE, OCTAVES, Prediction, Question};
use super::{listener_panel, theme};
use crate::instance::Instance;

/// The map fades to nothing this far below the level at a listener's ear.
const MAP_DEPTH_DB: f32 = 21.0;

pub struct Plan {
    octave: usize,
    /// With the region that it covers.
    map: Option<(TextureHandle, Rect)>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            octave: 3,
            map: None,
        }
    }
}

impl Plan {
    pub fn set_map(&mut self, context: &egui::Context, prediction: &Prediction) {
        let colour = |powers: &[f32; 2]| {
            // Louder is brighter, and the hue goes to the louder programme.
            let brightness = ((power_db((powers[0] + powers[1]) / (2.0 * LEVEL * LEVEL))
                + MAP_DEPTH_DB)
                / (MAP_DEPTH_DB + 3.0))
                .clamp(0.0, 1.0);
            let hue = theme::LISTENERS[0].lerp_to_gamma(
                theme::LISTENERS[1],
                powers[1] / (powers[0] + powers[1] + 1e-12),
            );
            theme::BACKGROUND.lerp_to_gamma(hue, 0.62 * brightness * brightness)
        };
        let image = ColorImage::new(MAP_SIZE, prediction.map.iter().map(colour).collect());
        self.map = Some((
            context.load_texture("map", image, egui::TextureOptions::LINEAR),
            prediction.question.region_m,
        ));
    }

    /// Returns what the map should show next.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        instance: &Instance,
        setter: &ParamSetter,
        (model, listeners): (&Arc<Model>, Listeners),
        checked: Option<usize>,
    ) -> Question {
        let screen = ui.available_rect_before_wrap();
        let (scale, painter) = (
            Scale::fitting(model.rig(), screen.with_max_y(screen.max.y - 26.0)),
            ui.painter_at(screen),
        );
        painter.rect_filled(screen, 6.0, theme::BACKGROUND);
        if let Some((texture, region_m)) = &self.map {
            egui::Image::new(texture)
                .corner_radius(egui::CornerRadius {
                    sw: 0,
                    se: 0,
                    ..6.into()
                })
                .paint_at(ui, scale.rect(*region_m));
        }
        draw_area(&painter, scale, model.rig());
        draw_drivers(&painter, scale, model.rig(), checked);
        for index in 0..2 {
            let colour = if listeners.active[index] {
                theme::LISTENERS[index]
            } else {
                theme::FAINT
            };
            let is_flagged = !listener_panel::flags(model, instance, index).is_empty();
            // While a tracker moves the head, the parameters are where the next recentre puts the
            // seat.
            let own = Head::new(scale, instance.parameters.listeners[index].pose());
            if instance.parameters.is_tracked() && instance.trackers.pose(index).is_some() {
                own.draw_outline(&painter, colour);
            }
            Head::new(scale, listeners.poses[index]).draw(&painter, index, colour, is_flagged);
            own.handle(ui, &painter, scale, (instance, setter), index);
        }
        let legend = Rect::from_min_max(pos2(screen.min.x + 9.0, scale.screen.max.y), screen.max);
        let ui = &mut ui.new_child(
            egui::UiBuilder::new()
                .max_rect(legend)
                .layout(egui::Layout::left_to_right(egui::Align::Center)),
        );
        ui.spacing_mut().item_spacing.x = 3.0;
        ui.label(theme::faint("Direct sound, simulated, at "));
        OCTAVES.iter().enumerate().for_each(|(octave, label)| {
            drop(ui.selectable_value(&mut self.octave, octave, *label))
        });
        ui.label(theme::faint("Hz"));
        Question {
            model: model.clone(),
            listeners,
            octave: self.octave,
            region_m: scale.region_m(),
        }
    }
}

fn draw_area(painter: &Painter, scale: Scale, rig: &Rig) {
    let (area, stroke) = (
        scale.rect(Rect::from_x_y_ranges(
            rig.area.x_m[0]..=rig.area.x_m[1],
            rig.area.y_m[0]..=rig.area.y_m[1],
        )),
        Stroke::new(1.0, theme::FAINT),
    );
    painter.extend(Shape::dashed_line(
        &[
            area.left_top(),
            area.right_top(),
            area.right_bottom(),
            area.left_bottom(),
            area.left_top(),
        ],
        stroke,
        5.0,
        4.0,
    ));
    let size = format!(
        "trained area, {:.1} m by {:.1} m",
        area.width() / scale.points_per_m,
        area.height() / scale.points_per_m
    );
    painter.text(
        area.left_bottom() + vec2(0.0, 4.0),
        Align2::LEFT_TOP,
        size,
        theme::small_font(),
        theme::TEXT,
    );
}

fn draw_drivers(painter: &Painter, scale: Scale, rig: &Rig, checked: Option<usize>) {
    let mut drivers: Vec<_> = rig.drivers.iter().collect();
    // Small drivers are drawn over the large ones that they sit above, and the lit one over all.
    drivers.sort_by_key(|driver| {
        (
            checked == Some(driver.channel - 1),
            std::cmp::Reverse(driver.radius_m.to_bits()),
        )
    });
    for driver in drivers {
        let (centre, radius) = (
            scale.point(driver.position_m.x, driver.position_m.y),
            (driver.radius_m * scale.points_per_m).max(3.0),
        );
        if checked == Some(driver.channel - 1) {
            painter.circle_filled(centre, radius + 9.0, theme::GOOD.gamma_multiply(0.35));
            painter.circle_filled(centre, radius, theme::GOOD);
            let label = format!(
                "{}: {}",
                driver.channel,
                driver.kind.chars().take(24).collect::<String>()
            );
            painter.text(
                centre + vec2(0.0, radius + 14.0),
                Align2::CENTER_TOP,
                label,
                FontId::proportional(15.0),
                Color32::WHITE,
            );
        } else {
            painter.circle(centre, radius, theme::PANEL, Stroke::new(1.2, theme::TEXT));
        }
    }
}
