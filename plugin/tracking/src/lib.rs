//! Head-tracker packets to poses, with no sockets. The plugin and `bsann track` share it.
//!
//! This crate is internal to the workspace and may change in any release. The addresses that it
//! reads, listed in `docs/trackers.md`, are stable.
#![doc(hidden)]

mod formats;
mod packet;
mod smoother;
mod tracker;

pub use formats::{Frame, Message, Reading, RigidBody};
pub use packet::{Fault, MOST_PACKET_BYTES, decode};
pub use smoother::Smoother;
pub use tracker::{Settings, Tracker};
