//! A rig from a few numbers, as `rig new` and the editor's Array view ask for it.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// How the loudspeakers stand.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "`name` says what each is")]
pub enum Pattern {
    Pair,
    Surround51,
    Surround71,
    Surround714,
    Headrests,
    Line,
    Arc,
    Ring,
}

/// Into how many bands an array's drivers divide the range. Each band has a row of its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "they are numbers")]
pub enum Ways {
    One,
    Two,
    Three,
}

/// Each pattern reads only the numbers that it has. Projects store it, so no name in it may change.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Blueprint {
    /// How they stand.
    pub pattern: Pattern,
    /// 1 or 2.
    pub listeners: usize,
    /// From the listening position to a pair's, the front's or a headrest's loudspeakers, or to a
    /// line or an arc.
    pub distance_m: f32,
    /// From there to the other loudspeakers of a surround layout.
    pub rear_distance_m: f32,
    /// Between a pair, two headrests' seats, or neighbours in the lowest row of a line or an arc.
    pub spacing_m: f32,
    /// Of an arc or a ring.
    pub radius_m: f32,
    /// The drivers in all rows of a line, an arc or a ring.
    pub count: usize,
    /// Of those.
    pub ways: Ways,
    /// It has channel 4 in a surround layout, and else the one after the last.
    pub has_subwoofer: bool,
    /// Without it, 80 Hz or where the other drivers start.
    pub crossover_hz: Option<f32>,
    /// Whether channels 5 and 6 of 7.1 are the rear ones, as in VST3 and WAV, and not the sides, as
    /// in ITU-R BS.2051.
    pub are_rears_first: bool,
    /// Whether the heads have no tracker, so that one set of filters must serve them near their
    /// seats.
    #[serde(default)]
    pub is_untracked: bool,
}

impl Pattern {
    /// In the order in which users are offered them.
    pub const ALL: [Self; 8] = [
        Self::Pair,
        Self::Surround51,
        Self::Surround71,
        Self::Surround714,
        Self::Headrests,
        Self::Line,
        Self::Arc,
        Self::Ring,
    ];

    /// To show to users.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pair => "Stereo pair",
            Self::Surround51 => "5.1",
            Self::Surround71 => "7.1",
            Self::Surround714 => "7.1.4",
            Self::Headrests => "Headrests",
            Self::Line => "Line",
            Self::Arc => "Arc",
            Self::Ring => "Ring",
        }
    }

    /// Whether it is 5.1, 7.1 or 7.1.4.
    pub fn is_surround(self) -> bool {
        matches!(
            self,
            Self::Surround51 | Self::Surround71 | Self::Surround714
        )
    }

    /// Whether it is a line, an arc or a ring.
    pub fn is_array(self) -> bool {
        matches!(self, Self::Line | Self::Arc | Self::Ring)
    }

    /// Whether its drivers have no crossover but the plugin.
    pub fn has_bare_drivers(self) -> bool {
        self.is_array() || self == Self::Headrests
    }

    /// Loudspeakers that were not made for zones serve one.
    pub fn usual_listeners(self) -> usize {
        if self.has_bare_drivers() { 2 } else { 1 }
    }

    /// What [`Blueprint::distance_m`] and the rear distance may be.
    pub fn distances_m(self) -> RangeInclusive<f32> {
        match self {
            Self::Headrests => 0.15..=0.4,
            _ if self.is_surround() => 0.8..=4.0,
            _ => 0.3..=3.5,
        }
    }

    /// What [`Blueprint::spacing_m`] may be.
    pub fn spacings_m(self) -> RangeInclusive<f32> {
        match self {
            Self::Headrests => 0.5..=3.0,
            Self::Pair => 0.1..=5.0,
            _ => 0.01..=5.0,
        }
    }
}

impl Blueprint {
    /// What [`radius_m`](Self::radius_m) may be.
    pub const RADII_M: RangeInclusive<f32> = 0.3..=100.0;

    /// With the distances that people usually have.
    pub fn usual(pattern: Pattern, listeners: usize) -> Self {
        let [distance_m, spacing_m] = match (pattern, listeners) {
            (Pattern::Pair, 1) => [1.0, 1.0],
            (Pattern::Pair, _) => [2.0, 2.0],
            (Pattern::Headrests, _) => [0.19, 0.8],
            _ if pattern.is_surround() => [2.0, 2.0],
            // A desk's, and else the paper's.
            (_, 1) => [0.6, 0.12],
            _ => [1.0, 0.12],
        };
        Self {
            pattern,
            listeners,
            distance_m,
            rear_distance_m: distance_m,
            spacing_m,
            radius_m: if pattern == Pattern::Ring { 1.3 } else { 2.0 },
            count: 8,
            ways: Ways::One,
            has_subwoofer: pattern.is_surround(),
            crossover_hz: None,
            are_rears_first: false,
            is_untracked: false,
        }
    }
}
