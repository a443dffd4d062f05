//! The editor: a plan of the room in the middle, the listeners beside it, and levels below.
//!
//! It draws only when something raises the instance's repaint flag, so an idle editor costs almost
//! nothing. A function named `show` lays out widgets and acts on them; one named `draw` only
//! paints. Lengths with no unit are in egui's points.

mod array;
mod axis_finder;
mod balance;
mod bounce;
mod calibrate;
mod cut_off;
mod dragging;
mod driver_picking;
mod due_check;
mod field;
mod file_browser;
mod focus;
mod frequency_plot;
mod gesture_queue;
mod gestures;
mod head;
mod header;
mod isolation_plot;
mod level_meters;
mod listener_panel;
mod plan;
mod prediction;
mod recorder;
mod scale;
mod seating;
#[cfg(test)]
mod tests;
pub mod theme;
mod tone_plot;
mod tracker_panel;
mod training_run;
mod view;
mod visibility;
mod window;
mod worker;

pub use gesture_queue::Task;
pub use window::Window;
