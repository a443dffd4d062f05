//! The figures that `evaluate` prints: the model and its peers in each group of scenes.

use bsann_engine::{Listeners, Pose};
use serde_json::{Map, Value, json};

use super::closed_form::{ClosedForm, Method, ROBUST_POSES};
use super::{Evaluation, Group, Score};

pub const METRICS: [&str; 6] = ["izi1", "ipi1", "xtc1", "izi2", "ipi2", "xtc2"];

/// One design in one group of scenes.
pub struct Row {
    pub group: &'static str,
    pub design: &'static str,
    pub score: Score,
    tone_db: f32,
    pub interaural_deg: f32,
}

pub struct Summary {
    pub rows: Vec<Row>,
    /// Each listener's XTC at the seats, with the other switched off.
    pub solo_xtc_db: [f32; 2],
}

impl Summary {
    pub fn new(evaluation: &Evaluation) -> Self {
        let (rig, groups) = (&evaluation.simulator.rig, evaluation.simulator.groups());
        let all_drivers: Vec<usize> = (0..rig.drivers.len()).collect();
        let peers = ClosedForm::new(
            rig,
            &all_drivers,
            groups,
            evaluation.model.layout().reference_m,
        );
        let at_seats = evaluation.radiated(rig.area.seats());
        let (mut rows, mut solo_xtc_db) = (Vec::new(), [0.0; 2]);
        for (group, name) in [
            (Group::Seats, "seats"),
            (Group::Moved, "moved"),
            (Group::Tilted, "tilted"),
        ] {
            let scenes = evaluation.scenes(group);
            let mut add = |design: &'static str, score: Score| {
                rows.push(Row::new(evaluation, name, design, score))
            };
            add(
                "model",
                evaluation.score(&scenes, |poses| evaluation.radiated(poses)),
            );
            add(
                "contrast control",
                evaluation.score(&scenes, |poses| {
                    peers.solve(
                        Method::ContrastControl {
                            poses: ROBUST_POSES,
                        },
                        poses,
                    )
                }),
            );
            add(
                "pressure matching",
                evaluation.score(&scenes, |poses| {
                    peers.solve(Method::PressureMatching, poses)
                }),
            );
            add(
                "fixed at the seats",
                evaluation.score(&scenes, |_| at_seats.clone()),
            );
            if group == Group::Seats {
                solo_xtc_db = [0, 1].map(|listener| {
                    let alone = |poses: [Pose; 2]| {
                        evaluation.radiated(Listeners {
                            poses,
                            active: [listener == 0, listener == 1],
                        })
                    };
                    evaluation.score(&scenes, alone).mean().xtc_db[listener]
                });
            }
        }
        Self { rows, solo_xtc_db }
    }

    pub fn row(&self, group: &str, design: &str) -> &Row {
        self.rows
            .iter()
            .find(|row| (row.group, row.design) == (group, design))
            .expect("every group has every design")
    }

    /// The model's figures stand directly under each group's name, and the peers' under `peers`.
    pub fn to_json(&self) -> Value {
        let rounded = |db: f32| Value::from((f64::from(db) * 1000.0).round() / 1000.0);
        let [xtc1, xtc2] = self.solo_xtc_db.map(rounded);
        let mut all = json!({ "simulated": true, "solo": { "xtc1": xtc1, "xtc2": xtc2 } });
        for row in &self.rows {
            let figures = METRICS
                .into_iter()
                .chain(["score", "tone_db", "interaural_deg"])
                .zip(row.figures());
            let figures: Map<String, Value> = figures
                .map(|(key, db)| (key.to_owned(), rounded(db)))
                .collect();
            let place = if row.design == "model" {
                &mut all
            } else {
                &mut all["peers"][row.design.replace(' ', "_")]
            };
            place[row.group] = figures.into();
        }
        all
    }
}

/// A heading for `Row::to_line`.
pub fn heading() -> String {
    format!(
        "{:28}{}",
        "dB",
        Row::headings()
            .map(|heading| format!("{heading:>7}"))
            .collect::<String>()
    )
}

impl Row {
    pub fn new(
        evaluation: &Evaluation,
        group: &'static str,
        design: &'static str,
        score: Score,
    ) -> Self {
        Self {
            group,
            design,
            tone_db: evaluation.tone_db(&score),
            interaural_deg: evaluation.interaural_deg(&score),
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
        mean.to_array()
            .into_iter()
            .chain([mean.score_db(), self.tone_db, self.interaural_deg])
    }

    pub fn to_line(&self) -> String {
        format!(
            "{:8}{:20}{}",
            self.group,
            self.design,
            self.figures()
                .map(|db| format!("{db:7.2}"))
                .collect::<String>()
        )
    }
}
