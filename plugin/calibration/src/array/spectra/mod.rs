//! The third step: how each driver and each microphone sounds.
//!
//! `direct` gates the direct sound, and `normalised` restores levels that another program removed.
//! `responses` splits it, by least-squares `ratio`s, into each driver's response, each microphone's
//! and each `pinna`'s. Against those, `retiming` times the arrivals to a microsecond. Last come
//! each driver's smoothed `shape`, the part that its `group` shares, and each microphone's
//! `sensitivity`.

pub mod direct;
pub mod group;
pub mod normalised;
mod pinna;
pub mod ratio;
pub mod responses;
pub mod retiming;
pub mod sensitivity;
pub mod shape;
