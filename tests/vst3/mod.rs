//! The VST3 plugin inside a bare host, which counts allocations and frees in every `process`.

mod changes;
mod contracts;
#[cfg(windows)]
mod editor;
mod handler;
mod host;
mod run_loop;
mod stream;
mod ui_thread;

use bsann_engine::{Controls, Destination, Model, OUTPUTS, Pose, Renderer};
use host::{ANNOUNCED_FRAMES, Change, Host};

use crate::expected::{assert_alike, feeds, feeds_of};
use crate::models::{BAR_MODEL, put_model};
use crate::signals::{Audio, HOP, SETTLING_SAMPLES, is_in_range, noise, peak, silence};

const X: &str = "Listener 1 X";
const Y: &str = "Listener 2 Y";

/// The engine's feeds for heads that are at `poses_at` each sample.
fn moving_feeds(poses_at: impl Fn(usize) -> [Pose; 2], inputs: &Audio) -> Audio {
    let model = Model::reference().unwrap();
    let mut renderer = Renderer::new(model, 48_000.0, Destination::Loudspeakers).unwrap();
    let mut outputs = vec![Vec::new(); OUTPUTS];
    for time in 0..inputs[0].len() {
        let controls = Controls::from(poses_at(time));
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
fn jumps_take_effect_at_their_own_samples_in_blocks_of_any_length() {
    // The engine reads the poses 64 samples into each hop. The jumps fall from 7 samples before
    // that to 7 after, so one that is a sample off changes the outputs. The values are binary
    // fractions, which a parameter holds exactly.
    let jumps: Vec<usize> = (1..16).map(|step| step * (HOP + 1) + 56).collect();
    let x_m = |time: usize| -0.5 + jumps.partition_point(|&jump| jump <= time) as f32 / 64.0;
    // As the format has it: the old value, and the new one a sample later.
    let points = jumps.iter().flat_map(|&jump| [jump - 1, jump]);
    let changes: Vec<Change> = points.map(|time| (time, X, x_m(time))).collect();
    let inputs = noise(20 * HOP);
    let expected = moving_feeds(|time| [Pose::at(x_m(time), -1.0), Pose::SEATS[1]], &inputs);
    assert!(expected != feeds(Pose::SEATS, &inputs));

    // The last is far beyond what the host announced.
    for block_frames in [1, 64, 735, 8 * ANNOUNCED_FRAMES] {
        let outputs = Host::running("BSANN").play(&inputs, &changes, block_frames);
        assert!(outputs == expected, "{block_frames}");
    }
}

#[test]
fn one_point_a_block_gives_a_straight_line_in_blocks_of_any_length() {
    // 0.4 m/s, from the sample before the first.
    let y_m = |time: usize| -1.0 - 0.4 * (time + 1) as f32 / 48_000.0;
    let length = 32 * HOP;
    let inputs = noise(length);
    let expected = moving_feeds(|time| [Pose::SEATS[0], Pose::at(0.5, y_m(time))], &inputs);
    for block_frames in [100, 735, 4096] {
        let ends =
            (1..=length.div_ceil(block_frames)).map(|block| length.min(block * block_frames) - 1);
        let changes: Vec<Change> = ends.map(|time| (time, Y, y_m(time))).collect();
        assert_alike(
            &Host::running("BSANN").play(&inputs, &changes, block_frames),
            &expected,
        );
    }
}

#[test]
fn a_switch_holds_until_its_point_and_a_point_that_is_no_number_is_passed_over() {
    let inputs = noise(4096);
    let changes = [(100, X, f32::NAN), (4000, "Bypass", 1.0)];
    let outputs = Host::running("BSANN").play(&inputs, &changes, 4096);
    for (ours, expected) in outputs.iter().zip(feeds(Pose::SEATS, &inputs)) {
        assert!(ours[..4000] == expected[..4000]);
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
fn an_empty_state_changes_nothing_and_a_damaged_one_mutes_and_is_saved_as_it_came() {
    let inputs = noise(6 * HOP);
    let mut host = Host::running("BSANN");
    assert!(!host.load(&[]));
    assert_alike(&host.play(&inputs, &[], 128), &feeds(Pose::SEATS, &inputs));

    let state = host.save();
    assert!(!host.load(&state[..state.len() / 2]));
    let fading_out = host.play(&inputs, &[], 128);
    assert!(is_in_range(&fading_out));
    assert_eq!(peak(&host.play(&inputs, &[], 128)), 0.0);
    assert!(host.save() == state[..state.len() / 2]);
}

#[test]
fn the_wide_and_pairs_classes_give_the_same_feeds_on_their_own_buses() {
    let inputs = noise(6 * HOP);
    let expected = feeds(Pose::SEATS, &inputs);
    for class in ["BSANN Wide", "BSANN Pairs"] {
        assert_alike(&Host::running(class).play(&inputs, &[], 128), &expected);
    }
}
