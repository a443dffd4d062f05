//! The headphone simulation and the speaker check.

use super::*;

/// `[ear][frequency]`: the gain from one input to the headphones.
fn headphone_gains(controls: Controls, input: usize) -> [[f64; 5]; 2] {
    let mut inputs = vec![vec![0.0; 3000]; INPUTS];
    inputs[input][0] = 0.1;
    let mut renderer = Renderer::new(model(), 48_000.0, Destination::Headphones).unwrap();
    let outputs = play_still(&mut renderer, &inputs, controls);
    assert_eq!(energy(&outputs[2..].concat()), 0.0);
    [0, 1].map(|ear| {
        let gain_at = |hz| 10.0 * spectrum_at(&outputs[ear], hz, 48_000.0).norm();
        [300.0, 1000.0, 2000.0, 5000.0, 12_000.0].map(gain_at)
    })
}

#[test]
fn headphones_carry_each_input_to_its_own_ear_at_the_design_level_wherever_the_heads_are() {
    let turned = Pose {
        yaw_deg: 20.0,
        ..Pose::at(-0.3, -1.3)
    };
    for poses in [Pose::SEATS, [turned, Pose::at(0.7, -0.9)]] {
        for monitored in 0..2 {
            let mut controls = Controls::from(poses);
            controls.monitored = monitored;
            // The left input of each programme.
            let [own, opposite] = headphone_gains(controls, 2 * monitored);
            let [other, _] = headphone_gains(controls, 2 * (1 - monitored));
            for gain in own {
                assert!((gain / 0.5 - 1.0).abs() < 0.1, "{own:?}");
            }
            assert!(opposite.iter().sum::<f64>() < 1.0, "{opposite:?}");
            assert!(other.iter().sum::<f64>() < 0.6, "{other:?}");
        }
    }
}

/// The power of noise around `hz`, summed over a few frequencies to steady it.
fn density(samples: &[f32], hz: f64) -> f64 {
    (0..8)
        .map(|step| spectrum_at(samples, hz + 3.0 * f64::from(step), 48_000.0).norm_sqr())
        .sum()
}

#[test]
fn the_speaker_check_plays_each_driver_in_turn_quietly_and_in_its_band() {
    let mut renderer = renderer(48_000.0);
    let mut controls = Controls::from(Pose::SEATS);
    controls.speaker_check = true;
    // As long as a burst and its pause.
    let programmes = noise(72_000, 0.5);
    for turn in 0..=OUTPUTS {
        let output = turn % OUTPUTS;
        let outputs = play_still(&mut renderer, &programmes, controls);
        assert_eq!(renderer.take_meters().checked_output, Some(output));
        assert!((0..OUTPUTS).all(|other| other == output || energy(&outputs[other]) == 0.0));

        let burst = &outputs[output][..50_000];
        let level_db = db(energy(burst) / 48_000.0);
        assert!((-42.0..-33.0).contains(&level_db), "{level_db}");

        let is_woofer = output < 8;
        let inside_hz = if is_woofer { 400.0 } else { 6000.0 };
        let outside_hz = if is_woofer { 20.0 } else { 1000.0 };
        assert!(db(density(burst, outside_hz) / density(burst, inside_hz)) < -45.0);
    }
}

#[test]
fn a_held_speaker_check_stays_on_its_driver_and_moves_with_a_fade() {
    let mut renderer = renderer(48_000.0);
    let mut controls = Controls::from(Pose::SEATS);
    controls.speaker_check = true;
    controls.held_output = Some(2);
    let held = play_still(&mut renderer, &noise(192_000, 0.5), controls);
    assert!((0..OUTPUTS).all(|other| other == 2 || energy(&held[other]) == 0.0));
    for tenth in held[2].chunks(4800).skip(1) {
        assert!((-43.0..-32.0).contains(&db(energy(tenth) / 4800.0)));
    }

    controls.held_output = Some(20);
    let moved = play_still(&mut renderer, &noise(9600, 0.5), controls);
    let end = moved[2].iter().rposition(|&sample| sample != 0.0).unwrap();
    assert!((2400..3600).contains(&end), "{end}");
    assert!(
        moved[2][end - 48..]
            .iter()
            .all(|sample| sample.abs() < 1e-4)
    );
    assert!(db(energy(&moved[20][6400..]) / 3200.0) > -43.0);
}
