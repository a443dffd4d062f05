//! Widgets that change parameters inside the begin and end marks that hosts need to record
//! automation.

use egui::{DragValue, Response, Ui};
use nice_plug::prelude::*;

/// A change that is a whole gesture by itself.
pub fn set_once<P: Param>(setter: &ParamSetter, param: &P, value: P::Plain) {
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
    let is_single_change = values.is_some() && !response.dragged() && !response.drag_stopped();
    if response.drag_started() || is_single_change {
        params
            .iter()
            .for_each(|param| setter.begin_set_parameter(*param));
    }
    for (param, value) in params.iter().zip(values.into_iter().flatten()) {
        setter.set_parameter(*param, value);
    }
    if response.drag_stopped() || is_single_change {
        params
            .iter()
            .for_each(|param| setter.end_set_parameter(*param));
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

/// A number to drag or type, which screen readers know by the parameter's name.
pub fn number(
    ui: &mut Ui,
    setter: &ParamSetter,
    param: &FloatParam,
    per_point: f32,
    decimals: usize,
) {
    let (mut value, range) = (
        param.value(),
        param.preview_plain(0.0)..=param.preview_plain(1.0),
    );
    let widget = DragValue::new(&mut value)
        .range(range)
        .speed(per_point)
        .fixed_decimals(decimals)
        .suffix(param.unit());
    let response = ui.add_sized([62.0, 18.0], widget.update_while_editing(false));
    ui.ctx()
        .accesskit_node_builder(response.id, |node| node.set_label(param.name()));
    follow_drag(
        setter,
        &response,
        [param],
        response.changed().then_some([value]),
    );
}

/// A port takes effect when its drag ends, so that the ports on the way are not opened.
pub fn port(ui: &mut Ui, setter: &ParamSetter, param: &IntParam) {
    let id = ui.scope_id().with(param.name());
    let mut value = ui.data(|data| data.get_temp(id)).unwrap_or(param.value());
    let response = ui.add(
        DragValue::new(&mut value)
            .range(param.preview_plain(0.0)..=param.preview_plain(1.0))
            .speed(0.1)
            .update_while_editing(false),
    );
    ui.ctx()
        .accesskit_node_builder(response.id, |node| node.set_label(param.name()));
    if response.dragged() {
        ui.data_mut(|data| data.insert_temp(id, value));
    } else if response.changed() || response.drag_stopped() {
        ui.data_mut(|data| data.remove::<i32>(id));
        set_once(setter, param, value);
    }
}
