//! Measured responses of drivers and microphones.

mod frequency_table;
mod measurement;
mod microphone;
mod phase;
mod smooth;

pub use frequency_table::parse_frequency_table;
pub use measurement::Measurement;
pub use microphone::read_microphone;
