//! The `reproduce` command: trains the paper's variants, and prints its tables beside ours.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::files::{read_model, write_file};
use crate::report::html;
use crate::reproduce::{COMPARISONS, NOTE, Reproduction, VARIANTS, train_variant};
use crate::train::Recipe;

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
    let reproduction = train_and_score(&options)?;
    show_comparisons(&reproduction, &options.out)
}

fn train_and_score(options: &Options) -> Result<Reproduction> {
    let mut reproduction = Reproduction::default();
    let mut previous_trainer = None;
    for variant in VARIANTS {
        let recipe = recipe(variant.recipe, options.steps)?;
        let path = options.out.join(format!("{}.safetensors", variant.recipe));
        let model = if path.exists() {
            previous_trainer = None;
            let model = read_model(&path)?;
            ensure!(
                model.recipe() == recipe.to_toml()?,
                "{} is from another recipe: remove it, or choose another --out",
                path.display()
            );
            model
        } else {
            eprintln!("Training \"{}\"", recipe.name);
            let trainer = train_variant(recipe, previous_trainer)?;
            write_file(&path, trainer.model_bytes()?)?;
            previous_trainer = Some(trainer);
            read_model(&path)?
        };
        reproduction.add(model)?;
    }
    Ok(reproduction)
}

fn recipe(name: &str, steps_per_stage: Option<u32>) -> Result<Recipe> {
    let mut recipe = Recipe::load(name)?;
    if let Some(steps) = steps_per_stage {
        for stage in &mut recipe.stages {
            stage.steps = steps as usize;
        }
    }
    Ok(recipe)
}

/// Prints the tables, and writes the figures and a page with both into `folder`.
fn show_comparisons(reproduction: &Reproduction, folder: &Path) -> Result<()> {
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
    let page = html::document("BSANN: the paper's comparisons, simulated", &body);
    let path = folder.join("index.html");
    write_file(&path, page)?;
    eprintln!("\nWrote {} and its three figures", path.display());
    Ok(())
}
