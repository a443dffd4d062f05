//! What is played for a measurement.
//!
//! `passband` gives the frequencies at which each driver is measured, and `sweep` plays them
//! through one driver after another. Before that, `level_test` plays a short part of the sweep, and
//! looks for its `echo` to set the level or to find a feedback loop.

pub mod echo;
pub mod level_test;
pub mod passband;
pub mod sweep;
