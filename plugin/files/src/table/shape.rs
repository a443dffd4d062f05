//! How a table lies in its text: its delimiter, its header, and which lines are its rows.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};

use super::cells::{Delimiter, count_numbers, is_number};
use super::column::{Column, Field};
use super::header::Header;
use super::lines::{Line, starts_with_error_value};
use super::values::stands_for_no_number;
use crate::units::Quantity;

/// The delimiter and the width are judged from at most this many lines, spread over the text.
const SAMPLE_LINES: usize = 200;
/// A header is looked for in this many lines above the first row.
const HEADER_SEARCH_LINES: usize = 100;

pub struct Shape {
    delimiter: Delimiter,
    /// The cells in most rows.
    usual_width: usize,
    /// An index into the lines: the first that is clearly a row.
    pub first_row: usize,
    pub header: Option<Header>,
    /// Whether the first column holds names, so that a word and one number can be a row.
    has_named_rows: bool,
}

impl Shape {
    /// `may_lack_header` if the columns have a usual order.
    pub fn find(lines: &[Line], columns: &[Column], may_lack_header: bool) -> Result<Self> {
        let sample: Vec<&Line> = lines
            .iter()
            .filter(|line| !line.is_comment)
            .step_by(lines.len() / SAMPLE_LINES + 1)
            .collect();
        let delimiter = Delimiter::detect(&sample);
        let Some(usual_width) = usual_width(&sample, delimiter) else {
            let cause = mistyped_number_clause(&sample).unwrap_or_default();
            bail!("no table found: it needs rows of at least two numbers{cause}");
        };
        let is_row = |line: &Line| is_clearly_a_row(line, delimiter, usual_width);
        let Some(first_row) = lines.iter().position(is_row) else {
            bail!("no table found: its rows hold more words than numbers");
        };
        let above = &lines[first_row.saturating_sub(HEADER_SEARCH_LINES)..first_row];
        let header = Header::find(above, delimiter, usual_width, columns, may_lack_header);
        let first_heading = header.as_ref().and_then(|header| header.headings.first());
        let has_named_rows = first_heading.is_some_and(|heading| {
            let mut texts = columns
                .iter()
                .filter(|column| column.quantity == Quantity::Text);
            texts.any(|column| heading.names(column))
        });
        Ok(Self {
            delimiter,
            usual_width,
            first_row,
            header,
            has_named_rows: has_named_rows && delimiter != Delimiter::Spaces,
        })
    }

    pub fn header_line(&self) -> Option<usize> {
        self.header.as_ref().map(|header| header.line)
    }

    /// Where the wanted column number `index` is. With no header, the table holds the first
    /// `unnamed` of them in order.
    pub fn field(&self, index: usize, column: &Column, unnamed: usize) -> Result<Option<Field>> {
        match &self.header {
            Some(header) => header.field(column),
            None if index < unnamed.min(self.usual_width) => Ok(Some(Field::unnamed(index))),
            None => Ok(None),
        }
    }

    /// The lines from the first row on. That includes mistyped rows above the first clear one,
    /// which must be reported and not taken for a title.
    pub fn body<'a, 'text>(&self, lines: &'a [Line<'text>]) -> &'a [Line<'text>] {
        let mistyped = lines[..self.first_row]
            .iter()
            .rev()
            .take_while(|line| self.is_mistyped_row(line))
            .count();
        &lines[self.first_row - mistyped..]
    }

    fn is_mistyped_row(&self, line: &Line) -> bool {
        let is_below_header = self.header_line().is_none_or(|header| line.number > header);
        let cells = self.delimiter.split(line.text);
        let is_full = cells.len() == self.usual_width && starts_like_a_number(&cells[0]);
        let is_sparse = self.has_named_rows && count_numbers(&cells) > 0;
        // Such as "8 ohm woofer".
        let is_title = self.header.is_none() && count_words(&cells) >= 2;
        is_below_header && !is_title && (is_full || is_sparse)
    }

    /// Some makers give a few rows of a response a phase. Between commas or spaces, a third number
    /// that is not 0 may instead be half of a number.
    fn has_stray_last_cell(&self, cells: &[Cow<str>]) -> bool {
        let ([_, _, last], 2, None) = (cells, self.usual_width, &self.header) else {
            return false;
        };
        let may_split_numbers = matches!(self.delimiter, Delimiter::Spaces | Delimiter::Mark(","));
        is_number(last) && (!may_split_numbers || last.parse() == Ok(0.0))
    }

    /// The cells of a line of the body, or `None` if it is not a row.
    pub fn row<'text>(&self, line: &Line<'text>) -> Result<Option<Vec<Cow<'text, str>>>> {
        if line.is_comment {
            return Ok(None);
        }
        let width = match &self.header {
            Some(header) => header.headings.len(),
            None => self.usual_width,
        };
        let mut cells = self.delimiter.split(line.text);
        if is_prose(&cells, width, self.has_named_rows) {
            return Ok(None);
        }
        if self.has_stray_last_cell(&cells) {
            cells.pop();
        }
        // A row may end in empty cells. Between spaces there is no telling which are the empty
        // ones.
        let ends_in_empty_cells = cells.len() < width && self.delimiter != Delimiter::Spaces;
        ensure!(
            cells.len() == width || ends_in_empty_cells,
            "line {}: it has {} cells where the table has {width}: give each row the same \
             columns, and if numbers have decimal commas, separate the columns with \
             semicolons or tabs",
            line.number,
            cells.len()
        );
        Ok(Some(cells))
    }
}

/// The commonest number of cells among the lines that hold two numbers or more.
fn usual_width(sample: &[&Line], delimiter: Delimiter) -> Option<usize> {
    let widths: Vec<usize> = sample
        .iter()
        .map(|line| delimiter.split(line.text))
        .filter(|cells| count_numbers(cells) >= 2)
        .map(|cells| cells.len())
        .collect();
    let occurrences = |width: &usize| widths.iter().filter(|&other| other == width).count();
    widths.iter().copied().max_by_key(occurrences)
}

/// Names a cell that has digits and no letters, and yet is no number.
fn mistyped_number_clause(sample: &[&Line]) -> Option<String> {
    let is_mistyped = |cell: &&str| {
        let has_digits = cell.contains(|letter: char| letter.is_ascii_digit());
        has_digits && !cell.contains(char::is_alphabetic) && !is_number(cell)
    };
    // From the end, since a title may hold a date.
    sample.iter().rev().find_map(|line| {
        // With no rows, the delimiter is unknown.
        let cells = line.text.split([',', ';', '|', '\t', ' ']);
        let cell = cells.map(str::trim).find(is_mistyped)?;
        let number = line.number;
        Some(format!(", and {cell:?} on line {number} is not one"))
    })
}

fn is_clearly_a_row(line: &Line, delimiter: Delimiter, usual_width: usize) -> bool {
    let cells = delimiter.split(line.text);
    let numbers = count_numbers(&cells);
    if line.is_comment || numbers < 2 {
        return false;
    }
    let has_words = numbers < cells.len();
    if delimiter == Delimiter::Spaces && has_words {
        // Between spaces, a title such as "Woofer 3 at 1 m" has two numbers as well.
        return cells.len() == usual_width && 2 * numbers > usual_width;
    }
    true
}

/// A repeated header, a title between sections, or a footer.
fn is_prose(cells: &[Cow<str>], width: usize, has_named_rows: bool) -> bool {
    let numbers = cells
        .iter()
        .filter(|cell| starts_like_a_number(cell) || is_number(cell))
        .count();
    let first_filled = cells.iter().find(|cell| !cell.is_empty());
    let starts_with_word = first_filled.is_some_and(|cell| cell.starts_with(char::is_alphabetic));
    // Such as "Measurement 2".
    let is_numbered_title = starts_with_word && numbers == 1 && cells.len() != width;
    numbers == 0 || (is_numbered_title && !has_named_rows)
}

/// A gap, such as NaN, is no word.
fn count_words(cells: &[Cow<str>]) -> usize {
    let all = cells.iter().flat_map(|cell| cell.split_whitespace());
    all.filter(|word| word.starts_with(char::is_alphabetic) && !stands_for_no_number(word))
        .count()
}

/// Whether `cell` was meant as a number, even if it cannot be read as one.
fn starts_like_a_number(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches('-');
    unsigned.starts_with(|letter: char| letter.is_ascii_digit()) || starts_with_error_value(cell)
}
