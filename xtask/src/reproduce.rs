//! The `reproduce` command: the paper's three comparisons, trained and scored here.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use bsann_engine::Model;

use crate::evaluate::{Evaluation, Group, METRICS, Score, USUAL_RT60_S};
use crate::files::{read_model, write_file};
use crate::report::chart::{Axis, BLUE, Curve, ORANGE, figure, lines};
use crate::report::{PANEL, html, metric_curve, metric_title};
use crate::train::{Recipe, Trainer, train};

/// One of the paper's models: its recipe, its label, and the paper's measured figures in the order
/// of `METRICS`.
type Variant = (&'static str, &'static str, [f32; 6]);

/// Each comparison is between neighbours.
const VARIANTS: [Variant; 4] = [
    ("sann", "SANN", [9.99, 9.18, 0.00, 5.11, 5.92, 0.01]),
    (
        "paper-point-source",
        "BSANN, point sources",
        [9.54, 8.98, 4.97, 9.18, 9.74, 4.38],
    ),
    (
        "paper-stage-one",
        "BSANN, physical",
        [10.23, 10.87, 7.93, 10.43, 9.79, 8.19],
    ),
    (
        "paper",
        "BSANN, active XTC",
        [10.23, 11.11, 10.55, 10.03, 9.16, 11.13],
    ),
];
const COMPARISONS: [(&str, &str); 3] = [
    ("sann-bsann", "SANN against BSANN"),
    (
        "physical-atfs",
        "Point-source against physically informed ATFs",
    ),
    ("active-xtc", "Without and with active XTC"),
];
/// The array stands right of centre, so that a wall is nearer to listener 2, as in the paper's
/// room.
const OFF_CENTRE_M: [f32; 2] = [0.5, 0.9];

#[derive(clap::Args)]
pub struct Options {
    /// A folder for the models, the figures and a page. Models already there from the same recipes
    /// are used again
    #[arg(long, value_name = "DIR", default_value = "reproduction")]
    out: PathBuf,
    /// Steps for each stage, in place of the recipe's
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    steps: Option<u32>,
}

pub fn run(options: Options) -> Result<()> {
    let (mut scores, mut hz) = (Vec::<Score>::new(), Vec::new());
    let mut trainer = None;
    for (name, ..) in VARIANTS {
        let mut recipe = Recipe::load(name)?;
        recipe.stages.iter_mut().for_each(|stage| {
            stage.steps = options.steps.map_or(stage.steps, |steps| steps as usize)
        });
        let model = model(
            &options.out.join(format!("{name}.safetensors")),
            recipe,
            &mut trainer,
        )?;
        let mut evaluation = Evaluation::new(model.clone(), model.rig(), USUAL_RT60_S, 1)?;
        evaluation.rooms.off_centre_m = OFF_CENTRE_M;
        scores.push(evaluation.score(&evaluation.scenes(Group::Seats), |poses| {
            evaluation.radiated(poses)
        }));
        hz = evaluation.simulator.hz;
    }
    let note = "In dB at the paper's seats. The paper's figures were measured in one real room. Ours are simulated in \
                16 asymmetric rooms, on our own reading of its array: they are not the same measurement.";
    println!("{note}");
    let mut body = String::new();
    for (index, (file, title)) in COMPARISONS.into_iter().enumerate() {
        let (variants, scores) = (&VARIANTS[index..][..2], &scores[index..][..2]);
        let rows = table(variants, scores);
        println!("\n### {title}\n");
        for (index, row) in rows.iter().enumerate() {
            println!(
                "| {} |{}",
                row.join(" | "),
                if index == 0 {
                    "\n|---|--:|--:|--:|--:|--:|--:|"
                } else {
                    ""
                }
            );
        }
        let svg = figure(6, 3, PANEL, |metric, area| {
            let curves = [(1, ORANGE), (0, BLUE)].map(|(side, colour)| {
                Curve::new(
                    variants[side].1,
                    colour,
                    metric_curve(&scores[side], metric),
                )
            });
            lines(
                area,
                &metric_title(metric),
                Axis::Frequency(&hz),
                [0.0, 25.0],
                &curves,
                metric == 0,
            )
        })?;
        write_file(&options.out.join(format!("{file}.svg")), &svg)?;
        body += &html::section(title, note, &(html::table(&rows) + &svg));
    }
    let page = options.out.join("index.html");
    write_file(
        &page,
        html::document("BSANN: the paper's comparisons, simulated", &body),
    )?;
    eprintln!("\nWrote {} and its three figures", page.display());
    Ok(())
}

/// `previous` is the last variant's trainer, which is carried on if this recipe only adds a stage
/// to it.
fn model(path: &Path, recipe: Recipe, previous: &mut Option<Trainer>) -> Result<Arc<Model>> {
    let previous_trainer = previous.take();
    if path.exists() {
        let model = read_model(path)?;
        ensure!(
            model.recipe() == recipe.to_toml()?,
            "{} is from another recipe: remove it, or choose another --out",
            path.display()
        );
        return Ok(model);
    }
    eprintln!("Training \"{}\"", recipe.name);
    let mut trainer = Trainer::new(crate::import::reference_rig(), recipe)?;
    if let Some(first_stage) = previous_trainer.filter(|_| trainer.recipe().stages.len() > 1) {
        trainer.take_over(first_stage);
    }
    train(&mut trainer, |_| Ok(()))?;
    write_file(path, trainer.model_bytes()?)?;
    *previous = Some(trainer);
    read_model(path)
}

fn table(variants: &[Variant], scores: &[Score]) -> Vec<Vec<String>> {
    let side = |source: &str| {
        [
            format!("{source}: {}", variants[0].1),
            format!("{source}: {}", variants[1].1),
            "Δ".to_owned(),
        ]
    };
    let mut rows = vec![[&["Metric".to_owned()][..], &side("Paper"), &side("Ours")].concat()];
    for metric in [0, 3, 1, 4, 2, 5] {
        let cells = |[before, after]: [f32; 2]| {
            [
                format!("{before:.2}"),
                format!("{after:.2}"),
                format!("{:+.2}", after - before),
            ]
        };
        let (paper, ours) = (
            [0, 1].map(|side| variants[side].2[metric]),
            [0, 1].map(|side| scores[side].mean().to_array()[metric]),
        );
        rows.push(
            [
                &[METRICS[metric].to_uppercase()][..],
                &cells(paper),
                &cells(ours),
            ]
            .concat(),
        );
    }
    rows
}
