//! Numbers as people write them: with a decimal point or comma, thousands separators, and perhaps a
//! unit.

use super::units::{Quantity, is_cell_unit};

const DECIMAL_MARKS: [char; 2] = ['.', ','];
/// The four spaces are the plain, no-break, narrow no-break and thin ones.
const THOUSANDS_SEPARATORS: [char; 9] = [
    '.', ',', ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_',
];
/// The hyphen, the minus sign and the en dash.
const MINUS_SIGNS: [char; 3] = ['-', '−', '–'];

/// What one cell can mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    /// `decimal_mark` is the mark that this cell shows its writer to use, if it shows one.
    Clear {
        value: f64,
        decimal_mark: Option<char>,
    },
    /// Such as 1,234: `fraction` if `mark` is the decimal mark, and a thousand times that if it
    /// groups digits.
    Ambiguous { fraction: f64, mark: char },
}

impl Number {
    /// The value, taking an ambiguous mark for the decimal one.
    pub fn value(self) -> f64 {
        match self {
            Self::Clear { value, .. } => value,
            Self::Ambiguous { fraction, .. } => fraction,
        }
    }

    fn negated(mut self) -> Self {
        match &mut self {
            Self::Clear { value, .. } => *value = -*value,
            Self::Ambiguous { fraction, .. } => *fraction = -*fraction,
        }
        self
    }
}

/// The number in `cell` and the unit after it, in lower case, if the cell holds just that.
pub fn parse(cell: &str) -> Option<(Number, Option<String>)> {
    let can_end_number = |letter: char| letter.is_ascii_digit() || DECIMAL_MARKS.contains(&letter);
    let (number, suffix) = cell.split_at(cell.rfind(can_end_number)? + 1);
    let suffix = suffix.trim().to_lowercase();
    let unit = if suffix.is_empty() {
        None
    } else if is_cell_unit(&suffix) {
        Some(suffix)
    } else {
        return None;
    };
    // Spreadsheets mark text cells with an apostrophe.
    let number = parse_signed(number.trim_start_matches('\''))?;
    Some((number, unit))
}

/// A lone number, in which a single point or comma is the decimal mark.
pub fn parse_number(cell: &str) -> Option<f64> {
    let (number, unit) = parse(cell)?;
    unit.is_none().then_some(number.value())
}

/// As [`parse_number`], but with any of the quantity's units after it.
pub fn parse_quantity(text: &str, quantity: Quantity) -> Option<f64> {
    let (number, unit) = parse(text.trim())?;
    let factor = match unit {
        Some(_) if quantity == Quantity::Plain => return None,
        Some(unit) => quantity.factor(&unit)?,
        None => 1.0,
    };
    Some(number.value() * factor)
}

fn parse_signed(text: &str) -> Option<Number> {
    match text.strip_prefix(MINUS_SIGNS) {
        Some(unsigned) => parse_unsigned(unsigned).map(Number::negated),
        None => parse_unsigned(text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Goes by the last mark among the digits, which either is the decimal one or separates thousands.
fn parse_unsigned(text: &str) -> Option<Number> {
    let exponent_start = text.find(['e', 'E']).unwrap_or(text.len());
    let (mantissa, exponent) = text.split_at(exponent_start);
    let Some(mark) = mantissa.chars().rfind(|letter| !letter.is_ascii_digit()) else {
        return Some(Number::Clear {
            value: value_of(mantissa, "", exponent)?,
            decimal_mark: None,
        });
    };
    let (whole, fraction) = mantissa.rsplit_once(mark)?;
    let is_grouped_by_another = |separator: char| separator != mark && is_grouped(whole, separator);
    let can_be_decimal = DECIMAL_MARKS.contains(&mark)
        && (is_digits(whole) || whole.chars().any(is_grouped_by_another));
    let can_separate_thousands = exponent.is_empty() && is_grouped(mantissa, mark);
    match (can_be_decimal, can_separate_thousands) {
        (true, true) => Some(Number::Ambiguous {
            fraction: value_of(whole, fraction, exponent)?,
            mark,
        }),
        (true, false) => Some(Number::Clear {
            value: value_of(whole, fraction, exponent)?,
            decimal_mark: Some(mark),
        }),
        (false, true) => Some(Number::Clear {
            value: value_of(mantissa, "", exponent)?,
            decimal_mark: decimal_mark_implied_by(mark),
        }),
        (false, false) => None,
    }
}

/// `whole` may hold thousands separators. `exponent` is empty or starts with its letter.
fn value_of(whole: &str, fraction: &str, exponent: &str) -> Option<f64> {
    let mut plain: String = whole.chars().filter(char::is_ascii_digit).collect();
    plain.extend([".", fraction, exponent]);
    plain.parse::<f64>().ok().filter(|value| value.is_finite())
}

fn decimal_mark_implied_by(thousands_separator: char) -> Option<char> {
    match thousands_separator {
        '.' => Some(','),
        ',' => Some('.'),
        _ => None,
    }
}

/// Whether `text` is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    if !THOUSANDS_SEPARATORS.contains(&separator) {
        return false;
    }
    let Some((first, rest)) = text.split_once(separator) else {
        return false;
    };
    let starts_well = (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
    let is_full_group = |group: &str| group.len() == 3 && is_digits(group);
    starts_well && rest.split(separator).all(is_full_group)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_ways_of_writing_a_number() {
        for (cell, expected) in [
            ("12", 12.0),
            ("-0,525", -0.525),
            ("−1.5", -1.5),
            ("+.5", 0.5),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1 234,5", 1234.5),
            ("20'000", 20_000.0),
            ("1.234.567", 1_234_567.0),
            ("1,500E-3", 0.0015),
            ("85.5 dB", 85.5),
        ] {
            let (number, _) = parse(cell).expect(cell);
            assert!(matches!(number, Number::Clear { .. }), "{cell}");
            assert_eq!(number.value(), expected, "{cell}");
        }
        let ambiguous = Number::Ambiguous {
            fraction: 1.234,
            mark: ',',
        };
        assert_eq!(parse("1,234"), Some((ambiguous, None)));
    }

    #[test]
    fn refuses_what_is_not_one() {
        for cell in [
            "",
            "-",
            ".",
            "nan",
            "inf",
            "1e999",
            "1O0",
            "x1",
            "1.2.3",
            "1,2,3",
            "12 34",
            "2024-01-02",
            "--1",
            "3 drivers",
        ] {
            assert_eq!(parse(cell), None, "{cell}");
        }
    }
}
