//! What a plugin tells a VST3 host. Noting it does not allocate.
#![allow(non_snake_case, reason = "the format fixes the names")]

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32};

use vst3::Class;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

#[derive(Default)]
pub struct Handler {
    restart_flags: AtomicI32,
    pub is_dirty: AtomicBool,
}

impl Handler {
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
        kResultOk
    }

    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        kResultOk
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.restart_flags.fetch_or(flags, SeqCst);
        kResultOk
    }
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, state: TBool) -> tresult {
        self.is_dirty.store(state != 0, SeqCst);
        kResultOk
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}
