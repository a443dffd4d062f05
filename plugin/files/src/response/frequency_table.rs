//! Tables of level, and perhaps phase, against frequency.

use anyhow::{Result, bail, ensure};
use bsann_dsp::gain_db;

use super::measurement::Measurement;
use crate::{Column, Quantity, Table};

// Indices into `COLUMNS`. The last two are known only so that such files can be refused by name.
const FREQUENCY: usize = 0;
const LEVEL: usize = 1;
const PHASE: usize = 2;
const AMPLITUDE: usize = 3;
const REAL: usize = 4;
const IMAGINARY: usize = 5;
const IMPEDANCE: usize = 6;
const TIME: usize = 7;

/// Its unit says whether such a column is in decibels or linear.
#[rustfmt::skip]
const MAGNITUDE_NAMES: &[&str] = &[
    "mag*", "!imag", "ampl*", "level*", "pegel*", "spl*", "pressure*", "db", "dbfs", "dbv", "gain",
    "raw", "response", "frequencyresponse", "onaxis", "sensitivity", "abs", "modulus", "pa", "lin",
    "linear",
];

const COLUMNS: [Column; 8] = [
    Column::new(
        Quantity::Frequency,
        &["freq*", "fréq*", "frq", "f", "hz", "khz"],
    ),
    Column::new(Quantity::Level, MAGNITUDE_NAMES),
    Column::new(
        Quantity::Angle,
        &["phase*", "ph", "deg", "degrees", "angle"],
    ),
    Column::new(Quantity::Amplitude, MAGNITUDE_NAMES),
    Column::new(
        Quantity::Plain,
        &["real", "realpart", "realteil", "re", "reh", "hreal"],
    ),
    Column::new(Quantity::Plain, &["imag*", "im", "imh"]),
    Column::new(Quantity::Plain, &["imped*", "ohm", "ohms", "z", "ω"]),
    Column::new(
        Quantity::Time,
        &["time", "t", "s", "ms", "zeit", "sample", "samples"],
    ),
];
/// A table with no header holds frequency, level and phase.
const UNNAMED_COLUMNS: usize = 3;

/// Rows below this count as 0 Hz.
const LOWEST_HZ: f32 = 0.1;
const FIRST_CORNER_HZ: f32 = 10.0;
const SAME_FREQUENCY_RATIO: f32 = 1.000_001;
const EXPORT_LEVELS: &str = "export the driver's sound pressure level in dB against frequency";
const TIME_SAMPLES: &str = "it holds samples against time: export the impulse response as WAV";
/// No response ends below this, but seconds and milliseconds do.
const LEAST_TOP_HZ: f64 = 20.0;
/// Levels in decibels that all lie from 0 to this may well be linear.
const MOST_LINEAR_LOOKING: f32 = 2.0;

struct Row {
    hz: f32,
    db: f32,
    phase_deg: Option<f32>,
}

/// Which columns give the level.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Decibels,
    Linear,
    Complex,
}

/// `extension` is the file's, in lower case.
pub fn parse_frequency_table(text: &str, extension: &str) -> Result<Measurement> {
    // Two rows are a straight line, which nobody measured.
    parse_curve(text, extension, 2)
}

/// A table of up to `most_typed_rows` is taken to be typed, and not measured.
pub(super) fn parse_curve(
    text: &str,
    extension: &str,
    most_typed_rows: usize,
) -> Result<Measurement> {
    let mut table = Table::parse(text, &COLUMNS, UNNAMED_COLUMNS)?;
    let line = table.header_line.unwrap_or(table.lines[0]);
    ensure!(
        extension != "zma" && !holds_impedance(&table),
        "line {line}: it holds impedance, not level: {EXPORT_LEVELS}"
    );
    ensure!(!holds_time_samples(&table), "line {line}: {TIME_SAMPLES}");
    ensure!(
        table.has(FREQUENCY),
        "line {line}: no column is a frequency: name one `Frequency (Hz)`"
    );
    if form(&table).is_none() {
        let heading = other_level_heading(&table, line)?;
        let renamed = text.replacen(heading, "Level", 1);
        table = Table::parse(&renamed, &COLUMNS, UNNAMED_COLUMNS)?;
    }
    let form = form(&table).unwrap_or(Form::Decibels);

    let mut notes = Vec::new();
    let mut rows = read_rows(&table, form, &mut notes)?;
    settle_zero_hz(&mut rows, most_typed_rows);
    let rows = rising(rows);
    ensure!(
        rows.len() >= 2,
        "it has fewer than two frequencies: {EXPORT_LEVELS}"
    );
    ensure!(
        !levels_wrap_round(&rows),
        "line {line}: its second column wraps round like phase, not level: {EXPORT_LEVELS}"
    );
    let looks_linear = rows
        .iter()
        .all(|row| row.db > 0.0 && row.db <= MOST_LINEAR_LOOKING);
    if form == Form::Decibels && looks_linear && !table.preamble.contains("db") {
        notes.push(
            "its levels are read as dB: if they are linear, head them `Magnitude (linear)`"
                .to_owned(),
        );
    }
    let phase_deg = phase_deg(&rows);
    let with = if phase_deg.is_some() {
        "with"
    } else {
        "without"
    };
    let converted = match form {
        Form::Decibels => "",
        Form::Linear => ", from linear magnitudes with 1 as 0 dB",
        Form::Complex => ", from real and imaginary parts with 1 as 0 dB",
    };
    Ok(Measurement {
        reading: format!(
            "a frequency table of {} rows, {with} phase{converted}",
            rows.len()
        ),
        notes,
        hz: rows.iter().map(|row| row.hz).collect(),
        db: rows.iter().map(|row| row.db).collect(),
        phase_deg,
    })
}

fn form(table: &Table) -> Option<Form> {
    if table.has(LEVEL) {
        Some(Form::Decibels)
    } else if table.has(REAL) && table.has(IMAGINARY) {
        Some(Form::Complex)
    } else {
        table.has(AMPLITUDE).then_some(Form::Linear)
    }
}

/// By its headings, or by the text above it if it has none.
fn holds_impedance(table: &Table) -> bool {
    let preamble = &table.preamble;
    // An "8 ohm woofer" is no impedance curve.
    let is_unit_of_curve = |(start, _): (usize, &str)| {
        !preamble[..start]
            .trim_end_matches([' ', '-'])
            .ends_with(|letter: char| letter.is_ascii_digit())
    };
    let mentions_impedance =
        preamble.contains("imped") || preamble.match_indices("ohm").any(is_unit_of_curve);
    let mentions_level = ["db", "spl", "response"]
        .iter()
        .any(|word| preamble.contains(word));
    if table.header_line.is_none() {
        return mentions_impedance && !mentions_level;
    }
    let has_ohms = table.has(IMPEDANCE) || preamble.contains("ohm") || preamble.contains('ω');
    let heads_ohms =
        |heading: &String| heading.to_lowercase().contains("ohm") || heading.contains('Ω');
    let is_complex_in_ohms = form(table) == Some(Form::Complex) && has_ohms && mentions_impedance;
    let has_ohms_only = (table.has(IMPEDANCE) || table.unknown_headings.iter().any(heads_ohms))
        && form(table).is_none();
    has_ohms_only || is_complex_in_ohms
}

/// By its headings, or else by its numbers: a waveform has even steps, and swings about zero.
fn holds_time_samples(table: &Table) -> bool {
    if table.header_line.is_some() {
        return table.has(TIME) && !table.has(FREQUENCY);
    }
    let column = |column: usize| -> Vec<f64> {
        (0..table.lines.len())
            .filter_map(|row| table.number(column, row))
            .collect()
    };
    let [axis, values] = [FREQUENCY, LEVEL].map(column);
    let [first, second, ..] = axis[..] else {
        return false;
    };
    let has_even_steps = axis
        .array_windows()
        .all(|[a, b]| ((b - a) / (second - first) - 1.0).abs() < 0.3);
    let crossings = values.array_windows().filter(|[a, b]| a * b < 0.0).count();
    let is_small = values.iter().all(|value| value.abs() <= 1.0);
    let swings = crossings >= 2 && (crossings * 10 > values.len() || (is_small && first <= 0.0));
    (has_even_steps && axis.len() > 3 && (swings || first < 0.0))
        || axis.iter().all(|&value| value < LEAST_TOP_HZ)
}

/// Some programs head the level with the measurement's name, as in `Woofer 1 [dB]`. Some
/// makers of microphones head it `Data`.
fn other_level_heading(table: &Table, line: usize) -> Result<&str> {
    match &table.unknown_headings[..] {
        [heading] if heading.to_lowercase().contains("db") => Ok(heading),
        [heading] if heading.eq_ignore_ascii_case("data") => Ok(heading),
        [] if table.has(PHASE) => bail!("line {line}: it holds phase, not level: {EXPORT_LEVELS}"),
        _ => bail!("line {line}: no column is clearly the level: name one `Level (dB)`"),
    }
}

/// The level in dB and any phase in degrees. `None` for a gap.
fn value(table: &Table, form: Form, row: usize) -> Result<Option<(f64, Option<f64>)>> {
    let number = |column: usize| table.number(column, row);
    let (magnitude, phase_deg) = match form {
        Form::Decibels => return Ok(number(LEVEL).map(|db| (db, number(PHASE)))),
        Form::Linear => (number(AMPLITUDE), number(PHASE)),
        Form::Complex => {
            let parts = number(REAL).zip(number(IMAGINARY));
            parts
                .map(|(re, im)| (re.hypot(im), im.atan2(re).to_degrees()))
                .unzip()
        }
    };
    ensure!(
        magnitude.is_none_or(|magnitude| magnitude >= 0.0),
        "line {}: a linear magnitude cannot be negative: {EXPORT_LEVELS}",
        table.lines[row]
    );
    let audible = magnitude.filter(|&magnitude| magnitude > 0.0);
    Ok(audible.map(|magnitude| (gain_db(magnitude as f32).into(), phase_deg)))
}

fn read_rows(table: &Table, form: Form, notes: &mut Vec<String>) -> Result<Vec<Row>> {
    let with_phase = (0..table.lines.len()).filter(|&row| table.number(PHASE, row).is_some());
    let needs_phase = form != Form::Complex && 2 * with_phase.count() > table.lines.len();
    let mut rows = Vec::new();
    let mut skipped_lines = Vec::new();
    for (row, &line) in table.lines.iter().enumerate() {
        let value =
            value(table, form, row)?.filter(|(_, phase_deg)| phase_deg.is_some() || !needs_phase);
        let Some((hz, (db, phase_deg))) = table.number(FREQUENCY, row).zip(value) else {
            skipped_lines.push(line);
            continue;
        };
        let [hz, db] = [hz, db].map(|value| value as f32);
        ensure!(
            (0.0..1e6).contains(&hz),
            "line {line}: {hz} is not a frequency in Hz: check the order of the columns, or name \
             them"
        );
        ensure!(
            db.abs() <= 400.0,
            "line {line}: {db} is not a level in dB: {EXPORT_LEVELS}"
        );
        rows.push(Row {
            hz,
            db,
            phase_deg: phase_deg.map(|degrees| degrees as f32),
        });
    }
    if let [first, ..] = skipped_lines[..] {
        let count = skipped_lines.len();
        notes.push(format!(
            "skipped {count} of its rows for a missing value, first at line {first}"
        ));
    }
    Ok(rows)
}

/// 0 Hz has no place on a logarithmic axis. In a measurement that row says nothing, and is left
/// out. In a typed curve it is the first corner, and moves up to where responses start.
fn settle_zero_hz(rows: &mut Vec<Row>, most_typed_rows: usize) {
    let is_clear_of_it = |row: &Row| !(LOWEST_HZ..=FIRST_CORNER_HZ).contains(&row.hz);
    if rows.len() <= most_typed_rows && rows.iter().all(is_clear_of_it) {
        for row in rows.iter_mut() {
            row.hz = row.hz.max(FIRST_CORNER_HZ);
        }
    }
    rows.retain(|row| row.hz >= LOWEST_HZ);
}

/// Rows at one frequency, as a curve traced from a data sheet has them, give their mean level.
fn rising(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    let mut merged = Vec::new();
    let mut rest = &rows[..];
    // Each run is measured from its own top, so dense rows do not chain into one.
    while let Some(top) = rest.last() {
        let (lower, same) =
            rest.split_at(rest.partition_point(|row| row.hz * SAME_FREQUENCY_RATIO <= top.hz));
        let sum_db: f32 = same.iter().map(|row| row.db).sum();
        merged.push(Row {
            hz: top.hz,
            db: sum_db / same.len() as f32,
            phase_deg: same[0].phase_deg,
        });
        rest = lower;
    }
    merged.reverse();
    merged
}

/// A jump such as from 170 to -175 is that of an angle.
fn levels_wrap_round(rows: &[Row]) -> bool {
    rows.windows(2).any(|pair| {
        let changes_sign = pair[0].db * pair[1].db < 0.0;
        changes_sign && (pair[0].db - pair[1].db).abs() > 250.0
    })
}

/// Only if every row has one. A column of zeros is a placeholder.
fn phase_deg(rows: &[Row]) -> Option<Vec<f32>> {
    let all_deg: Option<Vec<f32>> = rows.iter().map(|row| row.phase_deg).collect();
    all_deg.filter(|all_deg| all_deg.iter().any(|&degrees| degrees != 0.0))
}
