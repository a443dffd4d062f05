//! The two formats' entry points, and a thin layer between hosts and the framework's wrappers.
//!
//! The framework does parameters, state and the editor. This layer does buses, which the framework
//! cannot be left to:
//!
//! - its VST3 speaker mask for 24 channels contains the mono speaker, so JUCE hosts reorder the
//!   outputs;
//! - it skips the plugin, and passes the dry input, when a host disables a bus;
//! - it drops inputs beyond the number of outputs.
//!
//! For VST3 it also applies automation; `vst3_automation` says why.

mod clap;
mod patch_bay;
mod vst3;
mod vst3_automation;
mod vst3_factory;

pub use clap::clap_entry;
