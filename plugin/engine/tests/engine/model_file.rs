//! Model files: old ones keep their sound, and bad ones are refused with a reason.

use bsann_engine::unstable::Parts;
use bsann_engine::{Latency, ModelError, latency_samples};
use proptest::prelude::*;

use super::*;

/// Written by the first release. Never replace these: every later release must open them.
const STEERED_V1: &[u8] = include_bytes!("../fixtures/steered-v1.safetensors");
const DENSE_V1: &[u8] = include_bytes!("../fixtures/dense-v1.safetensors");
/// Likewise, by the first release that calibrates.
const CALIBRATED_V2: &[u8] = include_bytes!("../fixtures/calibrated-v2.safetensors");
const PRIORITY_V3: &[u8] = include_bytes!("../fixtures/priority-v3.safetensors");

const POSES: [Pose; 2] = [
    Pose::from_array([-0.4, -1.1, 0.05, 10.0, 5.0, -5.0]),
    Pose::at(0.6, -0.9),
];

fn load(bytes: &[u8]) -> Arc<Model> {
    Arc::new(Model::from_bytes(bytes).unwrap())
}

/// A short render at the seats.
fn play_noise(bytes: &[u8], level: f32) -> Audio {
    let mut renderer = Renderer::new(load(bytes), 48_000.0, Destination::Loudspeakers).unwrap();
    play_still(&mut renderer, &noise(3000, level), Pose::SEATS)
}

fn bank(bytes: &[u8], rate_hz: f32) -> FilterBank {
    bank_with_latency(bytes, rate_hz, Latency::Normal)
}

fn bank_with_latency(bytes: &[u8], rate_hz: f32, latency: Latency) -> FilterBank {
    let mut designer = Designer::with_latency(load(bytes), rate_hz, latency).unwrap();
    designer.filter_bank(POSES.into())
}

/// The expected values are spectra of the files that the first release exported, taken with NumPy.
#[test]
fn version_1_models_give_the_filters_they_always_did() {
    // Output, input, frequency, real part and imaginary part.
    let steered = [
        (1, 0, 150.0, 0.10314, 0.01291),
        (23, 3, 2000.0, -0.16138, 0.17491),
        (4, 2, 9000.0, 0.03457, 0.07884),
    ];
    let dense = [
        (1, 0, 150.0, 0.09142, -0.13547),
        (23, 3, 2000.0, 0.01559, 0.21516),
        (4, 2, 9000.0, 0.01756, 0.09520),
    ];
    for (bytes, expected) in [(STEERED_V1, steered), (DENSE_V1, dense)] {
        let bank = bank(bytes, 48_000.0);
        for (output, input, hz, re, im) in expected {
            let ours = spectrum_at(bank.taps(output, input), hz, 48_000.0);
            assert!((ours / Complex64::new(re, im) - 1.0).norm() < 1e-3);
        }
    }
}

/// Likewise. Its room's correction may improve, so these are for heads too far away to get any.
#[test]
fn a_version_2_model_gives_the_filters_it_always_did() {
    let normal = [
        (1, 0, 150.0, 0.17481, 0.04253),
        (23, 3, 700.0, -0.00583, -0.36728),
        (4, 2, 9000.0, -0.10203, 0.13806),
    ];
    let long = [
        (1, 0, 150.0, 0.01358, 0.17940),
        (23, 3, 700.0, -0.21117, 0.30056),
        (4, 2, 9000.0, -0.10203, 0.13806),
    ];
    for (latency, expected) in [(Latency::Normal, normal), (Latency::Long, long)] {
        let treble = spectrum_at(
            bank_with_latency(CALIBRATED_V2, 48_000.0, latency).taps(4, 2),
            9000.0,
            48_000.0,
        );
        assert!((treble / Complex64::new(-0.00240, 0.08514) - 1.0).norm() < 1e-3);

        let mut designer = Designer::with_latency(load(CALIBRATED_V2), 48_000.0, latency).unwrap();
        let bank = designer.filter_bank([Pose::at(-4.0, -4.0), Pose::at(4.0, -4.0)].into());
        for (output, input, hz, re, im) in expected {
            let ours = spectrum_at(bank.taps(output, input), hz, 48_000.0);
            assert!(
                (ours / Complex64::new(re, im) - 1.0).norm() < 1e-3,
                "{hz} Hz: {ours}"
            );
        }
    }
}

/// Likewise.
#[test]
fn a_version_3_model_gives_the_filters_it_always_did() {
    let mut designer = Designer::new(load(PRIORITY_V3), 48_000.0).unwrap();
    designer.set_stereo_priority(0.8);
    let bank = designer.filter_bank(POSES.into());
    for (output, input, hz, re, im) in [
        (1, 0, 150.0, 0.11423, -0.05563),
        (23, 3, 2000.0, -0.15604, 0.17324),
        (4, 2, 9000.0, -0.10344, -0.04021),
    ] {
        let ours = spectrum_at(bank.taps(output, input), hz, 48_000.0);
        assert!((ours / Complex64::new(re, im) - 1.0).norm() < 1e-3);
    }
}

/// One filter's spectrum without the latency, as a real and an imaginary part at each frequency.
fn response(bytes: &[u8], rate_hz: f32) -> Vec<Vec<f32>> {
    let bank = bank(bytes, rate_hz);
    let latency_s = latency_samples(rate_hz) as f64 / f64::from(rate_hz);
    let value_at = |step: i32| {
        let hz = 110.0 * 1.09f64.powi(step);
        let advance = Complex64::cis(TAU * hz * latency_s);
        let value = spectrum_at(bank.taps(0, 1), hz, rate_hz) * advance;
        vec![value.re as f32, value.im as f32]
    };
    (0..60).map(value_at).collect()
}

#[test]
fn both_output_stages_give_the_same_response_at_every_rate() {
    for bytes in [STEERED_V1, DENSE_V1] {
        let nominal = response(bytes, 48_000.0);
        for rate_hz in [44_100.0, 88_200.0, 192_000.0] {
            let error_db = error_db(&response(bytes, rate_hz), &nominal);
            assert!(error_db < -40.0, "{rate_hz} Hz");
        }
    }
}

#[test]
fn outputs_without_a_driver_are_silent() {
    let outputs = play_noise(STEERED_V1, 0.1);
    let is_playing = |channel: &usize| energy(&outputs[channel - 1]) != 0.0;
    let channels: Vec<usize> = (1..=OUTPUTS).filter(is_playing).collect();
    assert_eq!(channels, [1, 2, 5, 24]);
}

#[test]
fn writing_what_was_read_gives_the_same_bytes() {
    assert!(Parts::from_bytes(STEERED_V1).unwrap().to_bytes().unwrap() == STEERED_V1);
}

#[track_caller]
fn assert_refused(bytes: &[u8], expected: &str) {
    let reason = Model::from_bytes(bytes).err().unwrap().to_string();
    assert!(reason.contains(expected), "{reason}");
}

/// A well-formed file, with the right checksum for its edited contents.
fn edited(bytes: &[u8], edit: fn(&mut Parts)) -> Vec<u8> {
    let mut parts = Parts::from_bytes(bytes).unwrap();
    edit(&mut parts);
    parts.to_bytes().unwrap()
}

#[test]
fn each_fault_has_its_reason() {
    assert_refused(&STEERED_V1[..STEERED_V1.len() / 2], "truncated");
    assert_refused(b"channel,x,y\n1,0,0\n", "does not start like");

    let key = b"\"format_version\":\"";
    let key_start = STEERED_V1.windows(key.len()).position(|text| text == key);
    let mut newer = STEERED_V1.to_vec();
    newer[key_start.unwrap() + key.len()] = b'8';
    assert_refused(&newer, "format version 8");

    let mut flipped = STEERED_V1.to_vec();
    flipped[STEERED_V1.len() - 9] ^= 1;
    assert_refused(&flipped, "checksum");

    let nan_bias = edited(STEERED_V1, |parts| parts.layers[0].bias[0] = f32::NAN);
    assert_refused(&nan_bias, "not finite");
    let layer_missing = edited(STEERED_V1, |parts| {
        parts.layers.pop();
    });
    assert_refused(&layer_missing, "do not fit");
    let bad_channel = edited(STEERED_V1, |parts| parts.rig.drivers[0].channel = 25);
    assert_refused(&bad_channel, "channel is 25");
    let bad_driver = edited(STEERED_V1, |parts| parts.layout.bands[0].drivers[3] = 9);
    assert_refused(&bad_driver, "out of range");

    let too_large = Model::from_bytes(&vec![0; (128 << 20) + 1]);
    assert!(matches!(too_large, Err(ModelError::TooLarge)));
}

#[test]
fn a_model_with_wild_weights_is_still_safe() {
    for bytes in [STEERED_V1, DENSE_V1] {
        let wild = edited(bytes, |parts| {
            for weight in parts.layers.iter_mut().flat_map(|layer| &mut layer.matrix) {
                // Nearly the largest number in half precision.
                *weight = 60_000f32.copysign(*weight);
            }
        });
        assert!(is_within_full_scale(&play_noise(&wild, 1.0)));
    }
}

proptest! {
    #![proptest_config(seeded_cases(400))]

    #[test]
    fn a_damaged_file_is_refused_or_reads_as_before(
        offset in 0..STEERED_V1.len(),
        byte: u8,
        is_cut: bool,
    ) {
        let mut bytes = STEERED_V1.to_vec();
        if is_cut {
            bytes.truncate(offset);
        } else {
            bytes[offset] = byte;
        }
        if let Ok(parts) = Parts::from_bytes(&bytes) {
            prop_assert!(parts.to_bytes().unwrap() == STEERED_V1);
        }
    }
}
