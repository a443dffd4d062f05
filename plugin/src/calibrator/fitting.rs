//! Fits the logbook's takes, on a thread of its own.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bsann_calibration::{
    Calibrated, CalibratedPrediction, MOST_TAKES, Refusal, Take, Tone, calibrate,
};
use bsann_engine::unstable::ToneTarget;
use crossbeam::channel::Sender;

use super::logbook::{Fit, FitState, Logbook, SharedLogbook};
use crate::instance::models::ModelFile;

/// Outdates any fit that is running, and has the thread behind `wake` start another.
pub fn request_fit(logbook: &mut Logbook, wake: &Sender<()>) {
    logbook.revision += 1;
    logbook.retuned = None;
    if logbook.takes().next().is_none() {
        logbook.fit = None;
        logbook.fit_state = FitState::Current;
        return;
    }
    logbook.fit_state = FitState::Running("Starting the fit".to_owned());
    // This fails only while the instance is being destroyed.
    let _ = wake.send(());
}

/// Likewise after a change of the target alone, which a finished fit can take by itself.
pub fn request_tone(logbook: &mut Logbook, wake: &Sender<()>) {
    let finished = match logbook.fit_state {
        FitState::Current => logbook.fit.clone().or(logbook.stored.clone()),
        _ => logbook.retuned.clone(),
    };
    if finished.is_none() {
        return request_fit(logbook, wake);
    }
    logbook.revision += 1;
    logbook.retuned = finished;
    logbook.fit_state = FitState::Running("Setting the tone".to_owned());
    let _ = wake.send(());
}

/// The thread notices at its next step.
pub fn cancel_fit(logbook: &mut Logbook) {
    if let FitState::Running(_) = logbook.fit_state {
        logbook.revision += 1;
        logbook.fit_state = FitState::Cancelled;
    }
}

pub fn fit_if_wanted(shared: &SharedLogbook) {
    let start = shared.read();
    if !matches!(start.fit_state, FitState::Running(_)) {
        return;
    }
    let mut step = |what: &str| {
        shared.change(|logbook| {
            if logbook.revision != start.revision {
                return ControlFlow::Break(());
            }
            logbook.fit_state = FitState::Running(what.to_owned());
            ControlFlow::Continue(())
        })
    };
    // A panic would be a bug, but must leave the takes to be saved.
    let outcome = catch_unwind(AssertUnwindSafe(|| match &start.retuned {
        Some(finished) => retune(finished, &start.target),
        None => fit(&start, &mut step),
    }));
    let outcome = outcome.unwrap_or_else(|_| Err(Refusal::Unusable("the fit failed".to_owned())));
    shared.change(|logbook| {
        if logbook.revision != start.revision {
            return;
        }
        match outcome {
            Ok(fit) => {
                logbook.fit = Some(Arc::new(fit));
                logbook.fit_state = FitState::Current;
            }
            Err(refusal) => logbook.fit_state = FitState::Refused(Arc::new(refusal)),
        }
    });
}

/// The findings and the coverage of a model that was calibrated earlier. It takes about a second.
pub fn review(file: &ModelFile) -> Option<Fit> {
    let calibrated = Calibrated::reopen(file.model.clone(), file.bytes.clone())?;
    let prediction = CalibratedPrediction::new(&calibrated, &[], None);
    let sensors = &file.model.room()?.sensors;
    let takes = sensors.iter().map(|sensor| sensor.take + 1).max()?;
    Some(Fit {
        numbers: (1..=takes.min(MOST_TAKES)).collect(),
        calibrated,
        noisiest_db: f64::INFINITY,
        prediction,
    })
}

/// The target changes no isolation, so the rest of the prediction stays.
fn retune(finished: &Fit, target: &ToneTarget) -> Result<Fit, Refusal> {
    let calibrated = finished.calibrated.clone().with_target(target)?;
    let mut prediction = finished.prediction.clone();
    prediction.tone = Tone::new(&calibrated.model).unwrap_or(prediction.tone);
    Ok(Fit {
        calibrated,
        numbers: finished.numbers.clone(),
        noisiest_db: finished.noisiest_db,
        prediction,
    })
}

fn fit(logbook: &Logbook, step: &mut dyn FnMut(&str) -> ControlFlow<()>) -> Result<Fit, Refusal> {
    let model = logbook.model.as_ref().ok_or(Refusal::TakeCount(0))?;
    let numbers: Vec<usize> = logbook.takes().map(|(entry, _)| entry.number).collect();
    let takes: Vec<Take> = logbook.takes().map(|(_, take)| take.clone()).collect();
    let microphone = logbook.microphone_file.as_ref().map(|file| &file.response);
    let mut calibrated = calibrate(model, &takes, Vec::new(), microphone, step)?;
    if let Some(retrained) = &logbook.retrained {
        let second = calibrate(retrained, &takes, Vec::new(), microphone, step)?;
        calibrated = second.retrained_after(calibrated)?;
    }
    let calibrated = calibrated.with_target(&logbook.target)?;

    if step("Cross-validating it").is_break() {
        return Err(Refusal::Cancelled);
    }
    let prediction = CalibratedPrediction::new(&calibrated, &takes, microphone);
    let used = calibrated.used.iter();
    let ratios_db = used.clone().map(|&index| takes[index].signal_to_noise_db);
    Ok(Fit {
        numbers: used.map(|&index| numbers[index]).collect(),
        noisiest_db: ratios_db.fold(f64::INFINITY, f64::min),
        calibrated,
        prediction,
    })
}
