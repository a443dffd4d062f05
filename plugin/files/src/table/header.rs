//! Finds the header among the lines above a table, and the columns in it.

use anyhow::{Result, bail};

use super::cells::{DELIMITERS, Delimiter};
use super::column::{Column, Field};
use super::heading::{Heading, headings};
use super::lines::Line;

pub struct Header {
    /// Counted from 1.
    pub line: usize,
    pub headings: Vec<Heading>,
}

impl Header {
    /// The line that names the most `columns`, and the nearest to the rows of those that name as
    /// many. It may be a comment, may use another delimiter than the rows, and may have a row of
    /// units under it. `delimiter` and `width` are the rows'.
    pub fn find(
        above: &[Line],
        delimiter: Delimiter,
        width: usize,
        columns: &[Column],
    ) -> Option<Self> {
        // A row of units may name as many columns as the names above it, but loses to them.
        let mut header = above
            .iter()
            .flat_map(|line| Self::readings(line, delimiter, width))
            .filter(|header| header.count_named(columns) > 0)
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
        let read_with = |delimiter: Delimiter| Self {
            line: line.number,
            headings: headings(line.text, delimiter),
        };
        // Words in a title are easily taken for names, but seldom come to the right count.
        let mut readings: Vec<Self> = DELIMITERS
            .into_iter()
            .map(read_with)
            .filter(|reading| reading.headings.len() == width)
            .collect();
        let own = read_with(delimiter);
        let count = own.headings.len();
        let is_clearly_delimited = delimiter != Delimiter::Spaces && count > 1 && !line.is_comment;
        if count == width || is_clearly_delimited {
            readings.push(own);
        }
        readings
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
