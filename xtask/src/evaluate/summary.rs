//! The figures of an evaluation: the model and its peers, for each placement of the listeners.

use bsann_engine::Listeners;
use serde_json::{Map, Value, json};

use super::closed_form::{ClosedForm, Method, ROBUST_POSES};
use super::evaluation::Evaluation;
use super::placement::Placement;
use super::scores::Score;
use super::simulator::{Plant, Scene};

/// In the order of `Isolation::to_array`.
pub const METRICS: [&str; 6] = ["izi1", "ipi1", "xtc1", "izi2", "ipi2", "xtc2"];

/// A way to make filters from poses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Design {
    Model,
    ContrastControl,
    PressureMatching,
    /// The model's filters for the seats, wherever the heads are.
    FixedAtSeats,
}

impl Design {
    const ALL: [Self; 4] = [
        Self::Model,
        Self::ContrastControl,
        Self::PressureMatching,
        Self::FixedAtSeats,
    ];

    /// In tables and legends, and with underscores as a key in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::ContrastControl => "contrast control",
            Self::PressureMatching => "pressure matching",
            Self::FixedAtSeats => "fixed at the seats",
        }
    }
}

/// One design in the scenes of one placement.
pub struct Row {
    pub placement: Placement,
    pub design: Design,
    pub score: Score,
    tone_db: f32,
    pub interaural_deg: f32,
}

impl Row {
    fn new(evaluation: &Evaluation, placement: Placement, design: Design, score: Score) -> Self {
        let hz = &evaluation.simulator.hz;
        Self {
            placement,
            design,
            tone_db: score.tone_db(hz),
            interaural_deg: score.mean_interaural_deg(hz),
            score,
        }
    }

    /// What people read above `figures`.
    pub fn headings() -> impl Iterator<Item = &'static str> {
        METRICS.into_iter().chain(["score", "tone", "phase°"])
    }

    /// The six metrics, the score and the tone in dB, then the interaural phase in degrees.
    pub fn figures(&self) -> impl Iterator<Item = f32> {
        let mean = self.score.mean();
        let others = [mean.score_db(), self.tone_db, self.interaural_deg];
        mean.to_array().into_iter().chain(others)
    }

    fn to_json(&self) -> Value {
        let keys = METRICS
            .into_iter()
            .chain(["score", "tone_db", "interaural_deg"]);
        let mut object = Map::new();
        for (key, figure) in keys.zip(self.figures()) {
            object.insert(key.to_owned(), rounded(figure));
        }
        object.into()
    }
}

/// The model alone, at the seats and moved: a quick part of a [`Summary`].
pub fn model_rows(evaluation: &Evaluation) -> [Row; 2] {
    [Placement::Seats, Placement::Moved].map(|placement| {
        let score = evaluation.score_model(&evaluation.scenes(placement));
        Row::new(evaluation, placement, Design::Model, score)
    })
}

pub struct Summary {
    pub rows: Vec<Row>,
    /// Each listener's XTC at the seats, with the other switched off.
    pub solo_xtc_db: [f32; 2],
}

impl Summary {
    pub fn new(evaluation: &Evaluation) -> Self {
        let rig = &evaluation.simulator.rig;
        let all_drivers: Vec<usize> = (0..rig.drivers.len()).collect();
        let reference_m = evaluation.model.layout().reference_m;
        let closed_form = ClosedForm::new(
            rig,
            &all_drivers,
            evaluation.simulator.groups(),
            reference_m,
        );
        let contrast_control = Method::ContrastControl {
            poses: ROBUST_POSES,
        };
        let at_seats = evaluation.radiated(rig.area.seats());

        let mut rows = Vec::new();
        let mut solo_xtc_db = [0.0; 2];
        for placement in Placement::ALL {
            let scenes = evaluation.scenes(placement);
            for design in Design::ALL {
                let score = evaluation.score(&scenes, |poses| match design {
                    Design::Model => evaluation.radiated(poses),
                    Design::ContrastControl => closed_form.solve(contrast_control, poses),
                    Design::PressureMatching => closed_form.solve(Method::PressureMatching, poses),
                    Design::FixedAtSeats => at_seats.clone(),
                });
                rows.push(Row::new(evaluation, placement, design, score));
            }
            if placement == Placement::Seats {
                solo_xtc_db = [0, 1].map(|listener| xtc_alone_db(evaluation, &scenes, listener));
            }
        }
        Self { rows, solo_xtc_db }
    }

    pub fn row(&self, placement: Placement, design: Design) -> &Row {
        self.rows
            .iter()
            .find(|row| row.placement == placement && row.design == design)
            .expect("every placement has every design")
    }

    /// The model's figures stand directly under each placement's name, and the peers' under
    /// `peers`.
    pub fn to_json(&self) -> Value {
        let [xtc1, xtc2] = self.solo_xtc_db.map(rounded);
        let mut all = json!({ "simulated": true, "solo": { "xtc1": xtc1, "xtc2": xtc2 } });
        for row in &self.rows {
            let parent = match row.design {
                Design::Model => &mut all,
                peer => &mut all["peers"][peer.name().replace(' ', "_")],
            };
            parent[row.placement.name()] = row.to_json();
        }
        all
    }
}

/// One listener's XTC with the other switched off.
fn xtc_alone_db(evaluation: &Evaluation, scenes: &[(Scene, Plant)], listener: usize) -> f32 {
    let active = [listener == 0, listener == 1];
    let score = evaluation.score(scenes, |poses| {
        evaluation.radiated(Listeners { poses, active })
    });
    score.mean().xtc_db[listener]
}

/// In double precision, so that JSON shows three decimals at most.
pub fn rounded(figure: f32) -> Value {
    Value::from((f64::from(figure) * 1000.0).round() / 1000.0)
}
