//! The ATF builder: random shoebox rooms by image sources, split into direct and reflected parts.

mod atf;
mod room;
mod scatter;

pub use atf::{Atf, Paths, Reflections};
pub use room::{Image, Room};
pub use scatter::{Random, gaussian, jitter, pose_pair, seeded, uniform};
