//! What the audio thread runs. Nothing here allocates, frees, locks or waits on that thread.
//!
//! For each block the `player` gathers the controls from its `handle`, and renders with one of a
//! model's `renderers`. A new model's renderers arrive by the `handover`. During a calibration,
//! `sweeps` takes the inputs and plays in the renderer's place. Last, the `meters` are published
//! for the editor.

mod handle;
pub mod handover;
pub mod meters;
pub mod player;
pub mod renderers;
pub mod sweeps;

pub use handle::AudioHandle;
