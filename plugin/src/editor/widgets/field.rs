//! A number to drag or type. It takes units and decimal commas, says when it cannot read a text,
//! and is reset by a double click.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::time::Duration;

use bsann_files::{Quantity, parse_quantity};
use egui::{Area, DragValue, Frame, Order, PointerButton, Response, Stroke, StrokeKind, Ui};

use super::theme;

const SIZE: [f32; 2] = [62.0, 18.0];
/// How long a refusal is shown.
const REFUSAL_S: f64 = 4.0;
const LONGEST_QUOTE: usize = 20;

pub struct Field<'a> {
    /// For screen readers and the tooltip.
    pub name: &'a str,
    pub hint: &'a str,
    /// As it is shown, with any space before it.
    pub unit: &'a str,
    pub range: RangeInclusive<f32>,
    pub default: f32,
    /// What a drag adds for each point of the screen.
    pub per_point: f32,
    pub decimals: usize,
}

#[derive(Clone)]
struct Refusal {
    text: String,
    until_s: f64,
}

impl Field<'_> {
    pub fn show(&self, ui: &mut Ui, value: &mut f32) -> Response {
        let shown = format!("{:.*}", self.decimals, value);
        let refused = Cell::new(None);
        let parse = |text: &str| {
            // Leaving a field as it was must not round its value.
            if text == shown {
                return None;
            }
            self.parse(text)
                .map_err(|reason| refused.set(Some(reason)))
                .ok()
        };
        let widget = DragValue::new(value)
            .range(self.range.clone())
            .speed(self.per_point)
            .custom_formatter(|value, _| format!("{:.*}", self.decimals, value as f32))
            .custom_parser(parse)
            .suffix(self.unit)
            .update_while_editing(false);
        let mut response = ui.add_sized(SIZE, widget);
        if is_double_clicked(&response) {
            response.surrender_focus();
            *value = self.default;
            response.mark_changed();
        }
        ui.ctx()
            .accesskit_node_builder(response.id, |node| node.set_label(self.name));
        show_refusal(ui, &response, refused.take());
        response.on_hover_ui(|ui| {
            ui.label(format!("{}. {}", self.name, self.hint));
            let Self { default, unit, .. } = self;
            ui.label(theme::faint(format!(
                "Drag, or click and type. A double click sets {default}{unit}."
            )));
        })
    }

    fn parse(&self, text: &str) -> Result<f64, String> {
        let unit = self.unit.trim();
        let quantity = match unit {
            "m" => Quantity::Length,
            "°" => Quantity::Angle,
            "dB" | "dBFS" => Quantity::Level,
            "Hz" => Quantity::Frequency,
            "s" => Quantity::Time,
            _ => Quantity::Plain,
        };
        let number = text
            .trim()
            .strip_suffix('%')
            .filter(|_| unit == "%")
            .unwrap_or(text);
        let value =
            parse_quantity(number, quantity).filter(|&value| self.range.contains(&(value as f32)));
        value.ok_or_else(|| {
            let quote: String = text.chars().take(LONGEST_QUOTE).collect();
            let [least, most] = [self.range.start(), self.range.end()];
            format!(
                "\"{quote}\" is not a number from {least} to {most}{}",
                self.unit
            )
        })
    }
}

/// The first click may have turned the widget into another, so this asks the pointer.
pub fn is_double_clicked(response: &Response) -> bool {
    let pointer_has = response
        .ctx
        .input(|input| input.pointer.button_double_clicked(PointerButton::Primary));
    pointer_has && response.hovered()
}

fn show_refusal(ui: &Ui, response: &Response, new_text: Option<String>) {
    let id = response.id.with("refusal");
    let now_s = ui.input(|input| input.time);
    if let Some(text) = new_text {
        let until_s = now_s + REFUSAL_S;
        ui.data_mut(|data| data.insert_temp(id, Refusal { text, until_s }));
    }
    let Some(refusal) = ui.data(|data| data.get_temp::<Refusal>(id)) else {
        return;
    };
    if now_s > refusal.until_s || response.changed() {
        ui.data_mut(|data| data.remove::<Refusal>(id));
        return;
    }
    ui.painter().rect_stroke(
        response.rect,
        2.0,
        Stroke::new(1.5, theme::WARNING),
        StrokeKind::Outside,
    );
    let area = Area::new(id)
        .order(Order::Tooltip)
        .fixed_pos(response.rect.left_bottom())
        .interactable(false);
    area.show(ui.ctx(), |ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        Frame::popup(ui.style()).show(ui, |ui| ui.label(theme::warning(refusal.text)));
    });
    ui.ctx()
        .request_repaint_after(Duration::from_secs_f64(refusal.until_s - now_s));
}
