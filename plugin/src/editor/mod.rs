//! The editor: a plan of the room in the middle, the listeners beside it, and levels below.
//!
//! The `window` holds one `view`, which lays out the `header` and one of `play`, `array` and
//! `calibrate`. They share the `widgets`, and leave slow work to the instance's jobs.
//!
//! It draws only when something raises the instance's repaint flag, so an idle editor costs almost
//! nothing. A function named `show` lays out widgets and acts on them; one named `draw` only
//! paints. Lengths with no unit are in egui's points.

mod array;
mod calibrate;
mod header;
mod play;
#[cfg(test)]
mod tests;
mod view;
pub mod widgets;
mod window;

pub use window::Window;
pub use window::gesture_queue::Task;
