//! Tables of level, and perhaps phase, against frequency.

use anyhow::{Result, bail, ensure};

use super::measurement::Measurement;
use crate::{Column, Quantity, Table};

// Indices into `COLUMNS`. The last two are known only so that such files can be refused by name.
const FREQUENCY: usize = 0;
const LEVEL: usize = 1;
const PHASE: usize = 2;
const IMPEDANCE: usize = 3;
const TIME: usize = 4;

const COLUMNS: [Column; 5] = [
    Column {
        names: &["freq*", "fréq*", "frq", "f", "hz", "khz"],
        quantity: Quantity::Frequency,
    },
    Column {
        names: &[
            "mag*",
            "ampl*",
            "level*",
            "pegel*",
            "spl*",
            "pressure*",
            "db",
            "dbfs",
            "dbv",
            "gain",
            "raw",
            "response",
            "onaxis",
            "sensitivity",
        ],
        quantity: Quantity::Level,
    },
    Column {
        names: &["phase*", "ph", "deg", "degrees", "angle"],
        quantity: Quantity::Angle,
    },
    Column {
        names: &["imped*", "ohm", "ohms", "z", "ω"],
        quantity: Quantity::Plain,
    },
    Column {
        names: &["time", "t", "s", "ms"],
        quantity: Quantity::Time,
    },
];
/// A table with no header holds frequency, level and phase.
const UNNAMED_COLUMNS: usize = 3;

/// Rows below this are left out, since 0 Hz has no place on a logarithmic axis.
const LOWEST_HZ: f32 = 0.1;
const SAME_FREQUENCY_RATIO: f32 = 1.000_001;
const EXPORT_LEVELS: &str = "export the driver's sound pressure level in dB against frequency";

struct Row {
    hz: f32,
    db: f32,
    phase_deg: Option<f32>,
}

/// `extension` is the file's, in lower case.
pub fn parse_frequency_table(text: &str, extension: &str) -> Result<Measurement> {
    let mut table = Table::parse(text, &COLUMNS, UNNAMED_COLUMNS)?;
    let line = table.header_line.unwrap_or(table.lines[0]);
    ensure!(
        extension != "zma" && !holds_impedance(&table),
        "line {line}: it holds impedance, not level: {EXPORT_LEVELS}"
    );
    ensure!(
        table.has(FREQUENCY) || !table.has(TIME),
        "line {line}: it holds samples against time: export the impulse response as WAV"
    );
    ensure!(
        table.has(FREQUENCY),
        "line {line}: no column is a frequency: name one `Frequency (Hz)`"
    );
    if !table.has(LEVEL) {
        let heading = other_level_heading(&table, line)?;
        let renamed = text.replacen(heading, "Level", 1);
        table = Table::parse(&renamed, &COLUMNS, UNNAMED_COLUMNS)?;
    }

    let rows = rising(read_rows(&table)?);
    ensure!(
        rows.len() >= 2,
        "it has fewer than two frequencies: {EXPORT_LEVELS}"
    );
    ensure!(
        !levels_wrap_round(&rows),
        "line {line}: its second column wraps round like phase, not level: {EXPORT_LEVELS}"
    );
    let phase_deg = phase_deg(&rows);
    let with = if phase_deg.is_some() {
        "with"
    } else {
        "without"
    };
    Ok(Measurement {
        reading: format!("a frequency table of {} rows, {with} phase", rows.len()),
        hz: rows.iter().map(|row| row.hz).collect(),
        db: rows.iter().map(|row| row.db).collect(),
        phase_deg,
    })
}

/// By its headings, or by the text above it if it has none.
fn holds_impedance(table: &Table) -> bool {
    let mentions = |words: [&str; 2]| words.iter().any(|word| table.preamble.contains(word));
    let by_preamble =
        table.header_line.is_none() && mentions(["imped", "ohm"]) && !mentions(["db", "spl"]);
    let is_in_ohms =
        |heading: &String| heading.to_lowercase().contains("ohm") || heading.contains('Ω');
    let has_ohms = table.has(IMPEDANCE) || table.unknown_headings.iter().any(is_in_ohms);
    by_preamble || (has_ohms && !table.has(LEVEL))
}

/// Some programs head the level with the measurement's name, as in `Woofer 1 [dB]`.
fn other_level_heading(table: &Table, line: usize) -> Result<&str> {
    match &table.unknown_headings[..] {
        [heading] if heading.to_lowercase().contains("db") => Ok(heading),
        [] if table.has(PHASE) => bail!("line {line}: it holds phase, not level: {EXPORT_LEVELS}"),
        _ => bail!("line {line}: no column is clearly the level: name one `Level (dB)`"),
    }
}

fn read_rows(table: &Table) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (row, line) in table.lines.iter().enumerate() {
        let hz = table.required(FREQUENCY, row, "frequency")? as f32;
        let db = table.required(LEVEL, row, "level")? as f32;
        let phase_deg = table.number(PHASE, row).map(|degrees| degrees as f32);
        ensure!(
            (0.0..1e6).contains(&hz),
            "line {line}: {hz} is not a frequency in Hz: check the order of the columns, or name \
             them"
        );
        ensure!(
            db.abs() <= 400.0,
            "line {line}: {db} is not a level in dB: {EXPORT_LEVELS}"
        );
        if hz >= LOWEST_HZ {
            rows.push(Row { hz, db, phase_deg });
        }
    }
    Ok(rows)
}

/// Rows at one frequency, as a curve traced from a data sheet has them, give their mean level.
fn rising(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    let merge = |same: &[Row]| {
        let sum_db: f32 = same.iter().map(|row| row.db).sum();
        Row {
            db: sum_db / same.len() as f32,
            ..same[0]
        }
    };
    rows.chunk_by(|a, b| b.hz < a.hz * SAME_FREQUENCY_RATIO)
        .map(merge)
        .collect()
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
