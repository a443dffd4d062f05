//! The demo's audio: two programmes, and what reaches the ears in a simulated room.

mod auralise;
mod music;

pub use auralise::ears;
pub use music::{RATE_HZ, drums, strings};
