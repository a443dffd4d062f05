//! The audio thread's part of a calibration.
//!
//! The calibrator makes a `run`, and sends it over the `link`. The `sweep_player` plays and records
//! it for as long as its `permit` holds, and then sends it back.

mod link;
mod permit;
mod run;
mod sweep_player;

pub use link::Link;
pub use permit::{Permit, Stop};
pub use run::Run;
pub use sweep_player::SweepPlayer;
