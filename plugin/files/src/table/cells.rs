//! From a line to its cells.

use std::borrow::Cow;

use super::lines::{Line, is_first_word_an_error_value};
use crate::number;

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    Mark(&'static str),
    /// Any run of spaces and tabs.
    Spaces,
}

/// In detection, a tie goes to the earlier one.
pub const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Mark("\t"),
    Delimiter::Mark(";"),
    Delimiter::Mark("|"),
    Delimiter::Mark(", "),
    Delimiter::Mark(","),
    Delimiter::Spaces,
];

/// How much some lines look like rows of numbers. The fields are compared in order. Shares are in
/// whole tenths, so that a title or a name with a space in it does not decide.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    /// Of the lines, those that are rows.
    row_tenths: usize,
    has_rows: bool,
    /// Of the rows' cells, those that are numbers.
    number_tenths: usize,
}

impl Delimiter {
    /// The delimiter under which the sampled lines are most like rows of numbers.
    pub fn detect(sample: &[&Line]) -> Self {
        // Reversed, since `max_by_key` gives the last of equals.
        DELIMITERS
            .into_iter()
            .rev()
            .max_by_key(|delimiter| delimiter.likeness(sample))
            .unwrap_or(Self::Spaces)
    }

    fn likeness(self, sample: &[&Line]) -> Likeness {
        let mut rows = 0;
        let mut numbers = 0;
        let mut cells = 0;
        for line in sample {
            let row = self.split(line.text);
            let numbers_in_row = count_numbers(&row);
            if numbers_in_row >= 2 {
                rows += 1;
                numbers += numbers_in_row;
                cells += row.len();
            }
        }
        Likeness {
            row_tenths: 10 * rows / sample.len().max(1),
            has_rows: rows > 0,
            number_tenths: 10 * numbers / cells.max(1),
        }
    }

    /// The trimmed, unquoted cells of a line, without a trailing comment or trailing empty cells.
    pub fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let mut cells = Vec::new();
        let mut rest = Some(line);
        while let Some(text) = rest {
            let text = text.trim_start_matches(|letter| self.is_padding(letter));
            let is_comment = text.starts_with('#') || text.starts_with("//");
            let is_comment = is_comment && !is_first_word_an_error_value(text);
            if is_comment && self == Self::Spaces && !cells.is_empty() {
                break;
            }
            let (cell, after) = self.first_cell(text);
            cells.push(cell);
            rest = after;
        }
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        cells
    }

    /// Where tabs delimit, each one counts, since two in a row hold an empty cell.
    fn is_padding(self, letter: char) -> bool {
        let is_delimiter = letter == '\t' && self == Self::Mark("\t");
        letter.is_whitespace() && !is_delimiter
    }

    /// The cell that `text` starts with, and the rest of the line if there are more cells.
    fn first_cell(self, text: &str) -> (Cow<'_, str>, Option<&str>) {
        let quoted = split_quoted(text);
        // A delimiter between quotes is part of the cell.
        let after_quotes = quoted.map_or(text, |(_, after)| after);
        let (bare, rest) = self.split_once(after_quotes);
        let comment_start = comment_after_number(bare);
        let cell = match quoted {
            Some((inside, _)) if bare.trim().is_empty() => {
                Cow::Owned(inside.trim().replace("\"\"", "\""))
            }
            // With more after them, the quotes are just letters.
            Some(_) => {
                let length = text.len() - after_quotes.len() + bare.len();
                Cow::Borrowed(text[..length].trim())
            }
            None => Cow::Borrowed(bare[..comment_start.unwrap_or(bare.len())].trim()),
        };
        match comment_start {
            Some(_) => (cell, None),
            None => (cell, rest),
        }
    }

    /// The text before the first delimiter, and if there is one, the text after it.
    fn split_once(self, text: &str) -> (&str, Option<&str>) {
        let parts = match self {
            Self::Mark(mark) => text.split_once(mark),
            Self::Spaces => text.split_once([' ', '\t']),
        };
        match parts {
            Some((before, after)) => (before, Some(after)),
            None => (text, None),
        }
    }
}

/// If `text` opens a quote and closes it: what is between the quotes, and what follows them.
fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let opened = text.strip_prefix('"')?;
    let mut closing = opened.find('"')?;
    // A doubled quote stands for one.
    while opened[closing + 1..].starts_with('"') {
        let after_pair = closing + 2;
        closing = after_pair + opened[after_pair..].find('"')?;
    }
    Some((&opened[..closing], &opened[closing + 1..]))
}

/// Where a comment starts in `cell`. One after a number ends the line; in a name, # is just a
/// letter.
fn comment_after_number(cell: &str) -> Option<usize> {
    let start = cell.find('#').or_else(|| cell.find("//"))?;
    // Windows programs print what is not a number as 1.#INF or -1.#IND.
    let before = &cell[..start];
    (is_number(before.trim()) && !before.ends_with('.')).then_some(start)
}

pub fn is_number(cell: &str) -> bool {
    number::parse(cell).is_some()
}

pub fn count_numbers(cells: &[Cow<str>]) -> usize {
    cells.iter().filter(|cell| is_number(cell)).count()
}
