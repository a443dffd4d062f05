//! A rig in words: the `description` has a `floor_plan`, a table of the drivers, and `advice`.

pub mod advice;
pub mod description;
mod floor_plan;
