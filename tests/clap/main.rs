//! The CLAP plugin inside clack-host.

mod audio;
mod classes;
mod host;
mod state;
mod tracking;

use std::sync::Arc;

use bsann_engine::{Controls, Destination, Model, Renderer};
use host::{Audio, Host, noise};

const ARRAY: &str = "bsann.array";

/// What the engine gives with no plugin around it.
fn rendered(
    model: Arc<Model>,
    rate_hz: f64,
    destination: Destination,
    controls: impl Into<Controls>,
    inputs: &Audio,
) -> Audio {
    let mut outputs = vec![
        vec![0.0; inputs[0].len()];
        if destination == Destination::Headphones {
            2
        } else {
            24
        }
    ];
    let mut renderer = Renderer::new(model, rate_hz as f32, destination).unwrap();
    renderer.process(
        &controls.into(),
        inputs[0].len(),
        &mut (&inputs[..], &mut outputs[..]),
    );
    outputs
}

fn feeds(controls: impl Into<Controls>, inputs: &Audio) -> Audio {
    rendered(
        Model::reference().unwrap(),
        48_000.0,
        Destination::Loudspeakers,
        controls,
        inputs,
    )
}

fn peak(audio: &[Vec<f32>]) -> f32 {
    audio
        .iter()
        .flatten()
        .fold(0.0, |peak, sample| peak.max(sample.abs()))
}

fn from(audio: &Audio, start: usize) -> Audio {
    audio
        .iter()
        .map(|channel| channel[start..].to_vec())
        .collect()
}

/// To -70 dB of the peak, which allows for a parameter's rounding.
#[track_caller]
fn assert_alike(ours: &[Vec<f32>], expected: &[Vec<f32>]) {
    assert_eq!(ours.len(), expected.len());
    let errors = [ours
        .concat()
        .iter()
        .zip(expected.concat())
        .map(|(ours, expected)| ours - expected)
        .collect()];
    assert!(
        peak(&errors) < 3e-4 * peak(expected),
        "{} against {}",
        peak(&errors),
        peak(expected)
    );
}
