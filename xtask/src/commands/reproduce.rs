//! The `reproduce` command: trains the paper's variants, and prints its tables beside ours.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use bsann_acoustics::Rig;
use bsann_engine::Model;
use bsann_rig::reference_rig;

use crate::files::{read_head, read_model, write_file};
use crate::report::html;
use crate::reproduce::{COMPARISONS, NOTE, Reproduction, VARIANTS, ablation, train_variant};
use crate::train::{Recipe, Trainer};

/// `--quick` divides the steps by this.
const QUICK_DIVISOR: usize = 5;

#[derive(clap::Args)]
pub struct Options {
    /// A folder for the models, the figures and a page. Models already there from the same recipes
    /// are used again
    #[arg(long, value_name = "DIR", default_value = "reproduction")]
    out: PathBuf,
    /// Steps for each stage, in place of the recipe's
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    steps: Option<u32>,
    /// Train for a fifth of the steps
    #[arg(long, conflicts_with = "steps")]
    quick: bool,
    /// Score with a measured head (SimpleFreeFieldHRIR) in place of the simulator's own
    #[arg(long, value_name = "FILE.sofa")]
    head: Option<PathBuf>,
}

pub fn run(options: Options) -> Result<()> {
    let head = options.head.as_deref();
    // Before the training, so that a bad file costs no time.
    head.map(read_head).transpose()?;
    let [reference, unequal] = [reference_rig(), ablation::unequal_rig()];
    let mut reproduction = Reproduction::default();
    let mut ablation_rows = vec![ablation::header()];
    let mut last_trainer = None;
    for variant in VARIANTS {
        let recipe = recipe(variant.recipe, &options)?;
        let model = model_for(&reference, recipe.clone(), &options, &mut last_trainer)?;
        reproduction.add(model.clone(), head)?;
        // One that knows no responses is the same for any drivers.
        if !recipe.physics.driver_response {
            ablation_rows.push(ablation::row(variant.label, model, &unequal, head)?);
        }
    }
    for step in ablation::STEPS {
        let mut recipe = recipe("paper-stage-one", &options)?;
        recipe.name = step.name.to_owned();
        recipe.physics = step.physics;
        let model = model_for(&unequal, recipe, &options, &mut None)?;
        ablation_rows.push(ablation::row(step.label, model, &unequal, head)?);
    }
    show_comparisons(&reproduction, &ablation_rows, &options.out)
}

/// From its file, or else trained and written there. `last_trainer` is then this one's.
fn model_for(
    rig: &Rig,
    recipe: Recipe,
    options: &Options,
    last_trainer: &mut Option<Trainer>,
) -> Result<Arc<Model>> {
    let path = options.out.join(format!("{}.safetensors", recipe.name));
    let previous = last_trainer.take();
    if !path.exists() {
        eprintln!("Training \"{}\"", recipe.name);
        let trainer = last_trainer.insert(train_variant(rig, recipe.clone(), previous)?);
        write_file(&path, trainer.model_bytes()?)?;
    }
    let model = read_model(&path)?;
    ensure!(
        model.recipe() == recipe.to_toml()?,
        "{} is from another recipe: remove it, or choose another --out",
        path.display()
    );
    Ok(model)
}

fn recipe(name: &str, options: &Options) -> Result<Recipe> {
    let mut recipe = Recipe::load(name)?;
    for stage in &mut recipe.stages {
        if let Some(steps) = options.steps {
            stage.steps = steps as usize;
        } else if options.quick {
            stage.steps /= QUICK_DIVISOR;
        }
    }
    Ok(recipe)
}

/// Prints the tables, and writes the figures and a page with both into `folder`.
fn show_comparisons(
    reproduction: &Reproduction,
    ablation_rows: &[Vec<String>],
    folder: &Path,
) -> Result<()> {
    println!("{NOTE}");
    let mut body = String::new();
    for comparison in &COMPARISONS {
        let rows = reproduction.table(comparison);
        println!("\n### {}\n", comparison.title);
        super::print_markdown_table(&rows);
        let svg = reproduction.figure(comparison)?;
        write_file(&folder.join(format!("{}.svg", comparison.name)), &svg)?;
        let contents = html::table(&rows) + &svg;
        body += &html::section(comparison.title, NOTE, &contents);
    }
    println!("\n### {}\n\n{}\n", ablation::TITLE, ablation::NOTE);
    super::print_markdown_table(ablation_rows);
    body += &html::section(ablation::TITLE, ablation::NOTE, &html::table(ablation_rows));
    let page = html::document("BSANN: the paper's comparisons, simulated", &body);
    let path = folder.join("index.html");
    write_file(&path, page)?;
    eprintln!("\nWrote {} and its three figures", path.display());
    Ok(())
}
