//! From poses to filters. The plugin, `render`, `export` and `evaluate` all get theirs here.
//!
//! The `designer` runs the network for an `audience`, and has each `band` turn its outputs into
//! spectra: by `steering` with `nulls`, as `dense` bins, or as `plain` stereo. `shaping` and the
//! `window` make those into taps. A calibrated model adds the correction for its `room`, subwoofers
//! get the `bass`, and headphones the `monitor`'s ears with `reflections`. A `filter_bank` gathers
//! all taps, with the `high_pass`, and `loudness` is judged from whole banks.

mod audience;
mod band;
mod bass;
mod dense;
mod designer;
mod filter_bank;
mod high_pass;
mod loudness;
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
pub(crate) use designer::DesignJob;
pub use designer::Designer;
pub use filter_bank::FilterBank;
pub(crate) use high_pass::{HighPass, StereoHighPass};
pub(crate) use reflections::{FIRST_SEND, SENDS};
pub(crate) use room::{PaceMeter, Taps};
pub use shaping::LEVEL;
pub use steering::{Aim, Blend, MOST_EFFORT, SteeredBand, Steering, relative_ear};
pub use window::Window;
