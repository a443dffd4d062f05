//! Turns two head poses into loudspeaker filters, and renders two stereo programmes through them.
//!
//! # Threads
//!
//! A [`Model`] is immutable and shared. A [`Renderer`] is built and dropped off the audio thread;
//! between the two, its methods never allocate, lock or call the system.
//!
//! # Stability
//!
//! The items at the crate's root are the stable interface. The hidden modules serve this
//! workspace's trainer and editor, and may change in any release.

#[doc(hidden)]
pub mod acoustics;
#[doc(hidden)]
pub mod design;
#[doc(hidden)]
pub mod dsp;
#[doc(hidden)]
pub mod model;
mod pose;
#[doc(hidden)]
pub mod prediction;
mod render;
#[doc(hidden)]
pub mod rig;
mod timing;

pub use design::{Designer, FilterBank, Listeners};
pub use model::{Model, ModelError};
pub use pose::Pose;
pub use render::{Controls, Destination, Meters, Ports, Renderer};
pub use timing::{UnsupportedRate, latency_samples};

/// Programme channels: listener 1 left and right, then listener 2. Input `n` is meant for ear `n`.
pub const INPUTS: usize = 4;
/// Ears, in the order of the inputs.
pub const EARS: usize = 4;
/// Loudspeaker outputs. Output `n` feeds the rig's channel `n + 1`.
pub const OUTPUTS: usize = 24;
