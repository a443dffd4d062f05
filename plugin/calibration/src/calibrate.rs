//! From takes to a calibrated model.

use std::ops::ControlFlow;
use std::sync::Arc;

use bsann_acoustics::Response;
use bsann_engine::Model;
use bsann_engine::unstable::{Calibration, Parts};

use crate::array::{ArrayFault, DriverFinding, findings_in, fit_array};
use crate::fault::{MOST_TAKES, Refusal, Rejected};
use crate::reflections::measure_room;
use crate::take::Take;

const NAME_SUFFIX: &str = ", calibrated";

/// A new model, and what was found on the way to it.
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
    pub left_out: Vec<Rejected>,
}

impl Calibrated {
    /// What a calibrated model itself holds of all that. `None` for any other model.
    pub fn reopen(model: Arc<Model>, bytes: Vec<u8>) -> Option<Self> {
        model.room()?;
        Some(Self {
            drivers: findings_in(model.table(), model.rig()),
            model,
            bytes,
            used: Vec::new(),
            left_out: Vec::new(),
        })
    }
}

/// Fits `model`'s array and room to `takes`, which were made for its [`table`](Model::table).
///
/// `rejected` are takes that could not even be read. Bad takes are left out as long as they are not
/// the majority. `microphone` is the response of the microphone takes' microphone. `progress` is
/// told each step in words, and may cancel.
pub fn calibrate(
    model: &Model,
    takes: &[Take],
    mut rejected: Vec<Rejected>,
    microphone: Option<&Response>,
    progress: &mut dyn FnMut(&str) -> ControlFlow<()>,
) -> Result<Calibrated, Refusal> {
    let count = takes.len() + rejected.len();
    if !(1..=MOST_TAKES).contains(&count) {
        return Err(Refusal::TakeCount(count));
    }
    let mut step = |what: &str| match progress(what) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Refusal::Cancelled),
    };
    let table = model.table();
    let mut used: Vec<usize> = (0..takes.len()).collect();
    let (fit, good) = loop {
        if rejected.len() > used.len() {
            return Err(Refusal::BadTakes {
                rejected,
                takes: count,
            });
        }
        step("Finding the microphones and the drivers")?;
        let good: Vec<&Take> = used.iter().map(|&index| &takes[index]).collect();
        match fit_array(table, model.layout(), &good, microphone) {
            Ok(fit) => break (fit, good),
            Err(ArrayFault::Refused(refusal)) => return Err(refusal),
            Err(ArrayFault::Takes(faults)) => {
                for (place, fault) in faults.iter().cloned() {
                    rejected.push(Rejected {
                        name: good[place].name.clone(),
                        fault,
                    });
                }
                for (place, _) in faults.iter().rev() {
                    used.remove(*place);
                }
            }
        }
    };

    step("Learning the room")?;
    let calibration = Calibration {
        table: table.clone(),
        tracker_offsets: fit.tracker_offsets,
        fingerprints: good.iter().map(|take| take.fingerprint).collect(),
        room: Some(measure_room(table, model.layout(), &fit, &good)),
    };
    let plain_name = model
        .name()
        .strip_suffix(NAME_SUFFIX)
        .unwrap_or(model.name());
    let parts = Parts {
        name: format!("{plain_name}{NAME_SUFFIX}"),
        rig: fit.rig,
        calibration: Some(calibration),
        ..model.to_parts()
    };
    // Reading the file back checks every value, and gives the very model that users will play.
    let unusable = |fault: bsann_engine::ModelError| Refusal::Unusable(fault.to_string());
    let bytes = parts.to_bytes().map_err(unusable)?;
    let model = Arc::new(Model::from_bytes(&bytes).map_err(unusable)?);
    Ok(Calibrated {
        model,
        bytes,
        drivers: fit.findings,
        used,
        left_out: rejected,
    })
}
