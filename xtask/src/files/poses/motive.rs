//! The CSV that OptiTrack's Motive exports.
//!
//! Its first line has pairs of keys and values. Then several rows head each column: its type, its
//! name, Rotation or Position, and the axis. Those are folded into one header for the table reader.

use std::iter;

use anyhow::{Context, Result, bail, ensure};
use bsann_engine::Pose;
use bsann_files::{Column, Quantity, Table};
use bsann_tracking::optitrack_reading;
use glam::{Quat, Vec3};

use super::Rows;
use super::tracker_log::Log;

const FIRST_KEY: &str = "format version";
const MOST_HEADER_LINES: usize = 20;
/// The time, then for each of two bodies its position and its rotation.
#[rustfmt::skip]
static NAMES: [&str; 15] = [
    "time",
    "apositionx", "apositiony", "apositionz",
    "arotationx", "arotationy", "arotationz", "arotationw",
    "bpositionx", "bpositiony", "bpositionz",
    "brotationx", "brotationy", "brotationz", "brotationw",
];
const COLUMNS_PER_BODY: usize = 7;

pub fn recognises(text: &str) -> bool {
    delimiter(text).is_some()
}

/// A spreadsheet may have changed it from a comma.
fn delimiter(text: &str) -> Option<char> {
    text.lines()
        .take(MOST_HEADER_LINES)
        .find_map(delimiter_after_key)
}

fn delimiter_after_key(line: &str) -> Option<char> {
    let (key, rest) = line
        .trim_start()
        .trim_start_matches('"')
        .split_at_checked(FIRST_KEY.len())?;
    let next = rest.trim_start_matches(['"', ' ']).chars().next()?;
    (key.eq_ignore_ascii_case(FIRST_KEY) && ",;\t".contains(next)).then_some(next)
}

pub fn rows(text: &str, seats: [Pose; 2], notes: &mut Vec<String>) -> Result<Rows> {
    let delimiter = delimiter(text).unwrap_or(',');
    let cells = |line: &str| -> Vec<String> {
        line.split(delimiter)
            .map(|cell| cell.trim().trim_matches('"').to_lowercase())
            .collect()
    };
    let mut header: Vec<Vec<String>> = text.lines().take(MOST_HEADER_LINES).map(cells).collect();
    let last = header.iter().position(|row| row[0] == "frame");
    header.truncate(1 + last.context("it is from Motive, but has no header: export it with one")?);
    let (headings, bodies) = fold(&header)?;
    let setting = |key: &str| {
        let mut pairs = header.iter().flat_map(|row| row.array_windows());
        pairs
            .find(|[name, _]| name == key)
            .map(|[_, value]| value.as_str())
    };
    let metres_per_unit = match setting("length units") {
        Some("meters") | None => 1.0,
        Some("centimeters") => 0.01,
        Some("millimeters") => 0.001,
        Some(other) => bail!("its length units are {other:?}: export it in meters"),
    };
    let order = setting("rotation type").unwrap_or("quaternion");
    let is_euler = order.len() == 3 && ['x', 'y', 'z'].iter().all(|&axis| order.contains(axis));
    ensure!(
        is_euler || order == "quaternion",
        "its rotation type is {order:?}: export quaternions"
    );

    let folded = followed_columns(text, header.len(), &headings, delimiter);
    let columns: Vec<Column> = (0..NAMES.len())
        .map(|index| Column::new(Quantity::Plain, &NAMES[index..=index]))
        .collect();
    let table = Table::parse(&folded, &columns, 0)?;

    let mut log = Log::new(seats);
    for (row, &line) in table.lines.iter().enumerate() {
        let reading = |body: usize| {
            let number =
                |index: usize| Some(table.number(1 + COLUMNS_PER_BODY * body + index, row)? as f32);
            let position_m = Vec3::new(number(0)?, number(1)?, number(2)?) * metres_per_unit;
            let rotation = Vec3::new(number(3)?, number(4)?, number(5)?);
            let orientation = if is_euler {
                from_euler(order, rotation)
            } else {
                Quat::from_vec4(rotation.extend(number(6)?))
            };
            optitrack_reading(position_m, orientation).ok()
        };
        let readings: Vec<_> = (0..bodies.len().min(2)).map(reading).collect();
        log.push(line, table.required(0, row, "time")?, &readings);
    }
    let followed = (1..=2)
        .zip(&bodies)
        .map(|(number, name)| format!("{name:?} as listener {number}"));
    log.finish(
        &format!(
            "Motive's export, with {}",
            followed.collect::<Vec<_>>().join(" and ")
        ),
        notes,
    )
}

/// The table under `headings`, without the markers' columns, of which there may be thousands.
fn followed_columns(
    text: &str,
    header_lines: usize,
    headings: &[String],
    delimiter: char,
) -> String {
    let is_followed = |heading: &String| heading == "frame" || NAMES.contains(&heading.as_str());
    let width = headings
        .iter()
        .rposition(is_followed)
        .map_or(0, |last| last + 1);
    let heading_line = headings.join(&delimiter.to_string());
    // Empty lines keep the rows' numbers.
    let mut folded = "\n".repeat(header_lines - 1);
    for line in iter::once(&heading_line[..]).chain(text.lines().skip(header_lines)) {
        for (cell, heading) in split_outside_quotes(line, delimiter).zip(&headings[..width]) {
            if is_followed(heading) {
                folded += cell;
                folded.push(delimiter);
            }
        }
        folded.push('\n');
    }
    folded
}

/// A spreadsheet quotes a number that has a decimal comma.
fn split_outside_quotes(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    line.split(move |letter: char| {
        is_quoted ^= letter == '"';
        letter == delimiter && !is_quoted
    })
}

/// One heading for each column, and the rigid bodies' names.
fn fold(header: &[Vec<String>]) -> Result<(Vec<String>, Vec<String>)> {
    const NO_BODY: &str =
        "it is from Motive, but holds no rigid body: export it with Rigid Bodies on";
    let [.., properties, axes] = header else {
        bail!(NO_BODY)
    };
    let types_row = header
        .iter()
        .position(|row| row.iter().any(|cell| cell == "rigid body"))
        .context(NO_BODY)?;
    let cell = |row: &[String], column: usize| row.get(column).cloned().unwrap_or_default();
    let names = header.get(types_row + 1).context(NO_BODY)?;

    let mut headings = vec!["frame".to_owned(), "time".to_owned()];
    let mut bodies = Vec::new();
    for column in 2..axes.len().max(properties.len()) {
        let is_body = cell(&header[types_row], column) == "rigid body";
        let heading = cell(properties, column) + &cell(axes, column);
        if is_body && heading == "rotationx" {
            bodies.push(cell(names, column));
        }
        headings.push(match (is_body, bodies.len()) {
            (true, 1) => format!("a{heading}"),
            (true, 2) => format!("b{heading}"),
            _ => "other".to_owned(),
        });
    }
    ensure!(!bodies.is_empty(), NO_BODY);
    Ok((headings, bodies))
}

/// Motive turns about the body's own axes, in the `order` stated.
fn from_euler(order: &str, angles_deg: Vec3) -> Quat {
    let turn = |letter: u8| {
        let axis = usize::from(letter - b'x');
        Quat::from_axis_angle(Vec3::AXES[axis], angles_deg[axis].to_radians())
    };
    order.bytes().map(turn).product()
}
