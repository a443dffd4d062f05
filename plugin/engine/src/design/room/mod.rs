//! The correction for a measured room, added to the low band's filters.
//!
//! The network's filters g₀ suit any room. Knowing this one, a correction Δ of finite length can
//! also cancel its reflections. `cost` and `weights` say what Δ minimises, `solver` finds it,
//! `tone` keeps the level at the ears, `bands` and `guard` keep it safe for the drivers, and
//! `correction` spreads those `jobs` over time whenever they are `due`. For headphones, `at_ears`
//! says what the correction and the room then add at the ears.

mod at_ears;
mod bands;
mod correction;
mod cost;
mod due;
mod grid;
mod guard;
mod jobs;
mod known;
mod pace;
mod solver;
mod tone;
mod weights;

pub use correction::RoomCorrection;
pub use grid::Taps;
pub use known::KnownShare;
pub use pace::{Pace, PaceMeter};
