//! The VST3 entry points, and the factory that lists the classes.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::LazyLock;

use nice_plug::wrapper::setup_logger;
use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::IRunLoop;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class as ComClass, ComPtr, ComWrapper};
use parking_lot::Mutex;

use super::layer::Layer;
use super::ui_timer::run_loop_of;
use crate::host::classes::CLASSES;
use crate::host::plugin::Bsann;

/// Windows stores an id's first three fields little-endian. Swapping them lets a project move
/// between systems.
static IDS: LazyLock<[[u8; 16]; CLASSES.len()]> = LazyLock::new(|| {
    CLASSES.each_ref().map(|class| {
        let mut id = class.vst3_id;
        if cfg!(windows) {
            for field in [0..4, 4..6, 6..8] {
                id[field].reverse();
            }
        }
        id
    })
});

#[derive(Default)]
struct Factory {
    /// Only hosts on Linux have one.
    run_loop: Mutex<Option<ComPtr<IRunLoop>>>,
}

impl ComClass for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Writes one of the framework's descriptions, with the name and id of the class at `index`.
///
/// # Safety
///
/// `out` must be null or have room for one `T`, as the host promises for each method below.
unsafe fn describe<T>(index: int32, out: *mut T, description: fn(&PluginInfo) -> T) -> tresult {
    let Some(class) = CLASSES.get(index as usize) else {
        return kInvalidArgument;
    };
    if out.is_null() {
        return kInvalidArgument;
    }
    let about = PluginInfo {
        cid: &IDS[index as usize],
        name: class.name,
        ..PluginInfo::for_plugin::<Bsann>()
    };
    // SAFETY: by the caller's promise.
    unsafe { out.write(description(&about)) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, out: *mut PFactoryInfo) -> tresult {
        // SAFETY: see `describe`.
        unsafe { describe(0, out, PluginInfo::create_factory_info) }
    }

    unsafe fn countClasses(&self) -> int32 {
        CLASSES.len() as int32
    }

    unsafe fn getClassInfo(&self, index: int32, out: *mut PClassInfo) -> tresult {
        // SAFETY: see `describe`.
        unsafe { describe(index, out, PluginInfo::create_class_info) }
    }

    unsafe fn createInstance(
        &self,
        class_id: FIDString,
        interface_id: FIDString,
        out: *mut *mut c_void,
    ) -> tresult {
        if interface_id.is_null() || out.is_null() {
            return kInvalidArgument;
        }
        // SAFETY: a class id is null or 16 bytes.
        let class_id = unsafe { class_id.cast::<[u8; 16]>().as_ref() };
        let Some(index) = IDS.iter().position(|id| Some(id) == class_id) else {
            return kInvalidArgument;
        };
        let run_loop = self.run_loop.lock().clone();
        let plugin = ComWrapper::new(Layer::new(&CLASSES[index], run_loop));
        let Some(unknown) = plugin.as_com_ref::<FUnknown>() else {
            return kNoInterface;
        };
        let unknown = unknown.as_ptr();
        // SAFETY: `plugin` keeps the object alive through the call, which takes a reference of its
        // own for the host.
        unsafe {
            let query_interface = (*(*unknown).vtbl).queryInterface;
            query_interface(unknown, interface_id.cast(), out)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, out: *mut PClassInfo2) -> tresult {
        // SAFETY: see `describe`.
        unsafe { describe(index, out, PluginInfo::create_class_info_2) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, out: *mut PClassInfoW) -> tresult {
        // SAFETY: see `describe`.
        unsafe { describe(index, out, PluginInfo::create_class_info_unicode) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the context is null or valid.
        *self.run_loop.lock() = unsafe { run_loop_of(context) };
        kResultOk
    }
}

/// What a VST3 host looks for in the library: an `IPluginFactory`, which the caller must release.
/// The symbol is stable; its Rust path is not.
#[unsafe(no_mangle)]
pub extern "system" fn GetPluginFactory() -> *mut c_void {
    setup_logger::<Bsann>();
    match ComWrapper::new(Factory::default()).to_com_ptr::<IPluginFactory>() {
        Some(factory) => factory.into_raw().cast(),
        None => null_mut(),
    }
}

/// Hosts call these on loading and unloading. There is nothing to do, but each system's pair must
/// exist.
macro_rules! module_functions {
    ($system:meta, $enter:ident($($handle:ty)?), $leave:ident) => {
        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $enter($(_: $handle)?) -> bool {
            true
        }

        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $leave() -> bool {
            true
        }
    };
}

module_functions!(
    all(unix, not(target_os = "macos")),
    ModuleEntry(*mut c_void),
    ModuleExit
);
module_functions!(target_os = "macos", bundleEntry(*mut c_void), bundleExit);
module_functions!(windows, InitDll(), ExitDll);
