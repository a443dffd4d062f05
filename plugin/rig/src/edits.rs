//! What the user can change in a rig by hand.

use std::mem;

use anyhow::{Error, Result};
use bsann_acoustics::{Driver, Rig, Seats};
use glam::{Vec2, Vec3};

/// A driver that points within a degree of the listening position is meant to point there.
const AIMED_COSINE: f32 = 0.999_85;

/// One change to a rig.
#[derive(Clone)]
#[allow(missing_docs, reason = "each field's name says what it is")]
pub enum Edit {
    /// A driver that pointed at the listening position still does.
    MoveDriver { channel: usize, position_m: Vec3 },
    /// The area keeps its margins around the seats. `listener` counts from 0.
    MoveSeat { listener: usize, position_m: Vec2 },
    /// For all drivers of `band`.
    SetBand { band: Band, hz: [f32; 2] },
    /// The driver takes its name along. One that is on the new channel gets the old one.
    SetChannel { channel: usize, new_channel: usize },
}

impl Edit {
    /// The changed rig, or why it could not be used.
    pub fn applied_to(&self, rig: &Rig) -> Result<Rig> {
        let mut rig = rig.clone();
        match *self {
            Self::MoveDriver {
                channel,
                position_m,
            } => move_driver(&mut rig, channel, position_m),
            Self::MoveSeat {
                listener,
                position_m,
            } => move_seat(&mut rig, listener, position_m),
            Self::SetBand { ref band, hz } => band.set(&mut rig, hz),
            Self::SetChannel {
                channel,
                new_channel,
            } => swap_channels(&mut rig, [channel, new_channel]),
        }
        rig.check().map_err(Error::msg)?;
        Ok(rig)
    }
}

/// The drivers of one kind that share a band.
#[derive(Clone, PartialEq)]
pub struct Band {
    /// The name of their group.
    pub kind: String,
    /// Its lower and upper edge.
    pub hz: [f32; 2],
    /// The top of its band is then the crossover.
    pub is_of_subwoofers: bool,
}

impl Band {
    /// Gives all of these drivers another band.
    fn set(&self, rig: &mut Rig, new_hz: [f32; 2]) {
        for driver in all_drivers(rig) {
            if driver.kind == self.kind && driver.band_hz == self.hz {
                driver.band_hz = new_hz;
            }
        }
        for subwoofer in rig.subwoofers.iter_mut().filter(|_| self.is_of_subwoofers) {
            subwoofer.band_hz[1] = new_hz[1];
        }
    }
}

/// Each once, in the order of the drivers.
pub fn bands(rig: &Rig) -> Vec<Band> {
    let mut bands = Vec::new();
    for (index, driver) in rig.all_drivers().enumerate() {
        let band = Band {
            kind: driver.kind.clone(),
            hz: driver.band_hz,
            is_of_subwoofers: index >= rig.drivers.len(),
        };
        if !bands.contains(&band) {
            bands.push(band);
        }
    }
    bands
}

fn swap_channels(rig: &mut Rig, [first, second]: [usize; 2]) {
    let swapped = |channel: usize| match channel {
        _ if channel == first => second,
        _ if channel == second => first,
        _ => channel,
    };
    for driver in all_drivers(rig) {
        driver.channel = swapped(driver.channel);
    }
    let names = mem::take(&mut rig.channel_names).into_iter();
    rig.channel_names = names
        .map(|(channel, name)| (swapped(channel), name))
        .collect();
}

fn move_driver(rig: &mut Rig, channel: usize, position_m: Vec3) {
    keeping_aims(rig, |rig| {
        if let Some(driver) = all_drivers(rig).find(|driver| driver.channel == channel) {
            driver.position_m = position_m;
        }
    });
}

fn move_seat(rig: &mut Rig, listener: usize, position_m: Vec2) {
    keeping_aims(rig, |rig| {
        let area = &mut rig.area;
        let before_m = corners_m(area.seats_m);
        match &mut area.seats_m {
            Seats::One([seat_m]) => *seat_m = position_m.into(),
            Seats::Two(seats_m) => seats_m[listener] = position_m.into(),
        }
        let after_m = corners_m(area.seats_m);
        for end in 0..2 {
            area.x_m[end] += after_m[end].x - before_m[end].x;
            area.y_m[end] += after_m[end].y - before_m[end].y;
        }
    });
}

fn all_drivers(rig: &mut Rig) -> impl Iterator<Item = &mut Driver> {
    rig.drivers.iter_mut().chain(&mut rig.subwoofers)
}

/// The lowest x and y of any seat, and the highest.
fn corners_m(seats_m: Seats) -> [Vec2; 2] {
    let seats_m = seats_m.as_slice();
    let [first_m, last_m] = [0, seats_m.len() - 1].map(|index| Vec2::from(seats_m[index]));
    [first_m.min(last_m), first_m.max(last_m)]
}

/// Drivers that pointed at the listening position do so after `change` too.
fn keeping_aims(rig: &mut Rig, change: impl FnOnce(&mut Rig)) {
    let towards_listeners = |rig: &Rig| -> Vec<Vec3> {
        let [low_m, high_m] = corners_m(rig.area.seats_m);
        let target_m = low_m.midpoint(high_m).extend(0.0);
        let aim = |driver: &Driver| (target_m - driver.position_m).normalize_or(driver.aim);
        rig.all_drivers().map(aim).collect()
    };
    let before = towards_listeners(rig);
    change(rig);
    let after = towards_listeners(rig);
    for ((driver, before), after) in all_drivers(rig).zip(before).zip(after) {
        if driver.aim.dot(before) > AIMED_COSINE {
            driver.aim = after;
        }
    }
}
