//! The second step: all positions and delays at once, from the times of arrival.
//!
//! A `geometry` holds the unknowns. The `solver` finds the most probable one by `least_squares`,
//! given the `priors` and any `round_trip` that takes share. It does so for each `explanation` of
//! why the arrivals are not as specified. With `few_drivers` the arrivals cannot decide between
//! them, and the positions that the user gave must.

pub mod explanation;
pub mod few_drivers;
pub mod geometry;
pub mod least_squares;
mod priors;
pub mod round_trip;
pub mod solver;
