//! The tone that a user asks of a calibrated model, and the equaliser that gives it.

use std::ops::RangeInclusive;

use bsann_acoustics::{Response, within};
use serde::{Deserialize, Serialize};

/// The default is the tone as it was.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToneTarget {
    /// The response wanted at the seats, room and all. Its level and its phase do not count.
    pub house_curve: Option<Response>,
    /// A shelf, on top of that.
    pub bass_db: f32,
    /// Likewise. Positive is brighter.
    pub tilt_db_per_octave: f32,
    /// The equaliser lifts nothing by more.
    pub most_boost_db: f32,
}

impl Default for ToneTarget {
    fn default() -> Self {
        Self {
            house_curve: None,
            bass_db: 0.0,
            tilt_db_per_octave: 0.0,
            most_boost_db: 6.0,
        }
    }
}

impl ToneTarget {
    /// What `bass_db` may be.
    pub const BASS_DB: RangeInclusive<f32> = -12.0..=12.0;
    /// What `tilt_db_per_octave` may be.
    pub const TILT_DB_PER_OCTAVE: RangeInclusive<f32> = -2.0..=2.0;
    /// What `most_boost_db` may be.
    pub const MOST_BOOST_DB: RangeInclusive<f32> = 0.0..=12.0;

    /// Whether it asks for the tone as it was.
    pub fn is_neutral(&self) -> bool {
        self.house_curve.is_none() && self.bass_db == 0.0 && self.tilt_db_per_octave == 0.0
    }

    /// Why it cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        for (name, value, range) in [
            ("the bass shelf in dB", self.bass_db, Self::BASS_DB),
            (
                "the tilt in dB an octave",
                self.tilt_db_per_octave,
                Self::TILT_DB_PER_OCTAVE,
            ),
            (
                "the most boost in dB",
                self.most_boost_db,
                Self::MOST_BOOST_DB,
            ),
        ] {
            within(name, value, *range.start(), *range.end())?;
        }
        self.house_curve.as_ref().map_or(Ok(()), Response::check)
    }
}

/// One filter for all inputs and drivers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Equaliser {
    /// What it was made for.
    pub target: ToneTarget,
    /// A table.
    pub response: Response,
}

impl Equaliser {
    pub(super) fn check(&self) -> Result<(), String> {
        self.target.check()?;
        self.response.check()?;
        match &self.response {
            Response::Measured { db, .. }
                if db.iter().all(|&db| db <= self.target.most_boost_db) =>
            {
                Ok(())
            }
            _ => Err("its equaliser is no table within its own limit on boost".into()),
        }
    }
}
