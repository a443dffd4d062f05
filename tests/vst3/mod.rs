//! The VST3 plugin inside a bare host, which counts allocations and frees in every `process`.

mod changes;
mod host;
mod stream;

use bsann_engine::{Controls, Destination, Model, OUTPUTS, Pose, Renderer};
use host::{ANNOUNCED_FRAMES, Change, Host};

use crate::expected::{assert_alike, feeds, feeds_of};
use crate::models::{BAR_MODEL, put_model};
use crate::signals::{Audio, HOP, SETTLING_SAMPLES, is_in_range, noise, peak, silence};

const X: &str = "Listener 1 X";
const Y: &str = "Listener 2 Y";

/// The engine's feeds if each change of `X` or `Y` takes effect at its own sample.
fn automated_feeds(changes: &[Change], inputs: &Audio) -> Audio {
    let model = Model::reference().unwrap();
    let mut renderer = Renderer::new(model, 48_000.0, Destination::Loudspeakers).unwrap();
    let mut controls = Controls::from(Pose::SEATS);
    let mut outputs = vec![Vec::new(); OUTPUTS];
    for time in 0..inputs[0].len() {
        for &(_, name, value) in changes.iter().filter(|change| change.0 == time) {
            match name {
                X => controls.listeners.poses[0].x_m = value,
                Y => controls.listeners.poses[1].y_m = value,
                _ => unreachable!("{name} is not automated here"),
            }
        }
        let input_frame = [0, 1, 2, 3].map(|input| [inputs[input][time]]);
        let mut output_frame = [[0.0]; OUTPUTS];
        renderer.process(&controls, 1, &mut (&input_frame[..], &mut output_frame[..]));
        for (output, [sample]) in outputs.iter_mut().zip(output_frame) {
            output.push(sample);
        }
    }
    outputs
}

#[test]
fn automation_points_take_effect_at_their_own_samples_in_blocks_of_any_length() {
    // The engine reads the poses 64 samples into each hop. The points for `X` fall from 7 samples
    // before that to 7 after, so a point that is one sample off changes the outputs. The values are
    // binary fractions, which a parameter holds exactly.
    let mut changes = Vec::new();
    for step in 1..16 {
        let shift_m = step as f32 / 64.0;
        changes.push((step * (HOP + 1) + 56, X, -0.75 + shift_m));
        changes.push((step * 301, Y, -1.25 + shift_m));
    }
    let inputs = noise(20 * HOP);
    let expected = automated_feeds(&changes, &inputs);
    assert!(expected != feeds(Pose::SEATS, &inputs));

    // The last is far beyond what the host announced.
    for block_frames in [1, 64, 735, 8 * ANNOUNCED_FRAMES] {
        let outputs = Host::running("BSANN").play(&inputs, &changes, block_frames);
        assert!(outputs == expected, "{block_frames}");
    }
}

#[test]
fn a_state_loaded_between_blocks_brings_its_model_and_its_parameters() {
    let mut saving = Host::running("BSANN");
    saving.play(&silence(HOP), &[(0, X, -0.25)], 128);
    let mut state = serde_json::from_slice(&saving.save()).unwrap();
    put_model(&mut state, BAR_MODEL);

    let inputs = noise(6 * HOP);
    let mut host = Host::running("BSANN");
    assert_alike(&host.play(&inputs, &[], 128), &feeds(Pose::SEATS, &inputs));
    assert!(host.load(state.to_string().as_bytes()));
    // The renderers are swapped in these blocks, and a point comes during the fade.
    let during_swap = host.play(&inputs, &[(2 * HOP, Y, -1.25)], 128);
    assert!(is_in_range(&during_swap));

    host.play(&silence(SETTLING_SAMPLES), &[], 128);
    let poses = [Pose::at(-0.25, -1.0), Pose::at(0.5, -1.25)];
    let expected = feeds_of(BAR_MODEL, poses, &inputs);
    assert_alike(&host.play(&inputs, &[], 128), &expected);
}

#[test]
fn an_empty_state_changes_nothing_and_a_damaged_one_mutes() {
    let inputs = noise(6 * HOP);
    let mut host = Host::running("BSANN");
    assert!(!host.load(&[]));
    assert_alike(&host.play(&inputs, &[], 128), &feeds(Pose::SEATS, &inputs));

    let state = host.save();
    assert!(!host.load(&state[..state.len() / 2]));
    let fading_out = host.play(&inputs, &[], 128);
    assert!(is_in_range(&fading_out));
    assert_eq!(peak(&host.play(&inputs, &[], 128)), 0.0);
}

#[test]
fn the_wide_and_pairs_classes_give_the_same_feeds_on_their_own_buses() {
    let inputs = noise(6 * HOP);
    let expected = feeds(Pose::SEATS, &inputs);
    for class in ["BSANN Wide", "BSANN Pairs"] {
        assert_alike(&Host::running(class).play(&inputs, &[], 128), &expected);
    }
}
