//! The `rig` command: makes, imports and checks descriptions of arrays.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bsann_acoustics::{Rig, Separation};
use bsann_files::folder_of;
use bsann_rig::{
    Blueprint, Draft, Pattern, Ways, describe, draft_of, overlap_warning, rig_file,
    subwoofer_advice,
};

use super::flags::{one_of, refuse_to_replace};
use crate::comparison;
use crate::evaluate::{Conditions, Improvement, improvements, predict_curves};
use crate::files::{read_draft, read_rig, resolve_draft, write_file};
use crate::train::{Recipe, layout};

const LAYOUTS: &[(&str, Pattern)] = &[
    ("pair", Pattern::Pair),
    ("stereo", Pattern::Pair),
    ("5.1", Pattern::Surround51),
    ("7.1", Pattern::Surround71),
    ("7.1.4", Pattern::Surround714),
    ("headrests", Pattern::Headrests),
];
const SHAPES: &[(&str, Pattern)] = &[
    ("line", Pattern::Line),
    ("arc", Pattern::Arc),
    ("ring", Pattern::Ring),
];
const KINDS: &[(&str, Ways)] = &[
    ("full-range", Ways::One),
    ("two-way", Ways::Two),
    ("three-way", Ways::Three),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a commented rig file for a stereo pair, surround, headrests, a line, an arc or a ring
    New {
        #[command(flatten)]
        array: ArrayOptions,
        #[command(flatten)]
        output: Output,
    },
    /// Turn a speaker table or an IEM layout into a rig file
    Import {
        /// A speaker table, an IEM layout or a rig file
        file: PathBuf,
        /// Put every loudspeaker at this distance from the listening position, for a layout that
        /// holds only directions
        #[arg(long, value_name = "METRES")]
        radius: Option<f32>,
        /// A single listener sits between the usual seats [default: 2, or as a rig file has it]
        #[arg(long, value_parser = clap::value_parser!(u8).range(1..=2))]
        listeners: Option<u8>,
        #[command(flatten)]
        output: Output,
    },
    /// Draw an array, and say what to expect from it
    Check {
        /// A rig file, speaker table or IEM layout
        file: PathBuf,
    },
    /// Compare a few arrays, distances and rooms, with no training
    Compare,
}

#[derive(clap::Args)]
pub struct ArrayOptions {
    /// A standard layout, in place of a line, an arc or a ring
    #[arg(long, value_parser = one_of(LAYOUTS))]
    #[arg(conflicts_with_all = ["count", "shape", "kind", "radius"])]
    layout: Option<Pattern>,
    /// The number of drivers. A two-way array splits them 1:1, and a three-way array 1:1:2
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u8).range(2..=24))]
    count: u8,
    /// Line or arc: between the lowest row's drivers; all rows are as wide [default: 0.12]
    /// Pair: between the loudspeakers [default: 1, or 2 for two listeners]
    /// Headrests: between the seats [default: 0.8]
    #[arg(long, value_name = "METRES", verbatim_doc_comment)]
    spacing: Option<f32>,
    /// The array's shape
    #[arg(long, value_parser = one_of(SHAPES), default_value = "line")]
    shape: Pattern,
    /// A row of drivers for each band
    #[arg(long, value_parser = one_of(KINDS), default_value = "full-range")]
    kind: Ways,
    /// The radius of an arc [default: 2] or of a ring around the seats [default: 1.3]
    #[arg(long, value_name = "METRES")]
    radius: Option<f32>,
    /// From the listening position
    /// Line or arc: to the array [default: 1, or 0.6 for one listener]
    /// Pair: to each loudspeaker [default: 1, or 2 for two listeners]
    /// Surround: to the front loudspeakers [default: 2]
    /// Headrests: to the drivers [default: 0.19]
    #[arg(long, value_name = "METRES", verbatim_doc_comment)]
    distance: Option<f32>,
    /// To a surround layout's other loudspeakers [default: as --distance]
    #[arg(long, value_name = "METRES")]
    rear_distance: Option<f32>,
    /// 1 or 2. A single listener sits in the middle [default: 1 for a pair or surround, else 2]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=2))]
    listeners: Option<u8>,
    /// Add a subwoofer after the last channel. A surround layout has one on channel 4
    #[arg(long)]
    subwoofer: bool,
    /// Leave a surround layout's channel 4 unused
    #[arg(long, conflicts_with = "subwoofer")]
    no_subwoofer: bool,
    /// The subwoofer's crossover, from 50 to 200 [default: 80, or where the other drivers start]
    #[arg(long, value_name = "HZ")]
    crossover: Option<f32>,
    /// For 7.1 and 7.1.4: the rears on channels 5 and 6, as in VST3 and WAV. Else the sides are
    /// there, as in ITU-R BS.2051
    #[arg(long)]
    rears_first: bool,
}

#[derive(clap::Args)]
pub struct Output {
    /// Where to write the rig file
    #[arg(long, value_name = "FILE", default_value = "rig.toml")]
    out: PathBuf,
    /// The array's name, as the plugin shows it
    #[arg(long)]
    name: Option<String>,
    /// Replace an existing file
    #[arg(long)]
    force: bool,
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::New { array, output } => new(&array, &output),
        Command::Import {
            file,
            radius,
            listeners,
            output,
        } => import(&file, radius, listeners, &output),
        Command::Check { file } => check(&file),
        Command::Compare => compare(),
    }
}

fn new(options: &ArrayOptions, output: &Output) -> Result<()> {
    let blueprint = blueprint(options);
    refuse_unused_flags(options, &blueprint)?;
    let name = output.out.file_stem().unwrap_or_default().to_string_lossy();
    let draft = draft_of(&blueprint, &name)?;
    let rig = draft.resolve(Path::new(""))?;
    write(draft, output)?;
    for line in overlap_warning(&rig)
        .into_iter()
        .chain(subwoofer_advice(&rig))
    {
        println!("{line}");
    }
    print_prediction(&rig);
    Ok(())
}

fn blueprint(options: &ArrayOptions) -> Blueprint {
    let pattern = options.layout.unwrap_or(options.shape);
    let listeners = options
        .listeners
        .map_or(pattern.usual_listeners(), usize::from);
    let usual = Blueprint::usual(pattern, listeners);
    let distance_m = options.distance.unwrap_or(usual.distance_m);
    Blueprint {
        distance_m,
        rear_distance_m: options.rear_distance.unwrap_or(distance_m),
        spacing_m: options.spacing.unwrap_or(usual.spacing_m),
        radius_m: options.radius.unwrap_or(usual.radius_m),
        count: options.count.into(),
        ways: options.kind,
        has_subwoofer: (usual.has_subwoofer || options.subwoofer) && !options.no_subwoofer,
        crossover_hz: options.crossover,
        are_rears_first: options.rears_first,
        ..usual
    }
}

fn refuse_unused_flags(options: &ArrayOptions, blueprint: &Blueprint) -> Result<()> {
    let pattern = blueprint.pattern;
    ensure!(
        options.distance.is_none() || pattern != Pattern::Ring,
        "a ring surrounds the listeners: give its --radius in place of --distance"
    );
    ensure!(
        options.spacing.is_none() || !pattern.is_surround(),
        "a surround layout has fixed angles: give --distance in place of --spacing"
    );
    ensure!(
        options.rear_distance.is_none() || pattern.is_surround(),
        "only a surround layout has a --rear-distance"
    );
    ensure!(
        !options.rears_first || matches!(pattern, Pattern::Surround71 | Pattern::Surround714),
        "--rears-first is for 7.1 and 7.1.4"
    );
    ensure!(
        options.crossover.is_none() || blueprint.has_subwoofer,
        "--crossover is the subwoofer's: add --subwoofer"
    );
    Ok(())
}

fn import(
    file: &Path,
    radius_m: Option<f32>,
    listeners: Option<u8>,
    output: &Output,
) -> Result<()> {
    let mut draft = read_draft(file)?;
    if let Some(radius_m) = radius_m {
        ensure!(
            (0.3..=9.0).contains(&radius_m),
            "--radius is {radius_m} m: use 0.3 to 9"
        );
        draft.move_to_radius(radius_m);
    }
    let folder = folder_of(file);
    if let Some(listeners) = listeners {
        draft.seat(listeners.into());
    }
    resolve_draft(&draft, file)?;
    draft.state_channels();
    // Responses are named relative to their rig's file, which may be about to move.
    if Some(folder) != output.out.parent() {
        draft.make_responses_absolute(folder)?;
    }
    write(draft, output)
}

fn check(file: &Path) -> Result<()> {
    let rig = read_rig(file)?;
    print!("{}", describe(&rig));
    // A valid rig may still be one that no filters fit. Say so now, and not when it is trained.
    let recipe = Recipe::load("steered")?;
    layout(&rig, &recipe).with_context(|| file.display().to_string())?;
    print_prediction(&rig);
    let improvements = improvements(&rig, Conditions::usual_for(&rig), None);
    if !improvements.is_empty() {
        println!("\nWhat would help, each alone");
    }
    for Improvement { change, gain } in improvements {
        println!("- {change}: {gain:+}");
    }
    Ok(())
}

fn print_prediction(rig: &Rig) {
    let conditions = Conditions::usual_for(rig);
    let (curves, plain) = predict_curves(rig, conditions);
    let separation = curves.separation();
    let [low_s, high_s] = conditions.rt60_s;
    println!(
        "\nPrediction at the seats, simulated without training, for an RT60 of {low_s} to {high_s} \
         s:"
    );
    println!("{separation:#}.\n{}", separation.verdict());
    println!(
        "With no cancellation: {}.",
        Separation::new(plain, &rig.area)
    );
}

fn compare() -> Result<()> {
    println!(
        "Inter-zone isolation (IZI) / crosstalk cancellation (XTC) at the seats in dB, simulated \
         without training. One listener has only XTC.\n"
    );
    super::print_markdown_table(&comparison::table()?);
    Ok(())
}

fn write(mut draft: Draft, output: &Output) -> Result<()> {
    refuse_to_replace(&output.out, output.force)?;
    if let Some(name) = &output.name {
        draft.name = name.clone();
    }
    write_file(&output.out, rig_file::write(&draft)?)?;
    println!(
        "Wrote {} with {} drivers. Next, look at it with `rig check`.",
        output.out.display(),
        draft.drivers.len()
    );
    Ok(())
}
