//! The rig file: commented TOML, read and written.

use std::collections::BTreeMap;

use anyhow::{Error, Result, ensure};
use bsann_acoustics::{Area, Rooms, check_driver_count};
use bsann_files::parse_versioned_toml;
use serde::{Deserialize, Serialize};
use toml::{Spanned, Table, Value};

use crate::draft::Draft;
use crate::draft::entry::Entry;

/// The newest. A file gets the oldest version that has its keys, so that earlier releases read what
/// they can.
const VERSION: i64 = 3;
const SUBWOOFER_VERSION: i64 = 2;
const FIRST_VERSION: i64 = 1;

/// A key, and the comment that is written after it.
type Key = (&'static str, &'static str);

// Every key, in the order written.
const DRIVER_KEYS: [Key; 16] = [
    ("channel", ""),
    ("name", ""),
    ("group", ""),
    ("position_m", ""),
    ("aim", "the direction of the axis"),
    (
        "subwoofer",
        "unsteered; the top of its band is the crossover",
    ),
    ("radius_m", "of the cone or dome"),
    ("band_hz", "where the driver may be used"),
    (
        "highpass_hz",
        "its own roll-offs, second order; a measured response replaces them",
    ),
    ("lowpass_hz", ""),
    ("response", "a measurement, relative to this file"),
    ("response_offset_db", ""),
    ("gate_ms", ""),
    ("gain_db", "trims of the feed"),
    ("delay_ms", ""),
    ("invert", ""),
];
const AREA_KEYS: [Key; 9] = [
    (
        "per_seat",
        "each head has its own box, and x_m, y_m and z_m count from its seat",
    ),
    (
        "tracked",
        "with no tracker, one set of filters serves all of each box",
    ),
    ("x_m", "a head may be anywhere in this box"),
    ("y_m", ""),
    ("z_m", ""),
    ("yaw_deg", "the largest turn, either way"),
    ("tilt_deg", "the largest pitch and roll"),
    ("spacing_m", "the least distance between the heads"),
    (
        "seats_m",
        "x and y of each listener's usual position; one for one listener",
    ),
];
const ROOM_KEYS: [Key; 7] = [
    (
        "width_m",
        "training draws rooms from these ranges; narrow them if you know yours",
    ),
    ("depth_m", ""),
    ("height_m", ""),
    ("rt60_s", ""),
    ("ear_height_m", "from the floor to the origin"),
    (
        "front_wall_m",
        "from the origin to the wall behind the array",
    ),
    (
        "off_centre_m",
        "from the middle of the room's width to the origin",
    ),
];

const FILE_COMMENT: &str = "\
    # A BSANN rig. Check it with `rig check`, and train it with `train --rig`. \
    docs/formats.md lists every key.";
const DRIVERS_COMMENT: &str = "\
    # The origin is the array's centre at ear height. \
    x is right, y forward and z up for a listener who faces it.\n\
    # A driver with no aim points between the seats. \
    It may override any key of its group, and may have the\n\
    # trims gain_db, delay_ms and invert.";
const RESPONSE_EXAMPLE: &str = "\
    # response = \"driver.frd\"     \
    # a measured impulse response or frequency table, relative to this file\n";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RigFile {
    /// Already checked, and here only so that it is not an unknown field.
    #[serde(rename = "version")]
    _version: i64,
    name: Option<String>,
    drivers: Vec<Spanned<Entry>>,
    #[serde(default)]
    groups: BTreeMap<String, Spanned<Entry>>,
    #[serde(default)]
    area: Area,
    #[serde(default)]
    rooms: Rooms,
}

/// `default_name` is for a file that states none.
pub fn parse(text: &str, default_name: &str) -> Result<Draft> {
    let file: RigFile = parse_versioned_toml(text, VERSION)?;
    let mut draft = Draft::named(file.name.as_deref().unwrap_or(default_name));
    draft.area = file.area;
    draft.rooms = file.rooms;
    for (name, group) in file.groups {
        let entry = group.get_ref();
        ensure!(
            entry.channel.is_none()
                && entry.name.is_none()
                && entry.group.is_none()
                && entry.position_m.is_none(),
            "{}: a group cannot have a channel, a name, a group or a position: give those to its \
             drivers",
            line_label(text, &group)
        );
        draft.groups.insert(name, group.into_inner());
    }
    check_driver_count(file.drivers.len()).map_err(Error::msg)?;
    for driver in file.drivers {
        let label = line_label(text, &driver);
        draft.add_driver(label, driver.into_inner());
    }
    Ok(draft)
}

fn line_label(text: &str, entry: &Spanned<Entry>) -> String {
    let lines_before = text[..entry.span().start].matches('\n').count();
    format!("line {}", lines_before + 1)
}

/// By hand, since the `toml` crate writes no comments.
pub fn write(draft: &Draft) -> Result<String> {
    let name = quoted(&draft.name);
    let has_names = draft
        .drivers
        .iter()
        .any(|driver| driver.entry.name.is_some());
    let version = if has_names {
        VERSION
    } else if draft.states_a_subwoofer() {
        SUBWOOFER_VERSION
    } else {
        FIRST_VERSION
    };
    let mut text = format!(
        "{FILE_COMMENT}\n\
         version = {version}\n\
         name = {name}\n\
         \n\
         {DRIVERS_COMMENT}\n\
         drivers = [\n"
    );
    for driver in &draft.drivers {
        text += &format!("  {},\n", inline_table(&driver.entry)?);
    }
    text += "]\n";
    for (name, group) in &draft.groups {
        let title = format!("groups.{}", as_key(name));
        text += &section(&title, group, &DRIVER_KEYS)?;
        if group.response.is_none() {
            text += RESPONSE_EXAMPLE;
        }
    }
    text += &section("area", &draft.area, &AREA_KEYS)?;
    text += &section("rooms", &draft.rooms, &ROOM_KEYS)?;
    Ok(text)
}

fn inline_table(entry: &Entry) -> Result<String> {
    let table = Table::try_from(entry)?;
    let assignments: Vec<String> = DRIVER_KEYS
        .iter()
        .filter_map(|(key, _)| assignment(&table, key))
        .collect();
    Ok(format!("{{ {} }}", assignments.join(", ")))
}

fn section(title: &str, values: &impl Serialize, keys: &[Key]) -> Result<String> {
    let table = Table::try_from(values)?;
    let mut text = format!("\n[{title}]\n");
    for (key, comment) in keys {
        let Some(assignment) = assignment(&table, key) else {
            continue;
        };
        if comment.is_empty() {
            text += &format!("{assignment}\n");
        } else {
            text += &format!("{assignment:29} # {comment}\n");
        }
    }
    Ok(text)
}

/// `None` if the key has no value.
fn assignment(table: &Table, key: &str) -> Option<String> {
    let value = table.get(key)?;
    Some(format!("{key} = {}", literal(value)))
}

fn literal(value: &Value) -> String {
    match value {
        // The shortest digits of the single-precision value. Adding 0 turns -0 into 0.
        Value::Float(number) => (*number as f32 + 0.0).to_string(),
        Value::Array(items) => {
            let items: Vec<String> = items.iter().map(literal).collect();
            format!("[{}]", items.join(", "))
        }
        Value::String(text) => quoted(text),
        other => other.to_string(),
    }
}

fn as_key(name: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '-';
    if !name.is_empty() && name.chars().all(is_plain) {
        name.to_owned()
    } else {
        quoted(name)
    }
}

/// JSON's escapes are all valid in TOML, and keep any name on one line. Only TOML forbids DEL.
fn quoted(text: &str) -> String {
    let json = serde_json::Value::from(text).to_string();
    json.replace('\u{7f}', "\\u007f")
}
