//! BSANN as a VST3 and CLAP plugin. This crate is glue; the DSP is in `bsann-engine`.
//!
//! # Threads
//!
//! - The **audio thread** owns a `Player`. It meets the other threads only through atomics and
//!   wait-free buffers.
//! - The host's **main thread** activates the plugin and loads its state, and builds renderers for
//!   the audio thread.
//! - Two **port threads** receive trackers' packets.
//! - While the editor is open, its **window thread** draws, and a **worker** loads models and
//!   predicts the sound.
//!
//! The library's only interface is that of the two plugin formats.

mod classes;
mod editor;
mod hosting;
mod instance;
mod meters;
mod models;
mod parameters;
mod player;
mod plugin;
mod state;
mod tracking;

#[doc(hidden)]
pub use hosting::clap_entry;
