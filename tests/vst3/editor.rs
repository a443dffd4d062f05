//! The editor in a window of the bare host's, on Windows.

use std::ffi::c_void;
use std::ptr::{null, null_mut};
use std::thread;
use std::time::Duration;

use vst3::ComPtr;
use vst3::Steinberg::Vst::{IEditControllerTrait, ViewType};
use vst3::Steinberg::{IPlugView, IPlugViewTrait, kPlatformTypeHWND, kResultOk};

use super::host::Host;

type Window = *mut c_void;

const WS_POPUP_AND_VISIBLE: u32 = 0x9000_0000;
const GW_CHILD: u32 = 5;
const PM_REMOVE: u32 = 1;
const WM_MOUSEMOVE: u32 = 0x0200;
const WM_LBUTTONDOWN: u32 = 0x0201;
const WM_LBUTTONUP: u32 = 0x0202;
const ERROR_ACCESS_DENIED: u32 = 5;

// SAFETY: these are their declarations in winuser.h and errhandlingapi.h.
#[link(name = "user32")]
#[rustfmt::skip]
unsafe extern "system" {
    fn CreateWindowExA(
        extended_style: u32, class: *const i8, title: *const i8, style: u32,
        x: i32, y: i32, width: i32, height: i32,
        parent: Window, menu: *mut c_void, module: *mut c_void, data: *mut c_void,
    ) -> Window;
    fn PeekMessageW(message: *mut u64, window: Window, first: u32, last: u32, remove: u32) -> i32;
    fn DispatchMessageW(message: *const u64) -> isize;
    fn SendMessageW(window: Window, message: u32, word: usize, long: isize) -> isize;
    safe fn GetWindow(window: Window, relation: u32) -> Window;
    safe fn SetFocus(window: Window) -> Window;
    safe fn SetLastError(code: u32);
}

/// The plugin reaches the main thread through its messages.
pub fn dispatch_messages() {
    // Room for a `MSG`.
    let mut message = [0; 8];
    // SAFETY: the buffer outlives the calls.
    unsafe {
        // An editor that draws without pause would never let the queue run empty.
        for _ in 0..20 {
            if PeekMessageW(message.as_mut_ptr(), null_mut(), 0, 0, PM_REMOVE) != 0 {
                DispatchMessageW(message.as_ptr());
            }
        }
    }
}

fn run_frames() {
    for _ in 0..25 {
        dispatch_messages();
        thread::sleep(Duration::from_millis(20));
    }
}

#[test]
#[ignore = "it needs a display with OpenGL"]
fn the_editor_opens_and_takes_a_click_with_no_focus_and_an_old_error_code() {
    let mut host = Host::running("BSANN");
    let none = null_mut();
    // SAFETY: the calls are in the format's order, and the window outlives the view.
    unsafe {
        let style = WS_POPUP_AND_VISIBLE;
        let frame = CreateWindowExA(
            0,
            c"STATIC".as_ptr(),
            null(),
            style,
            0,
            0,
            1120,
            760,
            none,
            none,
            none,
            none,
        );
        let view =
            ComPtr::<IPlugView>::from_raw(host.controller.createView(ViewType::kEditor)).unwrap();
        assert_eq!(view.attached(frame, kPlatformTypeHWND), kResultOk);
        run_frames();

        let editor = GetWindow(frame, GW_CHILD);
        let calibrate_button = (18 << 16) + 210;
        for message in [WM_MOUSEMOVE, WM_LBUTTONDOWN, WM_LBUTTONUP] {
            if message == WM_LBUTTONDOWN {
                SetFocus(none);
                SetLastError(ERROR_ACCESS_DENIED);
            }
            SendMessageW(editor, message, 0, calibrate_button);
        }
        run_frames();
        assert_eq!(view.removed(), kResultOk);
    }
    assert!(String::from_utf8(host.save()).unwrap().contains("cut_off"));
}
