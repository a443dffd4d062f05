//! One cell of a header: a name, and perhaps a unit.

use super::cells::Delimiter;
use super::column::Column;
use crate::units::{Quantity, is_unit};

const OPENING_BRACKETS: [char; 2] = ['(', '['];
const CLOSING_BRACKETS: [char; 2] = [')', ']'];

#[derive(Clone, Debug)]
pub struct Heading {
    /// As the file has it.
    pub text: String,
    /// In lower case, with letters and digits only, and without the unit.
    name: String,
    /// In lower case. It may be one that we do not know.
    pub unit: Option<String>,
}

/// The headings of a line. Between spaces, one heading may take several cells.
pub fn headings(line: &str, delimiter: Delimiter) -> Vec<Heading> {
    let mut headings: Vec<Heading> = Vec::new();
    // Only between digits does a no-break space join anything.
    let line = line.replace('\u{a0}', " ");
    for cell in delimiter.split(&line) {
        let heading = Heading::new(&cell);
        match headings.last_mut() {
            Some(last) if delimiter == Delimiter::Spaces && heading.continues(last) => {
                *last = Heading::new(&format!("{} {cell}", last.text));
            }
            _ => headings.push(heading),
        }
    }
    headings
}

impl Heading {
    fn new(text: &str) -> Self {
        let lower = text.to_lowercase().replace(['°', 'º'], " deg");
        let (outside, inside) = lower.split_once(OPENING_BRACKETS).unwrap_or((&lower, ""));
        let mut name = words(outside);
        let mut unit = unit_in_brackets(inside);
        if unit.is_none() {
            unit = name.pop_if(|word| is_unit(word));
        }
        // A second word that reads as a unit, as in "x in mm" and "level dB SPL".
        if unit.is_some() && name.len() > 1 {
            name.pop_if(|word| is_unit(word));
        }
        // As in "linear magnitude". A "log" or "linear" frequency only says how the rows are
        // spaced.
        if unit.is_none()
            && name.len() > 1
            && name[0].starts_with("lin")
            && is_unit(&name[0])
            && !name[1].starts_with("fr")
        {
            unit = Some(name.remove(0));
        }
        Self {
            text: text.to_owned(),
            name: name.concat(),
            unit,
        }
    }

    /// False for a heading that is empty or only a unit.
    pub fn has_name(&self) -> bool {
        !self.name.is_empty()
    }

    /// Whether this heading is that of `column`. One that is only a unit, such as "Hz", goes by
    /// that.
    pub fn names(&self, column: &Column) -> bool {
        let unit = self.unit.as_deref().unwrap_or("");
        let name = if self.has_name() { &self.name } else { unit };
        // An impedance's "magnitude" is no level.
        let is_in_ohms = ["ohm", "ohms", "ω"].contains(&unit);
        if is_in_ohms && column.quantity == Quantity::Level {
            return false;
        }
        // The unit tells a level from an amplitude, and "frequency response (dB)" from a frequency.
        let is_in = |quantity: Quantity| quantity.factor(unit).is_some();
        let is_other_quantity = match column.quantity {
            Quantity::Amplitude => !is_in(Quantity::Amplitude),
            Quantity::Level => is_in(Quantity::Amplitude) || is_in(Quantity::Angle),
            Quantity::Frequency => is_in(Quantity::Level) || is_in(Quantity::Amplitude),
            _ => false,
        };
        !is_other_quantity && column.is_named(name)
    }

    /// Whether it is rather a piece of a title: a measure such as "1 m" or "2.83 V", a word that
    /// joins others, or what a whole measurement is called.
    pub fn is_prose(&self) -> bool {
        const JOINING_WORDS: [&str; 13] = [
            "and", "at", "for", "from", "mit", "of", "on", "the", "to", "und", "versus", "vs",
            "with",
        ];
        const MEASUREMENTS: [&str; 4] = [
            "freqresp",
            "frequencyresponse",
            "frequenzgang",
            "impulseresponse",
        ];
        // Angles head the columns of a directivity table.
        let is_angle = self
            .unit
            .as_deref()
            .is_some_and(|unit| Quantity::Angle.factor(unit).is_some());
        let is_measure = self
            .name
            .starts_with(|letter: char| letter.is_ascii_digit())
            && !is_angle;
        let is_measurement =
            self.unit.is_none() && MEASUREMENTS.iter().any(|phrase| self.name.contains(phrase));
        is_measure || is_measurement || JOINING_WORDS.contains(&self.name.as_str())
    }

    /// Whether this cell, between spaces, is the rest of the heading before it.
    fn continues(&self, previous: &Self) -> bool {
        let is_bracket_open =
            previous.text.contains(OPENING_BRACKETS) && !previous.text.contains(CLOSING_BRACKETS);
        if is_bracket_open {
            return true;
        }
        if self.has_name() {
            return false;
        }
        if self.text.starts_with(OPENING_BRACKETS) {
            return true;
        }
        // A bare unit belongs to the name before it, except that in "Freq dB Phase" it is a column.
        let is_level_unit = |unit: &str| Quantity::Level.factor(unit).is_some();
        let is_level = self.unit.as_deref().is_some_and(is_level_unit);
        let is_level_column = is_level && previous.name.starts_with("fr");
        previous.unit.is_none() && !is_level_column
    }
}

/// The known unit that the words make together, as in "dB SPL", or else that one of them is.
/// Failing both it is the first word, so that an unknown unit is refused rather than ignored.
fn unit_in_brackets(text: &str) -> Option<String> {
    let words = words(text);
    let joined = words.concat();
    if is_unit(&joined) {
        return Some(joined);
    }
    let known = words.iter().find(|word| is_unit(word));
    known.or(words.first()).cloned()
}

fn words(text: &str) -> Vec<String> {
    text.split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}
