//! Reads one column's cells as values.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};

use super::column::Field;
use crate::number::{self, Number};
use crate::units::Quantity;

/// The ways to write that a cell has no number.
const BLANKS: [&str; 7] = ["", "-", "na", "n/a", "#n/a", "null", "none"];
/// What programs print for a value that they could not compute, without its sign.
const GAPS: [&str; 11] = [
    "nan", "nan(ind)", "inf", "infinity", "∞", "1.#inf", "1.#ind", "1.#qnan", "*", "?", "--",
];
/// In standard units.
const LARGEST_NUMBER: f64 = 1e12;

/// One wanted column, as `[row]`.
pub enum Values {
    Absent,
    /// NaN is an empty cell.
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

/// The decimal marks that some cells clearly use.
#[derive(Clone, Copy, Default)]
pub struct DecimalMarks {
    point: bool,
    comma: bool,
}

impl DecimalMarks {
    pub fn or(self, other: Self) -> Self {
        Self {
            point: self.point || other.point,
            comma: self.comma || other.comma,
        }
    }
}

/// A number like 1,234, which is held as a fraction until the whole column has been read.
struct AmbiguousCell {
    row: usize,
    mark: char,
    /// As written: without its sign, and in the file's unit.
    fraction: f64,
}

pub struct ColumnReader {
    quantity: Quantity,
    field: Field,
    numbers: Vec<f64>,
    texts: Vec<String>,
    pub marks: DecimalMarks,
    /// The first row with one of `GAPS`, which reads as an empty cell.
    pub first_gap: Option<usize>,
    /// Whether some cell is a whole number of three digits.
    has_hundreds: bool,
    ambiguous: Vec<AmbiguousCell>,
}

impl ColumnReader {
    pub fn new(quantity: Quantity, field: Field) -> Self {
        Self {
            quantity,
            field,
            numbers: Vec::new(),
            texts: Vec::new(),
            marks: DecimalMarks::default(),
            first_gap: None,
            has_hundreds: false,
            ambiguous: Vec::new(),
        }
    }

    /// Takes this column's cell from the next row.
    pub fn push(&mut self, row: &[Cow<str>]) -> Result<()> {
        let cell = row.get(self.field.cell).map_or("", |cell| cell);
        if self.quantity == Quantity::Text {
            self.texts.push(cell.to_owned());
        } else if BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank)) {
            self.numbers.push(f64::NAN);
        } else if is_gap(cell) {
            self.first_gap.get_or_insert(self.numbers.len());
            self.numbers.push(f64::NAN);
        } else {
            self.push_number(cell)?;
        }
        Ok(())
    }

    fn push_number(&mut self, cell: &str) -> Result<()> {
        let label = &self.field.label;
        let Some((number, unit)) = number::parse(cell) else {
            bail!("{cell:?} under {label} is not a number: correct it");
        };
        // A cell's own unit overrides the heading's.
        let factor = match unit {
            Some(unit) => self.quantity.factor(&unit),
            None => Some(self.field.factor),
        };
        let Some(factor) = factor else {
            let units = self.quantity.units();
            bail!("{cell:?} under {label} has the wrong unit: use {units}");
        };
        let value = number.value() * factor;
        if let Some(clock_unit) = timestamp_unit(value).filter(|_| self.quantity == Quantity::Time)
        {
            bail!(
                "{cell:?} under {label} is a timestamp in {clock_unit} since 1970: give the time \
                 in seconds from the start of the audio"
            );
        }
        ensure!(
            value.abs() < LARGEST_NUMBER,
            "{cell:?} under {label} is too large: correct it"
        );
        self.note_style(number);
        self.numbers.push(value);
        Ok(())
    }

    /// Records what the next row's number shows of its writer's marks, or that it is in doubt.
    fn note_style(&mut self, number: Number) {
        match number {
            Number::Clear {
                value,
                decimal_mark,
            } => match decimal_mark {
                Some(mark) => {
                    self.marks.point |= mark == '.';
                    self.marks.comma |= mark == ',';
                }
                None => self.has_hundreds |= (100.0..1000.0).contains(&value.abs()),
            },
            Number::Ambiguous { fraction, mark } => self.ambiguous.push(AmbiguousCell {
                row: self.numbers.len(),
                mark,
                fraction: fraction.abs(),
            }),
        }
    }

    /// Settles numbers like 1,234 by the decimal mark of the rest of the column, or failing that of
    /// the file. `lines` holds each row's line, for messages.
    pub fn finish(mut self, file_marks: DecimalMarks, lines: &[usize]) -> Result<Values> {
        if !self.texts.is_empty() {
            return Ok(Values::Texts(self.texts));
        }
        let has_own_marks = self.marks.point || self.marks.comma;
        let marks = if has_own_marks {
            self.marks
        } else {
            file_marks
        };
        for cell in self.ambiguous {
            let is_decimal = match (marks.point, marks.comma) {
                (true, false) => cell.mark == '.',
                (false, true) => cell.mark == ',',
                // With nothing to go by, a point is a decimal point, unless the column reads 200,
                // 500, 1.000.
                (false, false) if cell.mark == '.' && !self.has_hundreds => true,
                _ => bail!("line {}: {}", lines[cell.row], cell.explain()),
            };
            if !is_decimal {
                self.numbers[cell.row] *= 1000.0;
            }
        }
        Ok(Values::Numbers(self.numbers))
    }
}

/// A blank or a gap.
pub fn stands_for_no_number(cell: &str) -> bool {
    is_gap(cell) || BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

fn is_gap(cell: &str) -> bool {
    // The digits that Windows pads them with are dropped.
    let unsigned = cell
        .strip_prefix(['-', '+', '−'])
        .unwrap_or(cell)
        .trim_end_matches('0');
    GAPS.iter()
        .any(|gap| unsigned.eq_ignore_ascii_case(gap) || cell == *gap)
}

impl AmbiguousCell {
    fn explain(&self) -> String {
        let fraction = self.fraction;
        let whole = fraction * 1000.0;
        let written = format!("{fraction:.3}").replace('.', &self.mark.to_string());
        format!(
            "{written} could be {fraction} or {whole:.0}: save the table without thousands \
             separators and with one kind of decimal mark"
        )
    }
}

/// The unit in which `value` is a date from 2001 to 2286, if it is too large to be any other time.
fn timestamp_unit(value: f64) -> Option<&'static str> {
    let units = [
        (1e3, "milliseconds"),
        (1e6, "microseconds"),
        (1e9, "nanoseconds"),
    ];
    let is_date = |&(per_second, _): &(f64, &str)| (1e9..1e10).contains(&(value / per_second));
    units.into_iter().find(is_date).map(|(_, name)| name)
}
