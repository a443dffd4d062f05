//! Takes as users store them: audio files, folders, and the table of poses beside them.

mod audio;
mod folder;
mod poses;

pub use audio::read_audio;
pub use folder::{audio_files, impulse_files};
pub use poses::{PoseRow, Rows, TakePoses};
