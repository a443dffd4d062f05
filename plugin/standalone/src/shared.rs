//! What the window, the main thread and the supervisor share.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};

use parking_lot::Mutex;

use crate::backend::Devices;
use crate::requests::{Request, Screen};
use crate::set_up::{Audio, System};

/// No lock in it is held for long.
#[derive(Default)]
pub struct Shared {
    /// As it plays.
    pub audio: Mutex<Audio>,
    /// What the user has applied, so that the devices are opened anew, even the same ones.
    pub(crate) applied: Mutex<Option<Audio>>,
    pub(crate) system_to_list: Mutex<Option<System>>,
    /// `None` while they are being listed.
    pub(crate) devices: Mutex<Option<Result<Devices, String>>>,
    /// The stream that is open, in words. The plugin knows why there is none.
    pub(crate) stream: Mutex<Option<String>>,
    /// The stream's.
    pub(crate) warnings: Mutex<Vec<String>>,
    /// What was wrong with the set-up when it was loaded.
    pub loading_fault: Mutex<Option<String>>,
    /// Why the set-up is not saved.
    pub(crate) saving_fault: Mutex<Option<String>>,
    pub(crate) dropouts: AtomicU64,
    /// Until the user has finished the first steps.
    pub is_first_start: AtomicBool,
    /// Where a window is wanted, until one is shown there.
    pub wanted_screen: Mutex<Option<Screen>>,
    /// The main thread sets it.
    pub is_window_open: AtomicBool,
    pub(crate) gives_back: AtomicBool,
    /// Set by a signal, or by Quit.
    pub is_ending: AtomicBool,
}

impl Shared {
    /// From the window, or from a second start.
    pub fn obey(&self, request: Request) {
        match request {
            Request::Show(screen) => *self.wanted_screen.lock() = Some(screen),
            Request::Quit => self.is_ending.store(true, SeqCst),
            Request::GiveBack => {
                self.gives_back.store(true, SeqCst);
                self.is_ending.store(true, SeqCst);
            }
        }
    }

    pub(crate) fn request_devices(&self, system: System) {
        *self.devices.lock() = None;
        *self.system_to_list.lock() = Some(system);
    }
}
