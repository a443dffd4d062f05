//! From poses to filters. The plugin, `render`, `export` and `evaluate` all get theirs here.

mod audience;
mod band;
mod bass;
mod dense;
mod designer;
mod filter_bank;
mod high_pass;
mod monitor;
mod nulls;
mod outside;
mod plain;
mod reflections;
mod room;
mod shaping;
mod steering;
mod window;

pub(crate) use audience::Target;
pub use audience::{Destination, Listeners};
pub(crate) use band::BandDesigner;
pub use bass::MOST_ADVANCE_S;
pub use designer::Designer;
pub(crate) use designer::Job;
pub use filter_bank::FilterBank;
pub(crate) use high_pass::{HighPass, StereoHighPass};
pub(crate) use reflections::{FIRST_SEND, SENDS};
pub(crate) use room::{PaceMeter, Taps};
pub use shaping::LEVEL;
pub use steering::{Aim, Blend, MOST_EFFORT, SteeredBand, Steering, relative_ear};
pub use window::Window;
