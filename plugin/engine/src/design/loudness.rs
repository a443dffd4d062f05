//! Finds how loud a model's filters are, with cancellation, without it, and against plain playback.

use std::sync::Arc;

use bsann_acoustics::{EARS, Filters, Plant, centred, log_spaced_hz, power_db};
use bsann_dsp::k_weight;

use super::designer::Designer;
use crate::model::{Loudness, Model};

/// Loudness is judged at these, with equal power in each octave.
const JUDGED_HZ: [f32; 2] = [50.0, 16_000.0];
const JUDGED_FREQUENCIES: usize = 64;
/// Past these (12 dB) the model is at fault, and not the comparison.
const GAINS: [f32; 2] = [0.25, 4.0];

impl Model {
    /// Not stable. How much louder it is than plain playback on its loudspeakers, at the seats in
    /// the rig's average room.
    pub fn level_against_playback_db(&self) -> f32 {
        self.loudness().against_playback_db
    }

    pub(super) fn loudness(&self) -> Loudness {
        *self.loudness.get_or_init(|| find_loudness(self))
    }
}

fn find_loudness(model: &Model) -> Loudness {
    // A room's correction keeps the level, and is slow to build.
    let model = Arc::new(model.for_any_room());
    let rig = model.rig();
    let seats = rig.area.seats();
    let hz = log_spaced_hz(JUDGED_HZ, JUDGED_FREQUENCIES);
    let predictor = model.predictor(&hz);
    let plant = predictor.plant(seats);
    let mut designer = Designer::unmatched(model.clone());
    let [cancelled, plain] = [true, false].map(|has_cancellation| {
        designer.set_cancellation(has_cancellation);
        let radiated = designer
            .filter_bank(seats.into())
            .radiated(rig, predictor.hz());
        loudness(&plant, &radiated, &hz)
    });
    let mut playback = rig.plain_playback(predictor.hz());
    for (hz, filters) in predictor.hz().iter().zip(&mut playback) {
        for (driver, filters) in rig.all_drivers().zip(filters) {
            for filter in filters {
                *filter = filter.times(&hz.map_complex(|hz| driver.sensitivity(hz)));
            }
        }
    }
    let gain = (cancelled / plain).sqrt();
    Loudness {
        plain_gain: if gain.is_finite() {
            gain.clamp(GAINS[0], GAINS[1])
        } else {
            1.0
        },
        against_playback_db: power_db(cancelled / loudness(&plant, &playback, &hz)),
    }
}

/// The K-weighted power of each programme at its own ears. Music has about half of its power in
/// both channels alike, and half in each alone.
fn loudness(plant: &Plant, radiated: &[Filters], hz: &[f32]) -> f32 {
    let alone = plant.ear_powers(radiated);
    let centred: Vec<Filters> = radiated.iter().map(centred).collect();
    let alike = plant.ear_powers(&centred);
    let mut sum = 0.0;
    for ((alone, alike), &hz) in alone.iter().zip(&alike).zip(hz) {
        for ear in 0..EARS {
            let left = ear & 2;
            sum += k_weight(hz) * (alone[ear][left] + alone[ear][left + 1] + alike[ear][left]);
        }
    }
    sum
}
