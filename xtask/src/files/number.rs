//! Numbers as people write them: with a decimal point or comma, thousands separators, and perhaps a
//! unit.

use super::units::is_unit;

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

/// The number in `cell` and the unit after it, if the cell holds just that.
pub fn parse(cell: &str) -> Option<(Number, Option<String>)> {
    let end =
        cell.rfind(|letter: char| letter.is_ascii_digit() || letter == '.' || letter == ',')? + 1;
    let unit = Some(cell[end..].trim().to_lowercase()).filter(|unit| !unit.is_empty());
    if unit.as_deref().is_some_and(|unit| !is_unit(unit)) {
        return None;
    }
    // Spreadsheets mark text cells with an apostrophe.
    let digits = cell[..end].trim_start_matches('\'');
    let (sign, digits) = match digits.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, digits.strip_prefix('+').unwrap_or(digits)),
    };
    let number = match unsigned(digits)? {
        Number::Clear {
            value,
            decimal_mark,
        } => Number::Clear {
            value: sign * value,
            decimal_mark,
        },
        Number::Ambiguous { fraction, mark } => Number::Ambiguous {
            fraction: sign * fraction,
            mark,
        },
    };
    Some((number, unit))
}

/// A lone number, in which a single point or comma is the decimal mark.
pub fn parse_number(cell: &str) -> Option<f64> {
    match parse(cell)? {
        (
            Number::Clear { value, .. }
            | Number::Ambiguous {
                fraction: value, ..
            },
            None,
        ) => Some(value),
        _ => None,
    }
}

fn unsigned(text: &str) -> Option<Number> {
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let value = |whole: &str, fraction: &str| {
        let mut digits: String = whole.chars().filter(char::is_ascii_digit).collect();
        digits.extend([".", fraction, exponent]);
        digits.parse::<f64>().ok().filter(|value| value.is_finite())
    };
    let Some((at, mark)) = mantissa
        .char_indices()
        .rfind(|(_, letter)| !letter.is_ascii_digit())
    else {
        return Some(Number::Clear {
            value: value(mantissa, "")?,
            decimal_mark: None,
        });
    };
    let (whole, fraction) = (&mantissa[..at], &mantissa[at + mark.len_utf8()..]);
    let is_plain = whole.bytes().all(|byte| byte.is_ascii_digit());
    let could_group = exponent.is_empty() && is_grouped(mantissa, mark);
    match mark {
        '.' | ',' if is_plain && could_group => Some(Number::Ambiguous {
            fraction: value(whole, fraction)?,
            mark,
        }),
        _ if could_group => Some(Number::Clear {
            value: value(mantissa, "")?,
            decimal_mark: other_mark(mark),
        }),
        '.' | ','
            if is_plain
                || whole
                    .chars()
                    .any(|group| group != mark && is_grouped(whole, group)) =>
        {
            Some(Number::Clear {
                value: value(whole, fraction)?,
                decimal_mark: Some(mark),
            })
        }
        _ => None,
    }
}

fn other_mark(mark: char) -> Option<char> {
    [('.', ','), (',', '.')]
        .into_iter()
        .find(|pair| pair.0 == mark)
        .map(|pair| pair.1)
}

/// Whether `text` is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.split(separator);
    let are_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    [
        '.', ',', ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_',
    ]
    .contains(&separator)
        && text.contains(separator)
        && groups.next().is_some_and(|first| {
            (1..=3).contains(&first.len()) && are_digits(first) && !first.starts_with('0')
        })
        && groups.all(|group| group.len() == 3 && are_digits(group))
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
            assert!(
                matches!(parse(cell), Some((Number::Clear { value, .. }, _)) if value == expected),
                "{cell}"
            );
        }
        assert_eq!(
            parse("1,234"),
            Some((
                Number::Ambiguous {
                    fraction: 1.234,
                    mark: ','
                },
                None
            ))
        );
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
