//! The room, once the array is known.
//!
//! `reflections` takes the direct sound out of each take, and `decay` finds the reverberation time.
//! `cross_validation` predicts each take from the others, which tells how well the room is known,
//! and `coverage` tells where another take would help most.

pub mod coverage;
pub mod cross_validation;
pub mod decay;
pub mod reflections;
