//! The parts that several views share.
//!
//! All take their colours from `theme`. A `field` edits a number, and `gestures` ties such widgets
//! to parameters. The plans share their `scale` and `dragging`, and the plots the axes of
//! `frequency_plot`.

pub mod dragging;
pub mod field;
pub mod file_browser;
pub mod frequency_plot;
pub mod gestures;
pub mod isolation_plot;
pub mod level_meters;
pub mod scale;
pub mod theme;
pub mod training_run;
