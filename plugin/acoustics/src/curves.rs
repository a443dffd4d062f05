//! The metrics against frequency, whether simulated, predicted or measured.

use serde::{Deserialize, Serialize};

use crate::{Isolation, Separation};

/// The metrics against frequency.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curves {
    /// Evenly spaced in log frequency.
    pub hz: Vec<f32>,
    /// At each of them.
    pub isolation: Vec<Isolation>,
    /// Who was listening. A figure that involves an absent listener means nothing.
    pub active: [bool; 2],
}

impl Curves {
    /// The paper's means.
    pub fn mean(&self) -> Isolation {
        Isolation::mean(&self.isolation)
    }

    /// Those, over the listeners who were there.
    pub fn separation(&self) -> Separation {
        Self::separation_of([self])
    }

    /// Likewise over several.
    pub fn separation_of<'a>(all: impl IntoIterator<Item = &'a Self>) -> Separation {
        let means = all.into_iter().map(|curves| (curves.mean(), curves.active));
        Separation::over(&Vec::from_iter(means))
    }

    /// Whether a metric, in the order of [`Isolation::to_array`], has the listeners that it needs.
    pub fn has(&self, metric: usize) -> bool {
        let is_xtc = metric % 3 == 2;
        self.active[metric / 3] && (is_xtc || self.active == [true; 2])
    }

    /// As the means of about `count` bands, since single frequencies in a room are ragged.
    pub fn in_bands(&self, count: usize) -> Self {
        let width = self.hz.len().div_ceil(count);
        Self {
            hz: self.hz.chunks(width).map(|hz| hz[hz.len() / 2]).collect(),
            isolation: self.isolation.chunks(width).map(Isolation::mean).collect(),
            active: self.active,
        }
    }

    /// Each point as its mean with a ninetieth of all points either way: a fifth of an octave over
    /// the paper's range.
    pub fn smoothed(&self) -> impl Iterator<Item = Isolation> {
        let all = &self.isolation;
        let reach = all.len() / 90;
        let around = move |at: usize| &all[at.saturating_sub(reach)..all.len().min(at + reach + 1)];
        (0..all.len()).map(around).map(Isolation::mean)
    }
}
