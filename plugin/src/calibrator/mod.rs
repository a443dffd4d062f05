//! Calibration inside the plugin: it plays the sweep, records the inputs, and fits the takes.
//!
//! ```text
//! editor ──> Calibrator ──> measuring thread <── `link` ──> `SweepPlayer`, on the audio thread
//!               │                  │
//!               └──> `Logbook` <───┴──> fitting thread
//! ```
//!
//! The logbook belongs to the instance, so takes outlive the editor's window.

mod fitting;
mod link;
mod logbook;
mod measuring;
mod requests;
mod run;
mod saving;
mod sweep_player;

pub use link::{Link, Stop};
pub use logbook::{
    DEFAULT_COUNTDOWN_S, Entry, Fit, FitState, Logbook, MicrophoneFile, Microphones, Progress,
    Purpose,
};
pub use requests::Calibrator;
pub use saving::{save_model, save_takes};
pub use sweep_player::SweepPlayer;
