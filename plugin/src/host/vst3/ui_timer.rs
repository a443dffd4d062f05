//! The way to the host's UI thread on Linux while the editor is closed.
//!
//! Linux has no event loop that all programs share, so a host lends its own, as an `IRunLoop` in
//! the context that it gives the factory.

use std::sync::Arc;

use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::{
    IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::{FUnknown, kResultOk};
use nice_plug::wrapper::vst3::vst3::{Class as ComClass, ComPtr, ComRef, ComWrapper};

use crate::instance::Instance;

const INTERVAL_MS: u64 = 50;

/// # Safety
///
/// `context` must be null, or a valid object of the host's.
pub unsafe fn run_loop_of(context: *mut FUnknown) -> Option<ComPtr<IRunLoop>> {
    // SAFETY: by the caller's promise. The result holds a reference of its own.
    unsafe { ComRef::from_raw(context) }?.cast()
}

/// Delivers an instance's notices until it is dropped.
pub struct UiTimer {
    run_loop: ComPtr<IRunLoop>,
    handler: ComPtr<ITimerHandler>,
}

impl UiTimer {
    /// `None` if the host refuses.
    pub fn start(run_loop: ComPtr<IRunLoop>, instance: Arc<Instance>) -> Option<Self> {
        let handler: ComPtr<ITimerHandler> = ComWrapper::new(Handler(instance)).to_com_ptr()?;
        // SAFETY: the handler lives until it is unregistered.
        let result = unsafe { run_loop.registerTimer(handler.as_ptr(), INTERVAL_MS) };
        (result == kResultOk).then(|| Self { run_loop, handler })
    }
}

impl Drop for UiTimer {
    fn drop(&mut self) {
        // SAFETY: this is the handler that `start` registered.
        unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
    }
}

struct Handler(Arc<Instance>);

impl ComClass for Handler {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        // The host may unload the plugin when it hears a notice.
        let instance = self.0.clone();
        // The run loop's thread is the UI thread, whichever one made the plugin.
        instance.notices.confine_to_this_thread();
        instance.notices.deliver();
    }
}
