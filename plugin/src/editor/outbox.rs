//! Carries the editor's gestures to the host's interface thread.
//!
//! On Linux the window has a thread of its own, and the framework would call the host from there.
//! VST3 forbids that, and Ardour crashes on it when it records automation.

use std::sync::Arc;

use crossbeam::queue::SegQueue;
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

use crate::plugin::Bsann;

enum Gesture {
    Begin,
    Set(f32),
    End,
}

#[derive(Clone)]
pub struct Outbox {
    host: GuiContext,
    executor: AsyncExecutor<Bsann>,
    waiting: Arc<SegQueue<(ParamPtr, Gesture)>>,
}

/// What the framework runs on the interface thread.
pub type Task = Box<dyn FnOnce() + Send>;

impl Outbox {
    pub fn new(host: GuiContext, executor: AsyncExecutor<Bsann>) -> Self {
        Self {
            host,
            executor,
            waiting: Arc::default(),
        }
    }

    /// Has the interface thread deliver what is waiting.
    pub fn post(&self) {
        if !self.waiting.is_empty() {
            let outbox = self.clone();
            self.executor
                .execute_gui(Box::new(move || outbox.deliver()));
        }
    }

    /// On the interface thread.
    pub fn deliver(&self) {
        while let Some((param, gesture)) = self.waiting.pop() {
            // SAFETY: the parameters live as long as the plugin, and the queue is emptied before
            // the editor closes.
            unsafe {
                match gesture {
                    Gesture::Begin => self.host.raw_begin_set_parameter(param),
                    Gesture::Set(normalized) => {
                        self.host.raw_set_parameter_normalized(param, normalized)
                    }
                    Gesture::End => self.host.raw_end_set_parameter(param),
                }
            }
        }
    }
}

impl GuiContextInner for Outbox {
    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.waiting.push((param, Gesture::Begin));
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.waiting.push((param, Gesture::Set(normalized)));
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.waiting.push((param, Gesture::End));
    }

    fn plugin_api(&self) -> PluginApi {
        self.host.plugin_api()
    }

    fn get_state(&self) -> PluginState {
        self.host.get_state()
    }

    fn set_state(&self, state: PluginState) {
        self.host.set_state(state);
    }

    fn request_restart(&self) {
        self.host.request_restart();
    }
}
