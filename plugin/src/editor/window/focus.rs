//! Keeps a click from aborting the host on Windows.
//!
//! At a click the framework asks for the keyboard's focus, and panics if that seems to fail. It
//! does whenever no window had the focus and the thread has an old error code. So the window takes
//! the focus first, and the framework has no need to ask.

pub use system::guard;

#[cfg(windows)]
mod system {
    use nice_plug_egui::baseview::WindowContext;
    use raw_window_handle::{HasWindowHandle, RawWindowHandle};

    /// `WM_LBUTTONDOWN`, `WM_RBUTTONDOWN`, `WM_MBUTTONDOWN` and `WM_XBUTTONDOWN`.
    const BUTTON_PRESSES: [u32; 4] = [0x0201, 0x0204, 0x0207, 0x020b];

    type Procedure = unsafe extern "system" fn(isize, u32, usize, isize, usize, usize) -> isize;

    // SAFETY: these are their declarations in winuser.h, and they accept any value for a handle.
    #[link(name = "user32")]
    unsafe extern "system" {
        safe fn GetFocus() -> isize;
        safe fn SetFocus(window: isize) -> isize;
    }

    // SAFETY: these are their declarations in commctrl.h.
    #[link(name = "comctl32")]
    unsafe extern "system" {
        fn SetWindowSubclass(window: isize, procedure: Procedure, id: usize, data: usize) -> i32;
        fn DefSubclassProc(window: isize, message: u32, word: usize, long: isize) -> isize;
    }

    /// On the window's own thread.
    pub fn guard(window: &WindowContext) {
        let handle = window.window_handle().map(|handle| handle.as_raw());
        if let Ok(RawWindowHandle::Win32(handle)) = handle {
            // SAFETY: the window is alive, and is destroyed before this library is unloaded.
            unsafe { SetWindowSubclass(handle.hwnd.get(), focus_first, 0, 0) };
        }
    }

    unsafe extern "system" fn focus_first(
        window: isize,
        message: u32,
        word: usize,
        long: isize,
        _id: usize,
        _data: usize,
    ) -> isize {
        if BUTTON_PRESSES.contains(&message) {
            SetFocus(window);
            // Better to lose the click.
            if GetFocus() != window {
                return 0;
            }
        }
        // SAFETY: the system's arguments go on unchanged.
        unsafe { DefSubclassProc(window, message, word, long) }
    }
}

#[cfg(not(windows))]
mod system {
    use nice_plug_egui::baseview::WindowContext;

    pub fn guard(_: &WindowContext) {}
}
