//! Units, in headers and after numbers.

use std::f64::consts::PI;

use Quantity::{Amplitude, Angle, Frequency, Length, Level, Time};

/// What a column holds. Numbers are converted to metres, hertz, seconds, degrees or decibels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// A name, which is kept as it is.
    Text,
    /// A number with no unit.
    Plain,
    /// In metres.
    Length,
    /// In hertz.
    Frequency,
    /// In seconds.
    Time,
    /// In milliseconds unless the file says otherwise.
    Delay,
    /// In degrees.
    Angle,
    /// In decibels.
    Level,
    /// A linear magnitude, such as pascals. Only a heading can state its unit.
    Amplitude,
}

/// Each unit's quantity, its factor to that quantity's standard unit, and its names.
#[rustfmt::skip]
const UNITS: &[(Quantity, f64, &[&str])] = &[
    (Length,    1.0,        &["m", "metre", "metres", "meter", "meters"]),
    (Length,    0.01,       &["cm", "centimetres", "centimeters"]),
    (Length,    0.001,      &["mm", "millimetres", "millimeters"]),
    (Length,    0.0254,     &["in", "inch", "inches"]),
    (Length,    0.3048,     &["ft", "feet"]),
    (Frequency, 1.0,        &["hz", "hertz"]),
    (Frequency, 1000.0,     &["khz", "k"]),
    (Time,      1.0,        &["s", "sec", "secs", "seconds"]),
    (Time,      0.001,      &["ms", "msec", "milliseconds"]),
    (Time,      1e-6,       &["us", "µs"]),
    (Angle,     1.0,        &["deg", "degs", "degree", "degrees", "°", "º", "grad"]),
    (Angle,     180.0 / PI, &["rad", "radian", "radians"]),
    (Level,     1.0,        &["db", "dbspl", "dbfs", "dbv", "dbu", "dbr", "spl"]),
    (Amplitude, 1.0,        &["linear", "lin", "pa", "pascal", "pascals", "v", "volt", "volts"]),
    (Amplitude, 0.001,      &["mpa", "mv"]),
];

/// Whether `word`, in lower case, is a unit of anything.
pub fn is_unit(word: &str) -> bool {
    UNITS.iter().any(|(.., names)| names.contains(&word))
}

/// Whether `word` may follow a number in a cell. "2.83 V" is part of a title, not of a row.
pub fn is_cell_unit(word: &str) -> bool {
    is_unit(word) && Amplitude.factor(word).is_none()
}

impl Quantity {
    /// The factor from `unit`, in lower case, to this quantity's own; `None` if it measures
    /// something else.
    pub fn factor(self, unit: &str) -> Option<f64> {
        match self {
            Self::Text | Self::Plain => Some(1.0),
            Self::Delay => Self::Time.factor(unit).map(|seconds| seconds * 1000.0),
            _ => UNITS
                .iter()
                .find(|(quantity, _, names)| *quantity == self && names.contains(&unit))
                .map(|&(_, factor, _)| factor),
        }
    }

    /// For messages.
    pub fn units(self) -> &'static str {
        match self {
            Self::Text | Self::Plain => "no unit",
            Self::Length => "m, cm or mm",
            Self::Frequency => "Hz or kHz",
            Self::Time | Self::Delay => "s or ms",
            Self::Angle => "deg or rad",
            Self::Level => "dB",
            Self::Amplitude => "Pa, V or linear",
        }
    }
}
