//! Measured responses of drivers and microphones, and house curves.

mod driver;
mod frequency_table;
mod house_curve;
mod impulse;
mod measurement;
mod microphone;
mod phase;
mod smooth;
#[cfg(test)]
mod tests;

pub use driver::{DEFAULT_GATE_MS, read_response};
pub use frequency_table::parse_frequency_table;
pub use house_curve::read_house_curve;
pub use measurement::Measurement;
pub use microphone::read_microphone;
pub use phase::minimum_phase_table;
