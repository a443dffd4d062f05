//! A recipe: the network, the training scenes and the stages, as a TOML file.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use bsann_acoustics::{Physics, Sphere, range_within, within};
use bsann_engine::unstable::OutputStage;
use serde::{Deserialize, Serialize};

use super::terms::Term;
use crate::atf::Reflections;
use crate::files::{parse_versioned_toml, read_text};

const VERSION: i64 = 1;
pub const STEERED: &str = include_str!("../../../recipes/steered.toml");
pub const PAPER: &str = include_str!("../../../recipes/paper.toml");

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    version: i64,
    pub name: String,
    pub seed: u64,
    pub network: NetworkShape,
    pub physics: Physics,
    pub scenes: Scenes,
    #[serde(default)]
    pub limits: Limits,
    pub stages: Vec<Stage>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkShape {
    #[serde(rename = "head")]
    pub output_stage: OutputStage,
    pub hidden: Vec<usize>,
    pub octaves: usize,
    pub knots: usize,
    pub sphere: Sphere,
}

impl Default for NetworkShape {
    fn default() -> Self {
        Self {
            output_stage: OutputStage::Steered,
            hidden: vec![128, 128, 64],
            octaves: 3,
            knots: 16,
            sphere: Sphere::AVERAGE,
        }
    }
}

/// A key that is left out adds nothing to the scenes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scenes {
    pub image_order: u32,
    pub reflections: Reflections,
    pub diffuse_tail: f32,
    pub control_points: usize,
    pub control_radius_m: f32,
    pub head_radius_m: [f32; 2],
    pub ear_offset_m: [f32; 2],
    pub ear_azimuth_deg: [f32; 2],
    pub position_error_m: f32,
    pub angle_error_deg: f32,
    pub gain_error_db: f32,
    pub swapped_share: f32,
    pub solo_share: f32,
    /// 0 takes them all.
    pub frequency_groups: usize,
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
            swapped_share: 0.0,
            solo_share: 0.0,
            frequency_groups: 0,
        }
    }
}

/// Constants inside the loss terms.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub effort_db: f32,
    pub gain: f32,
    pub conditioning_strength: f32,
    pub conditioning_threshold: f32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            effort_db: 8.0,
            gain: 1.0,
            conditioning_strength: 1e-4,
            conditioning_threshold: 1e3,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stage {
    pub name: String,
    pub steps: usize,
    pub batch: usize,
    pub learning_rate: f32,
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

    /// The paper's baselines each take one more thing away from its recipe.
    fn built_in(name: &str) -> Result<Option<Self>> {
        if name == "steered" {
            return Self::parse(STEERED).map(Some);
        }
        let baselines = ["paper", "paper-stage-one", "paper-point-source", "sann"];
        let Some(removed) = baselines.iter().position(|&known| known == name) else {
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

    /// Shares `steps` among the stages in their present proportions.
    pub fn set_total_steps(&mut self, steps: usize) {
        let total = self.total_steps();
        for stage in &mut self.stages {
            stage.steps = (stage.steps * steps).div_ceil(total);
        }
    }

    fn check(&self) -> Result<(), String> {
        let count =
            |name: &str, value: usize, low: f32, high: f32| within(name, value as f32, low, high);
        let (network, scenes, limits) = (&self.network, &self.scenes, &self.limits);
        count(
            "the number of hidden layers",
            network.hidden.len(),
            1.0,
            16.0,
        )?;
        network
            .hidden
            .iter()
            .try_for_each(|&width| count("a hidden layer's width", width, 1.0, 1024.0))?;
        count("octaves", network.octaves, 0.0, 12.0)?;
        count("knots", network.knots, 2.0, 64.0)?;
        network.sphere.check()?;
        count("image_order", scenes.image_order as usize, 0.0, 12.0)?;
        count("control_points", scenes.control_points, 1.0, 64.0)?;
        within("diffuse_tail", scenes.diffuse_tail, 0.0, 100.0)?;
        within("control_radius_m", scenes.control_radius_m, 0.0, 0.1)?;
        range_within("head_radius_m", scenes.head_radius_m, 0.03, 0.15)?;
        range_within("ear_offset_m", scenes.ear_offset_m, 0.0, 0.05)?;
        range_within("ear_azimuth_deg", scenes.ear_azimuth_deg, 60.0, 120.0)?;
        within("position_error_m", scenes.position_error_m, 0.0, 0.2)?;
        within("angle_error_deg", scenes.angle_error_deg, 0.0, 45.0)?;
        within("gain_error_db", scenes.gain_error_db, 0.0, 6.0)?;
        within("swapped_share", scenes.swapped_share, 0.0, 1.0)?;
        within(
            "solo_share",
            scenes.solo_share,
            0.0,
            if network.output_stage == OutputStage::Steered {
                1.0
            } else {
                0.0
            },
        )?;
        within("effort_db", limits.effort_db, -20.0, 14.0)?;
        within("the limit on gain", limits.gain, 0.0, 100.0)?;
        within(
            "conditioning_strength",
            limits.conditioning_strength,
            0.0,
            1e3,
        )?;
        within(
            "conditioning_threshold",
            limits.conditioning_threshold,
            1.0,
            1e12,
        )?;
        count("the number of stages", self.stages.len(), 1.0, 16.0)?;
        for (index, stage) in self.stages.iter().enumerate() {
            self.check_stage(index, stage)
                .map_err(|fault| format!("stage \"{}\": {fault}", stage.name))?;
        }
        Ok(())
    }

    fn check_stage(&self, index: usize, stage: &Stage) -> Result<(), String> {
        within("steps", stage.steps as f32, 1.0, 1e7)?;
        within("batch", stage.batch as f32, 1.0, 1024.0)?;
        within("learning_rate", stage.learning_rate, 1e-8, 1e9)?;
        stage
            .loss
            .values()
            .try_for_each(|&weight| within("a loss weight", weight, 0.0, 1e9))?;
        if !stage.loss.values().any(|&weight| weight > 0.0) {
            return Err("it has no loss term: give at least one a weight".into());
        }
        if index == 0 && stage.uses(Term::Teacher) {
            return Err(
                "the teacher is the previous stage's network, so the first stage cannot have one"
                    .into(),
            );
        }
        if stage.uses(Term::Fidelity) && self.network.output_stage != OutputStage::Steered {
            return Err(
                "fidelity compares with the steered head's beams: use that head, or drop the term"
                    .into(),
            );
        }
        if stage.uses(Term::Compactness)
            && (self.network.output_stage == OutputStage::Steered
                || self.scenes.frequency_groups > 0)
        {
            return Err(
                "compactness needs every bin: use a dense head with frequency_groups = 0, or drop the term".into()
            );
        }
        Ok(())
    }
}

impl Stage {
    pub fn uses(&self, term: Term) -> bool {
        self.loss.get(&term).is_some_and(|&weight| weight > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paper_recipe_has_the_papers_weights() {
        let stages = Recipe::load("paper").unwrap().stages;
        assert_eq!(
            stages[0].loss,
            [Term::Bright, Term::Dark, Term::Gain, Term::Compactness]
                .map(|term| (term, 0.5))
                .into()
        );
        let expected = [
            (Term::OffDiagonal, 0.14 * 1.5),
            (Term::Diagonal, 0.14),
            (Term::Conditioning, 0.14),
            (Term::Bright, 0.075),
            (Term::Dark, 0.075),
            (Term::Gain, 0.5),
            (Term::Compactness, 0.5),
            (Term::Teacher, 1.0),
        ];
        assert_eq!(stages[1].loss.len(), expected.len());
        assert!(
            expected
                .iter()
                .all(|(term, weight)| (stages[1].loss[term] - weight).abs() < 1e-6)
        );
    }

    #[test]
    fn a_recipe_survives_being_written_into_a_model() {
        let text = Recipe::load("sann").unwrap().to_toml().unwrap();
        let recipe = Recipe::parse(&text).unwrap();
        assert_eq!(
            (
                recipe.network.output_stage,
                recipe.stages.len(),
                recipe.physics.sphere
            ),
            (OutputStage::Mono, 1, false)
        );
    }

    #[test]
    fn faults_are_named() {
        for (from, to, message) in [
            ("zone_contrast = 2.0", "zone_contrst = 2.0", "zone_contrst"),
            ("version = 1", "version = 2", "update BSANN"),
            ("batch = ", "batch = 9000 #", "batch is 9000"),
            ("effort = ", "compactness = ", "needs every bin"),
        ] {
            let error = format!(
                "{:#}",
                Recipe::parse(&STEERED.replace(from, to)).unwrap_err()
            );
            assert!(error.contains(message), "{error}");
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
