//! The state as the framework's wrappers make and read it. They keep their own code private.

use anyhow::{Result, ensure};
use nice_plug::params::InternalParamMut;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{ParamPtr, Params, PluginState};

use crate::instance::Instance;
use crate::instance::state::{FIELD_KEYS, add_missing_parameters};

pub fn save(instance: &Instance) -> PluginState {
    let entry = |(id, parameter, _)| {
        // SAFETY: `instance` keeps its parameters alive.
        (id, unsafe { value_of(parameter) })
    };
    PluginState {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        params: instance.param_map().into_iter().map(entry).collect(),
        fields: instance.serialize_fields(),
    }
}

/// A slip in a key would otherwise leave its setting at the default, unnoticed.
pub fn unknown_keys(instance: &Instance, state: &PluginState) -> Vec<String> {
    let ids: Vec<String> = instance
        .param_map()
        .into_iter()
        .map(|(id, ..)| id)
        .collect();
    let of_parameters = state.params.keys().filter(|key| !ids.contains(key));
    let of_fields = state
        .fields
        .keys()
        .filter(|key| !FIELD_KEYS.contains(&key.as_str()));
    of_parameters.chain(of_fields).cloned().collect()
}

/// Users may edit this state by hand, so a value that no editor could have set is refused.
pub fn restore(instance: &Instance, mut state: PluginState) -> Result<()> {
    add_missing_parameters(&mut state);
    for (id, parameter, _) in instance.param_map() {
        if let Some(value) = state.params.get(&id) {
            // SAFETY: `instance` keeps its parameters alive.
            let is_set = unsafe { set(parameter, value) };
            let text = serde_json::to_string(value)?;
            ensure!(is_set, "the parameter {id} cannot be {text}");
        }
    }
    instance.deserialize_fields(&state.fields);
    Ok(())
}

/// # Safety
///
/// The parameter must be alive.
unsafe fn value_of(parameter: ParamPtr) -> ParamValue {
    // SAFETY: by the caller's promise.
    unsafe {
        match parameter {
            ParamPtr::FloatParam(float) => ParamValue::F32((*float).value()),
            ParamPtr::IntParam(integer) => ParamValue::I32((*integer).value()),
            ParamPtr::BoolParam(switch) => ParamValue::Bool((*switch).value()),
            ParamPtr::EnumParam(choice) => {
                let id = (*choice).unmodulated_plain_id();
                ParamValue::String(id.unwrap_or_default().to_owned())
            }
        }
    }
}

/// Returns whether `value` has the parameter's type, and is in its range.
///
/// # Safety
///
/// The parameter must be alive.
unsafe fn set(parameter: ParamPtr, value: &ParamValue) -> bool {
    // SAFETY: by the caller's promise. The values are atomics, so any thread may set them.
    unsafe {
        let range = parameter.preview_plain(0.0)..=parameter.preview_plain(1.0);
        match (parameter, value) {
            (ParamPtr::FloatParam(float), &ParamValue::F32(value)) if range.contains(&value) => {
                (*float)._internal_set_plain_value(value)
            }
            (ParamPtr::IntParam(integer), &ParamValue::I32(value))
                if range.contains(&(value as f32)) =>
            {
                (*integer)._internal_set_plain_value(value)
            }
            (ParamPtr::BoolParam(switch), &ParamValue::Bool(value)) => {
                (*switch)._internal_set_plain_value(value)
            }
            (ParamPtr::EnumParam(choice), ParamValue::String(id)) => {
                return (*choice).set_from_id(id);
            }
            _ => return false,
        };
    }
    true
}
