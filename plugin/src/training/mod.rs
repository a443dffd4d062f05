//! From a layout or a file to a trained model, by way of the tool.
//!
//! ```text
//! editor ──> Training ──> a `Lane` each for rigs, predictions and training ──> `bsann editor-job`
//!               │                  │
//!               └──> `Draft` <─────┘
//! ```
//!
//! The draft and the lanes belong to the instance, so a run outlives the editor's window.

mod draft;
mod lane;
mod requests;
mod tool;

pub use bsann_rig::{Band, bands, move_driver, move_seat};
pub use draft::{Draft, Origin, Run};
pub use requests::Training;
pub use tool::path_beside;
