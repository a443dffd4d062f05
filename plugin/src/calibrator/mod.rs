//! Calibration inside the plugin: it plays the sweep, records the inputs, and fits the takes.
//!
//! ```text
//! editor ──> Calibrator ──> measuring thread <── `link` ──> `SweepPlayer`, on the audio thread
//!               │                  │
//!               └──> `Logbook` <───┴──> fitting thread
//! ```
//!
//! The logbook belongs to the instance, so takes outlive the editor's window.

mod crosses;
mod fitting;
mod loading;
mod logbook;
mod measuring;
mod requests;
mod rescue;
mod saving;

pub use fitting::review;
pub use loading::load_takes;
pub use logbook::{
    DEFAULT_COUNTDOWN_S, Entry, Fit, FitState, Logbook, MicrophoneFile, Microphones, Progress,
    Purpose,
};
pub use requests::Calibrator;
#[cfg(test)]
pub use rescue::Rescue;
pub use saving::{save_model, save_takes};
