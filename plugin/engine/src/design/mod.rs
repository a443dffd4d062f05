//! From poses to filters. The plugin, `render`, `export` and `evaluate` all get theirs here.

mod band;
mod dense;
mod designer;
mod filter_bank;
mod monitor;
mod shaping;
mod steering;
mod window;

pub(crate) use band::BandDesigner;
pub(crate) use designer::Job;
pub use designer::{Designer, Listeners};
pub use filter_bank::FilterBank;
pub use shaping::LEVEL;
pub use steering::{Blend, MOST_EFFORT, SteeredBand, Steering, relative_ear};
pub use window::Window;

use crate::dsp::ComplexLanes;
use crate::{INPUTS, OUTPUTS};

/// `[driver][input]`: filters at one group of frequencies. Rows past the last driver are unused.
pub type Filters = [[ComplexLanes; INPUTS]; OUTPUTS];
