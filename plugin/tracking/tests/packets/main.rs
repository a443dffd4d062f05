//! Every address and axis, bad packets, and how readings become a pose.

mod axis_finder;
mod rigid_bodies;

use bsann_acoustics::Pose;
use bsann_tracking::{Fault, Frame, Message, Reading, Settings, Tracker, decode};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use rosc::{OscMessage, OscPacket, OscType};

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const YAW: usize = 3;
const PITCH: usize = 4;
const ROLL: usize = 5;
/// Of half of 30°.
const COS: f32 = 0.965_925_8;
const SIN: f32 = 0.258_819_04;

fn message(address: &str, args: Vec<OscType>) -> Vec<u8> {
    let addr = address.to_owned();
    rosc::encoder::encode(&OscPacket::Message(OscMessage { addr, args })).unwrap()
}

fn floats(address: &str, values: &[f32]) -> Vec<u8> {
    let args = values.iter().copied().map(OscType::Float).collect();
    message(address, args)
}

fn bundle(elements: &[Vec<u8>]) -> Vec<u8> {
    // The mark, and the time tag that means "now".
    let mut packet = b"#bundle\0\0\0\0\0\0\0\0\x01".to_vec();
    for element in elements {
        packet.extend((element.len() as u32).to_be_bytes());
        packet.extend(element);
    }
    packet
}

fn opentrack(values: [f64; 6]) -> Vec<u8> {
    values.map(f64::to_ne_bytes).concat()
}

/// A double next to `value` whose first byte is that of an OSC address.
fn with_a_slash(value: f64) -> f64 {
    f64::from_bits(value.to_bits() | u64::from(b'/'))
}

fn rigid_body(address: &str, id: i32, name: &str, values: [f32; 7]) -> Vec<u8> {
    let mut args = vec![OscType::Int(id), OscType::String(name.to_owned())];
    args.extend(values.map(OscType::Float));
    args.push(OscType::Int(1));
    message(address, args)
}

fn reading(packet: &[u8]) -> Reading {
    match &decode(packet).unwrap()[..] {
        [Message::Reading(reading)] => reading.clone(),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_moves_only(packet: &[u8], axis: usize, expected: f32) {
    let axes = reading(packet).axes;
    for (index, value) in axes.iter().enumerate() {
        let wanted = if index == axis { expected } else { 0.0 };
        assert!((value.unwrap_or(0.0) - wanted).abs() < 1e-3, "{axes:?}");
    }
}

/// A test for each line: what is sent, the one axis that it moves, and by how much.
macro_rules! axes {
    ($($name:ident: $packet:expr => $axis:expr, $value:expr;)*) => {
        $(#[test]
        fn $name() {
            assert_moves_only(&$packet, $axis, $value);
        })*
    };
}

axes! {
    own_xyz_x: floats("/bsann/listener/1/xyz", &[0.5, 0.0, 0.0]) => X, 0.5;
    own_xyz_y: floats("/bsann/listener/1/xyz", &[0.0, 0.5, 0.0]) => Y, 0.5;
    own_xyz_z: floats("/bsann/listener/2/xyz", &[0.0, 0.0, 0.5]) => Z, 0.5;
    own_ypr_yaw: floats("/bsann/listener/1/ypr", &[30.0, 0.0, 0.0]) => YAW, 30.0;
    own_ypr_pitch: floats("/bsann/listener/1/ypr", &[0.0, 30.0, 0.0]) => PITCH, 30.0;
    own_ypr_roll: floats("/bsann/listener/2/ypr", &[0.0, 0.0, 30.0]) => ROLL, 30.0;
    own_quat_about_z: floats("/bsann/listener/1/quat", &[COS, 0.0, 0.0, SIN]) => YAW, 30.0;
    own_quat_about_x: floats("/bsann/listener/1/quat", &[COS, SIN, 0.0, 0.0]) => PITCH, 30.0;
    own_quat_about_y: floats("/bsann/listener/2/quat", &[COS, 0.0, SIN, 0.0]) => ROLL, 30.0;
    adm_x: floats("/adm/lis/xyz", &[0.5, 0.0, 0.0]) => X, 0.5;
    adm_y_is_clamped: floats("/adm/lis/xyz", &[0.0, -7.0, 0.0]) => Y, -1.0;
    adm_z: floats("/adm/lis/xyz", &[0.0, 0.0, 0.5]) => Z, 0.5;
    adm_yaw: floats("/adm/lis/ypr", &[30.0, 0.0, 0.0]) => YAW, 30.0;
    adm_pitch: floats("/adm/lis/ypr", &[0.0, 30.0, 0.0]) => PITCH, 30.0;
    adm_roll: floats("/adm/lis/ypr", &[0.0, 0.0, 30.0]) => ROLL, 30.0;
    sparta_front: floats("/xyz", &[0.5, 0.0, 0.0]) => Y, 0.5;
    sparta_left: floats("/xyz", &[0.0, 0.5, 0.0]) => X, -0.5;
    sparta_up: floats("/xyz", &[0.0, 0.0, 0.5]) => Z, 0.5;
    sparta_ypr_yaw: floats("/ypr", &[30.0, 0.0, 0.0]) => YAW, 30.0;
    sparta_ypr_pitch: floats("/ypr", &[0.0, 30.0, 0.0]) => PITCH, -30.0;
    sparta_ypr_roll: floats("/ypr", &[0.0, 0.0, 30.0]) => ROLL, 30.0;
    sparta_yaw: floats("/yaw", &[30.0]) => YAW, 30.0;
    sparta_pitch: floats("/pitch", &[30.0]) => PITCH, -30.0;
    sparta_roll: floats("/roll", &[30.0]) => ROLL, 30.0;
    sparta_quat_about_up: floats("/quat", &[COS, 0.0, 0.0, SIN]) => YAW, 30.0;
    sparta_quat_about_left: floats("/quat", &[COS, 0.0, SIN, 0.0]) => PITCH, -30.0;
    sparta_quat_about_front: floats("/quat", &[COS, SIN, 0.0, 0.0]) => ROLL, 30.0;
    sparta_quaternion_about_up:
        floats("/quaternion", &[2.0 * COS, 0.0, 0.0, 2.0 * SIN]) => YAW, 30.0;
    sparta_quaternion_about_left: floats("/quaternion", &[COS, 0.0, SIN, 0.0]) => PITCH, -30.0;
    sparta_quaternion_about_front: floats("/quaternion", &[-COS, -SIN, 0.0, 0.0]) => ROLL, 30.0;
    iem_yaw: floats("/SceneRotator/ypr", &[30.0, 0.0, 0.0]) => YAW, -30.0;
    iem_pitch: floats("/SceneRotator/ypr", &[0.0, 30.0, 0.0]) => PITCH, 30.0;
    iem_roll: floats("/SceneRotator/ypr", &[0.0, 0.0, 30.0]) => ROLL, -30.0;
    iem_quaternion_about_up:
        floats("/SceneRotator/quaternions", &[COS, 0.0, 0.0, SIN]) => YAW, -30.0;
    iem_quaternion_about_left:
        floats("/SceneRotator/quaternions", &[COS, 0.0, SIN, 0.0]) => PITCH, 30.0;
    iem_quaternion_about_front:
        floats("/SceneRotator/quaternions", &[COS, SIN, 0.0, 0.0]) => ROLL, -30.0;
    opentrack_left: opentrack([10.0, 0.0, 0.0, 0.0, 0.0, 0.0]) => X, -0.1;
    opentrack_up: opentrack([0.0, 10.0, 0.0, 0.0, 0.0, 0.0]) => Z, 0.1;
    opentrack_back: opentrack([0.0, 0.0, 10.0, 0.0, 0.0, 0.0]) => Y, -0.1;
    opentrack_yaw: opentrack([0.0, 0.0, 0.0, 30.0, 0.0, 0.0]) => YAW, -30.0;
    opentrack_pitch: opentrack([0.0, 0.0, 0.0, 0.0, 30.0, 0.0]) => PITCH, 30.0;
    opentrack_roll: opentrack([0.0, 0.0, 0.0, 0.0, 0.0, 30.0]) => ROLL, -30.0;
    opentrack_that_starts_with_a_slash:
        opentrack([with_a_slash(10.0), 0.0, 0.0, 0.0, 0.0, 0.0]) => X, -0.1;
    opentrack_quat_yaw: floats("/bridge/quat", &[COS, 0.0, SIN, 0.0]) => YAW, -30.0;
    opentrack_quat_pitch: floats("/bridge/quat", &[COS, SIN, 0.0, 0.0]) => PITCH, 30.0;
    opentrack_quat_roll: floats("/bridge/quat", &[COS, 0.0, 0.0, -SIN]) => ROLL, -30.0;
    optitrack_right:
        rigid_body("/rigidBody", 1, "a", [0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]) => X, 0.5;
    optitrack_up: rigid_body("/rigidBody", 1, "a", [0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 1.0]) => Z, 0.5;
    optitrack_back:
        rigid_body("/rigidBody", 1, "a", [0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 1.0]) => Y, -0.5;
    optitrack_about_up:
        rigid_body("/rigidBody/a", 1, "a", [0.0, 0.0, 0.0, 0.0, SIN, 0.0, COS]) => YAW, 30.0;
    optitrack_about_right:
        rigid_body("/rigidBody/a", 1, "a", [0.0, 0.0, 0.0, SIN, 0.0, 0.0, COS]) => PITCH, 30.0;
    optitrack_about_back:
        rigid_body("/rigidBody/a", 1, "a", [0.0, 0.0, 0.0, 0.0, 0.0, SIN, COS]) => ROLL, -30.0;
}

#[track_caller]
fn assert_near(ours: [f32; 6], expected: [f32; 6]) {
    for (value, wanted) in ours.iter().zip(expected) {
        assert!((value - wanted).abs() < 0.01, "{ours:?}");
    }
}

#[test]
fn addresses_with_a_whole_pose_keep_its_six_axes_apart() {
    // Yaw 30°, pitch 20° and roll 10° as quaternions, from the half-angle formulas in each sender's
    // axes and order.
    for (address, sent, expected) in [
        (
            "/bsann/listener/2/pose",
            &[1.0, 2.0, 3.0, 30.0, 20.0, 10.0][..],
            [1.0, 2.0, 3.0, 30.0, 20.0, 10.0],
        ),
        (
            "/xyzypr",
            &[1.0, 2.0, 3.0, 30.0, 20.0, 10.0],
            [-2.0, 1.0, 3.0, 30.0, -20.0, 10.0],
        ),
        (
            "/xyzquat",
            &[1.0, 2.0, 3.0, 0.951_549, 0.038_135, 0.189_308, 0.239_298],
            [-2.0, 1.0, 3.0, 30.0, -20.0, 10.0],
        ),
        (
            "/bridge/quat",
            &[0.943_714, 0.144_878, 0.268_536, -0.127_679],
            [0.0, 0.0, 0.0, -30.0, 20.0, -10.0],
        ),
    ] {
        let axes = reading(&floats(address, sent)).axes;
        assert_near(axes.map(Option::unwrap_or_default), expected);
    }
}

#[test]
fn number_types_letter_case_and_nested_bundles_make_no_difference() {
    let expected = reading(&floats("/bsann/listener/2/ypr", &[10.0, 20.0, 30.0]));
    assert_eq!((expected.listener, expected.frame), (Some(1), Frame::Rig));
    let mixed = message(
        "/BSANN/Listener/2/YPR",
        vec![OscType::Int(10), OscType::Double(20.0), OscType::Long(30)],
    );
    assert_eq!(
        reading(&bundle(&[bundle(&[]), bundle(&[bundle(&[mixed])])])),
        expected
    );
}

#[test]
fn bad_packets_are_dropped_whole() {
    let good = floats("/xyzypr", &[1.0; 6]);
    let deep = (0..500).fold(good.clone(), |inner, _| bundle(&[inner]));
    let long_enough_to_be_opentrack = &floats("/bsann/listener/1/pose", &[1.0; 6])[..48];
    assert_eq!(decode(&deep), Err(Fault::TooDeep));
    assert_eq!(
        decode(&bundle(&vec![good.clone(); 1000])),
        Err(Fault::Oversized)
    );
    for packet in [
        &[][..],
        b"hello",
        &good[..good.len() - 2],
        &bundle(&[good.clone(), good.clone()])[..80],
        long_enough_to_be_opentrack,
    ] {
        assert_eq!(decode(packet), Err(Fault::Malformed));
    }
    for packet in [
        floats("/yaw", &[f32::NAN]),
        floats("/xyz", &[1e9, 0.0, 0.0]),
        floats("/quat", &[0.0; 4]),
        opentrack([f64::INFINITY; 6]),
    ] {
        assert!(matches!(decode(&packet), Err(Fault::Value { .. })));
    }
    assert!(matches!(
        decode(&bundle(&[good, floats("/ypr", &[1.0])])),
        Err(Fault::Arguments { .. })
    ));
    assert_eq!(
        decode(&floats("/fader", &[1.0])),
        Ok(vec![Message::Unknown {
            address: "/fader".to_owned()
        }])
    );
}

fn tracker_after(settings: Settings, packets: &[Vec<u8>]) -> Tracker {
    let mut tracker = Tracker::new(settings);
    for packet in packets {
        tracker.offer(&reading(packet), 0, true);
    }
    tracker
}

fn pose_after(settings: Settings, packets: &[Vec<u8>]) -> [f32; 6] {
    tracker_after(settings, packets).pose().unwrap().to_array()
}

#[test]
fn movement_is_added_to_the_seat_and_our_own_poses_are_not() {
    let seated = || Settings::at(Pose::SEATS[0]);
    let for_the_other = [floats("/bsann/listener/2/xyz", &[0.0; 3])];
    assert_eq!(tracker_after(seated(), &for_the_other).pose(), None);

    let turned = [floats("/yaw", &[15.0]), floats("/roll", &[5.0])];
    assert_eq!(
        pose_after(seated(), &turned),
        [-0.5, -1.0, 0.0, 15.0, 0.0, 5.0]
    );

    let moved = [floats("/adm/lis/xyz", &[0.25, 0.5, 0.0])];
    assert_eq!(
        pose_after(seated(), &moved),
        [-0.25, -0.5, 0.0, 0.0, 0.0, 0.0]
    );

    let placed = [floats("/bsann/listener/1/xyz", &[0.25, -9.0, 0.0])];
    assert_eq!(
        pose_after(seated(), &placed),
        [0.25, -4.0, 0.0, 0.0, 0.0, 0.0]
    );
}

#[test]
fn each_axis_inverts_and_positions_scale() {
    let packets = [
        floats("/adm/lis/xyz", &[0.2, 0.4, 0.6]),
        floats("/adm/lis/ypr", &[10.0, 20.0, 30.0]),
    ];
    for axis in 0..6 {
        let mut settings = Settings::at(Pose::default());
        settings.scale = 0.5;
        settings.invert[axis] = true;
        let mut expected = [0.1, 0.2, 0.3, 10.0, 20.0, 30.0];
        expected[axis] = -expected[axis];
        assert_near(pose_after(settings, &packets), expected);
    }
}

#[test]
fn recentring_removes_the_offset_of_a_tilted_sensor() {
    let tilted = floats("/xyzypr", &[3.0, 2.0, 1.0, 170.0, 25.0, -40.0]);
    let mut tracker = tracker_after(Settings::at(Pose::SEATS[0]), &[tilted]);
    tracker.recentre(Pose::at(-0.4, -1.2));
    assert_eq!(tracker.pose(), Some(Pose::at(-0.4, -1.2)));
    // A turn about the room's vertical is pure yaw, however the sensor sits on the head.
    let turned = floats("/xyzypr", &[3.1, 2.0, 1.0, -160.0, 25.0, -40.0]);
    tracker.offer(&reading(&turned), 0, true);
    let pose = tracker.pose().unwrap();
    assert_near(pose.to_array(), [-0.4, -1.1, 0.0, 30.0, 0.0, 0.0]);
}

#[test]
fn a_rigid_body_is_chosen_by_name_or_id_or_by_coming_first() {
    let body = |id: i32, name: &str| {
        let values = [id as f32, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
        rigid_body("/rigidBody", id, name, values)
    };
    let packets = [body(1, "cap"), body(2, "hat"), body(3, "wand")];
    for (choice, x_m) in [("", 1.0), ("HAT", 2.0), ("3", 3.0)] {
        let mut settings = Settings::at(Pose::default());
        settings.rigid_body = choice.to_owned();
        assert_eq!(pose_after(settings, &packets)[X], x_m);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        // PROPTEST_CASES can raise this, for fuzzing.
        cases: ProptestConfig::default().cases.max(5000),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn no_mutation_of_a_packet_gives_a_pose_out_of_range(
        which in 0..6usize,
        edits in prop::collection::vec((any::<Index>(), any::<u8>()), 0..6),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        let body = rigid_body("/rigidBody", 1, "cap", [0.1, 0.2, 0.3, 0.0, SIN, 0.0, COS]);
        let packets = [
            floats("/xyzquat", &[0.5; 7]),
            floats("/bsann/listener/1/pose", &[1.0; 6]),
            bundle(&[bundle(&[body])]),
            opentrack([1.5; 6]),
            floats("/bsann/listener/2/gain", &[f32::MAX]),
            bundle(&[floats("/bsann/silence", &[]), message("/bsann/mute", vec![true.into()])]),
        ];
        let mut packet = packets[which].clone();
        for (place, byte) in edits {
            *place.get_mut(&mut packet) = byte;
        }
        packet.truncate(cut.map_or(usize::MAX, |cut| cut.index(packet.len())));
        let mut settings = Settings::at(Pose::SEATS[0]);
        settings.zero = Pose::from_array([1.0; 6]);
        let mut tracker = Tracker::new(settings);
        for message in decode(&packet).unwrap_or_default() {
            match message {
                Message::Reading(reading) => drop(tracker.offer(&reading, 0, true)),
                Message::Control { value, .. } => prop_assert!(value.is_none_or(f32::is_finite)),
                _ => {}
            }
        }
        let values = tracker.pose().unwrap_or_default().to_array();
        prop_assert!(values[..3].iter().all(|metres| metres.abs() <= 4.0));
        prop_assert!(values[3..].iter().all(|degrees| degrees.abs() <= 180.0));
    }
}
