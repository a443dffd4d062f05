//! The two OptiTrack bridges.

use super::*;

/// In NatNetThree2OSC's `max` mode.
fn keyed(key: &str, values: &[f32]) -> Vec<u8> {
    let mut args = vec![OscType::Int(7), OscType::String(key.to_owned())];
    args.extend(values.iter().copied().map(OscType::Float));
    message("/rigidbody", args)
}

#[test]
fn natnet_three_is_read_in_each_of_its_modes_and_its_matrices_are_passed_over() {
    let position = [0.1, 0.2, 0.3];
    let quat = [0.0, SIN, 0.0, COS];
    let modes = [
        vec![
            keyed("tracked", &[1.0]),
            keyed("position", &position),
            keyed("quat", &quat),
            keyed("matrix", &[0.5; 16]),
            keyed("invmatrix", &[0.5; 16]),
        ],
        vec![
            floats("/rigidbody/7/tracked", &[1.0]),
            floats("/rigidbody/7/position", &position),
            floats("/rigidbody/7/quat", &quat),
            floats("/rigidbody/7/matrix", &[0.5; 16]),
        ],
        vec![floats(
            "/rigidbody/7/transformation",
            &[&position[..], &quat].concat(),
        )],
    ];
    for messages in modes {
        let mut tracker = Tracker::new(Settings::at(Pose::default()));
        tracker.settings.rigid_body = "7".to_owned();
        for message in decode(&bundle(&messages)).unwrap() {
            let Message::Reading(reading) = message else {
                panic!("{message:?}");
            };
            assert!(tracker.offer(&reading, 0, false));
        }
        assert_near(
            tracker.pose().unwrap().to_array(),
            [0.1, -0.3, 0.2, 30.0, 0.0, 0.0],
        );
    }
}

#[test]
fn a_lost_body_is_no_reading_and_a_still_one_is() {
    let pose = [0.1, 0.2, 0.3, 0.0, 0.0, 0.0, 1.0];
    let is_lost = |packet: Vec<u8>| matches!(decode(&packet).unwrap()[..], [Message::Lost(_)]);
    let with = |more: &[f32]| keyed("cap", &[&pose, more].concat());
    assert!(is_lost(with(&[0.0])) && is_lost(with(&[0.0; 7])));
    assert!(is_lost(keyed("tracked", &[0.0])) && is_lost(floats("/rigidbody/7/tracked", &[0.0])));
    assert!(is_lost(rigid_body("/rigidBody", 1, "cap", [0.0; 7])));
    for more in [
        &[][..],
        &[1.0],
        &[0.0; 6],
        &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
    ] {
        assert_near(
            reading(&with(more)).axes.map(Option::unwrap),
            [0.1, -0.3, 0.2, 0.0, 0.0, 0.0],
        );
    }
}
