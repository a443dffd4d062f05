//! Reads one column's cells as values.

use anyhow::{Result, anyhow, bail, ensure};

use super::{Field, Values};
use crate::files::Quantity;
use crate::files::number::{self, Number};

/// The decimal marks that some cells clearly use.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    point: bool,
    comma: bool,
}

impl Marks {
    pub fn or(self, other: Self) -> Self {
        Self {
            point: self.point || other.point,
            comma: self.comma || other.comma,
        }
    }
}

#[derive(Default)]
pub struct ColumnReader {
    numbers: Vec<f64>,
    texts: Vec<String>,
    pub marks: Marks,
    has_hundreds: bool,
    /// The row, mark and unsigned size of each number like 1,234. `numbers` holds it as a fraction.
    ambiguous: Vec<(usize, char, f64)>,
}

impl ColumnReader {
    pub fn push(&mut self, cell: &str, quantity: Quantity, field: &Field) -> Result<()> {
        if quantity == Quantity::Text {
            self.texts.push(cell.to_owned());
            return Ok(());
        }
        if ["", "-", "na", "n/a", "#n/a", "null", "none"]
            .iter()
            .any(|blank| cell.eq_ignore_ascii_case(blank))
        {
            self.numbers.push(f64::NAN);
            return Ok(());
        }
        let (number, unit) = number::parse(cell)
            .ok_or_else(|| anyhow!("{cell:?} under {} is not a number: correct it", field.label))?;
        let factor = unit.map_or(Some(field.factor), |unit| quantity.factor(&unit));
        let factor = factor.ok_or_else(|| {
            anyhow!(
                "{cell:?} under {} has the wrong unit: use {}",
                field.label,
                quantity.units()
            )
        })?;
        let value = match number {
            Number::Clear {
                value,
                decimal_mark,
            } => {
                self.marks.point |= decimal_mark == Some('.');
                self.marks.comma |= decimal_mark == Some(',');
                self.has_hundreds |=
                    decimal_mark.is_none() && (100.0..1000.0).contains(&value.abs());
                value
            }
            Number::Ambiguous { fraction, mark } => {
                self.ambiguous
                    .push((self.numbers.len(), mark, fraction.abs()));
                fraction
            }
        };
        ensure!(
            (value * factor).abs() < 1e12,
            "{cell:?} under {} is too large: correct it",
            field.label
        );
        self.numbers.push(value * factor);
        Ok(())
    }

    /// Settles numbers like 1,234 by the decimal mark of the rest of the column, or failing that of
    /// the file.
    pub fn finish(mut self, file_marks: Marks, lines: &[usize]) -> Result<Values> {
        if !self.texts.is_empty() {
            return Ok(Values::Texts(self.texts));
        }
        let has_own_marks = self.marks.point || self.marks.comma;
        let marks = if has_own_marks {
            self.marks
        } else {
            file_marks
        };
        for (row, mark, size) in self.ambiguous {
            let is_decimal = match (marks.point, marks.comma) {
                (true, false) => mark == '.',
                (false, true) => mark == ',',
                // With nothing to go by, a point is a decimal point, unless the column reads 200,
                // 500, 1.000.
                (false, false) if mark == '.' && !self.has_hundreds => true,
                _ => {
                    let written = format!("{size:.3}").replace('.', &mark.to_string());
                    bail!(
                        "line {}: {written} could be {size} or {:.0}: save the table without \
                         thousands separators and with one kind of decimal mark",
                        lines[row],
                        size * 1000.0
                    )
                }
            };
            if !is_decimal {
                self.numbers[row] *= 1000.0;
            }
        }
        Ok(Values::Numbers(self.numbers))
    }
}
