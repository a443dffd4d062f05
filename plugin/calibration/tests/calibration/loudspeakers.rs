//! Loudspeakers as they are sold, built exactly as specified, get no finding.

use std::f32::consts::{PI, SQRT_2};

use bsann_acoustics::Response;
use bsann_engine::unstable::Parts;

use super::*;

/// The reference network on another rig. Only the findings are judged.
fn model_with(edit: impl Fn(&mut bsann_acoustics::Driver)) -> Model {
    let mut parts: Parts = Model::reference().unwrap().to_parts();
    parts.rig.drivers.iter_mut().for_each(edit);
    Model::from_bytes(&parts.to_bytes().unwrap()).unwrap()
}

/// A second-order section from the Audio EQ Cookbook, with Butterworth's Q.
fn filter(taps: &mut [f32], corner_hz: f32, is_all_pass: bool) {
    let (sine, cosine) = f64::from(2.0 * PI * corner_hz / 48_000.0).sin_cos();
    let alpha = sine / f64::from(SQRT_2);
    let poles = [1.0 + alpha, -2.0 * cosine, 1.0 - alpha];
    let zeros = if is_all_pass {
        [poles[2], poles[1], poles[0]]
    } else {
        [0.5, 1.0, 0.5].map(|share| share * (1.0 - cosine))
    };
    let (mut inputs, mut outputs) = ([0.0; 3], [0.0; 2]);
    for tap in taps {
        inputs = [f64::from(*tap), inputs[0], inputs[1]];
        let forward: f64 = zeros
            .iter()
            .zip(inputs)
            .map(|(zero, input)| zero * input)
            .sum();
        let output = (forward - poles[1] * outputs[0] - poles[2] * outputs[1]) / poles[0];
        outputs = [output, outputs[0]];
        *tap = output as f32;
    }
}

/// `alter` has each response of the first `count` drivers of `built`.
fn assert_no_finding(model: &Model, built: &Rig, count: usize, alter: impl Fn(&mut [f32])) {
    for seed in [1, 2] {
        let site = Site::new(built, 0.0, &[], seed);
        let take = |position_m| {
            let mut responses = site.impulse_responses(&[Receiver::Microphone(position_m)]);
            responses[..count]
                .iter_mut()
                .for_each(|audio| alter(&mut audio.channels[0]));
            Take::from_impulse_responses(model.rig(), "take", &responses, ANYWHERE).unwrap()
        };
        let takes: Vec<Take> = microphone_positions_m(built, 6)
            .into_iter()
            .map(take)
            .collect();
        assert_eq!(
            try_to_calibrate(model, &takes).unwrap().faults(),
            [],
            "seed {seed}"
        );
    }
}

fn crossing_at(hz: f32) -> Model {
    model_with(|driver| {
        let is_woofer = driver.channel <= 8;
        driver.band_hz[usize::from(is_woofer)] = hz;
        driver.response = Response::Rolloff {
            highpass_hz: 0.5 * driver.band_hz[0],
            lowpass_hz: 1.5 * driver.band_hz[1],
        };
    })
}

#[test]
fn woofers_that_cross_low() {
    for hz in [300.0, 500.0] {
        let model = crossing_at(hz);
        assert_no_finding(&model, model.rig(), 0, |_| ());
    }
}

#[test]
fn woofers_behind_a_linkwitz_riley_filter_or_an_all_pass() {
    for model in [crossing_at(400.0), model_with(|_| ())] {
        let corner_hz = model.rig().drivers[0].band_hz[1];
        assert_no_finding(&model, model.rig(), 8, |taps| {
            filter(taps, corner_hz, false);
            filter(taps, corner_hz, false);
        });
        assert_no_finding(&model, model.rig(), 8, |taps| {
            filter(taps, 0.5 * corner_hz, true)
        });
    }
}

#[test]
fn a_subwoofer_whose_roll_offs_are_not_stated() {
    let model = model_with(|driver| {
        if driver.channel == 1 {
            driver.kind = "subwoofer".to_owned();
            driver.band_hz = [60.0, 160.0];
            driver.response = Response::Rolloff {
                highpass_hz: 10.0,
                lowpass_hz: 20_000.0,
            };
        }
    });
    let mut built = model.rig().clone();
    built.drivers[0].response = Response::Rolloff {
        highpass_hz: 45.0,
        lowpass_hz: 140.0,
    };
    assert_no_finding(&model, &built, 1, |taps| filter(taps, 140.0, false));
}
