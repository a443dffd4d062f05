//! The run loop that a host on Linux offers in its factory's context.
#![allow(non_snake_case, reason = "the format fixes the names")]

use std::sync::{Arc, Mutex};

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::{kNotImplemented, kResultOk, tresult};
use vst3::{Class, ComPtr, ComRef};

use super::ui_thread::UiThread;

pub struct RunLoop {
    pub ui_thread: Arc<UiThread>,
    pub timers: Mutex<Vec<ComPtr<ITimerHandler>>>,
}

impl RunLoop {
    pub fn fire_timers(&self) {
        let timers = self.timers.lock().unwrap().clone();
        for timer in timers {
            // SAFETY: the timer is registered, so it is alive.
            unsafe { timer.onTimer() };
        }
    }
}

impl Class for RunLoop {
    type Interfaces = (IRunLoop,);
}

impl IRunLoopTrait for RunLoop {
    unsafe fn registerEventHandler(&self, _: *mut IEventHandler, _: FileDescriptor) -> tresult {
        self.ui_thread.note_call();
        kNotImplemented
    }

    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        self.ui_thread.note_call();
        kNotImplemented
    }

    unsafe fn registerTimer(&self, timer: *mut ITimerHandler, _: TimerInterval) -> tresult {
        self.ui_thread.note_call();
        // SAFETY: the plugin passes a live handler.
        let timer = unsafe { ComRef::from_raw(timer) }.unwrap().to_com_ptr();
        self.timers.lock().unwrap().push(timer);
        kResultOk
    }

    unsafe fn unregisterTimer(&self, timer: *mut ITimerHandler) -> tresult {
        self.ui_thread.note_call();
        let mut timers = self.timers.lock().unwrap();
        timers.retain(|known| known.as_ptr() != timer);
        kResultOk
    }
}
