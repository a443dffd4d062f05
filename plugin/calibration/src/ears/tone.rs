//! The response at the ears in the calibrated room, and what calibrating does to it.

use std::sync::Arc;

use bsann_acoustics::{Filters, Plant, Rig, centred, log_spaced_hz, power_db};
use bsann_dsp::{LANES, in_lanes, mean};
use bsann_engine::{Latency, Model};

use super::room_predictor::RoomPredictor;
use super::scoring::designer;

const STEPS_PER_OCTAVE: usize = 24;
/// Levels count from their mean over this range.
const MIDDLE_HZ: [f32; 2] = [200.0, 4000.0];

/// Of a centred source at the seats, as a mean over the listeners' ears. The head's own lift in the
/// treble is taken off, so they compare with a microphone's curves. Each has a value for each of
/// `hz`, smoothed over a third of an octave.
#[derive(Clone, Debug)]
pub struct Tone {
    /// Over the range of the steered drivers. A subwoofer's sound is not kept with the room.
    pub hz: Vec<f32>,
    /// Of [plain playback](bsann_acoustics::Rig::plain_playback), with its middle at 0 dB.
    pub plain_db: Vec<f32>,
    /// Likewise of the model as it was trained.
    pub uncalibrated_db: Vec<f32>,
    /// On that one's scale.
    pub calibrated_db: Vec<f32>,
    /// The power of all the feeds, calibrated over uncalibrated.
    pub extra_drive_db: Vec<f32>,
    /// The change at the ears, over whole octaves.
    pub(crate) change_db: Vec<f32>,
    /// The calibrated response over whole octaves, with its middle at 0 dB.
    pub(crate) broad_db: Vec<f32>,
}

impl Tone {
    /// `None` if the model has no room.
    pub fn new(model: &Arc<Model>) -> Option<Self> {
        let hz = frequencies_hz(model.rig());
        let predictor = RoomPredictor::new(model, &hz)?;
        let seats = model.rig().area.seats();
        let plant = predictor.plant(model.true_poses(seats));
        let feeds_of = |model: Arc<Model>| {
            predictor.feeds(&designer(model, Latency::Normal).filter_bank(seats.into()))
        };
        let plain = model.rig().plain_playback(&in_lanes(&hz));
        let uncalibrated = feeds_of(Arc::new(model.uncalibrated()));
        let calibrated = feeds_of(model.clone());

        let listeners = model.rig().area.listeners();
        let head_gains = predictor.head_gains(&plain, seats[0]);
        let heard = |feeds: &[Filters]| -> Vec<f32> {
            let powers = centred_powers(&plant, feeds, listeners).into_iter();
            powers
                .zip(&head_gains)
                .map(|(power, gain)| power / gain)
                .collect()
        };
        let [plain, before, after] = [&plain, &uncalibrated, &calibrated].map(|feeds| heard(feeds));
        let drivers = model.rig().drivers.len();
        let [drive_before, drive_after] =
            [&uncalibrated, &calibrated].map(|feeds| thirds_db(&drives(feeds, drivers)));
        let zero_db = middle_db(&hz, &thirds_db(&before));
        let from_zero = |powers: &[f32]| thirds_db(powers).iter().map(|db| db - zero_db).collect();
        Some(Self {
            plain_db: levelled(&hz, thirds_db(&plain)),
            uncalibrated_db: from_zero(&before),
            calibrated_db: from_zero(&after),
            extra_drive_db: differences(&drive_after, &drive_before),
            change_db: differences(&octaves_db(&after), &octaves_db(&before)),
            broad_db: levelled(&hz, octaves_db(&after)),
            hz,
        })
    }
}

/// What `corrected` does to a centred source at the seats over `range_hz`, against the same model
/// with no room's correction.
pub(crate) fn centred_change_db(
    corrected: &Arc<Model>,
    uncorrected: &Arc<Model>,
    range_hz: [f32; 2],
) -> Option<f32> {
    let predictor = RoomPredictor::new(corrected, &log_spaced_hz(range_hz, STEPS_PER_OCTAVE))?;
    let area = &corrected.rig().area;
    let plant = predictor.plant(corrected.true_poses(area.seats()));
    let [with_db, without_db] = [corrected, uncorrected].map(|model| {
        let bank = designer(model.clone(), Latency::Normal).filter_bank(area.seats().into());
        let powers = centred_powers(&plant, &predictor.feeds(&bank), area.listeners());
        power_db(mean(powers))
    });
    Some(with_db - without_db).filter(|db| db.is_finite())
}

/// They start where the steered drivers carry the sound alone: at their edge, or clear of a
/// subwoofer.
fn frequencies_hz(rig: &Rig) -> Vec<f32> {
    let [bottom_hz, top_hz] = rig.range_hz();
    let from_hz = rig
        .crossover_hz()
        .map_or(bottom_hz, |hz| bottom_hz.max(2.0 * hz));
    let from_hz = from_hz.min(top_hz / 1.25);
    let steps = STEPS_PER_OCTAVE as f32 * (top_hz / from_hz).log2();
    log_spaced_hz([from_hz, top_hz], (steps as usize).next_multiple_of(LANES))
}

/// `[frequency]`: of each listener's own programme, with the same signal on both of its channels.
fn centred_powers(plant: &Plant, feeds: &[Filters], listeners: usize) -> Vec<f32> {
    let centred: Vec<Filters> = feeds.iter().map(centred).collect();
    let at_ears = |powers: [[f32; 4]; 4]| mean((0..2 * listeners).map(|ear| powers[ear][ear & 2]));
    plant
        .ear_powers(&centred)
        .into_iter()
        .map(at_ears)
        .collect()
}

/// `[frequency]`
fn drives(feeds: &[Filters], drivers: usize) -> Vec<f32> {
    let at = |step: usize| {
        let filters = feeds[step / LANES][..drivers].as_flattened().iter();
        filters
            .map(|filter| filter.get(step % LANES).norm_sqr())
            .sum()
    };
    (0..LANES * feeds.len()).map(at).collect()
}

fn smoothed_db(powers: &[f32], reach: usize) -> Vec<f32> {
    let at = |step: usize| {
        let near = &powers[step.saturating_sub(reach)..powers.len().min(step + reach + 1)];
        power_db(mean(near.iter().copied()).max(1e-12))
    };
    (0..powers.len()).map(at).collect()
}

fn thirds_db(powers: &[f32]) -> Vec<f32> {
    smoothed_db(powers, STEPS_PER_OCTAVE / 6)
}

fn octaves_db(powers: &[f32]) -> Vec<f32> {
    smoothed_db(powers, STEPS_PER_OCTAVE / 2)
}

fn differences(first_db: &[f32], second_db: &[f32]) -> Vec<f32> {
    first_db
        .iter()
        .zip(second_db)
        .map(|(first, second)| first - second)
        .collect()
}

fn middle_db(hz: &[f32], levels_db: &[f32]) -> f32 {
    let [first, end] = MIDDLE_HZ.map(|edge_hz| hz.partition_point(|&hz| hz < edge_hz));
    // A rig may play nothing there.
    let middle = if first < end { first..end } else { 0..hz.len() };
    mean(levels_db[middle].iter().copied())
}

/// With the middle at 0 dB.
pub(crate) fn levelled(hz: &[f32], levels_db: Vec<f32>) -> Vec<f32> {
    let zero_db = middle_db(hz, &levels_db);
    levels_db.into_iter().map(|db| db - zero_db).collect()
}
