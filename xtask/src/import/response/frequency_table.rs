//! Tables of level, and perhaps phase, against frequency.

use anyhow::{Result, bail, ensure};

use super::Measurement;
use crate::files::{Column, Quantity, Table};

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

const EXPORT_LEVELS: &str = "export the driver's sound pressure level in dB against frequency";

pub fn parse(text: &str, extension: &str) -> Result<Measurement> {
    let mut table = Table::parse(text, &COLUMNS, 3)?;
    let line = table.header_line.unwrap_or(table.lines[0]);
    let speaks_of = |words: &[&str]| words.iter().any(|word| table.preamble.contains(word));
    let in_ohms = table
        .unknown_headings
        .iter()
        .any(|heading| heading.to_lowercase().contains("ohm") || heading.contains('Ω'));
    let is_unnamed_impedance =
        table.header_line.is_none() && speaks_of(&["imped", "ohm"]) && !speaks_of(&["db", "spl"]);
    if extension == "zma"
        || is_unnamed_impedance
        || !table.has(LEVEL) && (table.has(IMPEDANCE) || in_ohms)
    {
        bail!("line {line}: it holds impedance, not level: {EXPORT_LEVELS}");
    }
    ensure!(
        table.has(FREQUENCY) || !table.has(TIME),
        "line {line}: it holds samples against time: export the impulse response as WAV"
    );
    ensure!(
        table.has(FREQUENCY),
        "line {line}: no column is a frequency: name one `Frequency (Hz)`"
    );
    if !table.has(LEVEL) {
        // Some programs head the level with the measurement's name.
        match &table.unknown_headings[..] {
            [] if table.has(PHASE) => {
                bail!("line {line}: it holds phase, not level: {EXPORT_LEVELS}")
            }
            [heading] if heading.to_lowercase().contains("db") => {
                table = Table::parse(&text.replacen(heading, "Level", 1), &COLUMNS, 3)?
            }
            _ => bail!("line {line}: no column is clearly the level: name one `Level (dB)`"),
        }
    }

    let mut rows: Vec<(f32, f32, Option<f32>)> = Vec::new();
    for (row, line) in table.lines.iter().enumerate() {
        let (hz, db) = (
            table.required(FREQUENCY, row, "frequency")? as f32,
            table.required(LEVEL, row, "level")? as f32,
        );
        ensure!(
            (0.0..1e6).contains(&hz),
            "line {line}: {hz} is not a frequency in Hz: check the order of the columns, or name \
             them"
        );
        ensure!(
            db.abs() <= 400.0,
            "line {line}: {db} is not a level in dB: {EXPORT_LEVELS}"
        );
        if hz >= 0.1 {
            rows.push((
                hz,
                db,
                table.number(PHASE, row).map(|degrees| degrees as f32),
            ));
        }
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Rows at one frequency, as a curve traced from a data sheet has them, give their mean level.
    let merge = |same: &[(f32, f32, Option<f32>)]| {
        (
            same[0].0,
            same.iter().map(|row| row.1).sum::<f32>() / same.len() as f32,
            same[0].2,
        )
    };
    let rows: Vec<_> = rows
        .chunk_by(|a, b| b.0 < a.0 * 1.000_001)
        .map(merge)
        .collect();
    ensure!(
        rows.len() >= 2,
        "it has fewer than two frequencies: {EXPORT_LEVELS}"
    );
    let wraps = rows
        .windows(2)
        .any(|pair| pair[0].1 * pair[1].1 < 0.0 && (pair[0].1 - pair[1].1).abs() > 250.0);
    ensure!(
        !wraps,
        "line {line}: its second column wraps round like phase, not level: {EXPORT_LEVELS}"
    );

    // A column of zeros is a placeholder.
    let phase_deg = rows
        .iter()
        .map(|row| row.2)
        .collect::<Option<Vec<f32>>>()
        .filter(|all| all.iter().any(|&degrees| degrees != 0.0));
    Ok(Measurement {
        reading: format!(
            "a frequency table of {} rows, {} phase",
            rows.len(),
            if phase_deg.is_some() {
                "with"
            } else {
                "without"
            }
        ),
        hz: rows.iter().map(|row| row.0).collect(),
        db: rows.iter().map(|row| row.1).collect(),
        phase_deg,
    })
}
