//! Takes as users store them: audio files, folders, and the table of poses beside them.

mod audio;
mod folder;
mod places;

pub use audio::read_audio;
pub use folder::{audio_files, impulse_files};
pub use places::{Place, Places, Rows};
