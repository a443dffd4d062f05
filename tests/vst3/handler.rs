//! What a plugin tells a VST3 host. Noting it does not allocate.
#![allow(non_snake_case, reason = "the format fixes the names")]

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32};

use vst3::Class;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::ui_thread::UiThread;

pub struct Handler {
    ui_thread: Arc<UiThread>,
    restart_flags: AtomicI32,
    pub is_dirty: AtomicBool,
}

impl Handler {
    pub fn new(ui_thread: Arc<UiThread>) -> Self {
        Self {
            ui_thread,
            restart_flags: AtomicI32::new(0),
            is_dirty: AtomicBool::new(false),
        }
    }

    /// All since the last call.
    pub fn take_restart_flags(&self) -> int32 {
        self.restart_flags.swap(0, SeqCst)
    }
}

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        self.ui_thread.note_call();
        kResultOk
    }

    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        self.ui_thread.note_call();
        kResultOk
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        self.ui_thread.note_call();
        kResultOk
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.ui_thread.note_call();
        self.restart_flags.fetch_or(flags, SeqCst);
        kResultOk
    }
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, state: TBool) -> tresult {
        self.ui_thread.note_call();
        self.is_dirty.store(state != 0, SeqCst);
        kResultOk
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        self.ui_thread.note_call();
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        self.ui_thread.note_call();
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        self.ui_thread.note_call();
        kNotImplemented
    }
}
