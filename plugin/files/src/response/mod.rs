//! Measured responses of drivers and microphones, and house curves.

mod frequency_table;
mod house_curve;
mod measurement;
mod microphone;
mod phase;
mod smooth;

pub use frequency_table::parse_frequency_table;
pub use house_curve::read_house_curve;
pub use measurement::Measurement;
pub use microphone::read_microphone;
pub use phase::minimum_phase_table;
