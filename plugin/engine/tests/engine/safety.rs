//! Whatever the poses and inputs, the outputs are fit for real loudspeakers.

use bsann_engine::Pose;
use proptest::prelude::*;

use super::*;

/// The effort limit (5 in amplitude) at the design level (0.5), with the equaliser's lift at a
/// band's edge.
const LARGEST_GAIN: f64 = 4.0;

fn check_gain_and_smoothness(designer: &mut Designer, poses: [Pose; 2]) {
    let bank = designer.filter_bank(poses.into());
    for hz in [30.0, 100.0, 140.0, 400.0, 1900.0, 7000.0, 19_000.0] {
        for input in 0..INPUTS {
            let drive: f64 = (0..OUTPUTS)
                .map(|output| spectrum_at(bank.taps(output, input), hz, 48_000.0).norm_sqr())
                .sum();
            assert!(
                drive.sqrt() < LARGEST_GAIN,
                "{poses:?} at {hz} Hz: {}",
                drive.sqrt()
            );
        }
    }
    // A step in the filters would not shrink with the movement. Phase alone turns by -36 dB in 0.05
    // mm at 20 kHz.
    let nudged = designer.filter_bank(
        [
            poses[0].moved_by([5e-5, 5e-5, 5e-5, 0.01, 0.01, 0.01]),
            poses[1],
        ]
        .into(),
    );
    assert!(
        error_db(&all_taps(&nudged), &all_taps(&bank)) < -15.0,
        "{poses:?}: {}",
        error_db(&all_taps(&nudged), &all_taps(&bank))
    );
}

#[test]
fn awkward_poses_give_limited_filters_that_change_smoothly() {
    let (mut designer, [first, second]) = (designer(48_000.0), Pose::SEATS);
    let on_a_driver = Pose::from_parts(model().rig().drivers[10].position_m, glam::Quat::IDENTITY);
    let facing_away = Pose {
        yaw_deg: 179.995,
        ..first
    };
    for poses in [
        [second, first],
        [first, first],
        [on_a_driver, second],
        [on_a_driver; 2],
        [facing_away, second],
        [Pose::at(4.0, 4.0); 2],
        [Pose::at(1e30, -1e30), first],
    ] {
        check_gain_and_smoothness(&mut designer, poses);
    }
}

fn any_pose() -> impl Strategy<Value = Pose> {
    let place = prop_oneof![-4.0f32..4.0, -1.5f32..1.0];
    (
        prop::array::uniform3(place),
        prop::array::uniform3(-180.0f32..180.0),
    )
        .prop_map(|([x, y, z], [yaw, pitch, roll])| Pose::from_array([x, y, z, yaw, pitch, roll]))
}

proptest! {
    #![proptest_config(seeded_cases(40))]

    #[test]
    fn any_poses_give_limited_filters_that_change_smoothly(poses in prop::array::uniform2(any_pose())) {
        check_gain_and_smoothness(&mut designer(48_000.0), poses);
    }

    #[test]
    fn no_input_or_gain_takes_an_output_past_full_scale(
        level_db in -10.0f32..70.0,
        gain in any::<f32>(),
        poses in prop::array::uniform2(any_pose()),
    ) {
        let mut controls = Controls::from(poses);
        controls.programme_gains[0] = gain;
        let outputs = play_still(&mut renderer(48_000.0), &noise(3000, 10f32.powf(level_db / 20.0)), controls);
        prop_assert!(outputs.concat().iter().all(|sample| sample.abs() <= 1.0));
    }
}

#[test]
fn faulty_samples_count_as_silence() {
    let (mut faulty, mut clean) = (noise(4000, 0.1), noise(4000, 0.1));
    for (index, fault) in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, -1e4]
        .into_iter()
        .enumerate()
    {
        (
            faulty[index % 4][500 * index],
            clean[index % 4][500 * index],
        ) = (fault, 0.0);
    }
    assert!(
        play_still(&mut renderer(48_000.0), &faulty, Pose::SEATS)
            == play_still(&mut renderer(48_000.0), &clean, Pose::SEATS)
    );
}

#[test]
fn a_pose_that_is_not_a_number_mutes_until_it_is_one_again() {
    let inputs = noise(12_000, 0.1);
    let expected = play_still(&mut renderer(48_000.0), &inputs, Pose::SEATS);
    let outputs = play(&mut renderer(48_000.0), &inputs, |sample| {
        (
            100,
            [
                Pose::at(
                    if (2000..5000).contains(&sample) {
                        f32::NAN
                    } else {
                        -0.5
                    },
                    -1.0,
                ),
                Pose::SEATS[1],
            ]
            .into(),
        )
    });
    assert!(
        (0..OUTPUTS).all(|output| energy(&outputs[output][2800..5000]) == 0.0
            && outputs[output][9000..] == expected[output][9000..])
    );
}

#[test]
fn the_limiter_uses_one_gain_for_all_outputs_and_lets_go() {
    let quiet = noise(48_000, 1.0 / 64.0);
    let mut burst = quiet.clone();
    burst.iter_mut().for_each(|input| {
        input[..4000]
            .iter_mut()
            .for_each(|sample| *sample *= 4096.0)
    });
    let mut limited = renderer(48_000.0);
    let (loud, linear) = (
        play_still(&mut limited, &burst, Pose::SEATS),
        play_still(&mut renderer(48_000.0), &quiet, Pose::SEATS),
    );
    assert!(limited.take_meters().limiter_gain < 0.1);
    for time in 1000..4000 {
        let strongest = (0..OUTPUTS)
            .max_by(|&a, &b| linear[a][time].abs().total_cmp(&linear[b][time].abs()))
            .unwrap();
        let gain = loud[strongest][time] / linear[strongest][time];
        assert!(
            (0..OUTPUTS)
                .all(|output| (loud[output][time] - gain * linear[output][time]).abs() < 1e-5)
        );
    }
    let peak = loud
        .concat()
        .iter()
        .fold(0.0f32, |peak, sample| peak.max(sample.abs()));
    assert!((0.9..=1.0).contains(&peak));
    assert!((0..OUTPUTS).all(|output| loud[output][24_000..] == linear[output][24_000..]));
}
