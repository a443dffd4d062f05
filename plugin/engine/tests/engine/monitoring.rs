//! The headphone simulation and the speaker check.

use bsann_engine::Pose;

use super::*;

#[test]
fn headphones_carry_each_input_to_its_own_ear_at_the_design_level_wherever_the_heads_are() {
    for poses in [
        Pose::SEATS,
        [
            Pose {
                yaw_deg: 20.0,
                ..Pose::at(-0.3, -1.3)
            },
            Pose::at(0.7, -0.9),
        ],
    ] {
        for monitored in 0..2 {
            let mut controls = Controls::from(poses);
            controls.monitored = monitored;
            let heard = |input: usize| {
                let mut inputs = vec![vec![0.0; 3000]; INPUTS];
                inputs[input][0] = 0.1;
                let outputs = play_still(
                    &mut Renderer::new(model(), 48_000.0, Destination::Headphones).unwrap(),
                    &inputs,
                    controls,
                );
                assert_eq!(energy(&outputs[2..].concat()), 0.0);
                [0, 1].map(|ear| {
                    [300.0, 1000.0, 2000.0, 5000.0, 12_000.0]
                        .map(|hz| 10.0 * spectrum_at(&outputs[ear], hz, 48_000.0).norm())
                })
            };
            let ([own, opposite], [other, _]) = (heard(2 * monitored), heard(2 - 2 * monitored));
            assert!(
                own.iter().all(|level| (level / 0.5 - 1.0).abs() < 0.1),
                "{own:?}"
            );
            assert!(
                opposite.iter().sum::<f64>() < 1.0 && other.iter().sum::<f64>() < 0.6,
                "{opposite:?} {other:?}"
            );
        }
    }
}

#[test]
fn the_speaker_check_plays_each_driver_in_turn_quietly_and_in_its_band() {
    let (mut renderer, mut controls) = (renderer(48_000.0), Controls::from(Pose::SEATS));
    controls.speaker_check = true;
    for turn in 0..25 {
        let (output, programmes) = (turn % 24, noise(72_000, 0.5));
        let outputs = play_still(&mut renderer, &programmes, controls);
        assert_eq!(renderer.take_meters().checked_output, Some(output));
        assert!((0..OUTPUTS).all(|other| other == output || energy(&outputs[other]) == 0.0));
        let burst = &outputs[output][..50_000];
        assert!(
            (-42.0..-33.0).contains(&db(energy(burst) / 48_000.0)),
            "{}",
            db(energy(burst) / 48_000.0)
        );
        let density = |hz: f64| {
            (0..8)
                .map(|step| spectrum_at(burst, hz + 3.0 * f64::from(step), 48_000.0).norm_sqr())
                .sum::<f64>()
        };
        let (inside_hz, outside_hz) = if output < 8 {
            (400.0, 20.0)
        } else {
            (6000.0, 1000.0)
        };
        assert!(db(density(outside_hz) / density(inside_hz)) < -45.0);
    }
}
