//! An array as it was built, in a room.

use bsann_acoustics::{Image, Rig, Room, Rooms, Source};
use num_complex::Complex32;
use rand::SeedableRng;

use crate::build_errors::{Quirks, Tolerances};
use crate::random::{Random, uniform};
use crate::reflections;

const USUAL_RT60_S: f32 = 0.25;
/// In air at room temperature.
const SPEED_PER_KELVIN_M_S: f32 = 0.586;

/// An array in a room.
#[derive(Clone)]
pub struct Site {
    /// The array as it really is. Its trims are the opposite of its drivers' errors, and any
    /// subwoofers are its last drivers.
    pub built: Rig,
    /// Its RT60 is that at 1 kHz.
    pub room: Room,
    /// `[driver]`
    quirks: Vec<Quirks>,
    pub(crate) images: Vec<Image>,
}

impl Site {
    /// In a usual room. `errors` scales the building errors: 0 builds the rig exactly, and 1 as
    /// people do. `inverted` are the channels of inverted polarity. `seed` draws the errors
    /// and the room.
    pub fn new(nominal: &Rig, errors: f32, inverted: &[usize], seed: u64) -> Self {
        let rooms = Rooms {
            rt60_s: [USUAL_RT60_S; 2],
            ..nominal.rooms
        };
        let tolerances = Tolerances::USUAL.times(errors);
        let mut site = Self::draw(
            &mut Random::seed_from_u64(seed),
            nominal,
            &rooms,
            tolerances,
        );
        for driver in &mut site.built.drivers {
            driver.trim.invert ^= inverted.contains(&driver.channel);
        }
        site
    }

    /// One of `rooms`, with `nominal` built in it. The same draws give the same room, whatever the
    /// tolerances.
    pub fn draw(random: &mut Random, nominal: &Rig, rooms: &Rooms, tolerances: Tolerances) -> Self {
        let room = Room::new(nominal, rooms, |range| uniform(random, range));
        let images = reflections::images(random, &room);
        let drivers = nominal.all_drivers();
        let (drivers, quirks) = drivers
            .map(|driver| tolerances.build(random, driver))
            .unzip();
        let built = Rig {
            drivers,
            subwoofers: Vec::new(),
            ..nominal.clone()
        };
        let site = Self {
            built,
            room,
            quirks,
            images,
        };
        site.warmer_by(tolerances.warmth_k)
    }

    /// The same after the air has changed.
    pub fn warmer_by(mut self, change_k: f32) -> Self {
        self.built.speed_of_sound_m_s += SPEED_PER_KELVIN_M_S * change_k;
        self
    }

    /// One driver's pressure on its axis at 1 m, for a unit signal at its output.
    pub fn sensitivity(&self, driver: usize, hz: f32) -> Complex32 {
        let built = &self.built.drivers[driver];
        built.output_sensitivity(hz) * self.quirks[driver].resonances_at(hz)
    }

    pub(crate) fn source(&self, driver: usize) -> Source {
        self.quirks[driver].source(&self.built.drivers[driver])
    }
}
