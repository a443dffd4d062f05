//! Gradients against differences, the trainer against the engine, and resuming.

use std::sync::Arc;

use anyhow::Result;
use bsann_acoustics::Rig;
use bsann_dsp::Lanes;
use bsann_engine::Model;
use bsann_engine::unstable::OutputStage;
use bsann_rig::reference_rig;
use candle_core::{Device, Tensor, Var};

use super::objective::{Objective, Workspace};
use super::recipe::Recipe;
use super::sound::{Point, Slice};
use super::terms::{Limits, Setting, Term};
use super::train;
use super::trainer::Trainer;
use crate::evaluate::{Case, Conditions, Evaluation};
use crate::random::{gaussian, seeded};

fn small_rig() -> Rig {
    let mut rig = reference_rig();
    rig.drivers
        .retain(|driver| [1, 3, 6, 8, 10, 16, 22].contains(&driver.channel));
    rig
}

fn small_recipe(name: &str, steps_per_stage: usize) -> Recipe {
    let mut recipe = Recipe::load(name).unwrap();
    recipe.network.hidden = vec![16, 8];
    recipe.network.knots = 4;
    recipe.scenes.image_order = 1;
    for stage in &mut recipe.stages {
        stage.steps = steps_per_stage;
        stage.batch = 4;
    }
    recipe
}

/// An objective with one term, and limits so low that they are passed.
fn objective_with_only(recipe: &str, term: Term) -> Objective {
    let mut recipe = small_recipe(recipe, 1);
    recipe.limits.gain = 0.2;
    recipe.limits.effort_db = -10.0;
    recipe.limits.conditioning_threshold = 2.0;
    recipe.scenes.solo_share = 0.0;
    recipe.stages[0].loss = [(term, 0.7)].into();
    Objective::new(small_rig(), recipe).unwrap()
}

/// Checks the derivative along the gradient and along a direction that is partly random.
fn check_gradient(recipe: &str, term: Term) {
    let objective = objective_with_only(recipe, term);
    let stage = &objective.recipe.stages[0];
    let scene = objective.scene(3);
    let count = objective.passes() * objective.layout.output_count();
    let random = &mut seeded(1, "test", 0);
    let mut draw = || -> Vec<f32> { (0..count).map(|_| gaussian(random, 0.3)).collect() };
    let outputs = draw();
    let teacher = draw();
    let noise = draw();
    let work = &mut Workspace::default();
    let mut loss = |outputs: &[f32], gradient: &mut [f32]| {
        objective.loss(stage, &scene, outputs, Some(&teacher), gradient, work)
    };

    let mut gradient = vec![0.0; count];
    loss(&outputs, &mut gradient);
    let squares = gradient.iter().map(|&value| f64::from(value).powi(2));
    let length = squares.sum::<f64>().sqrt() as f32;
    assert!(length > 0.0, "{term:?}");

    for noisiness in [0.0, 3.0] {
        let direction: Vec<f32> = (0..count)
            .map(|n| gradient[n] / length + noisiness * noise[n] / (count as f32).sqrt())
            .collect();
        let mut loss_at = |step: f32| {
            let moved: Vec<f32> = (0..count)
                .map(|n| outputs[n] + step * direction[n])
                .collect();
            loss(&moved, &mut vec![0.0; count])
        };
        let measured = (loss_at(0.01) - loss_at(-0.01)) / 0.02;
        let predicted: f32 = (0..count).map(|n| gradient[n] * direction[n]).sum();
        assert!(
            (measured / predicted - 1.0).abs() < 0.03,
            "{term:?}: {measured} against {predicted}"
        );
    }
}

#[test]
fn the_papers_terms_have_true_gradients_through_the_dense_output_stages() {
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
fn our_terms_have_true_gradients_through_the_steered_output_stage() {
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

/// L_off and its gradient. `pressures` is `[listener][ear][input][part][lane]`.
fn off_diagonal_by_autograd(pressures: &[f32]) -> Result<(f32, Vec<f32>)> {
    let pressures = Var::from_slice(pressures, (2, 2, 2, 2, 8), &Device::Cpu)?;
    let powers = pressures.sqr()?.sum(3)?;
    let power = |ear: usize, input: usize| powers.get_on_dim(1, ear)?.get_on_dim(1, input);
    let left_ratio = (power(1, 0)? / power(0, 0)?)?;
    let right_ratio = (power(0, 1)? / power(1, 1)?)?;
    let leakage = ((left_ratio + right_ratio)? / 2.0)?;
    let energy = (power(0, 0)? + power(1, 1)?)?.detach();
    let weighted = (&energy * (leakage + 1.0)?.log()?)?;
    let loss = (weighted.sum(1)? / energy.sum(1)?)?.mean(0)?;
    let gradients = loss.backward()?;
    let gradient = gradients.get(&pressures).unwrap().flatten_all()?;
    Ok((loss.to_scalar()?, gradient.to_vec1()?))
}

/// L_off's weight takes no gradient, so differences cannot check it. candle's autograd can, with
/// `detach`.
#[test]
fn the_off_diagonal_term_matches_autograd() -> Result<()> {
    let random = &mut seeded(1, "test", 0);
    let pressures: Vec<f32> = (0..128).map(|_| gaussian(random, 1.0)).collect();
    let (expected_loss, expected_gradient) = off_diagonal_by_autograd(&pressures)?;

    // The (ear, input) of each 16 values.
    let paths = [
        (0, 0),
        (0, 1),
        (1, 0),
        (1, 1),
        (2, 2),
        (2, 3),
        (3, 2),
        (3, 3),
    ];
    let mut slice = Slice {
        atfs: vec![Default::default()],
        weights: Lanes([0.125; 8]),
        ..Default::default()
    };
    slice.sound.points = vec![Point::default()];
    slice.gradient.points = vec![Point::default()];
    for ((ear, input), parts) in paths.into_iter().zip(pressures.chunks(16)) {
        let pressure = &mut slice.sound.points[0].pressure[ear][input];
        pressure.re.0.copy_from_slice(&parts[..8]);
        pressure.im.0.copy_from_slice(&parts[8..]);
    }
    let mut slices = [slice];
    let setting = Setting {
        limits: Limits::default(),
        active: [true; 2],
        drivers: 1,
        compactness: &[],
    };

    let loss = Term::OffDiagonal.apply(&mut slices, &setting, 1.0);
    assert!((loss - expected_loss).abs() < 1e-5);
    for ((ear, input), expected) in paths.into_iter().zip(expected_gradient.chunks(16)) {
        let ours = slices[0].gradient.points[0].pressure[ear][input];
        assert_close(&[ours.re.0, ours.im.0].concat(), expected, 1e-5);
    }
    Ok(())
}

#[track_caller]
fn assert_close(values: &[f32], expected: &[f32], tolerance: f32) {
    for (value, expected) in values.iter().zip(expected) {
        let error = (value - expected).abs();
        assert!(error < tolerance, "{value} against {expected}");
    }
}

fn trained(recipe: Recipe) -> Trainer {
    let mut trainer = Trainer::new(small_rig(), recipe).unwrap();
    while trainer.stage().is_some() {
        trainer.step().unwrap();
    }
    trainer
}

#[test]
fn the_engines_forward_pass_matches_candles() -> Result<()> {
    for recipe in ["steered", "paper"] {
        let trainer = trained(small_recipe(recipe, 10));
        let objective = &trainer.objective;
        let all_passes = objective.features(&objective.scene(1));
        let features = &all_passes[..all_passes.len() / objective.passes()];
        let row = Tensor::from_slice(features, (1, features.len()), &Device::Cpu)?;
        let expected: Vec<f32> = trainer.network.forward(&row)?.get(0)?.to_vec1()?;
        let ours = Model::from_bytes(&trainer.model_bytes()?)?.infer(features);

        let largest = expected.iter().map(|value| value.abs()).fold(0.0, f32::max);
        assert!(largest > 0.0);
        // The file holds half precision.
        assert_close(&ours, &expected, 3e-3 * largest);
    }
    Ok(())
}

#[test]
fn training_improves_every_output_stage_on_held_out_scenes() {
    for (name, output_stage) in [
        ("steered", OutputStage::Steered),
        ("paper", OutputStage::Dense),
        ("sann", OutputStage::Mono),
    ] {
        let score_db = |steps: usize| {
            let bytes = trained(small_recipe(name, steps)).model_bytes().unwrap();
            let model = Arc::new(Model::from_bytes(&bytes).unwrap());
            assert_eq!(model.layout().output_stage, output_stage);
            let evaluation = Evaluation::new(
                model.clone(),
                model.rig(),
                Conditions {
                    rt60_s: [0.1; 2],
                    seed: 1,
                },
            )
            .unwrap();
            let scenes = evaluation.held_out.scenes(Case::Seats);
            let scores = evaluation
                .held_out
                .score(&scenes, |poses| evaluation.radiated(poses));
            evaluation.separation(scores.mean()).score_db()
        };
        let before_db = score_db(1);
        let after_db = score_db(150);
        assert!(
            after_db > before_db + 1.0,
            "{name}: {before_db} to {after_db}"
        );
    }
}

#[test]
fn a_checkpoint_holds_the_whole_network_and_between_stages_the_whole_run() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("checkpoint");
    let recipe = small_recipe("steered", 4);
    let expected = trained(recipe.clone()).model_bytes()?;
    let resumed = |trainer: &Trainer| -> Result<Trainer> {
        trainer.save_checkpoint(&path)?;
        let mut resumed = Trainer::new(small_rig(), recipe.clone())?;
        resumed.load_checkpoint(&path)?;
        Ok(resumed)
    };
    let mut trainer = Trainer::new(small_rig(), recipe.clone())?;
    while trainer.stage().is_some() {
        let mut copy = resumed(&trainer)?;
        // The next loss depends on the weights, the teacher and the count of steps.
        assert_eq!(copy.step()?, trainer.step()?);
        // Each stage starts its optimiser afresh in any case.
        if trainer.steps_done() == 4 {
            trainer = resumed(&trainer)?;
        }
    }
    assert!(trainer.model_bytes()? == expected);

    let mut reseeded = recipe;
    reseeded.seed += 1;
    assert!(trained(reseeded.clone()).model_bytes()? != expected);
    let mut trainer = Trainer::new(small_rig(), reseeded)?;
    let fault = trainer.load_checkpoint(&path).unwrap_err();
    assert!(fault.to_string().contains("another rig, recipe, seed"));
    Ok(())
}

#[test]
fn divergence_stops_with_its_cure() {
    let mut recipe = small_recipe("steered", 200);
    recipe.stages[0].learning_rate = 1e6;
    let mut trainer = Trainer::new(small_rig(), recipe).unwrap();
    let fault = train(&mut trainer, |_| Ok(())).unwrap_err().to_string();
    assert!(fault.contains("diverged"), "{fault}");
    assert!(fault.contains("learning_rate"), "{fault}");
}
