//! Gradients against differences, the trainer against the engine, and resuming.

use bsann_acoustics::Rig;
use bsann_engine::unstable::OutputStage;
use candle_core::{Device, Tensor};

use super::objective::{Objective, Workspace};
use super::terms::Term;
use super::*;
use crate::random::{gaussian, seeded};

fn small_rig() -> Rig {
    let mut rig = import::reference_rig();
    rig.drivers
        .retain(|driver| [1, 3, 6, 8, 10, 16, 22].contains(&driver.channel));
    rig
}

fn small_recipe(name: &str, steps: usize) -> Recipe {
    let mut recipe = Recipe::load(name).unwrap();
    (
        recipe.network.hidden,
        recipe.network.knots,
        recipe.scenes.image_order,
    ) = (vec![16, 8], 4, 1);
    recipe
        .stages
        .iter_mut()
        .for_each(|stage| (stage.steps, stage.batch) = (steps, 4));
    recipe
}

/// Checks the slope along the gradient and along a direction that is partly random.
fn check_gradient(recipe: &str, term: Term) {
    let mut recipe = small_recipe(recipe, 1);
    (
        recipe.limits.gain,
        recipe.limits.effort_db,
        recipe.limits.conditioning_threshold,
        recipe.scenes.solo_share,
    ) = (0.2, -10.0, 2.0, 0.0);
    recipe.stages[0].loss = [(term, 0.7)].into();
    let objective = Objective::new(small_rig(), recipe).unwrap();
    let (scene, random, count) = (
        objective.scene(3),
        &mut seeded(1, "test", 0),
        objective.passes() * objective.layout.output_count(),
    );
    let [outputs, teacher, noise]: [Vec<f32>; 3] =
        [0; 3].map(|_| (0..count).map(|_| gaussian(random, 0.3)).collect());
    let work = &mut Workspace::default();
    let mut score = |outputs: &[f32], gradient: &mut [f32]| {
        objective.score(
            &objective.recipe.stages[0],
            &scene,
            outputs,
            Some(&teacher),
            gradient,
            work,
        )
    };
    let mut gradient = vec![0.0; count];
    score(&outputs, &mut gradient);
    let length = gradient
        .iter()
        .map(|slope| f64::from(*slope).powi(2))
        .sum::<f64>()
        .sqrt() as f32;
    assert!(length > 0.0, "{term:?}");
    for noisiness in [0.0, 3.0] {
        let direction: Vec<f32> = gradient
            .iter()
            .zip(&noise)
            .map(|(slope, noise)| slope / length + noisiness * noise / (count as f32).sqrt())
            .collect();
        let mut at = |step: f32| {
            score(
                &outputs
                    .iter()
                    .zip(&direction)
                    .map(|(output, way)| output + step * way)
                    .collect::<Vec<_>>(),
                &mut vec![0.0; count],
            )
        };
        let measured = (at(0.01) - at(-0.01)) / 0.02;
        let predicted: f32 = gradient
            .iter()
            .zip(&direction)
            .map(|(slope, way)| slope * way)
            .sum();
        assert!(
            (measured / predicted - 1.0).abs() < 0.03,
            "{term:?}: {measured} against {predicted}"
        );
    }
}

#[test]
fn the_papers_terms_have_true_gradients_through_the_dense_heads() {
    for term in [
        Term::Bright,
        Term::OppositeEar,
        Term::Dark,
        Term::Gain,
        Term::Compactness,
        Term::Diagonal,
        Term::Conditioning,
        Term::Teacher,
    ] {
        check_gradient("paper", term);
    }
    check_gradient("sann", Term::Bright);
}

#[test]
fn our_terms_have_true_gradients_through_the_steered_head() {
    for term in [
        Term::ZoneContrast,
        Term::CrosstalkContrast,
        Term::Effort,
        Term::Fidelity,
        Term::Teacher,
        Term::Dark,
    ] {
        check_gradient("steered", term);
    }
}

/// L_off's weight takes no gradient, so differences cannot check it. candle's autograd can, with
/// `detach`.
#[test]
fn the_off_diagonal_term_matches_autograd() -> Result<()> {
    let random = &mut seeded(1, "test", 0);
    // [listener][ear][input][part][lane]
    let values: Vec<f32> = (0..128).map(|_| gaussian(random, 1.0)).collect();
    let variable = candle_core::Var::from_slice(&values, (2, 2, 2, 2, 8), &Device::Cpu)?;
    let power = variable.sqr()?.sum(3)?;
    let path = |ear: usize, input: usize| power.get_on_dim(1, ear)?.get_on_dim(1, input);
    let leakage = (((path(1, 0)? / path(0, 0)?)? + (path(0, 1)? / path(1, 1)?)?)? / 2.0)?;
    let energy = (path(0, 0)? + path(1, 1)?)?.detach();
    let expected = ((&energy * (leakage + 1.0)?.log()?)?.sum(1)? / energy.sum(1)?)?.mean(0)?;
    let slopes: Vec<f32> = expected
        .backward()?
        .get(&variable)
        .unwrap()
        .flatten_all()?
        .to_vec1()?;

    let mut slice = sound::Slice {
        atfs: vec![Default::default()],
        weights: bsann_dsp::Lanes([0.125; 8]),
        ..Default::default()
    };
    (slice.sound.points, slice.gradient.points) =
        (vec![Default::default()], vec![Default::default()]);
    let place = |index: usize| (index / 4 * 2 + index / 2 % 2, index / 4 * 2 + index % 2);
    for (index, parts) in values.chunks(16).enumerate() {
        let pressure = &mut slice.sound.points[0].pressure[place(index).0][place(index).1];
        (pressure.re.0, pressure.im.0) = (parts[..8].try_into()?, parts[8..].try_into()?);
    }
    let (mut slices, setting) = (
        [slice],
        terms::Setting {
            limits: Default::default(),
            active: [true; 2],
            drivers: 1,
            compactness: &[],
        },
    );
    assert!(
        (Term::OffDiagonal.apply(&mut slices, &setting, 1.0) - expected.to_scalar::<f32>()?).abs()
            < 1e-5
    );
    for (index, expected) in slopes.chunks(16).enumerate() {
        let ours = slices[0].gradient.points[0].pressure[place(index).0][place(index).1];
        assert!(
            [ours.re.0, ours.im.0]
                .concat()
                .iter()
                .zip(expected)
                .all(|(ours, expected)| (ours - expected).abs() < 1e-5)
        );
    }
    Ok(())
}

fn trained(recipe: Recipe) -> Trainer {
    let mut trainer = Trainer::new(small_rig(), recipe).unwrap();
    while trainer.stage().is_some() {
        trainer.step().unwrap();
    }
    trainer
}

#[test]
fn the_engines_forward_pass_matches_candles() {
    for recipe in ["steered", "paper"] {
        let trainer = trained(small_recipe(recipe, 10));
        let features = trainer.objective.features(&trainer.objective.scene(1));
        let features = &features[..features.len() / trainer.objective.passes()];
        let expected = trainer
            .network
            .forward(&Tensor::from_slice(features, (1, features.len()), &Device::Cpu).unwrap())
            .unwrap();
        let expected = expected.to_vec2::<f32>().unwrap().remove(0);
        let ours = Model::from_bytes(&trainer.model_bytes().unwrap())
            .unwrap()
            .infer(features);
        let largest = expected
            .iter()
            .fold(0.0f32, |largest, value| largest.max(value.abs()));
        // The file holds half precision.
        assert!(
            largest > 0.0
                && ours
                    .iter()
                    .zip(&expected)
                    .all(|(ours, expected)| (ours - expected).abs() < 3e-3 * largest)
        );
    }
}

#[test]
fn training_improves_every_head_on_held_out_scenes() {
    for (name, head) in [
        ("steered", OutputStage::Steered),
        ("paper", OutputStage::Dense),
        ("sann", OutputStage::Mono),
    ] {
        let score_db = |steps: usize| {
            let model = Arc::new(
                Model::from_bytes(&trained(small_recipe(name, steps)).model_bytes().unwrap())
                    .unwrap(),
            );
            assert_eq!(model.layout().output_stage, head);
            let evaluation =
                evaluate::Evaluation::new(model.clone(), model.rig(), [0.1; 2], 1).unwrap();
            evaluation
                .score(&evaluation.scenes(evaluate::Group::Seats), |poses| {
                    evaluation.radiated(poses)
                })
                .mean()
                .score_db()
        };
        let (before_db, after_db) = (score_db(1), score_db(150));
        assert!(
            after_db > before_db + 1.0,
            "{name}: {before_db} to {after_db}"
        );
    }
}

#[test]
fn a_run_resumed_in_either_stage_or_between_them_ends_with_the_same_bytes() {
    let (folder, recipe) = (tempfile::tempdir().unwrap(), small_recipe("steered", 4));
    let (path, expected) = (
        folder.path().join("checkpoint"),
        trained(recipe.clone()).model_bytes().unwrap(),
    );
    let mut trainer = Trainer::new(small_rig(), recipe.clone()).unwrap();
    for _ in 0..4 {
        (0..2).for_each(|_| _ = trainer.step().unwrap());
        trainer.save_checkpoint(&path).unwrap();
        trainer = Trainer::new(small_rig(), recipe.clone()).unwrap();
        trainer.load_checkpoint(&path).unwrap();
    }
    assert!(trainer.stage().is_none() && trainer.model_bytes().unwrap() == expected);

    let mut reseeded = recipe;
    reseeded.seed += 1;
    assert!(trained(reseeded.clone()).model_bytes().unwrap() != expected);
    let fault = Trainer::new(small_rig(), reseeded)
        .unwrap()
        .load_checkpoint(&path)
        .unwrap_err();
    assert!(fault.to_string().contains("another rig, recipe, seed"));
}

#[test]
fn divergence_stops_with_its_cure() {
    let mut recipe = small_recipe("steered", 200);
    recipe.stages[0].learning_rate = 1e6;
    let fault = train(&mut Trainer::new(small_rig(), recipe).unwrap(), |_| Ok(()))
        .unwrap_err()
        .to_string();
    assert!(
        fault.contains("diverged") && fault.contains("learning_rate"),
        "{fault}"
    );
}
