//! The engine through its public interface, with the shipped model.

mod fidelity;
mod model_file;
mod monitoring;
mod movement;
mod real_time;
mod safety;

use std::sync::Arc;

use bsann_engine::{Controls, Designer, Destination, FilterBank, INPUTS, Model, OUTPUTS, Renderer};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};

/// `[channel][sample]`
type Audio = Vec<Vec<f32>>;

fn model() -> Arc<Model> {
    Model::reference().unwrap()
}

fn renderer(rate_hz: f32) -> Renderer {
    Renderer::new(model(), rate_hz, Destination::Loudspeakers).unwrap()
}

fn designer(rate_hz: f32) -> Designer {
    Designer::new(model(), rate_hz).unwrap()
}

fn random(seed: u64) -> rand_chacha::ChaCha8Rng {
    rand_chacha::ChaCha8Rng::seed_from_u64(seed)
}

fn noise(length: usize, level: f32) -> Audio {
    let mut random = random(1);
    (0..INPUTS)
        .map(|_| {
            (0..length)
                .map(|_| random.random_range(-level..level))
                .collect()
        })
        .collect()
}

/// On input 1 alone.
fn tone(hz: f64, length: usize) -> Audio {
    vec![
        (0..length)
            .map(|n| 0.1 * (std::f64::consts::TAU * hz * n as f64 / 48_000.0).sin() as f32)
            .collect(),
    ]
}

/// `next` gives, for a starting sample, the next block's length and controls.
fn play(
    renderer: &mut Renderer,
    inputs: &Audio,
    mut next: impl FnMut(usize) -> (usize, Controls),
) -> Audio {
    let (length, mut done) = (inputs[0].len(), 0);
    let mut outputs = vec![vec![f32::NAN; length]; OUTPUTS];
    while done < length {
        let (frames, controls) = next(done);
        let inputs: Vec<_> = inputs.iter().map(|input| &input[done..]).collect();
        let mut parts: Vec<_> = outputs
            .iter_mut()
            .map(|output| &mut output[done..])
            .collect();
        renderer.process(
            &controls,
            frames.min(length - done),
            &mut (&inputs[..], &mut parts[..]),
        );
        done += frames;
    }
    outputs
}

fn play_still(renderer: &mut Renderer, inputs: &Audio, controls: impl Into<Controls>) -> Audio {
    let controls = controls.into();
    play(renderer, inputs, |_| (128, controls))
}

fn energy(samples: &[f32]) -> f64 {
    samples
        .iter()
        .map(|&sample| f64::from(sample).powi(2))
        .sum()
}

fn db(power_ratio: f64) -> f64 {
    10.0 * power_ratio.log10()
}

/// The energy of `ours - reference`, over that of `reference`.
fn error_db(ours: &[Vec<f32>], reference: &[Vec<f32>]) -> f64 {
    let errors: Vec<f32> = ours
        .concat()
        .iter()
        .zip(reference.concat())
        .map(|(ours, reference)| ours - reference)
        .collect();
    db(energy(&errors) / energy(&reference.concat()))
}

fn spectrum_at(samples: &[f32], hz: f64, rate_hz: f32) -> Complex64 {
    let step = Complex64::cis(-std::f64::consts::TAU * hz / f64::from(rate_hz));
    samples.iter().rev().fold(Complex64::ZERO, |sum, &sample| {
        sum * step + f64::from(sample)
    })
}

fn all_taps(bank: &FilterBank) -> Audio {
    (0..bank.outputs())
        .flat_map(|output| (0..INPUTS).map(move |input| bank.taps(output, input).to_vec()))
        .collect()
}

/// Property tests try the same cases on every run.
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
