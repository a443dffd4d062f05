//! A table with a row for each loudspeaker. Only x and y are required.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::draft::{Draft, Entry};
use crate::files::{Column, Quantity, Table};

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const AIM: usize = 3;
const CHANNEL: usize = 6;
const KIND: usize = 7;
const RADIUS: usize = 8;
const DIAMETER: usize = 9;
const BAND_LOW: usize = 10;
const BAND_HIGH: usize = 11;
const HIGHPASS: usize = 12;
const LOWPASS: usize = 13;
const GAIN: usize = 14;
const DELAY: usize = 15;
const INVERT: usize = 16;
const POLARITY: usize = 17;
const RESPONSE: usize = 18;

const COLUMNS: [Column; 19] = [
    Column {
        names: &["x", "posx", "xpos", "positionx", "xposition"],
        quantity: Quantity::Length,
    },
    Column {
        names: &["y", "posy", "ypos", "positiony", "yposition"],
        quantity: Quantity::Length,
    },
    Column {
        names: &["z", "posz", "zpos", "positionz", "zposition"],
        quantity: Quantity::Length,
    },
    Column {
        names: &["aimx"],
        quantity: Quantity::Plain,
    },
    Column {
        names: &["aimy"],
        quantity: Quantity::Plain,
    },
    Column {
        names: &["aimz"],
        quantity: Quantity::Plain,
    },
    Column {
        names: &["channel", "ch", "chan", "output", "out"],
        quantity: Quantity::Plain,
    },
    Column {
        names: &["kind", "type", "group"],
        quantity: Quantity::Text,
    },
    Column {
        names: &["radius"],
        quantity: Quantity::Length,
    },
    Column {
        names: &["diameter"],
        quantity: Quantity::Length,
    },
    Column {
        names: &["bandlow"],
        quantity: Quantity::Frequency,
    },
    Column {
        names: &["bandhigh"],
        quantity: Quantity::Frequency,
    },
    Column {
        names: &["highpass"],
        quantity: Quantity::Frequency,
    },
    Column {
        names: &["lowpass"],
        quantity: Quantity::Frequency,
    },
    Column {
        names: &["gain", "trim"],
        quantity: Quantity::Level,
    },
    Column {
        names: &["delay"],
        quantity: Quantity::Delay,
    },
    Column {
        names: &["invert", "inverted"],
        quantity: Quantity::Text,
    },
    Column {
        names: &["polarity"],
        quantity: Quantity::Text,
    },
    Column {
        names: &["response"],
        quantity: Quantity::Text,
    },
];

pub fn recognises(text: &str) -> bool {
    Table::named_columns(text, &COLUMNS).is_some_and(|named| named[X] || named[Y])
}

pub fn parse(text: &str, name: &str, path: &Path) -> Result<Draft> {
    let table = Table::parse(text, &COLUMNS, 0)?;
    ensure!(
        table.has(X) && table.has(Y),
        "line {}: a speaker table needs a header that names at least the columns x and y, as in \
         `channel,x,y,z`",
        table.header_line.unwrap_or(table.lines[0])
    );
    let mut draft = Draft {
        name: name.to_owned(),
        ..Draft::default()
    };
    let kinds = || (0..table.lines.len()).filter_map(|row| table.text(KIND, row));
    for (row, line) in table.lines.iter().enumerate() {
        let entry = entry(&table, row, |kind| Entry::usual(kind, kinds()))?;
        // A row that only repeats another is the same driver, listed twice.
        if draft.drivers.iter().all(|(_, other)| *other != entry) {
            draft.drivers.push((format!("line {line}"), entry));
        }
        ensure!(
            draft.drivers.len() <= bsann_engine::OUTPUTS,
            "line {line}: this is driver 25, and a rig has at most 24"
        );
    }
    draft.drivers.sort_by_key(|(_, entry)| entry.channel);
    gather_groups(&mut draft);
    table.note_unknown_headings(path);
    Ok(draft)
}

fn entry(table: &Table, row: usize, usual: impl Fn(&str) -> Entry) -> Result<Entry> {
    let (line, number) = (table.lines[row], |column: usize| {
        table.number(column, row).map(|value| value as f32)
    });
    let position_m = [
        table.required(X, row, "x")? as f32,
        table.required(Y, row, "y")? as f32,
        number(Z).unwrap_or(0.0),
    ];
    ensure!(
        position_m.iter().all(|value| value.abs() <= 10.0),
        "line {line}: the driver is more than 10 m from the origin: put the unit in the header, \
         as in `x (mm)`"
    );
    let channel = table
        .has(CHANNEL)
        .then(|| table.required(CHANNEL, row, "channel"))
        .transpose()?;
    if let Some(channel) =
        channel.filter(|channel| channel.fract() != 0.0 || !(1.0..=24.0).contains(channel))
    {
        bail!("line {line}: the channel is {channel}: number the outputs from 1 to 24");
    }
    let kind = table.text(KIND, row).unwrap_or("full-range").to_lowercase();
    let usual = usual(&kind);
    let aim = [0, 1, 2].map(|axis| number(AIM + axis));
    Ok(Entry {
        channel: channel.map(|channel| channel as usize),
        group: Some(kind),
        position_m: Some(position_m),
        aim: (aim != [None; 3]).then(|| aim.map(Option::unwrap_or_default)),
        radius_m: number(RADIUS)
            .or(number(DIAMETER).map(|diameter| diameter / 2.0))
            .or(usual.radius_m),
        band_hz: usual.band_hz.map(|[low_hz, high_hz]| {
            [
                number(BAND_LOW).unwrap_or(low_hz),
                number(BAND_HIGH).unwrap_or(high_hz),
            ]
        }),
        highpass_hz: number(HIGHPASS),
        lowpass_hz: number(LOWPASS),
        response: table.text(RESPONSE, row).map(str::to_owned),
        gain_db: number(GAIN),
        delay_ms: number(DELAY),
        invert: is_inverted(table, row)?,
        ..Entry::default()
    })
}

fn is_inverted(table: &Table, row: usize) -> Result<Option<bool>> {
    let cell = |column: usize| table.text(column, row).map(str::to_lowercase);
    Ok(match (cell(INVERT).as_deref(), cell(POLARITY).as_deref()) {
        (None, None) => None,
        (Some("1" | "yes" | "y" | "true" | "x"), None)
        | (None, Some("-" | "-1" | "inverted" | "reversed" | "negative")) => Some(true),
        (Some("0" | "no" | "n" | "false"), None)
        | (None, Some("+" | "1" | "+1" | "normal" | "positive")) => Some(false),
        _ => bail!(
            "line {}: the polarity is not clear: use a column `invert` with yes or no, or \
             `polarity` with + or -",
            table.lines[row]
        ),
    })
}

/// Moves into each group what all of its drivers have in common.
fn gather_groups(draft: &mut Draft) {
    fn lift<T: PartialEq>(
        members: &mut [&mut Entry],
        field: fn(&mut Entry) -> &mut Option<T>,
    ) -> Option<T> {
        let (first, rest) = members.split_first_mut()?;
        rest.iter_mut()
            .all(|member| field(member) == field(first))
            .then(|| {
                rest.iter_mut().for_each(|member| *field(member) = None);
                field(first).take()
            })?
    }
    let kinds: std::collections::BTreeSet<String> = draft
        .drivers
        .iter()
        .filter_map(|(_, entry)| entry.group.clone())
        .collect();
    for kind in kinds {
        let entries = draft.drivers.iter_mut().map(|(_, entry)| entry);
        let members = &mut entries
            .filter(|entry| entry.group.as_ref() == Some(&kind))
            .collect::<Vec<_>>();
        let group = Entry {
            radius_m: lift(members, |entry| &mut entry.radius_m),
            band_hz: lift(members, |entry| &mut entry.band_hz),
            highpass_hz: lift(members, |entry| &mut entry.highpass_hz),
            lowpass_hz: lift(members, |entry| &mut entry.lowpass_hz),
            response: lift(members, |entry| &mut entry.response),
            ..Entry::default()
        };
        draft.groups.insert(kind, group);
    }
}
