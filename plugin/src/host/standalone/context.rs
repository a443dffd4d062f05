//! What the editor takes for its host.

use std::sync::Arc;

use nice_plug::nice_warn;
use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};

use super::{remote_of, state};
use crate::instance::Instance;

pub struct Context(pub Arc<Instance>);

impl GuiContextInner for Context {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        let change = || {
            // SAFETY: the caller promises a live parameter, and its value is an atomic.
            unsafe { param._internal_set_normalized_value(normalized) };
        };
        remote_of(&self.0).set_from_window(param, change);
        self.0.notices.news.mark_unsaved();
        self.0.repaint.request();
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}

    fn get_state(&self) -> PluginState {
        state::save(&self.0)
    }

    fn set_state(&self, state: PluginState) {
        if let Err(fault) = state::restore(&self.0, state) {
            nice_warn!("BSANN: {fault}");
        }
    }

    fn request_restart(&self) {}
}
