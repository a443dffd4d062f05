//! Live head tracking: the ports, and what has come through them.

mod ports;
mod trackers;

pub use ports::PortThreads;
pub use trackers::{PortState, Status, TrackedPoses, Trackers};
