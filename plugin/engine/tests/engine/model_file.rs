//! Model files: old ones keep their sound, and bad ones are refused with a reason.

use bsann_engine::unstable::Parts;
use bsann_engine::{ModelError, Pose};
use proptest::prelude::*;

use super::*;

/// Written by the first release. Never replace these: every later release must open them.
const STEERED_V1: &[u8] = include_bytes!("../fixtures/steered-v1.safetensors");
const DENSE_V1: &[u8] = include_bytes!("../fixtures/dense-v1.safetensors");

fn bank(bytes: &[u8], rate_hz: f32) -> FilterBank {
    let poses = [
        Pose::from_array([-0.4, -1.1, 0.05, 10.0, 5.0, -5.0]),
        Pose::at(0.6, -0.9),
    ];
    Designer::new(Arc::new(Model::from_bytes(bytes).unwrap()), rate_hz)
        .unwrap()
        .filter_bank(poses.into())
}

/// The expected values are spectra of the files that the first release exported, taken with NumPy.
#[test]
fn version_1_models_give_the_filters_they_always_did() {
    let expected = [
        (
            STEERED_V1,
            [
                (1, 0, 150.0, 0.10314, 0.01291),
                (23, 3, 2000.0, -0.16138, 0.17491),
                (4, 2, 9000.0, 0.03457, 0.07884),
            ],
        ),
        (
            DENSE_V1,
            [
                (1, 0, 150.0, 0.09142, -0.13547),
                (23, 3, 2000.0, 0.01559, 0.21516),
                (4, 2, 9000.0, 0.01756, 0.09520),
            ],
        ),
    ];
    for (bytes, values) in expected {
        let bank = bank(bytes, 48_000.0);
        for (output, input, hz, re, im) in values {
            assert!(
                (spectrum_at(bank.taps(output, input), hz, 48_000.0) / Complex64::new(re, im)
                    - 1.0)
                    .norm()
                    < 1e-3
            );
        }
    }
}

#[test]
fn both_heads_give_the_same_response_at_every_rate() {
    for bytes in [STEERED_V1, DENSE_V1] {
        let response = |rate_hz: f32| -> Audio {
            let (bank, latency_s) = (
                bank(bytes, rate_hz),
                bsann_engine::latency_samples(rate_hz) as f64 / f64::from(rate_hz),
            );
            let at = |hz: f64| {
                spectrum_at(bank.taps(0, 1), hz, rate_hz)
                    * Complex64::cis(std::f64::consts::TAU * hz * latency_s)
            };
            (0..60)
                .map(|step| at(110.0 * 1.09f64.powi(step)))
                .map(|value| vec![value.re as f32, value.im as f32])
                .collect()
        };
        for rate_hz in [44_100.0, 88_200.0, 192_000.0] {
            assert!(
                error_db(&response(rate_hz), &response(48_000.0)) < -40.0,
                "{rate_hz} Hz"
            );
        }
    }
}

#[test]
fn outputs_without_a_driver_are_silent() {
    let mut renderer = Renderer::new(
        Arc::new(Model::from_bytes(STEERED_V1).unwrap()),
        48_000.0,
        Destination::Loudspeakers,
    )
    .unwrap();
    let outputs = play_still(&mut renderer, &noise(3000, 0.1), Pose::SEATS);
    assert_eq!(
        (1..=OUTPUTS)
            .filter(|channel| energy(&outputs[channel - 1]) != 0.0)
            .collect::<Vec<_>>(),
        [1, 2, 5, 24]
    );
}

#[test]
fn writing_what_was_read_gives_the_same_bytes() {
    assert!(Parts::from_bytes(STEERED_V1).unwrap().to_bytes().unwrap() == STEERED_V1);
}

#[test]
fn each_fault_has_its_reason() {
    let reason = |bytes: &[u8]| Model::from_bytes(bytes).err().unwrap().to_string();
    let edited = |edit: fn(&mut Parts)| {
        let mut parts = Parts::from_bytes(STEERED_V1).unwrap();
        edit(&mut parts);
        reason(&parts.to_bytes().unwrap())
    };
    let version = b"\"format_version\":\"";
    let (mut newer, mut flipped) = (STEERED_V1.to_vec(), STEERED_V1.to_vec());
    newer[STEERED_V1
        .windows(version.len())
        .position(|text| text == version)
        .unwrap()
        + version.len()] = b'7';
    flipped[STEERED_V1.len() - 9] ^= 1;
    for (reason, expected) in [
        (reason(&STEERED_V1[..STEERED_V1.len() / 2]), "truncated"),
        (reason(b"channel,x,y\n1,0,0\n"), "does not start like"),
        (reason(&newer), "format version 7"),
        (reason(&flipped), "checksum"),
        (
            edited(|parts| parts.layers[0].bias[0] = f32::NAN),
            "not finite",
        ),
        (edited(|parts| drop(parts.layers.pop())), "do not fit"),
        (
            edited(|parts| parts.rig.drivers[0].channel = 25),
            "channel is 25",
        ),
        (
            edited(|parts| parts.layout.bands[0].drivers[3] = 9),
            "out of range",
        ),
    ] {
        assert!(reason.contains(expected), "{reason}");
    }
    assert!(matches!(
        Model::from_bytes(&vec![0; (128 << 20) + 1]),
        Err(ModelError::TooLarge)
    ));
}

#[test]
fn a_model_with_wild_weights_is_still_safe() {
    for bytes in [STEERED_V1, DENSE_V1] {
        let mut parts = Parts::from_bytes(bytes).unwrap();
        parts
            .layers
            .iter_mut()
            .flat_map(|layer| &mut layer.matrix)
            .for_each(|weight| *weight = 60_000f32.copysign(*weight));
        let model = Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap());
        let outputs = play_still(
            &mut Renderer::new(model, 48_000.0, Destination::Loudspeakers).unwrap(),
            &noise(3000, 1.0),
            Pose::SEATS,
        );
        assert!(outputs.concat().iter().all(|sample| sample.abs() <= 1.0));
    }
}

proptest! {
    #![proptest_config(seeded_cases(400))]

    #[test]
    fn a_damaged_file_is_refused_or_reads_as_before(place in 0..STEERED_V1.len(), byte: u8, is_cut: bool) {
        let mut bytes = STEERED_V1.to_vec();
        bytes[place] = byte;
        bytes.truncate(if is_cut { place } else { usize::MAX });
        if let Ok(parts) = Parts::from_bytes(&bytes) {
            prop_assert!(parts.to_bytes().unwrap() == STEERED_V1);
        }
    }
}
