//! Reads the takes of a calibration: recordings, folders of impulse responses and SOFA files, with
//! the table that says where the heads were.

mod folder;
mod microphone;
mod places;
mod read;
mod sofa;
#[cfg(test)]
mod tests;

pub use microphone::read_microphone;
pub use read::{Takes, read_takes, rejected_json};
