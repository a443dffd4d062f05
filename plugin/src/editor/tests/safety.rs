//! In the Calibrate view nothing can feed back, and a sweep stops whenever it should.

use clack_extensions::render::RenderMode;

use super::calibrating::{bar_studio, microphone, test_level};
use super::studio::{FRAME_SAMPLES, Studio, peak};
use super::*;

/// Longer than a countdown and a sweep.
const MANY_FRAMES: usize = 100;

#[test]
fn a_loop_is_silent_from_entering_the_view_through_any_state_or_restart() {
    let connected_state = Studio::new().save();
    let (mut studio, site) = bar_studio(&[]);
    test_level(&mut studio);
    studio.microphone_gain = 1000.0;
    studio.step();
    assert_eq!(studio.peak_over(5), 0.0);
    studio.click("Measure");
    studio.run_until("Take 1 is playing");
    for _ in 0..10 {
        let outputs = studio.step();
        let sounding = outputs
            .iter()
            .filter(|output| output.iter().any(|&sample| sample != 0.0));
        assert!(sounding.count() <= 2 && peak(&outputs) <= 0.125);
    }
    studio.click("Play");
    studio.step();
    assert_eq!(studio.peak_over(5), 0.0);
    studio.close_editor();
    studio.load(&connected_state);
    studio.activate(48_000.0);
    assert_eq!(studio.peak_over(5), 0.0);

    let mut reopened = Studio::new();
    reopened.close_editor();
    reopened.load(&studio.save());
    reopened.listen_at(&site, &microphone([-0.5, -1.0]), 0);
    reopened.microphone_gain = 1000.0;
    assert_eq!(reopened.peak_over(10), 0.0);
    assert!(reopened.editor().shows("Test the level"));
    reopened.unplug();
    reopened.reconnect();
    assert!(peak(&reopened.process(vec![vec![0.5; 4000]; 4])) > 0.0);
}

/// The first release must mute on a project with a live microphone, and open every other.
#[test]
fn the_state_has_version_2_only_while_the_inputs_are_cut_off() {
    let mut studio = Studio::new();
    assert_eq!(studio.instance.serialize_fields()["state_version"], "1");
    studio.click("Calibrate");
    assert_eq!(studio.instance.serialize_fields()["state_version"], "2");

    let mut reopened = Studio::new();
    reopened.load(include_bytes!("../../../../tests/fixtures/state-v2.bin"));
    assert!(reopened.instance.models.silence().is_none());
    assert_eq!(peak(&reopened.process(vec![vec![0.5; 4000]; 4])), 0.0);
}

#[test]
fn a_sweep_and_the_takes_after_it_stop_for_each_cause() {
    type Act = fn(&mut Studio);
    let mute: Act = |studio| studio.click("Mute");
    let nothing: Act = |_| {};
    let causes: [(&str, Act, Act); 10] = [
        (
            "turned down",
            |studio| studio.set_output_gain_db(-1.0),
            |studio| studio.set_output_gain_db(0.0),
        ),
        ("Stopped.", |studio| studio.click("Stop"), nothing),
        ("closed or hidden", Studio::close_editor, nothing),
        (
            "closed or hidden",
            |studio| studio.editor().harness.state().hide(),
            nothing,
        ),
        (
            "closed or hidden",
            |studio| drop(studio.process(vec![vec![0.0; 100_000]; 4])),
            nothing,
        ),
        ("were muted", mute, mute),
        ("host reset", Studio::reset, nothing),
        (
            "changed its rate",
            |studio| studio.activate(44_100.0),
            |studio| studio.activate(48_000.0),
        ),
        (
            "to bounce",
            |studio| studio.set_render_mode(RenderMode::Offline),
            |studio| studio.set_render_mode(RenderMode::Realtime),
        ),
        (
            "began to play",
            |studio| studio.is_transport_playing = true,
            nothing,
        ),
    ];
    let (mut studio, _) = bar_studio(&[]);
    test_level(&mut studio);
    studio.click("Automatic, after");
    for (message, cause, undo) in causes {
        studio.click("Measure");
        studio.run_until("Take 1 is playing");
        while peak(&studio.step()) < 0.05 {}
        cause(&mut studio);
        // All that is left is a fade of 5 ms, and a bounce has not even that.
        let after = studio.process(vec![vec![0.0; FRAME_SAMPLES]; 4]);
        let fade = if message.starts_with("to ") || message.starts_with("began") {
            0
        } else {
            241
        };
        assert!(
            after
                .iter()
                .all(|output| output[fade..].iter().all(|&sample| sample == 0.0)),
            "{message}"
        );
        undo(&mut studio);
        studio.run_until(message);
        assert_eq!(studio.peak_over(MANY_FRAMES), 0.0, "{message}");
    }

    // A host whose transport always plays can measure, but not one that is offline.
    test_level(&mut studio);
    studio.set_render_mode(RenderMode::Offline);
    studio.click("Test the level");
    assert_eq!(studio.peak_over(MANY_FRAMES), 0.0);
    studio.run_until("to bounce");
}

#[test]
fn a_click_holds_the_speaker_check_on_a_driver_and_the_arrow_keys_step() {
    let (mut studio, _) = bar_studio(&[]);
    let sounding = |studio: &mut Studio| -> Vec<usize> {
        studio.step();
        let outputs = studio.process(vec![vec![0.0; 150_000]; 4]);
        (1..=24)
            .filter(|channel| outputs[channel - 1].iter().any(|&sample| sample != 0.0))
            .collect()
    };
    studio.click("Speaker check");
    assert!(sounding(&mut studio).len() > 1);
    studio.click("Driver 8");
    assert_eq!(sounding(&mut studio), [8]);
    for (key, channel) in [
        (Key::ArrowRight, 1),
        (Key::ArrowLeft, 8),
        (Key::ArrowLeft, 7),
    ] {
        studio.editor().harness.key_press(key);
        studio.editor().harness.run_steps(2);
        assert_eq!(sounding(&mut studio), [channel]);
    }
}

#[test]
fn only_the_stereo_plugin_says_that_a_bounce_went_through_it() {
    const NEWS: &str = "Put it in the monitor path";
    for class in [0, 3, STEREO_CLASS] {
        let mut editor = Editor::open(class);
        let mut player = Player::new(editor.instance.audio_handle());
        player.activate(&editor.instance.models, 48_000.0);
        for is_offline in [false, true, false] {
            let has_bounced = is_offline || editor.shows(NEWS);
            editor.instance.calibrator.link.set_offline(is_offline);
            player.process(&mut [&mut [0.1; 2048], &mut [0.1; 2048]], 2048);
            editor.harness.run_steps(2);
            assert_eq!(editor.shows(NEWS), has_bounced && class == STEREO_CLASS);
        }
        if class == STEREO_CLASS {
            editor.click("Dismiss");
            assert!(!editor.shows(NEWS));
        }
    }
}
