//! Widgets that change parameters inside the begin and end marks that hosts need to record
//! automation.

use std::ops::RangeInclusive;

use egui::{Response, Slider, Ui};
use nice_plug::prelude::*;

use super::field::{Field, is_double_clicked};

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
    hint: &str,
) {
    let is_selected = param.modulated_plain_value() == value;
    if ui
        .selectable_label(is_selected, label)
        .on_hover_text(hint)
        .clicked()
    {
        set_once(setter, param, value);
    }
}

pub fn checkbox(ui: &mut Ui, setter: &ParamSetter, param: &BoolParam, label: &str, hint: &str) {
    let mut value = param.value();
    if ui.checkbox(&mut value, label).on_hover_text(hint).changed() {
        set_once(setter, param, value);
    }
}

pub fn number(ui: &mut Ui, setter: &ParamSetter, param: &FloatParam, hint: &str) {
    number_with_default(ui, setter, param, param.default_plain_value(), hint);
}

pub fn number_with_default(
    ui: &mut Ui,
    setter: &ParamSetter,
    param: &FloatParam,
    default: f32,
    hint: &str,
) {
    let (per_point, decimals) = match param.unit().trim() {
        "m" => (0.005, 2),
        "dB" => (0.1, 1),
        _ => (0.5, 0),
    };
    let field = Field {
        name: param.name(),
        hint,
        unit: param.unit(),
        range: range(param),
        default,
        per_point,
        decimals,
    };
    let mut value = param.value();
    let response = field.show(ui, &mut value);
    let new_value = response.changed().then_some([value]);
    follow_drag(setter, &response, [param], new_value);
}

pub fn slider(ui: &mut Ui, setter: &ParamSetter, param: &FloatParam, hint: &str) {
    let mut value = param.value();
    let response = ui.add(Slider::new(&mut value, range(param)).show_value(false));
    let mut new_value = response.changed().then_some([value]);
    if is_double_clicked(&response) {
        new_value = Some([param.default_plain_value()]);
    }
    follow_drag(setter, &response, [param], new_value);
    response.on_hover_text(hint);
}

/// A port takes effect when its drag ends, so that the ports on the way are not opened.
pub fn port(ui: &mut Ui, setter: &ParamSetter, param: &IntParam) {
    let id = ui.scope_id().with(param.name());
    let mid_drag = ui.data(|data| data.get_temp(id));
    let mut value = mid_drag.unwrap_or(param.value() as f32);
    let field = Field {
        name: param.name(),
        hint: "The UDP port for this listener's tracker. It is open only while the poses are from \
               OSC.",
        unit: "",
        range: *range(param).start() as f32..=*range(param).end() as f32,
        default: param.default_plain_value() as f32,
        per_point: 0.1,
        decimals: 0,
    };
    let response = field.show(ui, &mut value);
    if response.dragged() {
        ui.data_mut(|data| data.insert_temp(id, value));
    } else if response.changed() || response.drag_stopped() {
        ui.data_mut(|data| data.remove::<f32>(id));
        set_once(setter, param, value.round() as i32);
    }
}

fn range<P: Param>(param: &P) -> RangeInclusive<P::Plain> {
    param.preview_plain(0.0)..=param.preview_plain(1.0)
}
