//! From text to lines of cells.

use std::borrow::Cow;

use crate::files::number;

const COMMENT_MARKS: [&str; 4] = ["#", "*", "//", "%"];

/// A spreadsheet's error values look like comments, but their rows must not vanish.
pub fn is_error_value(text: &str) -> bool {
    [
        "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "###",
    ]
    .iter()
    .any(|error| {
        text.strip_prefix(error).is_some_and(|rest| {
            rest.trim_start_matches(['#', '"'])
                .starts_with([',', ';', '\t'])
                || rest.is_empty()
        })
    })
}

pub struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    /// Without its comment mark.
    pub text: &'a str,
    pub is_comment: bool,
}

/// What stands between cells. A tie goes to the earlier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    Mark(&'static str),
    Spaces,
}

pub const DELIMITERS: [Delimiter; 6] = [
    Delimiter::Mark("\t"),
    Delimiter::Mark(";"),
    Delimiter::Mark("|"),
    Delimiter::Mark(", "),
    Delimiter::Mark(","),
    Delimiter::Spaces,
];

/// The lines that hold anything. A quoted cell may run over several.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let (mut rest, mut number) = (text, 1);
    let all = std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let first = rest.split('\n').next().unwrap_or(rest);
        let unquoted = first.trim_start().trim_start_matches('"');
        let comment = COMMENT_MARKS
            .iter()
            .find_map(|mark| unquoted.strip_prefix(mark))
            .filter(|_| !is_error_value(unquoted));
        // A lone # heads a column of row numbers, and a semicolon before words starts a comment in
        // some programs.
        let comment = comment.filter(|text| {
            !text.trim_start_matches('"').starts_with([',', ';', '\t'])
                || !text.contains(char::is_alphabetic)
        });
        let comment = comment.or_else(|| {
            unquoted
                .strip_prefix(';')
                .filter(|text| !text.contains(';'))
        });
        let whole = if comment.is_some() {
            first
        } else {
            &rest[..quoted_end(rest, first.len())]
        };
        let line = Line {
            number,
            text: comment.unwrap_or(whole),
            is_comment: comment.is_some(),
        };
        number += 1 + whole[first.len()..].matches('\n').count();
        rest = rest.get(whole.len() + 1..).unwrap_or("");
        Some(line)
    });
    all.filter(|line| line.text.contains(char::is_alphanumeric))
}

/// Where the line that starts `text` ends, given that its first newline at `end` may be inside a
/// quoted cell.
fn quoted_end(text: &str, end: usize) -> usize {
    let first = &text[..end];
    let opens_cell = first.rfind('"').is_some_and(|at| {
        at == 0
            || first[..at]
                .trim_end_matches(' ')
                .ends_with([',', ';', '\t'])
    });
    if !opens_cell || first.matches('"').count().is_multiple_of(2) {
        return end;
    }
    let closing = text[end..]
        .char_indices()
        .take(1000)
        .find(|(_, letter)| *letter == '"');
    closing.map_or(end, |(at, _)| {
        text[end + at..]
            .find('\n')
            .map_or(text.len(), |more| end + at + more)
    })
}

impl Delimiter {
    /// The trimmed, unquoted cells of a line, without a trailing comment or trailing empty cells.
    pub fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let is_gap = |letter: char| letter == ' ' || letter == '\t';
        let is_padding =
            |letter: char| letter.is_whitespace() && (letter != '\t' || self != Self::Mark("\t"));
        let (mut cells, mut rest) = (Vec::new(), Some(line));
        while let Some(text) = rest.map(|text| text.trim_start_matches(is_padding)) {
            if !cells.is_empty()
                && self == Self::Spaces
                && (text.starts_with('#') || text.starts_with("//"))
            {
                break;
            }
            let quoted = text
                .strip_prefix('"')
                .and_then(|inner| Some((inner, closing_quote(inner)?)));
            let after = quoted.map_or(text, |(inner, end)| &inner[end + 1..]);
            let parts = match self {
                Self::Mark(mark) => after.split_once(mark),
                Self::Spaces => after.split_once(is_gap),
            };
            let (bare, next) = parts.map_or((after, None), |(bare, next)| (bare, Some(next)));
            // A comment after a number ends the line; in a name, # is just a letter.
            let remark = bare
                .find('#')
                .or_else(|| bare.find("//"))
                .filter(|&at| number::parse(bare[..at].trim()).is_some());
            cells.push(match quoted {
                Some((inner, end)) if bare.trim().is_empty() => {
                    Cow::Owned(inner[..end].trim().replace("\"\"", "\""))
                }
                Some(_) => Cow::Borrowed(text[..text.len() - after.len() + bare.len()].trim()),
                None => Cow::Borrowed(bare[..remark.unwrap_or(bare.len())].trim()),
            });
            rest = next.filter(|_| remark.is_none());
        }
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        cells
    }

    /// The delimiter under which the sampled lines are most like rows of numbers.
    pub fn detect(sample: &[&Line]) -> Self {
        let likeness = |delimiter: &Self| {
            let (mut rows, mut numbers, mut cells) = (0, 0, 1);
            for line in sample {
                let row = delimiter.split(line.text);
                let count = count_numbers(&row);
                if count >= 2 {
                    (rows, numbers, cells) = (rows + 1, numbers + count, cells + row.len());
                }
            }
            // Roughly, so that a title or a name with a space in it does not decide.
            (
                10 * rows / sample.len().max(1),
                rows > 0,
                10 * numbers / (cells - usize::from(rows > 0)),
            )
        };
        DELIMITERS
            .into_iter()
            .rev()
            .max_by_key(likeness)
            .unwrap_or(Self::Spaces)
    }
}

fn closing_quote(text: &str) -> Option<usize> {
    let mut at = text.find('"')?;
    while text[at + 1..].starts_with('"') {
        at += 2 + text[at + 2..].find('"')?;
    }
    Some(at)
}

pub fn count_numbers(cells: &[Cow<str>]) -> usize {
    cells
        .iter()
        .filter(|cell| number::parse(cell).is_some())
        .count()
}
