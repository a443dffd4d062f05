//! A rig as its user stated it, and the defaults that complete it.
//!
//! Each driver and each group has an `entry`, which may name measured `responses`. What neither
//! states follows from the driver's kind, by `kinds`. `positions` has the conventions for positions
//! that we work out.

pub mod entry;
pub mod kinds;
pub mod positions;
mod responses;

use std::collections::BTreeMap;
use std::path::{Path, absolute};

use anyhow::{Context, Error, Result, ensure};
use bsann_acoustics::{
    Area, Driver, OUTPUTS, Response, Rig, Rooms, SPEED_OF_SOUND_M_S, Seats, Trim,
    check_driver_count,
};
use glam::{Vec2, Vec3};

use entry::{Entry, FULL_RANGE};
use kinds::{GuessedBand, GuessedBands, Role};
use positions::{SURROUND_CENTRE_M, around, tidy};
use responses::{ResponseFiles, level_measurements};

/// Drivers that are closer than this are in the same position.
const SAME_POSITION_M: f32 = 0.001;

/// Only what the user stated. [`resolve`](Self::resolve) makes a rig of it.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    /// The name to show to users.
    pub name: String,
    /// In the order in which they were stated, subwoofers included.
    pub drivers: Vec<StatedDriver>,
    /// By kind: what all drivers of that kind have, unless they state otherwise.
    pub groups: BTreeMap<String, Entry>,
    /// Where the heads may be.
    pub area: Area,
    /// The rooms that the array may stand in.
    pub rooms: Rooms,
    /// Those that a reader has filled in itself.
    pub guessed_bands: GuessedBands,
    /// What the user should know of how the file was read.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct StatedDriver {
    /// Where it is in the user's file, such as "line 7". Errors start with this.
    pub label: String,
    pub entry: Entry,
}

impl Draft {
    /// With no drivers, and the usual area and rooms.
    pub fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    /// Errors about this driver will start with `label`.
    pub fn add_driver(&mut self, label: String, entry: Entry) {
        self.drivers.push(StatedDriver { label, entry });
    }

    pub(crate) fn driver_entries(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.drivers.iter_mut().map(|driver| &mut driver.entry)
    }

    /// Whether a reader filled them in, or resolving will.
    pub fn all_guessed_bands(&self) -> GuessedBands {
        let mut guessed = self.guessed_bands.clone();
        let kinds = self.kinds();
        for StatedDriver { entry, .. } in self.drivers.iter().take(OUTPUTS) {
            let kind = entry.group.as_deref().unwrap_or(FULL_RANGE);
            let entry = self.with_its_group(entry);
            let role = entry.role(kind, &kinds);
            if let (None, Some(band_hz)) = (entry.band_hz, Entry::usual(role, &kinds).band_hz) {
                guessed.insert(kind.to_owned(), GuessedBand { role, band_hz });
            }
        }
        guessed
    }

    fn kinds(&self) -> Vec<&str> {
        // Any more have no driver.
        self.groups
            .keys()
            .map(String::as_str)
            .take(4 * OUTPUTS)
            .collect()
    }

    fn with_its_group(&self, stated: &Entry) -> Entry {
        let kind = stated.group.as_deref().unwrap_or(FULL_RANGE);
        self.groups
            .get(kind)
            .map_or(stated.clone(), |group| stated.or(group))
    }

    /// Whether any entry has a key that rig files of version 1 lack.
    pub fn states_a_subwoofer(&self) -> bool {
        let of_drivers = self.drivers.iter().map(|driver| &driver.entry);
        let mut entries = of_drivers.chain(self.groups.values());
        entries.any(|entry| entry.subwoofer.is_some())
    }

    /// Seats one or two `listeners` about the middle of its present seats. Seats with boxes stay.
    pub fn seat(&mut self, listeners: usize) {
        let area = self.area;
        if listeners == area.listeners() {
            return;
        }
        self.area = match area.per_seat_m {
            Some(per_seat_m) if listeners == 1 => Area {
                seats_m: Seats::One([area.seats_m.as_slice()[0]]),
                ..area
            }
            .with_boxes(per_seat_m),
            _ => Area {
                is_tracked: area.is_tracked,
                ..around(self.between_seats_m().truncate().into(), listeners)
            },
        };
    }

    /// Keeps each driver's direction from the centre of a surrounding layout.
    pub fn move_to_radius(&mut self, radius_m: f32) {
        for entry in self.driver_entries() {
            if let Some(position_m) = &mut entry.position_m {
                let outward = (Vec3::from(*position_m) - SURROUND_CENTRE_M).normalize_or_zero();
                *position_m = tidy(SURROUND_CENTRE_M + outward * radius_m);
            }
        }
    }

    /// Spells out the channels that resolving would assign.
    pub fn state_channels(&mut self) {
        for (channel, entry) in (1..).zip(self.driver_entries()) {
            entry.channel.get_or_insert(channel);
        }
    }

    /// `folder` is the one that the responses' paths are relative to.
    pub fn make_responses_absolute(&mut self, folder: &Path) -> Result<()> {
        let of_drivers = self.drivers.iter_mut().map(|driver| &mut driver.entry);
        for entry in of_drivers.chain(self.groups.values_mut()) {
            if let Some(response) = &mut entry.response {
                let path = absolute(folder.join(&*response))?;
                *response = path.to_string_lossy().into_owned();
            }
        }
        Ok(())
    }

    /// Fills in defaults, reads response files relative to `folder`, and checks the result.
    pub fn resolve(&self, folder: &Path) -> Result<Rig> {
        self.resolve_with_notes(folder, &mut Vec::new())
    }

    /// Likewise, and adds to `notes` what the user should know of how those files were read.
    pub fn resolve_with_notes(&self, folder: &Path, notes: &mut Vec<String>) -> Result<Rig> {
        check_driver_count(self.drivers.len()).map_err(Error::msg)?;
        let mut responses = ResponseFiles::new(folder);
        let mut drivers: Vec<Driver> = Vec::new();
        for (index, stated) in self.drivers.iter().enumerate() {
            let driver = self
                .resolve_driver(index, &mut responses)
                .with_context(|| stated.label.clone())?;
            self.check_distinct(&driver, &stated.label, &drivers)?;
            drivers.push(driver);
        }
        notes.append(&mut responses.notes);
        level_measurements(&mut drivers)?;
        let mut rig = Rig {
            name: self.name.clone(),
            drivers: Vec::new(),
            subwoofers: Vec::new(),
            channel_names: BTreeMap::new(),
            area: self.area,
            rooms: self.rooms,
            speed_of_sound_m_s: SPEED_OF_SOUND_M_S,
        };
        let mut has_crossover = false;
        for (driver, stated) in drivers.into_iter().zip(&self.drivers) {
            let entry = self.with_its_group(&stated.entry);
            if let Some(name) = &entry.name {
                rig.channel_names.insert(driver.channel, name.clone());
            }
            if entry.role(&driver.kind, &self.kinds()) == Some(Role::Subwoofer) {
                has_crossover |= entry.band_hz.is_some();
                rig.subwoofers.push(driver);
            } else {
                rig.drivers.push(driver);
            }
        }
        if !has_crossover {
            raise_crossover(&mut rig);
        }
        rig.check().map_err(Error::msg)?;
        Ok(rig)
    }

    fn resolve_driver(&self, index: usize, responses: &mut ResponseFiles) -> Result<Driver> {
        let stated = &self.drivers[index].entry;
        let kind = stated.group.as_deref().unwrap_or(FULL_RANGE);
        let entry = self.with_defaults(stated, kind)?;
        let position_m = entry
            .position_m
            .context("the driver has no position: add position_m = [x, y, z]")?;
        let position_m = Vec3::from(position_m);
        let aim = match entry.aim {
            Some(aim) => Vec3::from(aim).normalize_or_zero(),
            None => (self.between_seats_m() - position_m).normalize_or(Vec3::NEG_Y),
        };
        let mut driver = Driver {
            channel: entry.channel.unwrap_or(index + 1),
            kind: kind.to_owned(),
            position_m,
            aim,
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
                output_delay_ms: 0.0,
            },
        };
        // Checked first, since reading a response relies on a sound band.
        driver.check().map_err(Error::msg)?;
        if let Some(name) = &entry.response {
            driver.response = responses.response(name, &entry, driver.band_hz)?;
        }
        Ok(driver)
    }

    /// A driver's own value comes before its group's, and that before the usual one for its kind.
    fn with_defaults(&self, stated: &Entry, kind: &str) -> Result<Entry> {
        let kinds = self.kinds();
        ensure!(
            stated.group.is_none() || self.groups.contains_key(kind),
            "there is no [groups.{kind}]: add it, or use one of {kinds:?}"
        );
        let entry = self.with_its_group(stated);
        Ok(entry.or(&Entry::usual(entry.role(kind, &kinds), &kinds)))
    }

    fn between_seats_m(&self) -> Vec3 {
        let [first_m, second_m] = self.area.seats().map(|seat| Vec2::new(seat.x_m, seat.y_m));
        first_m.midpoint(second_m).extend(0.0)
    }

    /// `earlier` holds the resolved drivers that are stated before this one.
    fn check_distinct(&self, driver: &Driver, label: &str, earlier: &[Driver]) -> Result<()> {
        for (other, stated) in earlier.iter().zip(&self.drivers) {
            let other_label = &stated.label;
            ensure!(
                other.channel != driver.channel,
                "{label}: channel {} is also used at {other_label}: give each driver its own",
                driver.channel
            );
            // A coaxial pair shares its position, but not its band.
            let is_at_same_position =
                other.position_m.distance(driver.position_m) < SAME_POSITION_M;
            ensure!(
                !is_at_same_position || other.band_hz != driver.band_hz,
                "{label}: this driver is in the same position as the one at {other_label}: correct \
                 its position"
            );
        }
        Ok(())
    }
}

/// To where the other drivers start, if that is above the usual crossover.
fn raise_crossover(rig: &mut Rig) {
    let bottom_hz = rig.range_hz()[0].min(Rig::CROSSOVERS_HZ[1]);
    for subwoofer in &mut rig.subwoofers {
        subwoofer.band_hz[1] = subwoofer.band_hz[1].max(bottom_hz);
    }
}
