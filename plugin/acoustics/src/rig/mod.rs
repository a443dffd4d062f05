//! A loudspeaker array, where people listen to it, and the rooms it may stand in.

mod area;
mod driver;
mod playback;
mod response;

use std::collections::BTreeMap;

use bsann_dsp::{extent, mean};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use crate::{SPEED_OF_SOUND_M_S, TOP_HZ, check_driver_count, within};

pub use area::{Area, Rooms, Seats};
pub use driver::{Driver, Trim};
pub use response::{Response, butterworth};

/// A rig with every default filled in and every file read, as a model holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rig {
    /// The name to show to users.
    pub name: String,
    /// Those that are steered: 2 to 24, each on a channel of its own.
    pub drivers: Vec<Driver>,
    /// They play every programme's bass, unsteered. The top of their band is the crossover.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub subwoofers: Vec<Driver>,
    /// By channel: what a known layout or the user calls it, such as "L" or "LFE".
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub channel_names: BTreeMap<usize, String>,
    /// Where the heads may be.
    pub area: Area,
    /// The rooms that the array may stand in.
    pub rooms: Rooms,
    /// As a calibration found it. Files leave the usual value out.
    #[serde(default = "usual_speed_m_s", skip_serializing_if = "is_usual_speed")]
    pub speed_of_sound_m_s: f32,
}

fn usual_speed_m_s() -> f32 {
    SPEED_OF_SOUND_M_S
}

fn is_usual_speed(speed_m_s: &f32) -> bool {
    *speed_m_s == SPEED_OF_SOUND_M_S
}

impl Rig {
    /// Where a subwoofer may cross over. Any higher, it would be heard where it stands.
    pub const CROSSOVERS_HZ: [f32; 2] = [50.0, 200.0];

    /// The most characters in a channel's name.
    pub const LONGEST_CHANNEL_NAME: usize = 16;

    /// The channel's number, and its name if it has one, as in "3 (C)".
    pub fn channel_label(&self, channel: usize) -> String {
        match self.channel_names.get(&channel) {
            Some(name) => format!("{channel} ({name})"),
            None => channel.to_string(),
        }
    }

    /// The steered drivers, and then the subwoofers.
    pub fn all_drivers(&self) -> impl Iterator<Item = &Driver> + Clone {
        self.drivers.iter().chain(&self.subwoofers)
    }

    /// The one at `index` among [`all_drivers`](Self::all_drivers).
    pub fn driver(&self, index: usize) -> &Driver {
        match index.checked_sub(self.drivers.len()) {
            Some(subwoofer) => &self.subwoofers[subwoofer],
            None => &self.drivers[index],
        }
    }

    /// The corners of the box that holds the drivers and the area.
    pub fn corners_m(&self) -> [Vec3; 2] {
        let [mut low_m, mut high_m] = self.area.corners_m();
        for driver in self.all_drivers() {
            low_m = low_m.min(driver.position_m);
            high_m = high_m.max(driver.position_m);
        }
        [low_m, high_m]
    }

    /// The driver on `channel`, if there is one.
    pub fn on_channel(&self, channel: usize) -> Option<&Driver> {
        self.all_drivers().find(|driver| driver.channel == channel)
    }

    /// The highest channel in use.
    pub fn output_count(&self) -> usize {
        let channels = self.all_drivers().map(|driver| driver.channel);
        channels.max().unwrap_or(0)
    }

    /// `[driver]`: 0 for the left and 1 for the right, if they are a stereo pair: two loudspeakers,
    /// each of one or more ways.
    pub fn stereo_sides(&self) -> Option<Vec<usize>> {
        let middle_m = mean(self.drivers.iter().map(|driver| driver.position_m.x));
        let side = |driver: &Driver| usize::from(driver.position_m.x > middle_m);
        let has_rival = |driver: &Driver| {
            self.drivers.iter().any(|other| {
                let shares_band =
                    other.band_hz[0] < driver.band_hz[1] && driver.band_hz[0] < other.band_hz[1];
                other.channel != driver.channel && side(other) == side(driver) && shares_band
            })
        };
        let sides: Vec<usize> = self.drivers.iter().map(side).collect();
        let is_even = 2 * sides.iter().sum::<usize>() == sides.len();
        (is_even && !self.drivers.iter().any(has_rival)).then_some(sides)
    }

    /// Where the subwoofers take over, if there are any.
    pub fn crossover_hz(&self) -> Option<f32> {
        Some(self.subwoofers.first()?.band_hz[1])
    }

    /// `count` frequencies over the paper's range for its metrics, as far as the rig plays it and
    /// `top_hz` allows. Even a rig that plays only bass gets a third of an octave.
    pub fn metric_hz(&self, top_hz: f32, count: usize) -> Vec<f32> {
        const PAPER_BOTTOM_HZ: f32 = 100.0;
        let [bottom_hz, rig_top_hz] = self.range_hz();
        let top_hz = top_hz.min(rig_top_hz);
        let wanted_bottom_hz = PAPER_BOTTOM_HZ.min(top_hz / 1.25);
        crate::log_spaced_hz([bottom_hz.max(wanted_bottom_hz), top_hz], count)
    }

    /// Of the steered drivers: from the lowest band edge to the highest, up to [`TOP_HZ`].
    pub fn range_hz(&self) -> [f32; 2] {
        let mut bottom_hz = TOP_HZ;
        let mut top_hz = 0f32;
        for driver in &self.drivers {
            let [low_hz, high_hz] = driver.band_hz;
            bottom_hz = bottom_hz.min(low_hz);
            top_hz = top_hz.max(high_hz.min(TOP_HZ));
        }
        [bottom_hz, top_hz]
    }

    /// Of any driver's band, a subwoofer's included.
    pub fn lowest_edge_hz(&self) -> f32 {
        let [lowest_hz, _] = extent(self.all_drivers().map(|driver| driver.band_hz[0]));
        lowest_hz
    }

    /// Why this rig cannot be used, if it cannot.
    pub fn check(&self) -> Result<(), String> {
        check_driver_count(self.drivers.len())?;
        for (index, driver) in self.all_drivers().enumerate() {
            let channel = driver.channel;
            if let Err(fault) = driver.check() {
                return Err(format!("channel {channel}: {fault}"));
            }
            let mut earlier = self.all_drivers().take(index);
            if earlier.any(|other| other.channel == channel) {
                return Err(format!(
                    "two drivers are on channel {channel}: give each its own"
                ));
            }
        }
        within(
            "the speed of sound in m/s",
            self.speed_of_sound_m_s,
            280.0,
            420.0,
        )?;
        self.check_channel_names()?;
        self.check_crossover()?;
        self.area.check()?;
        self.rooms.check()
    }

    fn check_channel_names(&self) -> Result<(), String> {
        let longest = Self::LONGEST_CHANNEL_NAME;
        for (channel, name) in &self.channel_names {
            if !(1..=longest).contains(&name.chars().count()) || name.contains(char::is_control) {
                return Err(format!(
                    "channel {channel}: give it a name of 1 to {longest} printable characters"
                ));
            }
        }
        Ok(())
    }

    fn check_crossover(&self) -> Result<(), String> {
        let Some(crossover_hz) = self.crossover_hz() else {
            return Ok(());
        };
        let [lowest_hz, highest_hz] = Self::CROSSOVERS_HZ;
        let name = "a subwoofer's crossover, which is the top of its band in Hz,";
        within(name, crossover_hz, lowest_hz, highest_hz)?;
        if self
            .subwoofers
            .iter()
            .any(|one| one.band_hz[1] != crossover_hz)
        {
            return Err("the subwoofers' bands end apart: give them one crossover".into());
        }
        Ok(())
    }
}
