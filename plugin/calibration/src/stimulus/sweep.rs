//! The stimulus of one take: an exponential sweep through each driver in turn.
//!
//! Users keep recordings of it, so it must never change: it follows from the drivers' channels and
//! bands alone. A new design would have to be recognised beside this one.

use std::f64::consts::TAU;

use bsann_acoustics::Rig;
use bsann_dsp::Audio;

use super::passband::Passband;

/// -18 dBFS
const PEAK: f64 = 0.125;
pub const CHIRP_S: f64 = 0.4;
/// This much of each response is free of the next driver's sound and of its harmonics.
pub const RESPONSE_S: f64 = 0.35;
const OPENING_SILENCE_MS: u32 = 100;
/// From one driver's start to the next is this, and up to ten steps more.
const LEAST_INTERVAL_MS: u32 = 490;
const INTERVAL_STEP_MS: u32 = 10;
/// Before each subwoofer's chirp. It rises so slowly that the last one's tail would pass for it.
const BASS_INTERVAL_S: f64 = 1.0;

/// One driver's turn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    /// An index into [`Rig::all_drivers`].
    pub driver: usize,
    pub channel: usize,
    pub passband: Passband,
    pub start_s: f64,
}

/// One driver's turn, as samples.
#[derive(Clone, Debug)]
pub struct Chirp {
    /// Counted from 0.
    pub output: usize,
    /// Its first sample's index in the sweep.
    pub start: usize,
    /// What that output plays from there.
    pub samples: Vec<f32>,
}

/// The stimulus for one rig.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// One driver plays first and again last, which times the recorder's clock.
    pub(crate) slots: Vec<Slot>,
    /// The subwoofers follow. Their arrivals are too blurred to be part of the rhythm.
    pub(crate) bass_slots: Vec<Slot>,
}

impl Sweep {
    /// The peak of its chirps.
    pub const LEVEL_DBFS: f32 = -18.0;

    /// For the rig as specified.
    pub fn new(rig: &Rig) -> Self {
        let slot = |(driver, about): (usize, &bsann_acoustics::Driver)| Slot {
            driver,
            channel: about.channel,
            passband: Passband::new(rig, about),
            start_s: 0.0,
        };
        let mut slots: Vec<Slot> = rig.drivers.iter().enumerate().map(slot).collect();
        slots.sort_by_key(|slot| slot.channel);

        // The driver that reaches highest has the sharpest arrival.
        let top_hz = rig.range_hz()[1];
        let sharpest = slots
            .iter()
            .position(|slot| slot.passband.high_hz >= top_hz)
            .unwrap_or(0);
        slots[..=sharpest].rotate_right(1);
        slots.push(slots[0]);

        // Uneven intervals that are the rig's own tell where a recording starts, even with dead
        // channels, and whether it is of this sweep at all.
        let mut state = signature(&slots);
        let mut start_ms = OPENING_SILENCE_MS;
        for slot in &mut slots {
            slot.start_s = f64::from(start_ms) / 1000.0;
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            start_ms += LEAST_INTERVAL_MS + INTERVAL_STEP_MS * ((state >> 16) % 11);
        }

        let subwoofers = rig.all_drivers().enumerate().skip(rig.drivers.len());
        let mut bass_slots: Vec<Slot> = subwoofers.map(slot).collect();
        bass_slots.sort_by_key(|slot| slot.channel);
        for (number, slot) in (1..).zip(&mut bass_slots) {
            slot.start_s = slots[slots.len() - 1].start_s + f64::from(number) * BASS_INTERVAL_S;
        }
        Self { slots, bass_slots }
    }

    fn all_slots(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().chain(&self.bass_slots)
    }

    /// Up to the end of the last driver's reflections.
    pub fn duration_s(&self) -> f64 {
        let last_s = self.all_slots().last().map_or(0.0, |slot| slot.start_s);
        last_s + CHIRP_S + RESPONSE_S
    }

    /// The feeds, with a channel for each output up to the highest in use.
    pub fn audio(&self, rate_hz: u32) -> Audio {
        let rate = f64::from(rate_hz);
        let outputs = self.all_slots().map(|slot| slot.channel).max().unwrap_or(0);
        let mut channels = vec![vec![0.0; (self.duration_s() * rate).ceil() as usize]; outputs];
        for chirp in self.chirps(rate_hz) {
            channels[chirp.output][chirp.start..][..chirp.samples.len()]
                .copy_from_slice(&chirp.samples);
        }
        Audio { rate_hz, channels }
    }

    /// The same without the silence, in the order in which they play. No two overlap.
    pub fn chirps(&self, rate_hz: u32) -> Vec<Chirp> {
        let rate = f64::from(rate_hz);
        let of_slot = |slot: &Slot| {
            let first = (slot.start_s * rate).ceil();
            Chirp {
                output: slot.channel - 1,
                start: first as usize,
                samples: chirp(slot.passband, rate, first / rate - slot.start_s),
            }
        };
        self.all_slots().map(of_slot).collect()
    }
}

fn signature(slots: &[Slot]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for slot in slots {
        let numbers = [
            slot.channel as u32,
            slot.passband.low_hz as u32,
            slot.passband.high_hz as u32,
        ];
        hasher.update(numbers.map(u32::to_le_bytes).as_flattened());
    }
    hasher.finalize()
}

/// The time in which a driver's chirp rises by a factor of e.
pub(crate) fn time_constant_s(passband: Passband) -> f64 {
    let [from_hz, to_hz] = passband.support_hz().map(f64::from);
    CHIRP_S / (to_hz / from_hz).ln()
}

/// One driver's sweep, sampled from `first_s` after its start. It is silent past half the rate.
pub(crate) fn chirp(passband: Passband, rate_hz: f64, first_s: f64) -> Vec<f32> {
    let from_hz = f64::from(passband.support_hz()[0]);
    let time_constant_s = time_constant_s(passband);
    let sample = |index: usize| {
        let growth = ((first_s + index as f64 / rate_hz) / time_constant_s).exp();
        let hz = from_hz * growth;
        let turns = from_hz * time_constant_s * (growth - 1.0);
        let gain = if hz < rate_hz / 2.0 {
            passband.gain(hz as f32)
        } else {
            0.0
        };
        (PEAK * f64::from(gain) * (TAU * turns).sin()) as f32
    };
    (0..(CHIRP_S * rate_hz) as usize).map(sample).collect()
}
