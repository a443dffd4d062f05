//! The application, but for its devices, which `main` brings. **Not stable.**
//!
//! | Thread | Does |
//! |---|---|
//! | Main | Shows the window, or waits for a signal |
//! | The [`Supervisor`]'s | Opens and watches the devices, saves the set-up, and logs |
//! | The output device's | Runs the plugin, directly or through a [`Mixer`] |
//! | Each other input device's | Fills its [`bridge`] |

mod backend;
pub mod bridge;
mod log;
mod mixer;
mod set_up;
mod supervisor;
mod top_bar;

pub use backend::{Backend, Devices, Health, Listed, Pulse, Stream};
pub use log::log;
pub use mixer::{LANES, Mixer, route};
pub use set_up::{Audio, Device, SetUpFile, Source, System};
pub use supervisor::{Shared, Supervisor};
pub use top_bar::show_top_bar;
