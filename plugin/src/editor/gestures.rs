//! Widgets that change parameters inside the begin and end marks that hosts need to record
//! automation.

use std::ops::RangeInclusive;

use egui::{DragValue, Response, Slider, Ui};
use nice_plug::prelude::*;

/// A change that is a whole gesture by itself.
fn set_once<P: Param>(setter: &ParamSetter, param: &P, value: P::Plain) {
    setter.begin_set_parameter(param);
    setter.set_parameter(param, value);
    setter.end_set_parameter(param);
}

/// Passes on a widget's values for one or more parameters. A drag is one gesture from press to
/// release.
pub fn follow_drag<P: Param, const N: usize>(
    setter: &ParamSetter,
    response: &Response,
    params: [&P; N],
    values: Option<[P::Plain; N]>,
) {
    // Such as a typed value.
    let is_single_change = values.is_some() && !response.dragged() && !response.drag_stopped();
    if response.drag_started() || is_single_change {
        for param in params {
            setter.begin_set_parameter(param);
        }
    }
    if let Some(values) = values {
        for (param, value) in params.into_iter().zip(values) {
            setter.set_parameter(param, value);
        }
    }
    if response.drag_stopped() || is_single_change {
        for param in params {
            setter.end_set_parameter(param);
        }
    }
}

/// A button for one of a parameter's few values, lit while the parameter has it.
pub fn option<P: Param>(
    ui: &mut Ui,
    setter: &ParamSetter,
    param: &P,
    value: P::Plain,
    label: &str,
) {
    let is_selected = param.modulated_plain_value() == value;
    if ui.selectable_label(is_selected, label).clicked() {
        set_once(setter, param, value);
    }
}

pub fn checkbox(ui: &mut Ui, setter: &ParamSetter, param: &BoolParam, label: &str) -> Response {
    let mut value = param.value();
    let response = ui.checkbox(&mut value, label);
    if response.changed() {
        set_once(setter, param, value);
    }
    response
}

/// A number to drag or type. A drag changes it by `per_point` for each point of the screen.
pub fn number(
    ui: &mut Ui,
    setter: &ParamSetter,
    param: &FloatParam,
    per_point: f32,
    decimals: usize,
) {
    let mut value = param.value();
    let widget = DragValue::new(&mut value)
        .range(range(param))
        .speed(per_point)
        .fixed_decimals(decimals)
        .suffix(param.unit())
        .update_while_editing(false);
    let response = ui.add_sized([62.0, 18.0], widget);
    name_for_screen_readers(&response, param);
    let new_value = response.changed().then_some([value]);
    follow_drag(setter, &response, [param], new_value);
}

pub fn slider(ui: &mut Ui, setter: &ParamSetter, param: &FloatParam) -> Response {
    let mut value = param.value();
    let response = ui.add(Slider::new(&mut value, range(param)).show_value(false));
    let new_value = response.changed().then_some([value]);
    follow_drag(setter, &response, [param], new_value);
    response
}

/// A port takes effect when its drag ends, so that the ports on the way are not opened.
pub fn port(ui: &mut Ui, setter: &ParamSetter, param: &IntParam) {
    let id = ui.scope_id().with(param.name());
    let mid_drag = ui.data(|data| data.get_temp(id));
    let mut value = mid_drag.unwrap_or(param.value());
    let widget = DragValue::new(&mut value)
        .range(range(param))
        .speed(0.1)
        .update_while_editing(false);
    let response = ui.add(widget);
    name_for_screen_readers(&response, param);
    if response.dragged() {
        ui.data_mut(|data| data.insert_temp(id, value));
    } else if response.changed() || response.drag_stopped() {
        ui.data_mut(|data| data.remove::<i32>(id));
        set_once(setter, param, value);
    }
}

fn range<P: Param>(param: &P) -> RangeInclusive<P::Plain> {
    param.preview_plain(0.0)..=param.preview_plain(1.0)
}

fn name_for_screen_readers(response: &Response, param: &impl Param) {
    let context = &response.ctx;
    context.accesskit_node_builder(response.id, |node| node.set_label(param.name()));
}
