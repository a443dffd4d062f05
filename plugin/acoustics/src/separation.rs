//! The two figures that sum a design up.

use std::fmt;

use bsann_dsp::{mean, rounded};

use crate::{Area, Isolation};

/// As means over the listeners. Mean IPI is not among them, since it equals mean IZI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Separation {
    /// Inter-zone isolation. One listener has no other zone.
    pub izi_db: Option<f32>,
    /// Crosstalk cancellation.
    pub xtc_db: f32,
}

impl Separation {
    /// Below this, the unwanted sound is still about as prominent as the wanted.
    pub const WEAK_DB: f32 = 6.0;
    /// From here it is about half as loud.
    pub const CLEAR_DB: f32 = 9.0;

    /// For the listeners whom `area` seats.
    pub fn new(isolation: Isolation, area: &Area) -> Self {
        Self::over(&[(isolation, area.has_seat())])
    }

    /// Over several results, each with who was listening. IZI needs both.
    pub(crate) fn over(all: &[(Isolation, [bool; 2])]) -> Self {
        let mut izi_db = Vec::new();
        let mut xtc_db = Vec::new();
        for &(isolation, active) in all {
            if active == [true; 2] {
                izi_db.extend(isolation.izi_db);
            }
            let listeners = (0..2).filter(|&listener| active[listener]);
            xtc_db.extend(listeners.map(|listener| isolation.xtc_db[listener]));
        }
        Self {
            izi_db: (!izi_db.is_empty()).then(|| mean(izi_db)),
            xtc_db: mean(xtc_db),
        }
    }

    /// The mean of IZI, IPI and XTC, which counts the zones twice. For one listener it is the XTC.
    pub fn score_db(self) -> f32 {
        match self.izi_db {
            Some(izi_db) => (2.0 * izi_db + self.xtc_db) / 3.0,
            None => self.xtc_db,
        }
    }

    /// What it sounds like, in a sentence for each figure.
    pub fn verdict(self) -> String {
        let grade = |db: f32| usize::from(db >= Self::WEAK_DB) + usize::from(db >= Self::CLEAR_DB);
        let zones = [
            "That is too little for two zones: the other programme is nearly as loud as one's \
             own. ",
            "That is a modest difference: the other programme is quieter, but distracts. ",
            "That is a clear difference between the programmes, not privacy. ",
        ];
        let ears = [
            "Little crosstalk is cancelled: each ear hears both channels.",
            "Crosstalk is partly cancelled.",
            "Crosstalk is low: each ear hears mostly its own channel.",
        ];
        let of_zones = self.izi_db.map_or("", |db| zones[grade(db)]);
        [of_zones, ears[grade(self.xtc_db)]].concat()
    }

    /// How much better each figure is than `before`.
    pub fn gain_over(self, before: Self) -> Self {
        Self {
            izi_db: self
                .izi_db
                .zip(before.izi_db)
                .map(|(now_db, before_db)| now_db - before_db),
            xtc_db: self.xtc_db - before.xtc_db,
        }
    }
}

/// With `{:+}` the figures have their signs, and with `{:#}` the metrics are spelt out.
impl fmt::Display for Separation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let has_signs = formatter.sign_plus();
        let figure = |db: f32| {
            let db = rounded(db, 1);
            if has_signs {
                format!("{db:+.1} dB")
            } else {
                format!("{db:.1} dB")
            }
        };
        let [izi, xtc] = if formatter.alternate() {
            ["inter-zone isolation (IZI)", "crosstalk cancellation (XTC)"]
        } else {
            ["IZI", "XTC"]
        };
        if let Some(izi_db) = self.izi_db {
            write!(formatter, "{} of {izi} and ", figure(izi_db))?;
        }
        write!(formatter, "{} of {xtc}", figure(self.xtc_db))
    }
}
