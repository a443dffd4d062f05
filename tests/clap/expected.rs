//! What the engine gives with no plugin around it, which is what the plugin must give.

use std::sync::Arc;

use bsann_engine::{Controls, Destination, Model, OUTPUTS, Renderer};

use crate::signals::{Audio, peak};

pub fn rendered(
    model: Arc<Model>,
    rate_hz: f64,
    destination: Destination,
    controls: impl Into<Controls>,
    inputs: &[Vec<f32>],
) -> Audio {
    let is_for_headphones = destination != Destination::Loudspeakers;
    let output_count = if is_for_headphones { 2 } else { OUTPUTS };
    let length = inputs[0].len();
    let mut outputs = vec![vec![0.0; length]; output_count];
    let mut renderer = Renderer::new(model, rate_hz as f32, destination).unwrap();
    renderer.process(&controls.into(), length, &mut (inputs, &mut outputs[..]));
    outputs
}

/// The reference model's loudspeaker feeds at 48 kHz.
pub fn feeds(controls: impl Into<Controls>, inputs: &[Vec<f32>]) -> Audio {
    let model = Model::reference().unwrap();
    rendered(model, 48_000.0, Destination::Loudspeakers, controls, inputs)
}

/// A model file's loudspeaker feeds at 48 kHz.
pub fn feeds_of(file: &[u8], controls: impl Into<Controls>, inputs: &[Vec<f32>]) -> Audio {
    let model = Arc::new(Model::from_bytes(file).unwrap());
    rendered(model, 48_000.0, Destination::Loudspeakers, controls, inputs)
}

/// To -70 dB of the peak, which allows for a parameter's rounding.
#[track_caller]
pub fn assert_alike(ours: &[Vec<f32>], expected: &[Vec<f32>]) {
    assert_eq!(ours.len(), expected.len());
    let level = peak(expected);
    for (channel, (ours, expected)) in ours.iter().zip(expected).enumerate() {
        assert_eq!(ours.len(), expected.len());
        for (time, (ours, expected)) in ours.iter().zip(expected).enumerate() {
            let error = (ours - expected).abs();
            assert!(
                error < 3e-4 * level,
                "{error} against {level}, at sample {time} of channel {channel}"
            );
        }
    }
}
