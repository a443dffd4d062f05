//! The one reader for tables: responses, speaker tables and poses.

mod cells;
mod column;
mod header;
#[cfg(test)]
mod tests;

use anyhow::{Result, anyhow, bail, ensure};

use super::Quantity;
use cells::{Delimiter, Line, count_numbers};
use column::{ColumnReader, Marks};
use header::Header;

/// An hour of poses at 250 Hz is 900,000 rows.
const MOST_ROWS: usize = 2_000_000;
const MOST_LINE_BYTES: usize = 16_384;

/// A column that a reader wants.
pub struct Column {
    /// In lower case, letters and digits only. One that ends in `*` may be any part of a heading.
    pub names: &'static [&'static str],
    pub quantity: Quantity,
}

enum Values {
    Absent,
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

/// The wanted columns of a table, in the order asked for and in standard units.
pub struct Table {
    /// The line of each row, counted from 1.
    pub lines: Vec<usize>,
    pub header_line: Option<usize>,
    /// Headings that name no wanted column.
    pub unknown_headings: Vec<String>,
    /// The lines above the rows, in lower case.
    pub preamble: String,
    values: Vec<Values>,
}

/// Where a wanted column is in the file.
struct Field {
    cell: usize,
    label: String,
    factor: f64,
}

/// How a table lies in its text.
struct Shape {
    delimiter: Delimiter,
    /// The cells in most rows.
    width: usize,
    /// An index into the lines.
    first_row: usize,
    header: Option<Header>,
}

impl Shape {
    fn find(lines: &[Line], columns: &[Column]) -> Result<Self> {
        let sample: Vec<&Line> = lines
            .iter()
            .filter(|line| !line.is_comment)
            .step_by(lines.len() / 200 + 1)
            .collect();
        let delimiter = Delimiter::detect(&sample);
        let width = usual_width(&sample, delimiter)
            .ok_or_else(|| anyhow!("no table found: it needs rows of at least two numbers"))?;
        let is_row = |line: &Line| {
            let cells = delimiter.split(line.text);
            let numbers = count_numbers(&cells);
            // Between spaces, a title such as "Woofer 3 at 1 m" has two numbers as well.
            let is_titled = delimiter == Delimiter::Spaces
                && numbers < cells.len()
                && (cells.len() != width || 2 * numbers <= width);
            !line.is_comment && numbers >= 2 && !is_titled
        };
        let first_row = lines
            .iter()
            .position(is_row)
            .ok_or_else(|| anyhow!("no table found: its rows hold more words than numbers"))?;
        let above = &lines[first_row.saturating_sub(100)..first_row];
        let header = Header::find(above, delimiter, width, columns);
        Ok(Self {
            delimiter,
            width,
            first_row,
            header,
        })
    }
}

impl Table {
    /// Which of `columns` the header names, without reading the rows. `None` if there is no such
    /// header.
    pub fn named_columns(text: &str, columns: &[Column]) -> Option<Vec<bool>> {
        let lines: Vec<Line> = cells::lines(text)
            .take(500)
            .filter(|line| line.text.len() <= MOST_LINE_BYTES)
            .collect();
        let header = Shape::find(&lines, columns).ok()?.header?;
        Some(
            columns
                .iter()
                .map(|column| header.headings.iter().any(|heading| heading.is(column)))
                .collect(),
        )
    }

    /// A table with no header is read as the first `unnamed` of `columns`, in their order.
    pub fn parse(text: &str, columns: &[Column], unnamed: usize) -> Result<Self> {
        let lines: Vec<Line> = cells::lines(text).take(MOST_ROWS + 1).collect();
        ensure!(
            lines.len() <= MOST_ROWS,
            "it has more than the limit of {MOST_ROWS} rows"
        );
        if let Some(line) = lines.iter().find(|line| line.text.len() > MOST_LINE_BYTES) {
            bail!(
                "line {}: it is longer than the limit of {MOST_LINE_BYTES} characters; a table \
                 has a row a line",
                line.number
            );
        }
        let Shape {
            delimiter,
            width,
            first_row,
            header,
        } = Shape::find(&lines, columns)?;
        let above = &lines[..first_row];
        let fields = match &header {
            Some(header) => columns
                .iter()
                .map(|column| find_field(header, column))
                .collect::<Result<Vec<_>>>()?,
            None => {
                let field = |cell: usize| Field {
                    cell,
                    label: format!("column {}", cell + 1),
                    factor: 1.0,
                };
                (0..columns.len())
                    .map(|cell| (cell < unnamed.min(width)).then(|| field(cell)))
                    .collect()
            }
        };
        let headings = header.iter().flat_map(|header| &header.headings);
        let unknown = headings.filter(|heading| {
            !heading.text.is_empty() && !columns.iter().any(|column| heading.is(column))
        });
        let mut table = Self {
            lines: Vec::new(),
            header_line: header.as_ref().map(|header| header.line),
            unknown_headings: unknown.map(|heading| heading.text.clone()).collect(),
            preamble: above
                .iter()
                .map(|line| line.text.to_lowercase() + "\n")
                .collect(),
            values: Vec::new(),
        };
        // A mistyped first row must be reported, not taken for a title.
        let is_mistyped = |line: &&Line| {
            let cells = delimiter.split(line.text);
            Some(line.number) > table.header_line
                && cells.len() == width
                && starts_like_a_number(&cells[0])
        };
        let start = first_row - above.iter().rev().take_while(is_mistyped).count();
        let width = header
            .as_ref()
            .map_or(width, |header| header.headings.len());
        table.read_rows(&lines[start..], delimiter, width, columns, &fields)?;
        Ok(table)
    }

    fn read_rows(
        &mut self,
        lines: &[Line],
        delimiter: Delimiter,
        width: usize,
        columns: &[Column],
        fields: &[Option<Field>],
    ) -> Result<()> {
        let mut readers: Vec<ColumnReader> =
            columns.iter().map(|_| ColumnReader::default()).collect();
        for line in lines.iter().filter(|line| !line.is_comment) {
            let cells = delimiter.split(line.text);
            if is_prose(&cells, width) {
                continue;
            }
            ensure!(
                cells.len() == width || cells.len() < width && delimiter != Delimiter::Spaces,
                "line {}: it has {} cells where the table has {width}: give each row the same \
                 columns, and if numbers have decimal commas, separate the columns with \
                 semicolons or tabs",
                line.number,
                cells.len()
            );
            self.lines.push(line.number);
            for ((reader, column), field) in readers.iter_mut().zip(columns).zip(fields) {
                if let Some(field) = field {
                    let cell = cells.get(field.cell).map_or("", |cell| cell);
                    reader
                        .push(cell, column.quantity, field)
                        .map_err(|fault| anyhow!("line {}: {fault}", line.number))?;
                }
            }
        }
        let file_marks = readers
            .iter()
            .fold(Marks::default(), |all, reader| all.or(reader.marks));
        for (reader, field) in readers.into_iter().zip(fields) {
            let values = if field.is_some() {
                reader.finish(file_marks, &self.lines)?
            } else {
                Values::Absent
            };
            self.values.push(values);
        }
        Ok(())
    }

    pub fn has(&self, column: usize) -> bool {
        !matches!(self.values[column], Values::Absent)
    }

    /// `None` if the cell is empty or the column absent.
    pub fn number(&self, column: usize, row: usize) -> Option<f64> {
        let Values::Numbers(numbers) = &self.values[column] else {
            return None;
        };
        Some(numbers[row]).filter(|number| !number.is_nan())
    }

    /// `name` is the column's, for the message if the cell is empty.
    pub fn required(&self, column: usize, row: usize, name: &str) -> Result<f64> {
        self.number(column, row).ok_or_else(|| {
            anyhow!(
                "line {}: it has no {name}: fill it in or remove the row",
                self.lines[row]
            )
        })
    }

    /// `None` if the cell is empty or the column absent.
    pub fn text(&self, column: usize, row: usize) -> Option<&str> {
        let Values::Texts(texts) = &self.values[column] else {
            return None;
        };
        Some(texts[row].as_str()).filter(|text| !text.is_empty())
    }

    /// Says which columns were passed over, since one may be a misspelt name.
    pub fn note_unknown_headings(&self, path: &std::path::Path) {
        if !self.unknown_headings.is_empty() {
            eprintln!(
                "note: {}: ignoring the columns {:?}; docs/formats.md lists the names",
                path.display(),
                self.unknown_headings
            );
        }
    }
}

fn starts_like_a_number(cell: &str) -> bool {
    cell.trim_start_matches('-')
        .starts_with(|letter: char| letter.is_ascii_digit())
        || cells::is_error_value(cell)
}

/// A repeated header, a heading between sections, or a footer.
fn is_prose(cells: &[std::borrow::Cow<str>], width: usize) -> bool {
    let numbers = cells
        .iter()
        .filter(|cell| starts_like_a_number(cell) || count_numbers(std::slice::from_ref(cell)) > 0)
        .count();
    let starts_with_word = cells
        .iter()
        .find(|cell| !cell.is_empty())
        .is_some_and(|cell| cell.starts_with(char::is_alphabetic));
    numbers == 0 || starts_with_word && numbers == 1 && cells.len() != width
}

fn usual_width(sample: &[&Line], delimiter: Delimiter) -> Option<usize> {
    let rows = sample
        .iter()
        .map(|line| delimiter.split(line.text))
        .filter(|cells| count_numbers(cells) >= 2);
    let widths: Vec<usize> = rows.map(|cells| cells.len()).collect();
    widths
        .iter()
        .copied()
        .max_by_key(|width| widths.iter().filter(|&other| other == width).count())
}

fn find_field(header: &Header, column: &Column) -> Result<Option<Field>> {
    let mut matches = header
        .headings
        .iter()
        .enumerate()
        .filter(|(_, heading)| heading.is(column));
    let Some((cell, heading)) = matches.next() else {
        return Ok(None);
    };
    if let Some((_, second)) = matches.next() {
        bail!(
            "line {}: the columns {:?} and {:?} hold the same thing: keep one of them",
            header.line,
            heading.text,
            second.text
        );
    }
    let factor = heading
        .unit
        .as_deref()
        .map_or(Some(1.0), |unit| column.quantity.factor(unit));
    let factor = factor.ok_or_else(|| {
        anyhow!(
            "line {}: the unit of {:?} is not usable: give it in {}",
            header.line,
            heading.text,
            column.quantity.units()
        )
    })?;
    Ok(Some(Field {
        cell,
        label: format!("{:?}", heading.text),
        factor,
    }))
}
