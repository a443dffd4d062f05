//! Fits the logbook's takes, in the background.

use std::ops::ControlFlow;
use std::sync::Arc;

use bsann_calibration::{
    Calibrated, CalibratedPrediction, MOST_TAKES, Refusal, Take, Tone, calibrate,
};
use bsann_engine::unstable::ToneTarget;

use super::logbook::{Fit, FitState, Logbook, SharedLogbook};
use crate::instance::choice::ModelFile;
use crate::instance::jobs::{Cancellation, JobFault, Jobs, Lane};

/// Keeps the logbook's fit that of its takes.
///
/// A running fit is cancelled under the logbook's lock, and looks at that under the same lock
/// before it writes. So an outdated fit never shows.
#[derive(Clone)]
pub struct Fitter {
    pub logbook: Arc<SharedLogbook>,
    pub jobs: Jobs,
}

impl Fitter {
    /// For a change that the fit depends on: it is made again.
    pub fn revise<T>(&self, change: impl FnOnce(&mut Logbook) -> T) -> T {
        self.restart(|logbook| {
            logbook.retuned = None;
            change(logbook)
        })
    }

    /// The fit gets the new target, and waits for Apply. A finished one needs no takes for that.
    pub fn change_target(&self, change: impl FnOnce(&mut ToneTarget)) {
        self.restart(|logbook| {
            change(&mut logbook.target);
            if let FitState::Current = logbook.fit_state {
                logbook.retuned = logbook.fit.clone().or(logbook.stored.clone());
            }
        });
    }

    /// The fit notices at its next step.
    pub fn cancel(&self) {
        self.logbook.change(|logbook| {
            if let FitState::Running(_) = logbook.fit_state {
                self.jobs.cancel(Lane::Fitting);
                logbook.fit_state = FitState::Cancelled;
            }
        });
    }

    fn restart<T>(&self, change: impl FnOnce(&mut Logbook) -> T) -> T {
        let result = self.logbook.change(|logbook| {
            let result = change(logbook);
            self.jobs.cancel(Lane::Fitting);
            logbook.fit_state = if logbook.retuned.is_some() {
                FitState::Running("Setting the tone".to_owned())
            } else if logbook.takes().next().is_some() {
                FitState::Running("Starting the fit".to_owned())
            } else {
                logbook.fit = None;
                FitState::Current
            };
            result
        });
        let [shared, failed] = [self.logbook.clone(), self.logbook.clone()];
        let report = move |fault: JobFault| {
            let refusal = Arc::new(Refusal::Unusable(fault.to_string()));
            failed.change(|logbook| logbook.fit_state = FitState::Refused(refusal));
        };
        let work = move |cancellation: &Cancellation| fit_if_wanted(&shared, cancellation);
        self.jobs.run(Lane::Fitting, work, report);
        result
    }
}

fn fit_if_wanted(shared: &SharedLogbook, cancellation: &Cancellation) {
    let start = shared.read();
    if !matches!(start.fit_state, FitState::Running(_)) {
        return;
    }
    let mut step = |what: &str| {
        shared.change(|logbook| {
            if cancellation.is_cancelled() {
                return ControlFlow::Break(());
            }
            logbook.fit_state = FitState::Running(what.to_owned());
            ControlFlow::Continue(())
        })
    };
    let outcome = match &start.retuned {
        Some(finished) => retune(finished, &start.target),
        None => fit(&start, &mut step),
    };
    shared.change(|logbook| match outcome {
        _ if cancellation.is_cancelled() => {}
        Ok(fit) => {
            logbook.fit = Some(Arc::new(fit));
            logbook.fit_state = FitState::Current;
        }
        Err(refusal) => logbook.fit_state = FitState::Refused(Arc::new(refusal)),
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
