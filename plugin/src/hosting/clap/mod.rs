//! The CLAP plugins. Each is the framework's own, with our descriptor, ports and a few functions
//! put in front.

mod audio_ports;
mod entry;
mod layer;
mod plugin;
mod process;
mod state;

pub use entry::clap_entry;
