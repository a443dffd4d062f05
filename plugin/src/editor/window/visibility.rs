//! Whether the editor's window is on the screen. VST3 has no call for hiding one, and some hosts
//! hide their own window around it and let the editor go on drawing.

use nice_plug::prelude::ParentWindowHandle;

pub use system::HostWindow;

#[cfg(target_os = "linux")]
mod system {
    use x11rb::protocol::xproto::{ConnectionExt, MapState};
    use x11rb::rust_connection::RustConnection;

    use super::ParentWindowHandle;

    /// The window that holds the editor's.
    pub struct HostWindow {
        connection: RustConnection,
        id: u32,
    }

    impl HostWindow {
        pub fn new(parent: ParentWindowHandle) -> Option<Self> {
            let id = match parent {
                ParentWindowHandle::XlibWindow(id) => id as u32,
                ParentWindowHandle::XcbWindow(id) => id.get(),
                _ => return None,
            };
            let (connection, _) = RustConnection::connect(None).ok()?;
            Some(Self { connection, id })
        }

        /// This waits for the X server.
        pub fn is_hidden(&self) -> bool {
            let asked = self.connection.get_window_attributes(self.id).ok();
            let attributes = asked.and_then(|cookie| cookie.reply().ok());
            attributes.is_some_and(|attributes| attributes.map_state != MapState::VIEWABLE)
        }
    }
}

#[cfg(windows)]
mod system {
    use super::ParentWindowHandle;

    // SAFETY: this is its declaration in winuser.h, and it accepts any value for a handle.
    #[link(name = "user32")]
    unsafe extern "system" {
        safe fn IsWindowVisible(window: isize) -> i32;
    }

    /// The window that holds the editor's.
    pub struct HostWindow(isize);

    impl HostWindow {
        pub fn new(parent: ParentWindowHandle) -> Option<Self> {
            match parent {
                ParentWindowHandle::Win32Hwnd(handle) => Some(Self(handle.get())),
                _ => None,
            }
        }

        pub fn is_hidden(&self) -> bool {
            IsWindowVisible(self.0) == 0
        }
    }
}

/// Here a sweep stops only when the host says that it hides the editor, or the drawing stops.
#[cfg(not(any(target_os = "linux", windows)))]
mod system {
    use super::ParentWindowHandle;

    pub enum HostWindow {}

    impl HostWindow {
        pub fn new(_: ParentWindowHandle) -> Option<Self> {
            None
        }

        pub fn is_hidden(&self) -> bool {
            match *self {}
        }
    }
}
