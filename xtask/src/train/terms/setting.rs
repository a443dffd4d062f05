//! What the loss terms know besides the sound.

use serde::{Deserialize, Serialize};

use super::compactness::Compactness;

/// ε, which keeps ratios and logarithms finite.
pub const EPSILON: f32 = 1e-8;

/// The constants inside the terms that a recipe can set.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// The array effort above which `effort` costs, against one driver at 1 m.
    pub effort_db: f32,
    /// The paper's g_max.
    pub gain: f32,
    /// The paper's β₀.
    pub conditioning_strength: f32,
    /// The paper's κ_min.
    pub conditioning_threshold: f32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            effort_db: 8.0,
            gain: 1.0,
            conditioning_strength: 1e-4,
            conditioning_threshold: 1e3,
        }
    }
}

/// What the terms know of a scene besides its slices.
pub struct Setting<'a> {
    pub limits: Limits,
    /// `[listener]`
    pub active: [bool; 2],
    /// The paper's L: the rig's drivers, in all bands.
    pub drivers: usize,
    /// `[band]`. Empty for the steered output stage.
    pub compactness: &'a [&'a Compactness],
}

impl Setting<'_> {
    /// A lone listener has nobody to be kept quiet for.
    pub fn has_dark_zone(&self) -> bool {
        self.active == [true; 2]
    }
}
