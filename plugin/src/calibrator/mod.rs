//! Calibration inside the plugin: it plays the sweep, records the inputs, and fits the takes.
//!
//! ```text
//! editor ──> `requests` ──> `measuring` <──> `audio::sweeps`, on the audio thread
//!                │              │
//!                └─> `logbook` <┴──> `fitting`
//! ```
//!
//! The logbook belongs to the instance, so takes outlive the editor's window. It says where the
//! `crosses` for the next takes are. `loading` and `saving` move takes between it and files, and
//! `rescue` keeps those that are unsaved when the plugin is unloaded.

mod crosses;
mod fitting;
mod loading;
mod logbook;
mod measuring;
mod requests;
mod rescue;
mod saving;

pub use fitting::review;
pub use logbook::{
    DEFAULT_COUNTDOWN_S, Entry, Fit, FitState, Logbook, MicrophoneFile, Microphones, Progress,
    Purpose,
};
pub use requests::Calibrator;
#[cfg(test)]
pub use rescue::Rescue;
pub use saving::{save_model, save_takes};
