//! Finding a tracker's signs.

use bsann_tracking::{AxisFinder, Outcome};

use super::*;

fn head(yaw_deg: f32, pitch_deg: f32, roll_deg: f32) -> Pose {
    Pose::from_array([0.0, 0.0, 0.0, yaw_deg, pitch_deg, roll_deg])
}

/// nvsonic's preset "SPARTA Rotator - inversed", whose own axes are ours.
fn nvsonic_inversed(head: Pose) -> Vec<u8> {
    let [x, y, z, w] = head.orientation().to_array();
    floats("/quaternion", &[w, -y, x, -z])
}

/// Headitude's default: the head's own angles, at the address of the scene's.
fn headitude(head: Pose) -> Vec<u8> {
    floats(
        "/SceneRotator/ypr",
        &[head.yaw_deg, -head.pitch_deg, head.roll_deg],
    )
}

#[test]
fn the_finder_turns_both_reversed_presets_the_right_way_wherever_the_sensor_started() {
    for send in [nvsonic_inversed, headitude] {
        for start_deg in [0.0, 80.0] {
            let after = |settings: &Settings, [yaw, pitch, roll]: [f32; 3]| {
                tracker_after(
                    settings.clone(),
                    &[send(head(start_deg + yaw, pitch, roll))],
                )
            };
            let mut settings = Settings::at(Pose::default());
            let mut finder = AxisFinder::default();
            for held in [
                [0.0; 3],
                [40.0, 3.0, 0.0],
                [2.0, -25.0, 0.0],
                [0.0, 4.0, 20.0],
            ] {
                assert!(finder.request().is_some());
                finder.confirm(after(&settings, held));
            }
            assert_eq!(finder.request(), None);
            for (axis, outcome) in finder.findings() {
                settings.invert[axis] = matches!(
                    outcome,
                    Outcome::Seen {
                        is_reversed: true,
                        ..
                    }
                );
            }
            let mut centred = after(&settings, [0.0; 3]);
            centred.recentre(Pose::default());
            let pose = after(&centred.settings, [50.0, -30.0, 20.0])
                .pose()
                .unwrap();
            assert_near(pose.to_array(), [0.0, 0.0, 0.0, 50.0, -30.0, 20.0]);
        }
    }
}

#[test]
fn the_finder_tells_a_right_axis_from_a_still_one_and_a_swapped_one() {
    let mut finder = AxisFinder::default();
    for angles in [
        [0.0; 3],
        [30.0, 0.0, 0.0],
        [0.0, 0.0, 25.0],
        [0.0, 1.0, 2.0],
    ] {
        let packet = floats("/adm/lis/ypr", &angles);
        finder.confirm(tracker_after(Settings::at(Pose::default()), &[packet]));
    }
    let right = Outcome::Seen {
        is_reversed: false,
        size: 30.0,
    };
    assert_eq!(
        finder.findings(),
        [
            (YAW, right),
            (PITCH, Outcome::OtherAxis(ROLL)),
            (ROLL, Outcome::Still)
        ]
    );
}
