//! From users' descriptions of an array to a checked [`Rig`](bsann_acoustics::Rig), and edits to
//! one. The plugin and the tool share it.
//!
//! 1. One of the `layouts` or a file in one of the `formats` gives a [`Draft`], which holds only
//!    what the user stated.
//! 2. Resolving the `draft` fills in the defaults and checks the result. For the editor, a
//!    [`Proposal`] does both steps, and says what was guessed.
//! 3. `edits` change that rig by hand, `words` describe it, and its `wiring` is what a speaker
//!    check confirms.
//!
//! **Not stable:** this crate serves the workspace, and may change in any release.

mod draft;
mod edits;
mod embedded;
mod formats;
mod layouts;
mod ports;
mod proposal;
mod wiring;
mod words;

pub use draft::Draft;
pub use draft::entry::Entry;
pub use draft::positions::tidy;
pub use edits::{Band, Edit, bands};
pub use embedded::{headrest_rig, reference_rig};
pub use formats::speaker_table::is_speaker_table;
pub use formats::{RigFormat, parse_file, rig_file};
pub use layouts::blueprint::{Blueprint, Pattern, Ways};
pub use layouts::draft_of;
pub use ports::ports_by_name;
pub use proposal::Proposal;
pub use wiring::Wiring;
pub use words::advice::{Advice, CLEARANCE_M, advice, overlap_warning, subwoofer_advice};
pub use words::description::describe;
