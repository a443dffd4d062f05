//! A table with a row for each loudspeaker. Only x and y are required, or an azimuth.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail, ensure};
use bsann_acoustics::{OUTPUTS, Rig};
use bsann_files::{Column, Quantity, Table, is_pose_table};

use crate::draft::Draft;
use crate::draft::entry::{Entry, FULL_RANGE};
use crate::draft::kinds::{GuessedBand, Role, are_channels, is_channel_name};
use crate::draft::positions::{UNIT_RADIUS_NOTE, surrounding_m};

// Indices into `COLUMNS`.
const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const AIM_XYZ: [usize; 3] = [3, 4, 5];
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
const AZIMUTH: usize = 19;
const ELEVATION: usize = 20;
const DISTANCE: usize = 21;
const LABEL: usize = 22;

/// No cone is larger, so in a table of directions a larger `radius` is the distance.
const LARGEST_CONE_M: f64 = 0.3;

const COLUMNS: [Column; 23] = [
    Column::new(
        Quantity::Length,
        &["x", "posx", "xpos", "positionx", "xposition"],
    ),
    Column::new(
        Quantity::Length,
        &["y", "posy", "ypos", "positiony", "yposition"],
    ),
    Column::new(
        Quantity::Length,
        &["z", "posz", "zpos", "positionz", "zposition"],
    ),
    Column::new(Quantity::Plain, &["aimx"]),
    Column::new(Quantity::Plain, &["aimy"]),
    Column::new(Quantity::Plain, &["aimz"]),
    Column::new(Quantity::Plain, &["channel", "ch", "chan", "output", "out"]),
    Column::new(Quantity::Text, &["kind", "type", "group"]),
    Column::new(Quantity::Length, &["radius"]),
    Column::new(Quantity::Length, &["diameter"]),
    Column::new(Quantity::Frequency, &["bandlow"]),
    Column::new(Quantity::Frequency, &["bandhigh"]),
    Column::new(Quantity::Frequency, &["highpass"]),
    Column::new(Quantity::Frequency, &["lowpass"]),
    Column::new(Quantity::Level, &["gain", "trim"]),
    Column::new(Quantity::Delay, &["delay"]),
    Column::new(Quantity::Text, &["invert", "inverted"]),
    Column::new(Quantity::Text, &["polarity"]),
    Column::new(Quantity::Text, &["response"]),
    Column::new(Quantity::Angle, &["azimuth", "azimut", "azim", "azi", "az"]),
    Column::new(Quantity::Angle, &["elevation", "elev", "ele", "el"]),
    Column::new(Quantity::Length, &["distance", "dist", "r"]),
    Column::new(Quantity::Text, &["speaker", "loudspeaker"]),
];

/// Whether `text` has a header that names positions.
pub fn is_speaker_table(text: &str) -> bool {
    Table::named_columns(text, &COLUMNS).is_some_and(|named| named[X] || named[Y] || named[AZIMUTH])
}

pub fn parse(text: &str, name: &str) -> Result<Draft> {
    ensure!(
        !is_pose_table(text),
        "it holds poses over time, not loudspeakers: give it to `render --poses`"
    );
    let table = Table::parse(text, &COLUMNS, 0)?;
    ensure!(
        (table.has(X) && table.has(Y)) || table.has(AZIMUTH),
        "line {}: a speaker table needs a header that names at least the columns x and y, as in \
         `channel,x,y,z`, or an azimuth",
        table.header_line.unwrap_or(table.lines[0])
    );
    table.refuse_gaps()?;
    let mut kinds = BTreeSet::new();
    for kind in (0..table.lines.len()).filter_map(|row| table.text(KIND, row)) {
        // Any more are refused below.
        if kinds.len() <= OUTPUTS {
            kinds.insert(kind);
        }
    }
    let kinds: Vec<&str> = kinds.into_iter().collect();

    let is_known_layout = kinds.len() == table.lines.len() && are_channels(&kinds);
    let labelled_channels = labelled_channels(&table);

    let mut draft = Draft::named(name);
    let mut usual_by_kind = BTreeMap::new();
    for (row, line) in table.lines.iter().enumerate() {
        let kind = table.text(KIND, row).unwrap_or(FULL_RANGE);
        let may_be_subwoofer = may_be_subwoofer(&table, row);
        let (role, usual) = usual_by_kind
            .entry((kind, may_be_subwoofer))
            .or_insert_with(|| {
                let role = match Role::among(kind, &kinds) {
                    Some(Role::Subwoofer) if !may_be_subwoofer => Some(Role::Woofer),
                    _ if is_known_layout && is_channel_name(kind) => Some(Role::Loudspeaker),
                    role => role,
                };
                (role, Entry::usual(role, &kinds))
            });
        let mut entry = entry(&table, row, kind, usual)?;
        entry.channel = entry.channel.or(labelled_channels.get(row).copied());
        entry.name = channel_name(&table, row, is_known_layout.then_some(kind));
        // A row that only repeats another is the same driver, listed twice.
        if draft.drivers.iter().any(|other| other.entry == entry) {
            continue;
        }
        ensure!(
            draft.drivers.len() < OUTPUTS,
            "line {line}: this is driver 25, and a rig has at most 24"
        );
        if let (None, Some(band_hz)) = (table.number(BAND_LOW, row), entry.band_hz) {
            let guess = GuessedBand {
                role: *role,
                band_hz,
            };
            draft.guessed_bands.insert(kind.to_lowercase(), guess);
        }
        draft.add_driver(format!("line {line}"), entry);
    }
    draft.drivers.sort_by_key(|driver| driver.entry.channel);
    gather_groups(&mut draft);
    draft.notes.extend(position_notes(&table));
    if table.has(LABEL) && !table.has(CHANNEL) && labelled_channels.is_empty() {
        let note = "not every row has a number from 1 to 24 under `speaker`, so the channels count \
                    from 1 in the order of the rows";
        draft.notes.push(note.to_owned());
    }
    draft.notes.extend(table.unknown_headings_note());
    Ok(draft)
}

/// `[row]`: the channels under `speaker`, or nothing unless every row has one there.
fn labelled_channels(table: &Table) -> Vec<usize> {
    let channel = |row: usize| {
        let number = table.text(LABEL, row)?.parse().ok();
        number.filter(|number| (1..=OUTPUTS).contains(number))
    };
    let channels: Option<Vec<usize>> = (0..table.lines.len()).map(channel).collect();
    channels.unwrap_or_default()
}

/// What stands under `speaker`, unless that is a number, or else the `kind` of a known layout.
fn channel_name(table: &Table, row: usize, kind: Option<&str>) -> Option<String> {
    let label = table
        .text(LABEL, row)
        .filter(|label| label.parse::<f64>().is_err());
    let letters = label
        .or(kind)?
        .chars()
        .filter(|letter| !letter.is_control());
    let name: String = letters.take(Rig::LONGEST_CHANNEL_NAME).collect();
    Some(name).filter(|name| !name.is_empty())
}

/// Whether its band, as far as it is stated, ends where a subwoofer's can.
fn may_be_subwoofer(table: &Table, row: usize) -> bool {
    let [lowest_hz, highest_hz] = Rig::CROSSOVERS_HZ.map(f64::from);
    match table.number(BAND_HIGH, row) {
        Some(high_hz) => high_hz <= highest_hz,
        None => table
            .number(BAND_LOW, row)
            .is_none_or(|low_hz| low_hz <= lowest_hz),
    }
}

fn has_directions(table: &Table) -> bool {
    !(table.has(X) && table.has(Y))
}

/// In a table of directions.
fn distance_m(table: &Table, row: usize) -> Option<f64> {
    let radius_m = table
        .number(RADIUS, row)
        .filter(|&radius_m| radius_m > LARGEST_CONE_M);
    table.number(DISTANCE, row).or(radius_m)
}

fn position_notes(table: &Table) -> Vec<String> {
    if !has_directions(table) {
        let has_both = [AZIMUTH, ELEVATION, DISTANCE]
            .into_iter()
            .any(|column| table.has(column));
        return Vec::from_iter(
            has_both.then(|| {
                "it has x and y, so azimuth, elevation and distance are ignored".to_owned()
            }),
        );
    }
    let mut notes =
        vec!["azimuths are read as anticlockwise from the front, so 30 is to the left".to_owned()];
    if (0..table.lines.len())
        .all(|row| distance_m(table, row).is_none_or(|distance_m| distance_m == 1.0))
    {
        notes.push(UNIT_RADIUS_NOTE.to_owned());
    }
    notes
}

/// `usual` is for its `kind`.
fn entry(table: &Table, row: usize, kind: &str, usual: &Entry) -> Result<Entry> {
    let position_m = position_m(table, row)?;
    let channel = channel(table, row)?;
    let invert = is_inverted(table, row)?;

    let number = |column: usize| table.number(column, row).map(|value| value as f32);
    let aim = AIM_XYZ.map(number);
    let has_aim = aim.iter().any(Option::is_some);
    let is_distance =
        has_directions(table) && !table.has(DISTANCE) && distance_m(table, row).is_some();
    let cone_radius_m = number(RADIUS).filter(|_| !is_distance);
    let half_diameter_m = number(DIAMETER).map(|diameter_m| diameter_m / 2.0);
    let band_hz = usual.band_hz.map(|[usual_low_hz, usual_high_hz]| {
        let low_hz = number(BAND_LOW).unwrap_or(usual_low_hz);
        let high_hz = number(BAND_HIGH).unwrap_or(usual_high_hz);
        [low_hz, high_hz]
    });
    // The crossover then follows from the other drivers.
    let is_open = usual.subwoofer.is_some() && [BAND_LOW, BAND_HIGH].map(number) == [None; 2];
    Ok(Entry {
        channel,
        group: Some(kind.to_lowercase()),
        position_m: Some(position_m),
        aim: has_aim.then(|| aim.map(Option::unwrap_or_default)),
        radius_m: cone_radius_m.or(half_diameter_m).or(usual.radius_m),
        band_hz: band_hz.filter(|_| !is_open),
        subwoofer: usual.subwoofer,
        highpass_hz: number(HIGHPASS),
        lowpass_hz: number(LOWPASS),
        response: table.text(RESPONSE, row).map(str::to_owned),
        gain_db: number(GAIN),
        delay_ms: number(DELAY),
        invert,
        ..Entry::default()
    })
}

fn position_m(table: &Table, row: usize) -> Result<[f32; 3]> {
    let position_m = if has_directions(table) {
        let azimuth_deg = table.required(AZIMUTH, row, "azimuth")?;
        let elevation_deg = table.number(ELEVATION, row).unwrap_or(0.0);
        let distance_m = match distance_m(table, row) {
            None if table.has(DISTANCE) => table.required(DISTANCE, row, "distance")?,
            stated_m => stated_m.unwrap_or(1.0),
        };
        ensure!(
            distance_m > 0.0 && elevation_deg.abs() <= 90.0,
            "line {}: give a distance above 0, and an elevation from -90 to 90 degrees",
            table.lines[row]
        );
        surrounding_m(azimuth_deg as f32, elevation_deg as f32, distance_m as f32)
    } else {
        let x_m = table.required(X, row, "x")?;
        let y_m = table.required(Y, row, "y")?;
        let z_m = table.number(Z, row).unwrap_or(0.0);
        [x_m, y_m, z_m].map(|value| value as f32)
    };
    ensure!(
        position_m.iter().all(|value| value.abs() <= 10.0),
        "line {}: the driver is more than 10 m from the origin: put the unit in the header, as in \
         `x (mm)`",
        table.lines[row]
    );
    Ok(position_m)
}

/// If the table has the column, every row must fill it.
fn channel(table: &Table, row: usize) -> Result<Option<usize>> {
    if !table.has(CHANNEL) {
        return Ok(None);
    }
    let channel = table.required(CHANNEL, row, "channel")?;
    ensure!(
        channel.fract() == 0.0 && (1.0..=24.0).contains(&channel),
        "line {}: the channel is {channel}: number the outputs from 1 to 24",
        table.lines[row]
    );
    Ok(Some(channel as usize))
}

/// The two columns have their own words, since 1 means yes in one and positive in the other.
fn is_inverted(table: &Table, row: usize) -> Result<Option<bool>> {
    let invert = table.text(INVERT, row).map(str::to_lowercase);
    let polarity = table.text(POLARITY, row).map(str::to_lowercase);
    match (invert.as_deref(), polarity.as_deref()) {
        (None, None) => Ok(None),
        (Some("1" | "yes" | "y" | "true" | "x"), None) => Ok(Some(true)),
        (Some("0" | "no" | "n" | "false"), None) => Ok(Some(false)),
        (None, Some("-" | "-1" | "inverted" | "reversed" | "negative")) => Ok(Some(true)),
        (None, Some("+" | "1" | "+1" | "normal" | "positive")) => Ok(Some(false)),
        _ => bail!(
            "line {}: the polarity is not clear: use a column `invert` with yes or no, or \
             `polarity` with + or -",
            table.lines[row]
        ),
    }
}

/// Moves into each group what all of its drivers have in common.
fn gather_groups(draft: &mut Draft) {
    let kinds: BTreeSet<String> = draft
        .driver_entries()
        .filter_map(|entry| entry.group.clone())
        .collect();
    for kind in kinds {
        let mut members: Vec<&mut Entry> = draft
            .driver_entries()
            .filter(|entry| entry.group.as_ref() == Some(&kind))
            .collect();
        let group = Entry {
            radius_m: take_shared(&mut members, |entry| &mut entry.radius_m),
            band_hz: take_shared(&mut members, |entry| &mut entry.band_hz),
            highpass_hz: take_shared(&mut members, |entry| &mut entry.highpass_hz),
            lowpass_hz: take_shared(&mut members, |entry| &mut entry.lowpass_hz),
            subwoofer: take_shared(&mut members, |entry| &mut entry.subwoofer),
            response: take_shared(&mut members, |entry| &mut entry.response),
            ..Entry::default()
        };
        draft.groups.insert(kind, group);
    }
}

/// If all `members` have the same value in `field`, clears it in each and returns the value.
fn take_shared<T: PartialEq>(
    members: &mut [&mut Entry],
    field: fn(&mut Entry) -> &mut Option<T>,
) -> Option<T> {
    let (first, others) = members.split_first_mut()?;
    let is_shared = others.iter_mut().all(|other| field(other) == field(first));
    if !is_shared {
        return None;
    }
    for other in others {
        *field(other) = None;
    }
    field(first).take()
}
