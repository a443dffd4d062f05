//! Finds the header among the lines above a table, and the columns in it.

use anyhow::{Result, bail};

use super::cells::{DELIMITERS, Delimiter};
use super::column::{Column, Field};
use super::heading::{Heading, headings};
use super::lines::Line;
use crate::units::Quantity;

pub struct Header {
    /// Counted from 1.
    pub line: usize,
    pub headings: Vec<Heading>,
    /// Whether it is no comment, and has the rows' own mark between its cells.
    is_like_the_rows: bool,
}

impl Header {
    /// The line that names the most `columns`, and the nearest to the rows of those that name as
    /// many. It may be a comment, may use another delimiter than the rows, and may have a row of
    /// units under it. `delimiter` and `width` are the rows'. If the
    /// table `may_lack_one`, a title must not pass for it.
    pub fn find(
        above: &[Line],
        delimiter: Delimiter,
        width: usize,
        columns: &[Column],
        may_lack_one: bool,
    ) -> Option<Self> {
        // A row of units may name as many columns as the names above it, but loses to them.
        let mut header = above
            .iter()
            .flat_map(|line| Self::readings(line, delimiter, width))
            .filter(|header| header.count_named(columns) > 0)
            .filter(|header| !(may_lack_one && header.is_title(columns)))
            .max_by_key(|header| (header.count_named(columns), header.has_names()))?;

        let line_below = above.iter().find(|line| line.number > header.line);
        let below = line_below.and_then(|line| Self::readings(line, delimiter, width).pop());
        if let Some(units) = below.filter(|below| !below.has_names()) {
            header.fill_in_units(units);
        }
        Some(header)
    }

    /// The ways to read `line` as a header. That with the rows' own delimiter comes last, so that
    /// it wins a tie.
    fn readings(line: &Line, delimiter: Delimiter, width: usize) -> Vec<Self> {
        let read_with = |tried: Delimiter| Self {
            line: line.number,
            headings: headings(line.text, tried),
            is_like_the_rows: tried == delimiter && tried != Delimiter::Spaces && !line.is_comment,
        };
        // Words in a title are easily taken for names, but seldom come to the right count.
        let mut readings: Vec<Self> = DELIMITERS
            .into_iter()
            .map(read_with)
            .filter(|reading| reading.headings.len() == width)
            .collect();
        let own = read_with(delimiter);
        let count = own.headings.len();
        if count == width || (count > 1 && own.is_like_the_rows) {
            readings.push(own);
        }
        readings
    }

    /// Words in a title can come to the count of the columns, and some can name one. The first of
    /// `columns` is the axis, such as the frequency.
    fn is_title(&self, columns: &[Column]) -> bool {
        if self.headings.iter().any(Heading::is_prose) {
            return true;
        }
        let has_units = self.headings.iter().any(|heading| heading.unit.is_some());
        if self.is_like_the_rows && (has_units || self.names(&columns[0])) {
            return false;
        }
        let times_named = |column: &Column| {
            self.headings
                .iter()
                .filter(|heading| heading.names(column))
                .count()
        };
        if !has_units && columns.iter().any(|column| times_named(column) > 1) {
            return true;
        }
        if self.unknown_headings(columns).is_empty() {
            return false;
        }
        if has_units {
            let is_axis =
                |column: &Column| matches!(column.quantity, Quantity::Frequency | Quantity::Time);
            return !columns
                .iter()
                .any(|column| is_axis(column) && self.names(column));
        }
        // As in "Freq SPL Coherence", but not "Frequency response data".
        let is_phrase = self
            .headings
            .get(1)
            .is_some_and(|second| second.text.eq_ignore_ascii_case("response"));
        is_phrase || !self.headings[0].names(&columns[0]) || self.count_named(columns) < 2
    }

    fn count_named(&self, columns: &[Column]) -> usize {
        columns.iter().filter(|column| self.names(column)).count()
    }

    /// False for a row of units.
    fn has_names(&self) -> bool {
        self.headings.iter().any(Heading::has_name)
    }

    fn fill_in_units(&mut self, units: Self) {
        for (heading, below) in self.headings.iter_mut().zip(units.headings) {
            if heading.unit.is_none() {
                heading.unit = below.unit;
            }
        }
    }

    pub fn names(&self, column: &Column) -> bool {
        self.headings.iter().any(|heading| heading.names(column))
    }

    /// The headings that name none of `columns`.
    pub fn unknown_headings(&self, columns: &[Column]) -> Vec<String> {
        self.headings
            .iter()
            .filter(|heading| !heading.text.is_empty())
            .filter(|heading| !columns.iter().any(|column| heading.names(column)))
            .map(|heading| heading.text.clone())
            .collect()
    }

    /// Where `column` is, or `None` if no heading names it.
    pub fn field(&self, column: &Column) -> Result<Option<Field>> {
        let all = self.headings.iter().enumerate();
        let mut matches = all.filter(|(_, heading)| heading.names(column));
        let Some((cell, heading)) = matches.next() else {
            return Ok(None);
        };
        if let Some((_, second)) = matches.next() {
            bail!(
                "line {}: the columns {:?} and {:?} hold the same thing: keep one of them",
                self.line,
                heading.text,
                second.text
            );
        }
        let factor = match &heading.unit {
            Some(unit) => column.quantity.factor(unit),
            None => Some(1.0),
        };
        let Some(factor) = factor else {
            bail!(
                "line {}: the unit of {:?} is not usable: give it in {}",
                self.line,
                heading.text,
                column.quantity.units()
            );
        };
        Ok(Some(Field {
            cell,
            label: format!("{:?}", heading.text),
            factor,
        }))
    }
}
