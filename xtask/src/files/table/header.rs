//! Finds the header among the lines above a table, and the columns in it.

use super::Column;
use super::cells::{DELIMITERS, Delimiter, Line};
use crate::files::Quantity;
use crate::files::units::is_unit;

/// One cell of a header.
#[derive(Clone, Debug)]
pub struct Heading {
    pub text: String,
    /// In lower case, with letters and digits only, and without the unit.
    name: String,
    pub unit: Option<String>,
}

pub struct Header {
    pub line: usize,
    pub headings: Vec<Heading>,
}

impl Heading {
    fn new(text: &str) -> Self {
        let lower = text.to_lowercase().replace(['°', 'º'], " deg");
        let (outside, inside) = lower.split_once(['(', '[']).unwrap_or((&lower, ""));
        let words = |text: &str| -> Vec<String> {
            text.split(|letter: char| !letter.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .map(str::to_owned)
                .collect()
        };
        let (mut name, bracketed) = (words(outside), words(inside));
        let joined = [bracketed.concat()];
        let unit = match joined
            .iter()
            .chain(&bracketed)
            .find(|word| is_unit(word))
            .or(bracketed.first())
        {
            Some(unit) => Some(unit.clone()),
            None => name.pop_if(|word| is_unit(word)),
        };
        // As in "x in mm" and "level dB SPL".
        if unit.is_some() && name.len() > 1 {
            name.pop_if(|word| is_unit(word));
        }
        Self {
            text: text.to_owned(),
            name: name.concat(),
            unit,
        }
    }

    /// A heading that is only a unit, such as "Hz", goes by that.
    pub fn is(&self, column: &Column) -> bool {
        let name = if self.name.is_empty() {
            self.unit.as_deref().unwrap_or("")
        } else {
            &self.name
        };
        column.names.iter().any(|known| {
            known
                .strip_suffix('*')
                .map_or(*known == name, |stem| name.contains(stem))
        }) && (column.quantity != Quantity::Level
            || !matches!(self.unit.as_deref(), Some("ohm" | "ohms" | "ω")))
    }
}

impl Header {
    /// The line that names the most `columns`, and the nearest to the rows of those that name as
    /// many. It may be a comment, may use another delimiter than the rows, and may have a row of
    /// units under it.
    pub fn find(
        above: &[Line],
        delimiter: Delimiter,
        width: usize,
        columns: &[Column],
    ) -> Option<Self> {
        let named = |header: &Self| {
            columns
                .iter()
                .filter(|column| header.headings.iter().any(|heading| heading.is(column)))
                .count()
        };
        let readings = |line: &Line| {
            let others = DELIMITERS
                .into_iter()
                .map(|other| headings(line.text, other))
                .filter(|headings| headings.len() == width);
            let own = Some(headings(line.text, delimiter));
            // Words in a title are easily taken for names, but seldom come to the right count.
            let own = own.filter(|own| {
                own.len() == width
                    || delimiter != Delimiter::Spaces && own.len() > 1 && !line.is_comment
            });
            others
                .chain(own)
                .map(|headings| Self {
                    line: line.number,
                    headings,
                })
                .collect::<Vec<_>>()
        };
        let is_units = |header: &Self| {
            header
                .headings
                .iter()
                .all(|heading| heading.name.is_empty())
        };
        let candidates = above
            .iter()
            .flat_map(readings)
            .filter(|header| named(header) > 0);
        let mut header = candidates.max_by_key(|header| (named(header), !is_units(header)))?;
        let below = above.iter().find(|line| line.number > header.line);
        if let Some(units) = below.and_then(|line| readings(line).pop()).filter(is_units) {
            for (heading, unit) in header.headings.iter_mut().zip(units.headings) {
                heading.unit = heading.unit.take().or(unit.unit);
            }
        }
        Some(header)
    }
}

/// Between spaces, a unit belongs to the name before it, unless that name is a unit itself, as in
/// "Freq dB Phase".
fn headings(text: &str, delimiter: Delimiter) -> Vec<Heading> {
    let mut headings: Vec<Heading> = Vec::new();
    for cell in delimiter.split(text) {
        let heading = Heading::new(&cell);
        let is_bracketed = cell.starts_with(['(', '[']);
        let belongs = |last: &Heading| {
            let is_level = |unit: &str| Quantity::Level.factor(unit).is_some();
            let starts_level =
                heading.unit.as_deref().is_some_and(is_level) && last.name.starts_with("fr");
            let is_open = last.text.contains(['(', '[']) && !last.text.contains([')', ']']);
            is_open
                || heading.name.is_empty() && (is_bracketed || last.unit.is_none() && !starts_level)
        };
        match headings.last_mut() {
            Some(last) if delimiter == Delimiter::Spaces && belongs(last) => {
                *last = Heading::new(&format!("{} {cell}", last.text))
            }
            _ => headings.push(heading),
        }
    }
    headings
}
