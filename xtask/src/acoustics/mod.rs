//! The ATF builder: random scenes, and their transfer functions in direct and reflected parts. The
//! parts of each path are in the engine, whose steering and prediction use them too.

mod atf;
mod scatter;

pub use atf::{Atf, Paths, Reflections};
pub use scatter::{Random, gaussian, jitter, pose_pair, seeded, uniform};
