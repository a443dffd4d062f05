//! The rig file: commented TOML, read and written.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use bsann_acoustics::{Area, Rooms};
use serde::{Deserialize, Serialize};
use toml::{Spanned, Value};

use super::draft::{Draft, Entry};
use crate::files::parse_versioned_toml;

const VERSION: i64 = 1;

/// Every key in the order written, with its comment.
const DRIVER_KEYS: [(&str, &str); 14] = [
    ("channel", ""),
    ("group", ""),
    ("position_m", ""),
    ("aim", "the direction of the axis"),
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
const AREA_KEYS: [(&str, &str); 7] = [
    ("x_m", "either head may be anywhere in this box"),
    ("y_m", ""),
    ("z_m", ""),
    ("yaw_deg", "the largest turn, either way"),
    ("tilt_deg", "the largest pitch and roll"),
    ("spacing_m", "the least distance between the heads"),
    ("seats_m", "x and y of each listener's usual place"),
];
const ROOM_KEYS: [(&str, &str); 7] = [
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RigFile {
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

pub fn parse(text: &str, default_name: &str) -> Result<Draft> {
    let file: RigFile = parse_versioned_toml(text, VERSION)?;
    let place = |entry: &Spanned<Entry>| {
        format!(
            "line {}",
            1 + text[..entry.span().start].matches('\n').count()
        )
    };
    for group in file.groups.values() {
        let Entry {
            channel,
            group: inner,
            position_m,
            ..
        } = group.get_ref();
        let is_general = channel.is_none() && inner.is_none() && position_m.is_none();
        ensure!(
            is_general,
            "{}: a group cannot have a channel, a group or a position: give those to its drivers",
            place(group)
        );
    }
    Ok(Draft {
        name: file.name.unwrap_or_else(|| default_name.to_owned()),
        drivers: file
            .drivers
            .into_iter()
            .map(|driver| (place(&driver), driver.into_inner()))
            .collect(),
        groups: file
            .groups
            .into_iter()
            .map(|(name, group)| (name, group.into_inner()))
            .collect(),
        area: file.area,
        rooms: file.rooms,
    })
}

pub fn write(draft: &Draft) -> Result<String> {
    let mut text = format!(
        "# A BSANN rig. Check it with `rig check`, and train it with `train --rig`. \
         docs/formats.md lists every key.\nversion = {VERSION}\nname = {}\n\n# The origin is the \
         array's centre at ear height. x is right, y forward and z up for a listener who faces \
         it.\n# A driver with no aim points between the seats. It may override any key of its \
         group, and may have the\n# trims gain_db, delay_ms and invert.\ndrivers = [\n",
        literal(&draft.name.as_str().into())
    );
    for (_, driver) in &draft.drivers {
        let pairs: Vec<String> = assignments(driver, &DRIVER_KEYS)?
            .into_iter()
            .map(|(pair, _)| pair)
            .collect();
        text += &format!("  {{ {} }},\n", pairs.join(", "));
    }
    text += "]\n";
    for (name, group) in &draft.groups {
        let is_bare = !name.is_empty()
            && name
                .chars()
                .all(|letter| letter.is_ascii_alphanumeric() || letter == '-');
        let key = if is_bare {
            name.clone()
        } else {
            literal(&name.as_str().into())
        };
        text += &section(&format!("groups.{key}"), group, &DRIVER_KEYS)?;
        if group.response.is_none() {
            text += "# response = \"driver.frd\"     # a measured impulse response or frequency table, relative to \
                     this file\n";
        }
    }
    Ok(text
        + &section("area", &draft.area, &AREA_KEYS)?
        + &section("rooms", &draft.rooms, &ROOM_KEYS)?)
}

fn section(title: &str, values: &impl Serialize, keys: &[(&str, &'static str)]) -> Result<String> {
    let line = |(pair, comment): (String, &str)| {
        if comment.is_empty() {
            pair + "\n"
        } else {
            format!("{pair:29} # {comment}\n")
        }
    };
    Ok(format!(
        "\n[{title}]\n{}",
        assignments(values, keys)?
            .into_iter()
            .map(line)
            .collect::<String>()
    ))
}

fn assignments(
    values: &impl Serialize,
    keys: &[(&str, &'static str)],
) -> Result<Vec<(String, &'static str)>> {
    let table = toml::Table::try_from(values)?;
    Ok(keys
        .iter()
        .filter_map(|&(key, comment)| {
            Some((format!("{key} = {}", literal(table.get(key)?)), comment))
        })
        .collect())
}

fn literal(value: &Value) -> String {
    match value {
        // The shortest digits of the single-precision value, and never -0.
        Value::Float(number) => (*number as f32 + 0.0).to_string(),
        Value::Array(items) => format!(
            "[{}]",
            items.iter().map(literal).collect::<Vec<_>>().join(", ")
        ),
        // JSON's escapes are all valid in TOML, and keep any name on one line.
        Value::String(text) => serde_json::Value::from(text.as_str())
            .to_string()
            .replace('\u{7f}', "\\u007f"),
        other => other.to_string(),
    }
}
