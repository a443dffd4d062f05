//! The editor with a tracker.

use super::*;

#[test]
fn a_trackers_life_is_shown_from_a_busy_port_to_silence() {
    let mut editor = Editor::open(0);
    let other_program = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = other_program.local_addr().unwrap();
    let _port_threads = editor.track_on(&other_program);
    assert_eq!(
        editor.instance.parameters.pose_source.value(),
        PoseSource::Osc
    );
    editor.wait_for("is in use by another program", || {});
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    drop(other_program);
    editor.wait_for("SPARTA, ", || {
        // The port may not be open yet.
        let _ = sender.send_to(&osc("/yaw", &[10.0]), address);
    });
    assert_eq!(
        editor.instance.trackers.status(0).port,
        PortState::Listening(address)
    );
    sender.send_to(&osc("/yaw", &[f32::NAN]), address).unwrap();
    sender.send_to(&osc("/fader", &[1.0]), address).unwrap();
    editor.wait_for("1 packets dropped. Last not understood: /fader", || {});
    editor.wait_for("silent: holding its last pose", || {});
    assert_eq!(editor.instance.listeners().poses[0].yaw_deg, 10.0);
    editor
        .harness
        .get_all_by_label("Recentre")
        .next()
        .unwrap()
        .click();
    editor.harness.run_steps(3);
    assert_eq!(editor.instance.listeners().poses[0], Pose::SEATS[0]);
}

#[test]
fn the_axis_finder_sets_the_inversions_and_offers_the_unit_that_it_saw() {
    let mut editor = Editor::open(0);
    editor.click("OSC");
    // Centimetres, with x back where it should be front, and every angle reversed.
    editor.receive("/xyzypr", &[0.0; 6]);
    editor.click("Find the axes");
    for (request, values) in [
        ("Sit in your seat", [0.0; 6]),
        ("to the left", [0.0, 0.0, 0.0, -40.0, 0.0, 0.0]),
        ("nod down", [0.0, 0.0, 0.0, 0.0, -25.0, 0.0]),
        ("tilt your head", [0.0, 0.0, 0.0, 0.0, 0.0, -20.0]),
        ("to the right", [0.0, -25.0, 0.0, 0.0, 0.0, 0.0]),
        ("forward", [-18.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("rise", [0.0; 6]),
    ] {
        assert!(editor.shows(request), "{request}");
        editor.receive("/xyzypr", &values);
        editor.click("Next");
    }
    assert!(editor.shows("Yaw: 40°, now inverted") && editor.shows("Z: hardly any"));
    assert!(editor.shows("the scale is 0.0080 m"));
    let offer = editor.harness.get_by_label("It sends centimetres");
    offer.scroll_to_me();
    editor.harness.run_steps(5);
    editor.click("It sends centimetres");
    let settings = editor.instance.trackers.settings(0);
    assert_eq!(settings.invert, [false, true, false, true, true, true]);
    assert_eq!(settings.scale, 0.01);
}

#[test]
fn a_take_is_recorded_as_one_gesture_and_does_not_feed_back() {
    let mut editor = Editor::open(0);
    let instance = editor.instance.clone();
    let mut player = Player::new(instance.audio_handle());
    editor.click("OSC");
    assert!(editor.shows("only while this window is open"));
    editor.click("Record poses");
    for yaw_deg in [10.0, 20.0, 20.0] {
        let messages = decode(&osc("/yaw", &[yaw_deg])).unwrap();
        let [Message::Reading(reading)] = &messages[..] else {
            unreachable!()
        };
        instance.trackers.offer(reading, 0);
        player.process(&mut [], 640);
        editor.harness.step();
        assert!((instance.parameters.listeners[0].pose().yaw_deg - yaw_deg).abs() < 1e-3);
    }
    // Closing the window ends the take, and a speaker check.
    editor.click("Speaker check");
    editor
        .harness
        .into_state()
        .close(&ParamSetter::new(&*editor.host));
    assert_eq!(editor.host.gesture("Listener 1 Yaw"), WHOLE_GESTURE);
    assert!(!instance.safety.speaker_check.is_on());
}

#[test]
fn a_tracker_at_rest_changes_no_sample_of_a_new_stereo_plugin() {
    let play = |is_tracked: bool| {
        let mut editor = Editor::open(STEREO_CLASS);
        if is_tracked {
            editor.click("OSC");
            editor.receive("/ypr", &[0.0; 3]);
            assert!(editor.instance.trackers.pose(0).is_some());
        }
        let mut player = Player::new(editor.instance.audio_handle());
        player.activate(&editor.instance.models, 48_000.0);
        let mut channels = [[0.0; 2048]; 2];
        channels[0][0] = 0.1;
        player.process(&mut channels.each_mut().map(|one| &mut one[..]), 2048);
        channels
    };
    assert!(play(true) == play(false) && play(true)[1] != [0.0; 2048]);
}

#[test]
fn a_trackers_seat_follows_the_model_until_recentre_and_through_a_project() {
    let mut editor = Editor::open(STEREO_CLASS);
    editor.receive("/ypr", &[0.0; 3]);
    let instance = editor.instance.clone();
    let pair = instance.models.choice();
    let seat_of_pair = pair.seats().unwrap()[0];
    let seat_after = |choice: &Choice| {
        instance.deserialize_fields(&instance.serialize_fields());
        instance.models.restore(choice.clone());
        instance.trackers.pose(0).unwrap()
    };
    assert_eq!(seat_after(&Choice::Reference), Pose::SEATS[0]);
    assert_eq!(seat_after(&pair), seat_of_pair);
    instance.recentre(0);
    assert_eq!(seat_after(&Choice::Reference), seat_of_pair);
}

#[test]
fn an_earlier_project_keeps_a_seat_that_was_set_and_loses_one_that_never_was() {
    let own_seat = Pose::at(0.1, -0.9);
    for (stored, expected) in [
        (own_seat, own_seat),
        (Pose::SEATS[0], Pose::at(0.0, -0.866)),
    ] {
        let instance = Instance::new(&CLASSES[STEREO_CLASS]);
        instance.change_tracker(0, |tracker| tracker.settings.seat = stored);
        let mut fields = instance.serialize_fields();
        let trackers = fields.get_mut("trackers").unwrap();
        *trackers = trackers.replace(",\"follows_model\":true", "");
        assert!(!trackers.contains("follows_model"));
        instance.deserialize_fields(&fields);
        assert_eq!(instance.trackers.settings(0).seat, expected);
    }
}
