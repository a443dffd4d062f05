//! The editor: a plan of the room in the middle, the listeners beside it, and levels below.
//!
//! It draws only when something raises the instance's repaint flag, so an idle editor costs almost
//! nothing.

mod file_browser;
mod gestures;
mod head;
mod header;
mod isolation_plot;
mod level_meters;
mod listener_panel;
mod outbox;
mod plan;
mod recorder;
mod scale;
#[cfg(test)]
mod tests;
mod theme;
mod view;
mod window;
mod worker;

pub use outbox::Task;
pub use window::Window;
