//! Carries the editor's gestures to the host's main thread.
//!
//! On Linux the window has a thread of its own, and the framework would call the host from there.
//! VST3 forbids that, and Ardour crashes on it when it records automation.

use std::sync::Arc;

use crossbeam::queue::SegQueue;
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

use crate::instance::Instance;

pub type Task = Box<dyn FnOnce(&Instance) + Send>;
/// Has the main thread run a task.
pub type MainThread = Arc<dyn Fn(Task) + Send + Sync>;

enum GestureStep {
    Begin,
    /// To a normalised value.
    Set(f32),
    End,
}

/// The editor's widgets take this for the host.
#[derive(Clone)]
pub struct GestureQueue {
    host: GuiContext,
    main_thread: MainThread,
    waiting: Arc<SegQueue<(ParamPtr, GestureStep)>>,
}

impl GestureQueue {
    pub fn new(host: GuiContext, main_thread: MainThread) -> Self {
        Self {
            host,
            main_thread,
            waiting: Arc::default(),
        }
    }

    /// From any thread.
    pub fn request_flush(&self) {
        if !self.waiting.is_empty() {
            let queue = self.clone();
            (self.main_thread)(Box::new(move |_| queue.flush()));
        }
    }

    /// Gives the host all that is waiting. Only on the main thread.
    pub fn flush(&self) {
        let host = &self.host;
        while let Some((param, step)) = self.waiting.pop() {
            // SAFETY: the parameters live as long as the plugin, and the queue is emptied before
            // the editor closes.
            unsafe {
                match step {
                    GestureStep::Begin => host.raw_begin_set_parameter(param),
                    GestureStep::Set(value) => host.raw_set_parameter_normalized(param, value),
                    GestureStep::End => host.raw_end_set_parameter(param),
                }
            }
        }
    }
}

impl GuiContextInner for GestureQueue {
    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.waiting.push((param, GestureStep::Begin));
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        self.waiting.push((param, GestureStep::Set(normalized)));
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.waiting.push((param, GestureStep::End));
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
