//! Calibrated models, and the choice of latency.

use std::sync::Arc;

use bsann_engine::{Controls, Destination, Latency, Model, Pose, Renderer};

use crate::host::Host;
use crate::models::CALIBRATED_MODEL;
use crate::signals::{Audio, noise};

const STATE_V1: &[u8] = include_bytes!("../fixtures/state-v1.bin");

fn rendered(destination: Destination, latency: Latency, inputs: &Audio) -> Audio {
    let model = Arc::new(Model::from_bytes(CALIBRATED_MODEL).unwrap());
    let mut renderer = Renderer::with_latency(model, 48_000.0, destination, latency).unwrap();
    let channels = if destination == Destination::HeadphonesInRoom {
        2
    } else {
        24
    };
    let mut outputs = vec![vec![0.0; inputs[0].len()]; channels];
    renderer.process(
        &Controls::from(Pose::SEATS),
        inputs[0].len(),
        &mut (&inputs[..], &mut outputs[..]),
    );
    outputs
}

fn calibrated_host(id: &str) -> Host {
    let mut host = Host::running(id, 48_000.0);
    let state = host.state_with_model(CALIBRATED_MODEL);
    assert!(host.load(&state));
    host
}

#[test]
fn every_class_plays_a_calibrated_model_at_either_latency_as_the_engine_does() {
    let inputs = noise(6000);
    for id in [
        "bsann.array",
        "bsann.wide",
        "bsann.pairs",
        "bsann.headphones",
    ] {
        let destination = if id.ends_with("phones") {
            Destination::HeadphonesInRoom
        } else {
            Destination::Loudspeakers
        };
        for (value, latency, samples) in [(0.0, Latency::Normal, 640), (1.0, Latency::Long, 2176)] {
            let mut host = calibrated_host(id);
            let outputs = host.play(&inputs, &[(0, "Latency", value)], || 100);
            assert!(
                outputs == rendered(destination, latency, &inputs),
                "{id} {latency:?}"
            );
            host.activate(48_000.0);
            assert_eq!(host.latency_samples(), samples);
        }
    }
}

#[test]
fn a_change_of_latency_passes_through_silence_and_the_project_keeps_it() {
    let inputs = noise(20_000);
    let mut host = calibrated_host("bsann.array");
    let outputs = host.play(&inputs, &[(2048, "Latency", 1.0)], || 128);
    assert!(
        outputs
            .iter()
            .all(|output| output[2900..3400].iter().all(|&sample| sample == 0.0))
    );
    let expected = rendered(Destination::Loudspeakers, Latency::Long, &inputs);
    for (ours, expected) in outputs.iter().zip(&expected) {
        assert!((14_000..20_000).all(|at| (ours[at] - expected[at]).abs() < 1e-5));
    }

    let mut reopened = Host::new("bsann.array");
    assert!(reopened.load(&host.save()));
    reopened.activate(96_000.0);
    assert_eq!(reopened.latency_samples(), 2 * 2176);
    // A project from before the parameter had normal latency.
    assert!(reopened.load(STATE_V1));
    reopened.activate(48_000.0);
    assert_eq!(reopened.latency_samples(), 640);
}
