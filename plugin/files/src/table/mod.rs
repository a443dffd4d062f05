//! The one reader for tables: responses, speaker tables and poses.
//!
//! The text is cut into `lines`. Their `shape` says how to split them into `cells`, and where the
//! `header` and the rows are. Each wanted `column` is then read into `values`.

mod cells;
mod column;
mod header;
mod heading;
mod lines;
mod shape;
#[cfg(test)]
mod tests;
mod values;

use anyhow::{Context, Result, anyhow, bail, ensure};

pub use column::Column;
use lines::{Line, lines};
use shape::Shape;
use values::{ColumnReader, DecimalMarks, Values};

/// An hour of poses at 250 Hz is 900,000 rows.
const MOST_ROWS: usize = 2_000_000;
const MOST_LINE_BYTES: usize = 16_384;
/// What kind of table a text holds is judged from this many lines at its start.
const RECOGNITION_LINES: usize = 500;

/// The wanted columns of a table, in the order asked for and in standard units.
pub struct Table {
    /// The line of each row, counted from 1.
    pub lines: Vec<usize>,
    /// Likewise, if there is a header.
    pub header_line: Option<usize>,
    /// Headings that name no wanted column.
    pub unknown_headings: Vec<String>,
    /// The lines above the rows, in lower case.
    pub preamble: String,
    /// The first with a value such as NaN or -inf, which reads as an empty cell.
    first_gap_line: Option<usize>,
    /// `[wanted column]`
    values: Vec<Values>,
}

impl Table {
    /// Which of `columns` the header names, without reading the rows. `None` if there is no such
    /// header.
    pub fn named_columns(text: &str, columns: &[Column]) -> Option<Vec<bool>> {
        let lines: Vec<Line> = lines(text)
            .take(RECOGNITION_LINES)
            .filter(|line| line.text.len() <= MOST_LINE_BYTES)
            .collect();
        let header = Shape::find(&lines, columns, false).ok()?.header?;
        Some(columns.iter().map(|column| header.names(column)).collect())
    }

    /// A table with no header is read as the first `unnamed` of `columns`, in their order.
    pub fn parse(text: &str, columns: &[Column], unnamed: usize) -> Result<Self> {
        ensure!(
            !is_xml(text),
            "it is XML or HTML, which is not read: save it as a table (CSV)"
        );
        let lines = lines_within_limits(text)?;
        let shape = Shape::find(&lines, columns, unnamed > 0)?;
        let mut readers = Vec::new();
        for (index, column) in columns.iter().enumerate() {
            let field = shape.field(index, column, unnamed)?;
            readers.push(field.map(|field| ColumnReader::new(column.quantity, field)));
        }
        let row_lines = read_rows(&lines, &shape, &mut readers)?;
        let first_gap = readers
            .iter()
            .flatten()
            .filter_map(|reader| reader.first_gap)
            .min();
        let values = finish_columns(readers, &row_lines)?;

        let unknown_headings = match &shape.header {
            Some(header) => header.unknown_headings(columns),
            None => Vec::new(),
        };
        let preamble = lines[..shape.first_row]
            .iter()
            .map(|line| line.text.to_lowercase() + "\n")
            .collect();
        Ok(Self {
            first_gap_line: first_gap.map(|row| row_lines[row]),
            lines: row_lines,
            header_line: shape.header_line(),
            unknown_headings,
            preamble,
            values,
        })
    }

    /// Whether the file has this wanted column.
    pub fn has(&self, column: usize) -> bool {
        !matches!(self.values[column], Values::Absent)
    }

    /// `None` if the cell is empty or the column absent.
    pub fn number(&self, column: usize, row: usize) -> Option<f64> {
        match &self.values[column] {
            Values::Numbers(numbers) if !numbers[row].is_nan() => Some(numbers[row]),
            _ => None,
        }
    }

    /// `name` is the column's, for the message if the cell is empty.
    pub fn required(&self, column: usize, row: usize, name: &str) -> Result<f64> {
        self.number(column, row).with_context(|| {
            let line = self.lines[row];
            format!("line {line}: it has no {name}: fill it in or remove the row")
        })
    }

    /// `None` if the cell is empty or the column absent.
    pub fn text(&self, column: usize, row: usize) -> Option<&str> {
        match &self.values[column] {
            Values::Texts(texts) if !texts[row].is_empty() => Some(&texts[row]),
            _ => None,
        }
    }

    /// For tables in which an empty cell has a meaning that NaN or -inf must not take.
    pub fn refuse_gaps(&self) -> Result<()> {
        match self.first_gap_line {
            Some(line) => bail!(
                "line {line}: it holds a value that is not a number: correct it, or leave it empty"
            ),
            None => Ok(()),
        }
    }

    /// Says which columns were passed over, since one may be a misspelt name.
    pub fn unknown_headings_note(&self) -> Option<String> {
        let headings = &self.unknown_headings;
        (!headings.is_empty())
            .then(|| format!("ignoring the columns {headings:?}; docs/formats.md lists the names"))
    }
}

/// Whether `text` starts with a tag.
pub fn is_xml(text: &str) -> bool {
    let mut start = text.trim_start().chars();
    start.next() == Some('<')
        && start
            .next()
            .is_some_and(|letter| letter.is_alphabetic() || "?!".contains(letter))
}

fn lines_within_limits(text: &str) -> Result<Vec<Line<'_>>> {
    let lines: Vec<Line> = lines(text).take(MOST_ROWS + 1).collect();
    ensure!(
        lines.len() <= MOST_ROWS,
        "it has more than the limit of {MOST_ROWS} rows"
    );
    if let Some(line) = lines.iter().find(|line| line.text.len() > MOST_LINE_BYTES) {
        bail!(
            "line {}: it is longer than the limit of {MOST_LINE_BYTES} characters; a table has a \
             row a line",
            line.number
        );
    }
    Ok(lines)
}

/// Gives each row to each reader, and returns the rows' lines. An absent column has no reader.
fn read_rows(
    lines: &[Line],
    shape: &Shape,
    readers: &mut [Option<ColumnReader>],
) -> Result<Vec<usize>> {
    let mut row_lines = Vec::new();
    for line in shape.body(lines) {
        let Some(row) = shape.row(line)? else {
            continue;
        };
        row_lines.push(line.number);
        for reader in readers.iter_mut().flatten() {
            reader
                .push(&row)
                .map_err(|fault| anyhow!("line {}: {fault}", line.number))?;
        }
    }
    Ok(row_lines)
}

fn finish_columns(readers: Vec<Option<ColumnReader>>, row_lines: &[usize]) -> Result<Vec<Values>> {
    let mut file_marks = DecimalMarks::default();
    for reader in readers.iter().flatten() {
        file_marks = file_marks.or(reader.marks);
    }
    let finish = |reader: Option<ColumnReader>| match reader {
        Some(reader) => reader.finish(file_marks, row_lines),
        None => Ok(Values::Absent),
    };
    readers.into_iter().map(finish).collect()
}
