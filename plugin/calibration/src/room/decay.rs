//! How the room's sound dies away.

use crate::signal::db;
use bsann_acoustics::MeasuredRoom;
use bsann_dsp::{energy, excerpt, index_of_largest, mean};

const FRAME_S: f64 = 0.01;
/// The first reflections follow no line, so the fit starts this long after the loudest frame.
const EARLY_FRAMES: usize = 2;
/// It covers at most this fall, as T30 does, and at least the second, as T10 does.
const FALLS_DB: [f32; 2] = [30.0, 10.0];
/// And ends this far above the quietest frame, which may be noise.
const ABOVE_FLOOR_DB: f32 = 6.0;
/// The stored reflections are tapered over this many frames.
const TAPERED_FRAMES: usize = 2;

/// The reflections' power against time, under the room's top frequency, over all the takes.
#[derive(Clone, Debug)]
pub struct Decay {
    /// From the loudest frame.
    pub times_s: Vec<f32>,
    /// At each of them, against that frame.
    pub levels_db: Vec<f32>,
}

impl Decay {
    /// It is empty for a room with no reflections.
    pub fn new(room: &MeasuredRoom) -> Self {
        let frame = (FRAME_S * MeasuredRoom::RATE_HZ) as usize;
        let longest = room.reflections.iter().flatten().map(Vec::len).max();
        let frames = longest.unwrap_or(0) / frame;
        let powers: Vec<f64> = (0..frames)
            .map(|index| usual_energy(room, index * frame, frame))
            .collect();
        let loudest = index_of_largest(powers.iter().copied());
        let kept = loudest..frames.saturating_sub(TAPERED_FRAMES);
        let kept = kept.filter(|&index| powers[index] > 0.0);
        Self {
            times_s: kept
                .clone()
                .map(|index| ((index - loudest) as f64 * FRAME_S) as f32)
                .collect(),
            levels_db: kept
                .map(|index| db(powers[index] / powers[loudest]) as f32)
                .collect(),
        }
    }

    /// From a line through the levels. `None` if the takes show too little of a fall.
    pub fn rt60_s(&self) -> Option<f32> {
        let first_db = *self.levels_db.get(EARLY_FRAMES)?;
        let floor_db = self.levels_db.iter().copied().fold(0.0, f32::min);
        let last_db = (first_db - FALLS_DB[0]).max(floor_db + ABOVE_FLOOR_DB);
        let points = self.times_s.iter().zip(&self.levels_db).skip(EARLY_FRAMES);
        let points = points.take_while(|&(_, &level_db)| level_db >= last_db);
        let mean_s = mean(points.clone().map(|(&time_s, _)| time_s));
        let moment: f32 = points
            .clone()
            .map(|(time_s, level_db)| (time_s - mean_s) * level_db)
            .sum();
        let spread: f32 = points.map(|(time_s, _)| (time_s - mean_s).powi(2)).sum();
        let is_clear = first_db - last_db >= FALLS_DB[1] && moment < 0.0;
        is_clear.then_some(-60.0 * spread / moment)
    }
}

/// Over `length` taps from `start`, without the loudest quarter of the drivers. Where two kinds'
/// bands overlap, the last driver of one kind hears the start of the next chirp as a late burst.
fn usual_energy(room: &MeasuredRoom, start: usize, length: usize) -> f64 {
    let of_taps = |taps: &[f32]| energy(&excerpt(taps, start as isize, length));
    let of_driver = |driver: usize| -> f64 {
        let channels = room.reflections.iter();
        channels.map(|drivers| of_taps(&drivers[driver])).sum()
    };
    let mut energies: Vec<f64> = (0..room.reflections[0].len()).map(of_driver).collect();
    energies.sort_by(f64::total_cmp);
    energies[..(3 * energies.len()).div_ceil(4)].iter().sum()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Noise that falls 60 dB in `rt60_s`, over a steady noise.
    fn room(rt60_s: f32, floor_db: f32) -> MeasuredRoom {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut tap = |index: usize| {
            let levels_db = [-60.0 * index as f32 / 4000.0 / rt60_s, floor_db];
            let parts =
                levels_db.map(|db| 10f32.powf(db / 20.0) * random.random_range(-1.0f32..1.0));
            parts[0] + parts[1]
        };
        MeasuredRoom {
            sensors: Vec::new(),
            reverberation_hz: Vec::new(),
            reverberation: Vec::new(),
            reflections: vec![(0..16).map(|_| (0..1500).map(&mut tap).collect()).collect()],
            noise: Default::default(),
        }
    }

    fn found_s(rt60_s: f32, floor_db: f32) -> Option<f32> {
        Decay::new(&room(rt60_s, floor_db)).rt60_s()
    }

    #[test]
    fn a_late_burst_in_one_drivers_response_is_not_the_rooms() {
        let mut room = room(0.2, -90.0);
        room.reflections[0][7][760..800].fill(0.2);
        // 190 ms into a fall of 60 dB in 200 ms.
        let level_db = Decay::new(&room).levels_db[19];
        assert!((level_db + 57.0).abs() < 2.0, "{level_db}");
    }

    #[test]
    fn the_reverberation_time_is_found_over_noise_or_not_at_all() {
        for (rt60_s, floor_db) in [(0.15, -90.0), (0.3, -35.0), (0.6, -30.0), (1.2, -90.0)] {
            let found_s = found_s(rt60_s, floor_db).unwrap();
            assert!((found_s / rt60_s - 1.0).abs() < 0.1, "{rt60_s}: {found_s}");
        }
        assert_eq!(found_s(0.3, -10.0), None);
    }
}
