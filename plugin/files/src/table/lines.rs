//! From text to lines, with the comments marked.

const COMMENT_MARKS: [&str; 4] = ["#", "*", "//", "%"];
/// The delimiters that spreadsheets write. Lines are found before the table's own is known.
const SPREADSHEET_DELIMITERS: [char; 3] = [',', ';', '\t'];
const ERROR_VALUES: [&str; 8] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "###",
];
/// A quote that is not closed within this many characters of its line's end is a stray one.
const LONGEST_QUOTED_CELL: usize = 1000;

pub struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    /// Without its comment mark.
    pub text: &'a str,
    pub is_comment: bool,
}

/// The lines that hold a letter or a digit. A quoted cell may run over several.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let all = Lines {
        rest: text,
        number: 1,
    };
    all.filter(|line| line.text.contains(char::is_alphanumeric))
}

struct Lines<'a> {
    rest: &'a str,
    /// Of the line that `rest` starts with.
    number: usize,
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        let rest = self.rest;
        if rest.is_empty() {
            return None;
        }
        let first_end = end_of_line(rest, 0);
        let comment = comment_text(&rest[..first_end]);
        let end = match comment {
            Some(_) => first_end,
            None => end_of_row(rest, first_end),
        };
        let line = Line {
            number: self.number,
            text: comment.unwrap_or(&rest[..end]),
            is_comment: comment.is_some(),
        };
        let quoted_newlines = rest[first_end..end].matches('\n').count();
        self.number += 1 + quoted_newlines;
        self.rest = rest.get(end + 1..).unwrap_or("");
        Some(line)
    }
}

/// What follows the comment mark, if `line` is a comment.
fn comment_text(line: &str) -> Option<&str> {
    // A spreadsheet quotes a comment that holds its delimiter.
    let line = line.trim_start().trim_start_matches('"');
    // Some programs start a comment with a semicolon. More than one makes it a row.
    if let Some(text) = line.strip_prefix(';') {
        return (!text.contains(';')).then_some(text);
    }
    let text = COMMENT_MARKS
        .iter()
        .find_map(|mark| line.strip_prefix(mark))?;
    // A lone # before other names is the heading of a column of row numbers.
    let is_lone_mark = text
        .trim_start_matches('"')
        .starts_with(SPREADSHEET_DELIMITERS);
    let is_header = is_lone_mark && text.contains(char::is_alphabetic);
    if is_header || starts_with_error_value(line) {
        return None;
    }
    Some(text)
}

/// Whether the first cell is a spreadsheet's error value. These look like comments, but their rows
/// must not vanish.
pub fn starts_with_error_value(text: &str) -> bool {
    let ends_cell = |rest: &str| {
        let after_cell = rest.trim_start_matches(['#', '"']);
        rest.is_empty() || after_cell.starts_with(SPREADSHEET_DELIMITERS)
    };
    ERROR_VALUES
        .iter()
        .any(|error| text.strip_prefix(error).is_some_and(ends_cell))
}

/// Likewise for its first word, in a row that is parted by spaces. There `###` starts a comment.
pub fn is_first_word_an_error_value(text: &str) -> bool {
    let word = text.split_whitespace().next().unwrap_or_default();
    word != "###" && ERROR_VALUES.contains(&word)
}

/// The first newline from `start` on, or else the end of `text`.
fn end_of_line(text: &str, start: usize) -> usize {
    match text[start..].find('\n') {
        Some(length) => start + length,
        None => text.len(),
    }
}

/// Where the row that starts `text` ends, given that its first newline, at `first_end`, may be
/// inside a quoted cell.
fn end_of_row(text: &str, first_end: usize) -> usize {
    if !ends_inside_quotes(&text[..first_end]) {
        return first_end;
    }
    let closing_quote = text[first_end..]
        .char_indices()
        .take(LONGEST_QUOTED_CELL)
        .find(|&(_, letter)| letter == '"');
    match closing_quote {
        Some((offset, _)) => end_of_line(text, first_end + offset),
        None => first_end,
    }
}

/// Only a quote that starts a cell opens one, so the inch mark in `6.5"` does not.
fn ends_inside_quotes(line: &str) -> bool {
    let Some(last_quote) = line.rfind('"') else {
        return false;
    };
    let before = line[..last_quote].trim_end_matches(' ');
    let starts_cell = last_quote == 0 || before.ends_with(SPREADSHEET_DELIMITERS);
    let is_unpaired = !line.matches('"').count().is_multiple_of(2);
    starts_cell && is_unpaired
}
