//! Projects: what is saved comes back, with no editor, and what cannot come back mutes.

use bsann_engine::Pose;

use super::host::BAR_MODEL;
use super::*;

/// Saved by the first release, holding the engine's version-1 model. Never replace it.
const STATE_V1: &[u8] = include_bytes!("../fixtures/state-v1.bin");
const MODEL_V1: &[u8] = include_bytes!("../../plugin/engine/tests/fixtures/steered-v1.safetensors");

fn as_saved_in_version_1(rate_hz: f64, inputs: &Audio) -> Audio {
    let mut controls = Controls::from([
        Pose {
            yaw_deg: 22.5,
            ..Pose::at(-0.25, -1.25)
        },
        Pose::SEATS[1],
    ]);
    controls.programme_gains[1] = 0.1;
    rendered(
        Arc::new(Model::from_bytes(MODEL_V1).unwrap()),
        rate_hz,
        Destination::Loudspeakers,
        controls,
        inputs,
    )
}

#[test]
fn a_version_1_project_sounds_as_it_did_whether_loaded_before_or_after_activation() {
    let inputs = noise(4000);
    for rate_hz in [44_100.0, 48_000.0, 96_000.0] {
        let (mut before, mut after) = (Host::new(ARRAY), Host::running(ARRAY, rate_hz));
        assert!(before.load(STATE_V1) && after.load(STATE_V1));
        before.activate(rate_hz);
        for host in [&mut before, &mut after] {
            assert_alike(
                &host.play(&inputs, &[], || 128),
                &as_saved_in_version_1(rate_hz, &inputs),
            );
        }
    }
}

#[test]
fn every_parameter_and_field_of_a_version_1_project_is_kept() {
    let (mut host, json) = (Host::new(ARRAY), |state: &[u8]| {
        serde_json::from_slice::<serde_json::Value>(&state[8..]).unwrap()
    });
    host.load(STATE_V1);
    let (old, new) = (json(STATE_V1), json(&host.save()));
    for part in ["params", "fields"] {
        assert!(
            old[part]
                .as_object()
                .unwrap()
                .iter()
                .all(|(key, value)| new[part][key] == *value),
            "{part}"
        );
    }
}

#[test]
fn reactivating_at_another_rate_keeps_the_model_and_renders_repeat() {
    let (mut host, inputs) = (Host::running(ARRAY, 48_000.0), noise(4000));
    host.load(STATE_V1);
    let first = host.play(&inputs, &[], || 128);
    host.activate(96_000.0);
    assert_alike(
        &host.play(&inputs, &[], || 128),
        &as_saved_in_version_1(96_000.0, &inputs),
    );
    host.activate(48_000.0);
    assert!(host.play(&inputs, &[], || 128) == first);
}

#[test]
fn a_new_model_fades_in_after_the_old_one_has_faded_out() {
    let mut host = Host::running(ARRAY, 48_000.0);
    let tone = vec![
        (0..9600)
            .map(|n| 0.2 * (std::f32::consts::TAU * n as f32 / 96.0).sin())
            .collect::<Vec<_>>(),
    ];
    let before = host.play(&tone, &[], || 128);
    let state = host.state_with_model(BAR_MODEL);
    host.load(&state);
    let after = host.play(&tone, &[], || 128);
    let expected = rendered(
        Arc::new(Model::from_bytes(BAR_MODEL).unwrap()),
        48_000.0,
        Destination::Loudspeakers,
        Pose::SEATS,
        &tone,
    );
    assert_alike(&from(&after, 6000), &from(&expected, 6000));
    assert_eq!(
        peak(
            &after
                .iter()
                .map(|output| output[800..1200].to_vec())
                .collect::<Audio>()
        ),
        0.0
    );
    // A click would be a larger step than the tone's own.
    let steps = |audio: Audio| {
        peak(
            &audio
                .iter()
                .map(|output| output.windows(2).map(|pair| pair[1] - pair[0]).collect())
                .collect::<Audio>(),
        )
    };
    let joined = before
        .iter()
        .zip(&after)
        .map(|(before, after)| [&before[9000..], &after[..]].concat())
        .collect();
    assert!(steps(joined) < 1.1 * steps(from(&before, 9000)).max(steps(from(&expected, 6000))));
}

#[test]
fn a_project_that_cannot_be_restored_mutes_and_loses_nothing() {
    let mut host = Host::new(ARRAY);
    let truncated_model = host.state_with_model(&BAR_MODEL[..5000]);
    let from_the_future = host.edited_state(|state| state["fields"]["state_version"] = "2".into());
    for (state, is_kept) in [
        (&truncated_model[..], true),
        (&from_the_future, true),
        (&STATE_V1[..900], false),
    ] {
        let mut host = Host::running(ARRAY, 48_000.0);
        host.load(state);
        assert_eq!(peak(&host.play(&noise(3000), &[], || 128)), 0.0);
        host.activate(44_100.0);
        assert_eq!(peak(&host.play(&noise(3000), &[], || 128)), 0.0);
        let fields = |state: &[u8]| {
            serde_json::from_slice::<serde_json::Value>(&state[8..]).unwrap()["fields"].take()
        };
        assert!(!is_kept || fields(&host.save()) == fields(state));
        host.load(STATE_V1);
        assert!(peak(&host.play(&noise(3000), &[], || 128)) > 0.0);
    }
}

#[test]
fn an_empty_state_leaves_a_new_plugin_playing() {
    let (mut host, inputs) = (Host::running(ARRAY, 48_000.0), noise(3000));
    assert!(!host.load(&[]));
    assert_alike(
        &host.play(&inputs, &[], || 128),
        &feeds(Pose::SEATS, &inputs),
    );
}
