//! Head-tracker packets to poses, with no sockets. The plugin and `bsann track` share it.
//!
//! [`decode`] turns a datagram into [`Message`]s. A [`Tracker`] puts one listener's [`Reading`]s
//! together into a pose, and a [`Smoother`] takes the jitter out of that.
//!
//! # Stability
//!
//! **Not stable:** this crate is internal to the workspace, and any item may change in any release.
//! The addresses that it reads, listed in `docs/trackers.md`, are stable, and so is the saved form
//! of [`Settings`].

mod addresses;
mod arguments;
mod axis_finder;
mod control;
mod conventions;
mod fault;
mod message;
mod packet;
mod rigid_bodies;
mod smoother;
mod tracker;

pub use axis_finder::{AxisFinder, Finding, LEAN_M, Outcome};
pub use conventions::{opentrack_reading, optitrack_reading};
pub use fault::{Fault, MOST_PACKET_BYTES};
pub use message::{Control, Frame, Message, Reading, RigidBody};
pub use packet::decode;
pub use smoother::Smoother;
pub use tracker::{Settings, Tracker};
