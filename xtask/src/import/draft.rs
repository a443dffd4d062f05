//! A rig as its user stated it, and the defaults that complete it.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bsann_acoustics::{Area, Driver, Response, Rig, Rooms, Trim};
use bsann_engine::OUTPUTS;
use glam::{Vec2, Vec3};
use serde::{Deserialize, Serialize};

use super::response::{DEFAULT_GATE_MS, Measurement};

/// Real drivers in one array differ by less than this; files on different scales differ by more.
const MOST_LEVEL_SPREAD_DB: f32 = 30.0;

/// What a driver or a group of drivers states. A driver's own value comes before its group's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub channel: Option<usize>,
    pub group: Option<String>,
    pub position_m: Option<[f32; 3]>,
    pub aim: Option<[f32; 3]>,
    pub radius_m: Option<f32>,
    pub band_hz: Option<[f32; 2]>,
    pub highpass_hz: Option<f32>,
    pub lowpass_hz: Option<f32>,
    pub response: Option<String>,
    pub response_offset_db: Option<f32>,
    pub gate_ms: Option<f32>,
    pub gain_db: Option<f32>,
    pub delay_ms: Option<f32>,
    pub invert: Option<bool>,
}

impl Entry {
    fn or(&self, group: &Self) -> Self {
        Self {
            channel: self.channel,
            group: self.group.clone(),
            position_m: self.position_m,
            aim: self.aim.or(group.aim),
            radius_m: self.radius_m.or(group.radius_m),
            band_hz: self.band_hz.or(group.band_hz),
            highpass_hz: self.highpass_hz.or(group.highpass_hz),
            lowpass_hz: self.lowpass_hz.or(group.lowpass_hz),
            response: self.response.clone().or(group.response.clone()),
            response_offset_db: self.response_offset_db.or(group.response_offset_db),
            gate_ms: self.gate_ms.or(group.gate_ms),
            gain_db: self.gain_db.or(group.gain_db),
            delay_ms: self.delay_ms.or(group.delay_ms),
            invert: self.invert.or(group.invert),
        }
    }

    /// The radius and band that a kind of driver usually has, beside the other `kinds` of its
    /// array.
    pub fn usual<'a>(kind: &str, mut kinds: impl Iterator<Item = &'a str>) -> Self {
        let is = |name: &str, word: &str| name.to_lowercase().contains(word);
        let is_mid = |name: &str| is(name, "mid") && !is(name, "woof") && !is(name, "bass");
        let [low_hz, high_hz] = if kinds.any(is_mid) {
            [500.0, 4000.0]
        } else {
            [2000.0; 2]
        };
        let (radius_m, band_hz) = match kind {
            _ if is(kind, "woof") || is(kind, "bass") => (0.05, [100.0, low_hz]),
            _ if is_mid(kind) => (0.025, [low_hz, high_hz]),
            _ if is(kind, "tweet") => (0.0125, [high_hz, 20_000.0]),
            _ => (0.025, [100.0, 20_000.0]),
        };
        Self {
            radius_m: Some(radius_m),
            band_hz: Some(band_hz),
            ..Self::default()
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub name: String,
    /// Each with its place in the user's file, such as "line 7".
    pub drivers: Vec<(String, Entry)>,
    pub groups: BTreeMap<String, Entry>,
    pub area: Area,
    pub rooms: Rooms,
}

impl Draft {
    /// Fills in defaults, reads response files relative to `folder`, and checks the result.
    pub fn resolve(&self, folder: &Path) -> Result<Rig> {
        let count = self.drivers.len();
        ensure!(
            (2..=OUTPUTS).contains(&count),
            "a rig needs 2 to {OUTPUTS} drivers, and this one has {count}"
        );
        let mut measurements = HashMap::new();
        let mut drivers: Vec<Driver> = Vec::new();
        for (index, (place, entry)) in self.drivers.iter().enumerate() {
            let driver = self
                .driver(index, entry, folder, &mut measurements)
                .with_context(|| place.clone())?;
            for (other, (other_place, _)) in drivers.iter().zip(&self.drivers) {
                ensure!(
                    other.channel != driver.channel,
                    "{place}: channel {} is also used at {other_place}: give each driver its own",
                    driver.channel
                );
                // A coaxial pair shares its place, but not its band.
                let is_twin = other.position_m.distance(driver.position_m) < 0.001
                    && other.band_hz == driver.band_hz;
                ensure!(
                    !is_twin,
                    "{place}: this driver is in the same place as the one at {other_place}: \
                     correct its position"
                );
            }
            drivers.push(driver);
        }
        level_measurements(&mut drivers)?;
        let rig = Rig {
            name: self.name.clone(),
            drivers,
            area: self.area,
            rooms: self.rooms,
        };
        rig.check().map_err(|fault| anyhow!(fault))?;
        Ok(rig)
    }

    fn driver(
        &self,
        index: usize,
        entry: &Entry,
        folder: &Path,
        measurements: &mut HashMap<(String, u32), Measurement>,
    ) -> Result<Driver> {
        let kind = entry.group.as_deref().unwrap_or("full-range");
        let entry = match (&entry.group, self.groups.get(kind)) {
            (_, Some(group)) => entry.or(group),
            (None, None) => entry.clone(),
            (Some(_), None) => {
                bail!(
                    "there is no [groups.{kind}]: add it, or use one of {:?}",
                    self.groups.keys().collect::<Vec<_>>()
                )
            }
        };
        let entry = entry.or(&Entry::usual(kind, self.groups.keys().map(String::as_str)));
        let position_m = Vec3::from(
            entry
                .position_m
                .context("the driver has no position: add position_m = [x, y, z]")?,
        );
        let between_seats_m = Vec2::from(self.area.seats_m[0])
            .midpoint(self.area.seats_m[1].into())
            .extend(0.0);
        let mut driver = Driver {
            channel: entry.channel.unwrap_or(index + 1),
            kind: kind.to_owned(),
            position_m,
            aim: entry.aim.map_or(
                (between_seats_m - position_m).normalize_or(Vec3::NEG_Y),
                |aim| Vec3::from(aim).normalize_or_zero(),
            ),
            radius_m: entry.radius_m.unwrap_or_default(),
            band_hz: entry.band_hz.unwrap_or_default(),
            response: Response::Rolloff {
                highpass_hz: entry.highpass_hz.unwrap_or(0.0),
                lowpass_hz: entry.lowpass_hz.unwrap_or(0.0),
            },
            trim: Trim {
                gain_db: entry.gain_db.unwrap_or(0.0),
                delay_ms: entry.delay_ms.unwrap_or(0.0),
                invert: entry.invert.unwrap_or(false),
            },
        };
        driver.check().map_err(|fault| anyhow!(fault))?;
        if let Some(name) = &entry.response {
            // A rig written on Windows should open anywhere.
            let (path, gate_ms) = (
                folder.join(name.replace('\\', "/")),
                entry.gate_ms.unwrap_or(DEFAULT_GATE_MS),
            );
            let measurement = match measurements.entry((name.clone(), gate_ms.to_bits())) {
                std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
                std::collections::hash_map::Entry::Vacant(new) => {
                    new.insert(Measurement::read(&path, gate_ms)?)
                }
            };
            let source = path.file_name().unwrap_or_default().to_string_lossy();
            let response = measurement.response(
                &source,
                driver.band_hz,
                entry.response_offset_db.unwrap_or(0.0),
            );
            driver.response = response.with_context(|| path.display().to_string())?;
        }
        Ok(driver)
    }
}

/// Shifts all measured responses by one amount, so that the least sensitive is at 0 dB and none
/// needs a boost for it.
fn level_measurements(drivers: &mut [Driver]) -> Result<()> {
    let measured = drivers
        .iter()
        .filter(|driver| matches!(driver.response, Response::Measured { .. }));
    let mut levels: Vec<(f32, usize)> = measured
        .map(|driver| {
            (
                20.0 * driver.response.usual_level(driver.band_hz).log10(),
                driver.channel,
            )
        })
        .collect();
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (Some(&(quietest_db, quietest)), Some(&(loudest_db, loudest))) =
        (levels.first(), levels.last())
    else {
        return Ok(());
    };
    ensure!(
        loudest_db - quietest_db <= MOST_LEVEL_SPREAD_DB,
        "the response of channel {loudest} is {:.0} dB above that of channel {quietest}, so the \
         files are not on one scale: set response_offset_db to bring them to their true relative \
         levels",
        loudest_db - quietest_db
    );
    for driver in drivers {
        if let Response::Measured { db, .. } = &mut driver.response {
            db.iter_mut().for_each(|db| *db -= quietest_db);
        }
    }
    Ok(())
}
