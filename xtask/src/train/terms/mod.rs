//! The loss terms. Each returns its value, and adds `weight` times its gradient to the slices.
//!
//! Their equations share this notation, with drivers l, ears e and inputs p:
//!
//! ```text
//! g[l,p]       a filter, at one frequency
//! P[e,p]       the power at ear e from input p: |Σ_l H[e,l] g[l,p]|², plus the diffuse tail's
//! own, other   the two ears of a programme's listener, and those of the other listener
//! p'           the ear opposite p. Input p is meant for ear p, so `own` also counts inputs.
//! L            the number of drivers in the rig
//! ⟨x⟩          the mean over frequencies, control points and the two programmes
//! ⟨x⟩_f        the mean over frequencies alone
//! ```
//!
//! Frequencies are weighted as `BandGrid::weights` says. In ⟨x⟩, an absent listener's programme
//! counts as 0. At any one frequency, a sum over l takes the drivers of one band.

mod compactness;
mod contrast;
mod crosstalk;
mod means;
mod setting;
#[cfg(test)]
mod tests;
mod zones;

use serde::{Deserialize, Serialize};

pub use compactness::Compactness;
pub use setting::{Limits, Setting};

use super::sound::Slice;

/// A term's name in a recipe. A stage adds up its terms in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Bright,
    OppositeEar,
    Dark,
    Gain,
    Compactness,
    OffDiagonal,
    Diagonal,
    Conditioning,
    Teacher,
    ZoneContrast,
    CrosstalkContrast,
    Effort,
    Fidelity,
}

impl Term {
    /// Returns the term's unweighted value, and adds `weight` times its gradient to the slices.
    pub fn apply(self, slices: &mut [Slice], setting: &Setting, weight: f32) -> f32 {
        let term = match self {
            Self::Bright => zones::bright,
            Self::OppositeEar => zones::opposite_ear,
            Self::Dark => zones::dark,
            Self::Gain => zones::gain,
            Self::Compactness => zones::compactness,
            Self::OffDiagonal => crosstalk::off_diagonal,
            Self::Diagonal => crosstalk::diagonal,
            Self::Conditioning => crosstalk::conditioning,
            Self::Teacher => crosstalk::teacher,
            Self::ZoneContrast => contrast::zone_contrast,
            Self::CrosstalkContrast => contrast::crosstalk_contrast,
            Self::Effort => contrast::effort,
            Self::Fidelity => contrast::fidelity,
        };
        term(slices, setting, weight)
    }
}
