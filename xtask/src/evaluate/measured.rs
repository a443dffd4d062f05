//! A model's figures on ear takes.

use std::sync::Arc;

use anyhow::{Result, ensure};
use bsann_acoustics::Curves;
use bsann_calibration::{Refusal, Rejected, Scorer, misplaced_heads};
use bsann_dsp::mean;
use bsann_engine::{Latency, Model};
use serde_json::{Map, Value};

use super::summary::{METRICS, json_figure};
use crate::takes::{Takes, rejected_json};

pub struct ScoredTake {
    pub name: String,
    pub curves: Curves,
    /// Whether the model was calibrated with this very take.
    pub is_fitted: bool,
    /// `[listener]`: how far the head was from its row, if that is surely far.
    pub misplaced_m: [Option<f32>; 2],
}

pub struct Measured {
    /// Never empty.
    pub takes: Vec<ScoredTake>,
    pub rejected: Vec<Rejected>,
}

impl ScoredTake {
    /// In the order of `METRICS`. `None` where a figure needs a listener who was not there.
    pub fn figures_db(&self) -> [Option<f32>; 6] {
        let figures_db = self.curves.mean().to_array();
        std::array::from_fn(|metric| self.curves.has(metric).then_some(figures_db[metric]))
    }
}

impl Measured {
    /// As in a calibration, bad takes are rejected as long as they are not the majority.
    pub fn new(
        model: Arc<Model>,
        latency: Latency,
        stereo_priority: f32,
        takes: Takes,
    ) -> Result<Self> {
        let count = takes.good.len() + takes.rejected.len();
        let fitted = model
            .calibration()
            .map_or(&[][..], |calibration| &calibration.fingerprints);
        let mut scorer = Scorer::new(model.clone(), latency);
        scorer.set_stereo_priority(stereo_priority);
        let mut measured = Self {
            takes: Vec::new(),
            rejected: takes.rejected,
        };
        for take in takes.good {
            match scorer.score(&take) {
                Ok(curves) => measured.takes.push(ScoredTake {
                    is_fitted: fitted.contains(&take.fingerprint),
                    misplaced_m: misplaced_heads(&model, &take),
                    name: take.name,
                    curves,
                }),
                Err(fault) => measured.rejected.push(Rejected {
                    name: take.name,
                    fault,
                }),
            }
        }
        ensure!(
            measured.takes.len() >= measured.rejected.len(),
            Refusal::BadTakes {
                rejected: measured.rejected,
                takes: count
            }
        );
        Ok(measured)
    }

    pub fn range_hz(&self) -> [f32; 2] {
        let hz = &self.takes[0].curves.hz;
        [hz[0], hz[hz.len() - 1]]
    }

    pub fn pose_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for take in &self.takes {
            for (number, distance_m) in (1..).zip(take.misplaced_m) {
                warnings.extend(distance_m.map(|distance_m| {
                    format!(
                        "in {}, listener {number} was about {:.0} cm from the row's position, so \
                         the filters missed that head. Check the row and the tracker.",
                        take.name,
                        100.0 * distance_m
                    )
                }));
            }
        }
        warnings
    }

    pub fn fit_warning(&self) -> Option<String> {
        let fitted = self.takes.iter().filter(|take| take.is_fitted).count();
        (fitted > 0).then(|| {
            format!(
                "the model was calibrated with {fitted} of these {} takes, so their figures are a \
                 fit, not a prediction, and too good. Measure new takes for a fair figure.",
                self.takes.len()
            )
        })
    }

    /// Each metric's mean over the takes that have it stands at the top, and each take under
    /// `takes`.
    pub fn to_json(&self) -> Value {
        let figures = |figures_db: [Option<f32>; 6]| -> Map<String, Value> {
            let named = METRICS.into_iter().zip(figures_db);
            named
                .filter_map(|(key, figure_db)| Some((key.to_owned(), json_figure(figure_db?))))
                .collect()
        };
        let mean_db = |metric: usize| {
            let all_db = self
                .takes
                .iter()
                .filter_map(|take| take.figures_db()[metric]);
            Some(mean(all_db)).filter(|db| !db.is_nan())
        };
        let take = |take: &ScoredTake| {
            let mut object = Value::from(figures(take.figures_db()));
            object["name"] = take.name.as_str().into();
            object["fit"] = take.is_fitted.into();
            object
        };

        let mut all = Value::from(figures(std::array::from_fn(mean_db)));
        all["simulated"] = false.into();
        all["measured"] = true.into();
        all["fit"] = self.takes.iter().any(|take| take.is_fitted).into();
        all["range_hz"] = self.range_hz().map(json_figure).to_vec().into();
        all["takes"] = self.takes.iter().map(take).collect();
        all["warnings"] = self.pose_warnings().into();
        all["left_out"] = rejected_json(&self.rejected);
        all
    }
}
