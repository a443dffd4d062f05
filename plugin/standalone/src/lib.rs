//! The application, but for its devices, which `main` brings. **Not stable.**
//!
//! The `supervisor` plays a `set_up` on some `backend`. Inputs with a clock of their own reach the
//! `mixer` over a `bridge`, and `rest` holds their sound back while the output wakes. The `window`
//! comes and goes, and a second start sends the first one `requests`.
//!
//! | Thread | Does |
//! |---|---|
//! | Main | Shows the window, or waits until it is wanted |
//! | The [`Supervisor`]'s | Opens and watches the devices, saves the set-up, and logs |
//! | The output device's | Runs the plugin, directly or through a [`Mixer`] |
//! | Each other input device's | Fills its [`bridge`] |

mod backend;
pub mod bridge;
mod log;
mod mixer;
mod requests;
mod rest;
mod set_up;
mod shared;
mod supervisor;
mod window;

pub use backend::{Backend, Devices, Health, Listed, Loss, Pulse, Report, Stream, Wanted};
pub use log::log;
pub use mixer::{Feed, Feeds, LANES, Mixer, route};
pub use requests::{Mailbox, Request, Screen};
pub use rest::{Gate, Holdback};
pub use set_up::{Audio, Device, Loaded, SetUpFile, Source, System};
pub use shared::Shared;
pub use supervisor::Supervisor;
pub use window::TopBar;
