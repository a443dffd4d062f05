//! The paper's three comparisons and its follow-up's, trained and scored here.

pub mod ablation;

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::{Curves, Rig};
use bsann_engine::Model;

use crate::evaluate::{Case, Conditions, Evaluation, METRICS};
use crate::report::chart::{BLUE, ORANGE, svg};
use crate::report::metric_charts;
use crate::train::{Recipe, Trainer, train};

/// One of the paper's models.
pub struct Variant {
    pub recipe: &'static str,
    pub label: &'static str,
    /// The paper's measured figures, in the order of `METRICS`.
    paper_db: [f32; 6],
}

pub const VARIANTS: [Variant; 4] = [
    Variant {
        recipe: "sann",
        label: "SANN",
        paper_db: [9.99, 9.18, 0.00, 5.11, 5.92, 0.01],
    },
    Variant {
        recipe: "paper-point-source",
        label: "BSANN, point sources",
        paper_db: [9.54, 8.98, 4.97, 9.18, 9.74, 4.38],
    },
    Variant {
        recipe: "paper-stage-one",
        label: "BSANN, physical",
        paper_db: [10.23, 10.87, 7.93, 10.43, 9.79, 8.19],
    },
    Variant {
        recipe: "paper",
        label: "BSANN, active XTC",
        paper_db: [10.23, 11.11, 10.55, 10.03, 9.16, 11.13],
    },
];

/// Two variants, before and after one change.
pub struct Comparison {
    /// For its figure's file.
    pub name: &'static str,
    pub title: &'static str,
    /// Indices into `VARIANTS`.
    variants: [usize; 2],
}

pub const COMPARISONS: [Comparison; 3] = [
    Comparison {
        name: "sann-bsann",
        title: "SANN against BSANN",
        variants: [0, 1],
    },
    Comparison {
        name: "physical-atfs",
        title: "Point-source against physically informed ATFs",
        variants: [1, 2],
    },
    Comparison {
        name: "active-xtc",
        title: "Without and with active XTC",
        variants: [2, 3],
    },
];

/// What a reader of the tables must know.
pub const NOTE: &str = "In dB at the paper's seats. The paper's figures were measured in one real \
                        room. Ours are simulated in 16 asymmetric rooms, on our own reading of \
                        its array: they are not the same measurement.";

/// The array stands right of centre, so that a wall is nearer to listener 2, as in the paper's
/// room.
const OFF_CENTRE_M: [f32; 2] = [0.5, 0.9];
/// Indices into `METRICS`. A table has each metric for both listeners before the next metric.
const TABLE_ORDER: [usize; 6] = [0, 3, 1, 4, 2, 5];

/// A variant with several stages only adds one to the variant before it, so it goes on from that
/// one's trainer if there is one.
pub fn train_variant(rig: &Rig, recipe: Recipe, previous: Option<Trainer>) -> Result<Trainer> {
    let adds_a_stage = recipe.stages.len() > 1;
    let mut trainer = Trainer::new(rig.clone(), recipe)?;
    if let Some(first_stage) = previous.filter(|_| adds_a_stage) {
        trainer.take_over(first_stage);
    }
    train(&mut trainer, |_| Ok(()))?;
    Ok(trainer)
}

/// `model` on the drivers of `rig`, in rooms like the paper's. `head` is a SOFA file.
fn evaluation(model: Arc<Model>, rig: &Rig, head: Option<&Path>) -> Result<Evaluation> {
    let mut evaluation = Evaluation::new(model, rig, Conditions::USUAL)?;
    evaluation.held_out.rooms.off_centre_m = OFF_CENTRE_M;
    evaluation.held_out.use_head(head)?;
    Ok(evaluation)
}

/// Our simulated results.
#[derive(Default)]
pub struct Reproduction {
    /// In the order of `VARIANTS`.
    curves: Vec<Curves>,
}

impl Reproduction {
    /// Scores the model of the next variant.
    pub fn add(&mut self, model: Arc<Model>, head: Option<&Path>) -> Result<()> {
        let evaluation = evaluation(model.clone(), model.rig(), head)?;
        let scenes = evaluation.held_out.scenes(Case::Seats);
        let score = evaluation.score_model(&scenes);
        self.curves
            .push(evaluation.held_out.curves(score.isolation));
        Ok(())
    }

    /// The paper's figures beside ours. The first row is the header.
    pub fn table(&self, comparison: &Comparison) -> Vec<Vec<String>> {
        let [before, after] = comparison.variants;
        let mut header = vec!["Metric".to_owned()];
        for source in ["Paper", "Ours"] {
            header.push(format!("{source}: {}", VARIANTS[before].label));
            header.push(format!("{source}: {}", VARIANTS[after].label));
            header.push("Δ".to_owned());
        }

        let paper_db = [before, after].map(|variant| VARIANTS[variant].paper_db);
        let ours_db = [before, after].map(|variant| self.curves[variant].mean().to_array());
        let mut rows = vec![header];
        for metric in TABLE_ORDER {
            let mut cells = vec![METRICS[metric].to_uppercase()];
            for [before_db, after_db] in [paper_db, ours_db] {
                cells.push(format!("{:.2}", before_db[metric]));
                cells.push(format!("{:.2}", after_db[metric]));
                cells.push(format!("{:+.2}", after_db[metric] - before_db[metric]));
            }
            rows.push(cells);
        }
        rows
    }

    /// Our metrics against frequency, as SVG.
    pub fn figure(&self, comparison: &Comparison) -> Result<String> {
        let [before, after] = comparison.variants;
        let series = [(after, ORANGE), (before, BLUE)]
            .map(|(variant, colour)| (VARIANTS[variant].label, colour, &self.curves[variant]));
        svg(&metric_charts(&series))
    }
}
