//! What to expect of a calibrated model, judged by cross-validation.

use std::ops::ControlFlow;
use std::sync::Arc;

use bsann_acoustics::{Curves, Response};
use bsann_engine::Latency;

use crate::calibrate::{Calibrated, calibrate};
use crate::ears::near_seats::NearSeats;
use crate::ears::scoring::Scorer;
use crate::ears::tone::Tone;
use crate::room::coverage::CoverageMap;
use crate::room::cross_validation::ValidatedOctave;
use crate::takes::miking::Miking;
use crate::takes::take::Take;

/// One ear take in this many is held out, and there must be at least three.
const HELD_OUT_EVERY: usize = 4;
const LEAST_EAR_TAKES: usize = 3;

/// One result for each of the three ways to play.
#[derive(Clone, Debug)]
pub struct Comparison<T> {
    /// The model as it was.
    pub uncalibrated: T,
    /// Calibrated, with normal latency.
    pub normal: T,
    /// Calibrated, with long latency.
    pub long: T,
}

impl<T> Comparison<T> {
    /// In that order, each with its name.
    pub fn named(&self) -> [(&'static str, &T); 3] {
        [
            ("uncalibrated", &self.uncalibrated),
            ("normal latency", &self.normal),
            ("long latency", &self.long),
        ]
    }
}

/// What to expect.
#[derive(Clone, Debug)]
pub struct CalibratedPrediction {
    /// How well each take is predicted from the others. Empty for one take.
    pub cross_validation: Vec<ValidatedOctave>,
    /// For heads near the seats, with the unknown part of the room as large as that.
    pub predicted: Comparison<Curves>,
    /// With enough ear takes: some of them, measured with a model fitted to the others alone.
    pub held_out: Option<Comparison<Vec<Curves>>>,
    /// Where the room is known.
    pub coverage: CoverageMap,
    /// The response at the ears.
    pub tone: Tone,
}

impl CalibratedPrediction {
    /// `takes` and `microphone` are what `calibrated` was made from.
    pub fn new(calibrated: &Calibrated, takes: &[Take], microphone: Option<&Response>) -> Self {
        let model = &calibrated.model;
        let (Some(room), Some(near_seats), Some(tone)) =
            (model.room(), NearSeats::new(model), Tone::new(model))
        else {
            unreachable!("a calibration always measures the room");
        };
        let predicted = Comparison {
            uncalibrated: near_seats.predict(Arc::new(model.uncalibrated()), Latency::Normal),
            normal: near_seats.predict(model.clone(), Latency::Normal),
            long: near_seats.predict(model.clone(), Latency::Long),
        };
        Self {
            cross_validation: near_seats.predictor.cross_validation,
            predicted,
            held_out: held_out(calibrated, takes, microphone),
            coverage: CoverageMap::new(model, room),
            tone,
        }
    }
}

fn held_out(
    calibrated: &Calibrated,
    takes: &[Take],
    microphone: Option<&Response>,
) -> Option<Comparison<Vec<Curves>>> {
    let is_at_ears = |index: &usize| matches!(takes[*index].miking, Miking::Ears(_));
    let at_ears: Vec<usize> = calibrated.used.iter().copied().filter(is_at_ears).collect();
    if at_ears.len() < LEAST_EAR_TAKES {
        return None;
    }
    // The first take is often the one at the very seats, which the others surround.
    let held: Vec<usize> = at_ears
        .into_iter()
        .skip(1)
        .step_by(HELD_OUT_EVERY)
        .collect();
    let others = calibrated.used.iter().filter(|index| !held.contains(index));
    let others: Vec<Take> = others.map(|&index| takes[index].clone()).collect();
    let refit = calibrate(
        &calibrated.model,
        &others,
        Vec::new(),
        microphone,
        &mut |_| ControlFlow::Continue(()),
    )
    .ok()?;
    let scores = |mut scorer: Scorer| {
        held.iter()
            .map(|&index| scorer.score(&takes[index]).ok())
            .collect::<Option<_>>()
    };
    Some(Comparison {
        uncalibrated: scores(Scorer::new(
            Arc::new(refit.model.uncalibrated()),
            Latency::Normal,
        ))?,
        normal: scores(Scorer::new(refit.model.clone(), Latency::Normal))?,
        long: scores(Scorer::new(refit.model, Latency::Long))?,
    })
}
