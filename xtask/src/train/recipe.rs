//! A recipe: the network, the training scenes and the stages, as a TOML file.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use bsann_acoustics::{Physics, Rig, Sphere, range_within, within};
use bsann_engine::unstable::OutputStage;
use serde::{Deserialize, Serialize};

use super::area::PositionsAlone;
use super::priority::StereoPriority;
use super::terms::{Limits, Term};
use crate::atf::Reflections;
use crate::files::{parse_versioned_toml, read_text};

const VERSION: i64 = 1;
const STEERED: &str = include_str!("../../../recipes/steered.toml");
const PAPER: &str = include_str!("../../../recipes/paper.toml");
/// The paper's recipe and its baselines, each of which takes one more thing away from it.
const PAPER_VARIANTS: [&str; 4] = ["paper", "paper-stage-one", "paper-point-source", "sann"];

/// The fields here and below are the file's keys, in the order in which a model stores them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    version: i64,
    pub name: String,
    pub seed: u64,
    /// For each path from a driver to an ear. A small rig has little to learn.
    most_steps_per_path: Option<usize>,
    /// Without it the network learns the rig's whole area, on all six axes.
    pub area: Option<PositionsAlone>,
    pub network: NetworkShape,
    pub physics: Physics,
    pub scenes: Scenes,
    #[serde(default)]
    pub limits: Limits,
    /// Without it the network knows one trade-off, and has no knob.
    pub stereo_priority: Option<StereoPriority>,
    pub stages: Vec<Stage>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkShape {
    #[serde(rename = "head")]
    pub output_stage: OutputStage,
    /// The hidden layers' widths.
    pub hidden: Vec<usize>,
    /// Of Fourier features.
    pub octaves: usize,
    /// The frequencies in each band at which a steered network gives corrections.
    pub knots: usize,
    /// Whether a steered network's beams avoid the other listener's head in the treble.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub wide_nulls: bool,
    /// The head that steering assumes.
    pub sphere: Sphere,
}

impl Default for NetworkShape {
    fn default() -> Self {
        Self {
            output_stage: OutputStage::Steered,
            hidden: vec![128, 128, 64],
            octaves: 3,
            knots: 16,
            wide_nulls: false,
            sphere: Sphere::AVERAGE,
        }
    }
}

/// A key that is left out adds nothing to the scenes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scenes {
    /// Reflections off up to this many walls are traced.
    pub image_order: u32,
    pub reflections: Reflections,
    /// Later reflections enter as their expected energy, times this.
    pub diffuse_tail: f32,
    /// For each ear.
    pub control_points: usize,
    /// Of the disc around the ear in which the control points lie.
    pub control_radius_m: f32,
    pub head_radius_m: [f32; 2],
    pub ear_offset_m: [f32; 2],
    pub ear_azimuth_deg: [f32; 2],
    /// The three errors are standard deviations: the tracker's, and that of the drivers' gains.
    pub position_error_m: f32,
    pub angle_error_deg: f32,
    pub gain_error_db: f32,
    /// Likewise, of each driver's position on each axis.
    #[serde(skip_serializing_if = "is_zero")]
    pub place_error_m: f32,
    /// Of scenes in which the listeners may be on each other's side.
    pub swapped_share: f32,
    /// Of scenes with one listener.
    pub solo_share: f32,
    /// The groups of frequencies that each scene is heard at. 0 takes them all.
    pub frequency_groups: usize,
}

fn is_zero(value: &f32) -> bool {
    *value == 0.0
}

impl Default for Scenes {
    fn default() -> Self {
        Self {
            image_order: 0,
            reflections: Reflections::Plain,
            diffuse_tail: 0.0,
            control_points: 1,
            control_radius_m: 0.0,
            head_radius_m: [Sphere::AVERAGE.radius_m; 2],
            ear_offset_m: [0.0; 2],
            ear_azimuth_deg: [Sphere::AVERAGE.ear_azimuth_deg; 2],
            position_error_m: 0.0,
            angle_error_deg: 0.0,
            gain_error_db: 0.0,
            place_error_m: 0.0,
            swapped_share: 0.0,
            solo_share: 0.0,
            frequency_groups: 0,
        }
    }
}

/// A run of steps with one loss.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stage {
    pub name: String,
    pub steps: usize,
    /// Scenes in each step.
    pub batch: usize,
    /// Before the warm-up and the decay are applied.
    pub learning_rate: f32,
    /// Each term's weight.
    pub loss: BTreeMap<Term, f32>,
}

impl Recipe {
    pub const NAMES: &str = "steered, paper, paper-stage-one, paper-point-source or sann";

    /// A built-in recipe by its name, or else a file.
    pub fn load(name_or_path: &str) -> Result<Self> {
        if let Some(recipe) = Self::built_in(name_or_path)? {
            return Ok(recipe);
        }
        let text = read_text(Path::new(name_or_path))
            .with_context(|| format!("a recipe is a TOML file, or {}", Self::NAMES))?;
        Self::parse(&text).with_context(|| name_or_path.to_owned())
    }

    fn built_in(name: &str) -> Result<Option<Self>> {
        if name == "steered" {
            return Self::parse(STEERED).map(Some);
        }
        let Some(removed) = PAPER_VARIANTS.iter().position(|&known| known == name) else {
            return Ok(None);
        };
        let mut recipe = Self {
            name: name.to_owned(),
            ..Self::parse(PAPER)?
        };
        if removed >= 1 {
            recipe.stages.truncate(1);
        }
        if removed >= 2 {
            recipe.physics = Physics {
                driver_response: false,
                directivity: false,
                sphere: false,
            };
        }
        if removed >= 3 {
            recipe.network.output_stage = OutputStage::Mono;
        }
        Ok(Some(recipe))
    }

    pub fn parse(text: &str) -> Result<Self> {
        let recipe: Self = parse_versioned_toml(text, VERSION)?;
        recipe.check().map_err(|fault| anyhow!(fault))?;
        Ok(recipe)
    }

    pub fn to_toml(&self) -> Result<String> {
        Ok(toml::to_string(self)?)
    }

    pub fn total_steps(&self) -> usize {
        self.stages.iter().map(|stage| stage.steps).sum()
    }

    /// Shares `steps` among the stages in their present proportions. Each share is rounded up, so
    /// that no stage is left without a step.
    pub fn set_total_steps(&mut self, steps: usize) {
        let total = self.total_steps();
        for stage in &mut self.stages {
            stage.steps = (stage.steps * steps).div_ceil(total);
        }
    }

    /// With the steps that it takes for `rig`, as its model stores it.
    pub fn shortened_for(mut self, rig: &Rig) -> Self {
        let paths = rig.drivers.len() * 2 * rig.area.listeners();
        if let Some(per_path) = self.most_steps_per_path.take() {
            self.set_total_steps(self.total_steps().min(per_path * paths));
        }
        self
    }

    fn check(&self) -> Result<(), String> {
        if let Some(steps) = self.most_steps_per_path {
            count_within("most_steps_per_path", steps, 1.0, 1e7)?;
        }
        if let Some(area) = &self.area {
            area.check()?;
        }
        self.network.check()?;
        self.scenes.check(self.network.output_stage)?;
        check_limits(&self.limits)?;
        if let Some(priority) = &self.stereo_priority {
            priority.check()?;
        }
        count_within("the number of stages", self.stages.len(), 1.0, 16.0)?;
        for (index, stage) in self.stages.iter().enumerate() {
            let name_stage = |fault: String| format!("stage \"{}\": {fault}", stage.name);
            stage.check().map_err(name_stage)?;
            self.check_terms(index, stage).map_err(name_stage)?;
        }
        Ok(())
    }

    /// Refuses a term that the rest of the recipe cannot supply with what it needs.
    fn check_terms(&self, stage_index: usize, stage: &Stage) -> Result<(), String> {
        let is_steered = self.network.output_stage == OutputStage::Steered;
        let has_every_bin = !is_steered && self.scenes.frequency_groups == 0;
        let fault = if stage.uses(Term::Teacher) && stage_index == 0 {
            "the teacher is the previous stage's network, so the first stage cannot have one"
        } else if stage.uses(Term::Fidelity) && !is_steered {
            "fidelity compares with the steered head's beams: use that head, or drop the term"
        } else if stage.uses(Term::Compactness) && !has_every_bin {
            "compactness needs every bin: use a dense head with frequency_groups = 0, or drop the \
             term"
        } else {
            return Ok(());
        };
        Err(fault.to_owned())
    }
}

impl NetworkShape {
    fn check(&self) -> Result<(), String> {
        count_within("the number of hidden layers", self.hidden.len(), 1.0, 16.0)?;
        for &width in &self.hidden {
            count_within("a hidden layer's width", width, 1.0, 1024.0)?;
        }
        count_within("octaves", self.octaves, 0.0, 12.0)?;
        count_within("knots", self.knots, 2.0, 64.0)?;
        self.sphere.check()
    }
}

impl Scenes {
    fn check(&self, output_stage: OutputStage) -> Result<(), String> {
        count_within("image_order", self.image_order as usize, 0.0, 12.0)?;
        count_within("control_points", self.control_points, 1.0, 64.0)?;
        within("diffuse_tail", self.diffuse_tail, 0.0, 100.0)?;
        within("control_radius_m", self.control_radius_m, 0.0, 0.1)?;
        range_within("head_radius_m", self.head_radius_m, 0.03, 0.15)?;
        range_within("ear_offset_m", self.ear_offset_m, 0.0, 0.05)?;
        range_within("ear_azimuth_deg", self.ear_azimuth_deg, 60.0, 120.0)?;
        within("position_error_m", self.position_error_m, 0.0, 0.2)?;
        within("angle_error_deg", self.angle_error_deg, 0.0, 45.0)?;
        within("gain_error_db", self.gain_error_db, 0.0, 6.0)?;
        within("place_error_m", self.place_error_m, 0.0, 0.1)?;
        within("swapped_share", self.swapped_share, 0.0, 1.0)?;
        // Only steering can leave a listener's ears out.
        let most_solo_share = match output_stage {
            OutputStage::Steered => 1.0,
            OutputStage::Dense | OutputStage::Mono => 0.0,
        };
        within("solo_share", self.solo_share, 0.0, most_solo_share)
    }
}

impl Stage {
    pub fn uses(&self, term: Term) -> bool {
        self.loss.get(&term).is_some_and(|&weight| weight > 0.0)
    }

    fn check(&self) -> Result<(), String> {
        count_within("steps", self.steps, 1.0, 1e7)?;
        count_within("batch", self.batch, 1.0, 1024.0)?;
        within("learning_rate", self.learning_rate, 1e-8, 1e9)?;
        for &weight in self.loss.values() {
            within("a loss weight", weight, 0.0, 1e9)?;
        }
        if !self.loss.values().any(|&weight| weight > 0.0) {
            return Err("it has no loss term: give at least one a weight".into());
        }
        Ok(())
    }
}

fn check_limits(limits: &Limits) -> Result<(), String> {
    let strength = limits.conditioning_strength;
    let threshold = limits.conditioning_threshold;
    within("effort_db", limits.effort_db, -20.0, 14.0)?;
    within("the limit on gain", limits.gain, 0.0, 100.0)?;
    within("conditioning_strength", strength, 0.0, 1e3)?;
    within("conditioning_threshold", threshold, 1.0, 1e12)
}

fn count_within(name: &str, count: usize, low: f32, high: f32) -> Result<(), String> {
    within(name, count as f32, low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paper_recipe_has_the_papers_weights() {
        let stages = Recipe::load("paper").unwrap().stages;
        // `dark` is half of the paper's L₂, and `opposite_ear` a part of its L₁.
        let first = [
            (Term::Bright, 0.5),
            (Term::OppositeEar, 0.5 / 5.0),
            (Term::Dark, 2.0 * 0.5),
            (Term::Gain, 0.5),
            (Term::Compactness, 0.5),
        ];
        assert_eq!(stages[0].loss, first.into());
        let expected = [
            (Term::OffDiagonal, 0.14 * 1.5),
            (Term::Diagonal, 0.14),
            (Term::Conditioning, 0.14),
            (Term::Bright, 0.075),
            (Term::OppositeEar, 0.075 / 5.0),
            (Term::Dark, 2.0 * 0.075),
            (Term::Gain, 0.5),
            (Term::Compactness, 0.5),
            // Our own, since it depends on the scale of the filters.
            (Term::Teacher, 0.16),
        ];
        assert_eq!(stages[1].loss.len(), expected.len());
        for (term, weight) in expected {
            assert!((stages[1].loss[&term] - weight).abs() < 1e-6, "{term:?}");
        }
    }

    #[test]
    fn a_recipe_survives_being_written_into_a_model() {
        let text = Recipe::load("sann").unwrap().to_toml().unwrap();
        let recipe = Recipe::parse(&text).unwrap();
        assert_eq!(recipe.network.output_stage, OutputStage::Mono);
        assert_eq!(recipe.stages.len(), 1);
        assert!(!recipe.physics.sphere);
    }

    #[test]
    fn only_a_rig_with_few_paths_gets_fewer_steps() {
        let steps = |rig: &Rig| {
            let recipe = Recipe::load("steered").unwrap();
            recipe.shortened_for(rig).total_steps()
        };
        let mut rig = bsann_rig::headrest_rig();
        assert_eq!(steps(&rig), 4000);
        rig.drivers.truncate(2);
        assert_eq!(steps(&rig), 2400);
    }

    #[test]
    fn faults_are_named() {
        for (from, to, message) in [
            ("zone_contrast = 2.0", "zone_contrst = 2.0", "zone_contrst"),
            ("version = 1", "version = 2", "update BSANN"),
            ("batch = ", "batch = 9000 #", "batch is 9000"),
            ("effort = ", "compactness = ", "needs every bin"),
        ] {
            let fault = Recipe::parse(&STEERED.replace(from, to)).unwrap_err();
            assert!(format!("{fault:#}").contains(message), "{fault:#}");
        }
    }

    #[test]
    fn a_version_1_recipe_keeps_every_value() {
        let text = include_str!("../../../tests/fixtures/recipe-v1.toml");
        let written = Recipe::parse(text).unwrap().to_toml().unwrap();
        assert_eq!(
            written.parse::<toml::Table>().unwrap(),
            text.parse::<toml::Table>().unwrap()
        );
    }
}
