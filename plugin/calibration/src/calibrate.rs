//! From takes to a calibrated model.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::Arc;

use bsann_acoustics::{Response, Rig, Sensor, Separation, power_db};
use bsann_dsp::median;
use bsann_engine::unstable::{Calibration, Caveat, Parts};
use bsann_engine::{Latency, Model, ModelError};

use crate::array::{ArrayFault, ArrayFit, DriverFinding, findings_in, fit_array, ties};
use crate::ears::near_seats::NearSeats;
use crate::ears::tone::centred_change_db;
use crate::fault::{MOST_TAKES, Refusal, Rejected};
use crate::room::cross_validation::cross_validate;
use crate::room::decay::Decay;
use crate::room::reflections::measure_room;
use crate::subwoofers;
use crate::takes::take::Take;

const NAME_SUFFIX: &str = ", calibrated";
/// The mean of IZI and XTC is predicted to about this, so a smaller loss is no sign of one.
const MOST_LOSS_DB: f32 = 0.3;
/// A twentieth of the shortest wave that the room is corrected at.
const SURE_POSITION_M: f32 = 0.01;
/// The round trip is given up if the room is predicted so much worse with it.
const DECISIVE_DB: f32 = 0.5;

/// A new model, and what was found on the way to it.
#[derive(Clone)]
pub struct Calibrated {
    /// Ready to play.
    pub model: Arc<Model>,
    /// Its file.
    pub bytes: Vec<u8>,
    /// In the order of the rig's drivers.
    pub drivers: Vec<DriverFinding>,
    /// Which of the given takes were used. The room's sensors count takes in this list.
    pub used: Vec<usize>,
    /// The others.
    pub rejected: Vec<Rejected>,
    /// Whether the network was trained anew, for the drivers as found.
    pub is_retrained: bool,
}

impl Calibrated {
    /// What a calibrated model itself holds of all that. `None` for any other model.
    pub fn reopen(model: Arc<Model>, bytes: Vec<u8>) -> Option<Self> {
        model.room()?;
        Some(Self {
            drivers: findings_in(&model),
            model,
            bytes,
            used: Vec::new(),
            rejected: Vec::new(),
            is_retrained: false,
        })
    }

    /// Where the microphones or heads were found.
    pub fn sensors(&self) -> &[Sensor] {
        self.model.room().map_or(&[], |room| &room.sensors)
    }

    /// How its room's sound dies away.
    pub fn decay(&self) -> Option<Decay> {
        self.model.room().map(Decay::new)
    }

    fn usual_doubt_m(&self) -> f32 {
        median(self.sensors().iter().map(|sensor| sensor.uncertainty_m))
    }

    /// The cross-validated error of the reflections, as a mean over the octaves.
    fn room_error_db(&self) -> f32 {
        let room = self.model.room();
        let octaves = room.map_or(Vec::new(), |room| cross_validate(&self.model, room));
        let errors_db = octaves.iter().map(|octave| power_db(octave.error_share));
        errors_db.sum::<f32>() / octaves.len().max(1) as f32
    }

    /// The rig to train anew for: the positions as found. All else stays as specified, so
    /// the same takes are good for it.
    pub fn rig_as_found(&self) -> Rig {
        let mut rig = self.model.nominal().clone();
        for (driver, found) in rig.drivers.iter_mut().zip(&self.model.rig().drivers) {
            driver.position_m = found.position_m;
        }
        rig
    }

    /// For a model that was trained for the drivers as `first` found them: the findings then count
    /// from the user's own rig.
    pub fn retrained_after(mut self, first: Self) -> Result<Self, Refusal> {
        for (driver, earlier) in self.drivers.iter_mut().zip(&first.drivers) {
            driver.shift_m += earlier.shift_m;
        }
        self.is_retrained = true;
        self.edited(|calibration| calibration.caveats = first.stored_caveats().to_vec())
    }

    pub(crate) fn stored_caveats(&self) -> &[Caveat] {
        let calibration = self.model.calibration();
        calibration.map_or(&[], |calibration| &calibration.caveats)
    }

    /// With a new model and file, whose calibration has had `edit`.
    pub(crate) fn edited(self, edit: impl FnOnce(&mut Calibration)) -> Result<Self, Refusal> {
        let mut parts = self.model.to_parts();
        if let Some(calibration) = &mut parts.calibration {
            edit(calibration);
        }
        let (model, bytes) = written(&parts)?;
        Ok(Self {
            model,
            bytes,
            ..self
        })
    }
}

/// Reading the file back checks every value, and gives the very model that users will play.
fn written(parts: &Parts) -> Result<(Arc<Model>, Vec<u8>), Refusal> {
    let unusable = |fault: ModelError| Refusal::Unusable(fault.to_string());
    let bytes = parts.to_bytes().map_err(unusable)?;
    let model = Model::from_bytes(&bytes).map_err(unusable)?;
    Ok((Arc::new(model), bytes))
}

/// Subwoofers play the sum of the channels, so they follow what the room's correction does to a
/// centred source in the octave above their crossover.
fn level_subwoofers(parts: &mut Parts) -> Result<(), Refusal> {
    let Some(crossover_hz) = parts.rig.crossover_hz() else {
        return Ok(());
    };
    let (corrected, _) = written(parts)?;
    let mut roomless = corrected.to_parts();
    if let Some(calibration) = &mut roomless.calibration {
        calibration.room = None;
    }
    let (uncorrected, _) = written(&roomless)?;
    let octave_hz = [crossover_hz, 2.0 * crossover_hz];
    let change_db = centred_change_db(&corrected, &uncorrected, octave_hz).unwrap_or(0.0);
    for subwoofer in &mut parts.rig.subwoofers {
        subwoofer.trim.gain_db += change_db;
    }
    Ok(())
}

/// Told each step in words, and may cancel.
type Progress<'a> = &'a mut dyn FnMut(&str) -> ControlFlow<()>;

/// Fits `model`'s array and room to `takes`, which were made for its [`nominal`](Model::nominal)
/// rig. It refuses a fit that does not explain them, or that would not be better.
///
/// `rejected` are takes that could not even be read. Bad takes are rejected as long as they are not
/// the majority. `microphone` is the response of the microphone takes' microphone. `progress` is
/// told each step in words, and may cancel.
pub fn calibrate(
    model: &Model,
    takes: &[Take],
    rejected: Vec<Rejected>,
    microphone: Option<&Response>,
    progress: Progress,
) -> Result<Calibrated, Refusal> {
    let count = takes.len() + rejected.len();
    if !(1..=MOST_TAKES).contains(&count) {
        return Err(Refusal::TakeCount(count));
    }
    let mut fit = |uses_round_trip: bool| {
        let inputs = Inputs {
            model,
            takes,
            microphone,
            uses_round_trip,
        };
        calibrate_once(inputs, rejected.clone(), progress)
    };
    let free = fit(false);
    let has_ties = !ties(&Vec::from_iter(takes)).is_empty();
    let is_unsure = match &free {
        Ok(calibrated) => calibrated.usual_doubt_m() > SURE_POSITION_M,
        Err(refusal) => matches!(refusal, Refusal::Unsettled(_)),
    };
    if !has_ties || !is_unsure {
        return free;
    }
    // With few drivers no arrival shows that a round trip has wandered, but the room does.
    match (free, fit(true)) {
        (Ok(free), Ok(tied)) if tied.room_error_db() > free.room_error_db() + DECISIVE_DB => {
            Ok(free)
        }
        (_, tied @ (Ok(_) | Err(Refusal::Cancelled))) => tied,
        (free, Err(_)) => free,
    }
}

/// What one fit is made from.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    model: &'a Model,
    takes: &'a [Take],
    microphone: Option<&'a Response>,
    uses_round_trip: bool,
}

fn calibrate_once(
    inputs: Inputs,
    mut rejected: Vec<Rejected>,
    progress: Progress,
) -> Result<Calibrated, Refusal> {
    let Inputs { model, takes, .. } = inputs;
    let mut good: Vec<(usize, Cow<Take>)> = takes.iter().map(Cow::Borrowed).enumerate().collect();
    let fit = fit_good_takes(inputs, &mut good, &mut rejected, progress)?;

    announce(progress, "Learning the room")?;
    let good_takes: Vec<&Take> = good.iter().map(|(_, take)| &**take).collect();
    let mut parts = parts(model, fit, &good_takes)?;
    level_subwoofers(&mut parts)?;
    let (model, bytes) = written(&parts)?;

    announce(progress, "Checking the result")?;
    check_is_no_worse(&model)?;
    Ok(Calibrated {
        drivers: findings_in(&model),
        model,
        bytes,
        used: good.iter().map(|(index, _)| *index).collect(),
        rejected,
        is_retrained: false,
    })
}

fn announce(progress: Progress, step: &str) -> Result<(), Refusal> {
    match progress(step) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Refusal::Cancelled),
    }
}

/// Moves takes from `good` to `rejected` until the rest fit.
fn fit_good_takes(
    Inputs {
        model,
        microphone,
        uses_round_trip,
        ..
    }: Inputs,
    good: &mut Vec<(usize, Cow<Take>)>,
    rejected: &mut Vec<Rejected>,
    progress: Progress,
) -> Result<ArrayFit, Refusal> {
    let mut has_true_levels = good.iter().all(|(_, take)| !take.is_normalised);
    loop {
        if rejected.len() > good.len() {
            return Err(Refusal::BadTakes {
                takes: good.len() + rejected.len(),
                rejected: rejected.clone(),
            });
        }
        announce(progress, "Finding the microphones and the drivers")?;
        let takes: Vec<&Take> = good.iter().map(|(_, take)| &**take).collect();
        let ties = if uses_round_trip {
            ties(&takes)
        } else {
            Vec::new()
        };
        match fit_array(
            model.nominal(),
            model.layout(),
            &takes,
            microphone,
            has_true_levels,
            ties,
        ) {
            Ok(fit) => return Ok(fit),
            Err(ArrayFault::Refused(refusal)) => return Err(refusal),
            Err(ArrayFault::Takes(faults)) => {
                for (removed, (index, fault)) in faults.into_iter().enumerate() {
                    let name = good.remove(index - removed).1.name.clone();
                    rejected.push(Rejected { name, fault });
                }
            }
            Err(ArrayFault::Levels(factors)) => {
                for ((_, take), factors) in good.iter_mut().zip(factors) {
                    if take.is_normalised {
                        take.to_mut().scale(&factors);
                    }
                }
                has_true_levels = true;
            }
        }
    }
}

fn parts(model: &Model, fit: ArrayFit, takes: &[&Take]) -> Result<Parts, Refusal> {
    let nominal = model.nominal();
    let rig = subwoofers::align(nominal, model.layout(), &fit, takes)?;
    let calibration = Calibration {
        nominal: nominal.clone(),
        tracker_offsets: fit.tracker_offsets,
        fingerprints: takes.iter().map(|take| take.fingerprint).collect(),
        room: Some(measure_room(nominal, model.layout(), &fit, takes)),
        unexplained_share: fit.unexplained_share,
        findings: fit.findings,
        caveats: fit.caveats,
        has_full_bass: !nominal.subwoofers.is_empty(),
        equaliser: None,
    };
    let plain_name = model.name().strip_suffix(NAME_SUFFIX);
    Ok(Parts {
        name: format!("{}{NAME_SUFFIX}", plain_name.unwrap_or(model.name())),
        rig,
        calibration: Some(calibration),
        ..model.to_parts()
    })
}

/// Both models' real filters, on the array and in the room that the takes have borne out.
fn check_is_no_worse(model: &Arc<Model>) -> Result<(), Refusal> {
    let Some(near_seats) = NearSeats::new(model) else {
        return Ok(());
    };
    let [before_db, after_db] = [Arc::new(model.uncalibrated()), model.clone()].map(|model| {
        let Separation { izi_db, xtc_db } = near_seats.predict(model, Latency::Normal).separation();
        izi_db.map_or(xtc_db, |izi_db| izi_db.midpoint(xtc_db))
    });
    if after_db >= before_db - MOST_LOSS_DB {
        return Ok(());
    }
    Err(Refusal::Worse(format!(
        "a predicted isolation of {after_db:.1} dB near the seats, against {before_db:.1} dB"
    )))
}
