//! The demo's audio: two programmes, and what reaches the ears from a good array and a bad one.

mod auralise;
mod badly_built;
mod music;

pub use auralise::ears;
pub use badly_built::BadlyBuilt;
pub use music::{RATE_HZ, drums, strings};
