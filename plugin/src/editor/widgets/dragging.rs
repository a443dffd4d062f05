//! Dragging things on the plan.

use egui::{CursorIcon, Pos2, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo};

use super::scale::Scale;

/// An invisible square to drag, which screen readers know by `label`.
pub fn drag_area(ui: &Ui, label: &str, centre: Pos2, radius: f32) -> Response {
    let rect = Rect::from_center_size(centre, Vec2::splat(2.0 * radius));
    let response = ui.interact(rect, ui.scope_id().with(label), Sense::drag());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, label));
    response.on_hover_cursor(CursorIcon::Grab)
}

/// Where the pointer is, during a drag.
pub fn dragged_to(response: &Response) -> Option<Pos2> {
    if response.dragged() {
        response.interact_pointer_pos()
    } else {
        None
    }
}

/// The x and y that a thing at `centre` is dragged to. It keeps its offset from the pointer, so
/// that it does not jump when taken.
pub fn dragged_to_m(ui: &Ui, response: &Response, centre: Pos2, scale: Scale) -> Option<[f32; 2]> {
    if response.drag_started() {
        let pressed_at = ui.input(|input| input.pointer.press_origin());
        let offset = centre - pressed_at.unwrap_or(centre);
        ui.data_mut(|data| data.insert_temp(response.id, offset));
    }
    let pointer = dragged_to(response)?;
    let offset: Option<Vec2> = ui.data(|data| data.get_temp(response.id));
    Some(scale.position_m(scale.screen.clamp(pointer + offset.unwrap_or_default())))
}
