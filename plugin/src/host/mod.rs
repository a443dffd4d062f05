//! All that faces a host.
//!
//! A host picks one of the `classes`, automates its `parameters`, and is sent `notices`. `plugin`
//! is what the framework sees. `clap` and `vst3` are the two formats' entry points, and a thin
//! layer between hosts and the framework's wrappers. `standalone` lets the application be the host.
//!
//! The framework does parameters, state and the editor. This layer does buses, which the framework
//! cannot be left to:
//!
//! - its VST3 speaker mask for 24 channels contains the mono speaker, so JUCE hosts reorder the
//!   outputs;
//! - it skips the plugin, and passes the dry input, when a host disables a bus;
//! - it drops inputs beyond the number of outputs, and loses those that share memory.
//!
//! It reports the latency and the tail, which the framework knows too late, carries the notices,
//! and moves the state's bytes. For VST3 it applies automation; `vst3::automation` says why. In
//! both formats it tells the calibrator of a bounce, which the framework also learns of too late.
//!
//! In each format, a `Layer` is the object that the host holds. The audio thread's calls go
//! straight to its `Processor`, which has no `Instance`.

mod channels;
mod clap;
pub mod classes;
pub mod notices;
pub mod parameters;
mod plugin;
#[doc(hidden)]
pub mod standalone;
mod state;
mod vst3;

pub use clap::clap_entry;
#[cfg(test)]
pub use clap::instance_of;
pub use vst3::GetPluginFactory;

/// For a host that asks for the latency before it has named its rate.
const ASSUMED_RATE_HZ: f32 = 48_000.0;
