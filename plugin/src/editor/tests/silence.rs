//! Each silence is explained, and no model plays on a wiring that was not confirmed.

use std::sync::mpsc;

use bsann_calibration::Sweep;
use bsann_files::WavWriter;

use super::array::{pass_speaker_check, programme_peak};
use super::studio::Studio;
use super::*;
use crate::instance::jobs::Lane;
use crate::safety::{ModelChange, Silence};

fn pick(studio: &mut Studio, description: &str, drivers: &str) {
    studio.editor().click("Model:");
    studio.editor().click(description);
    studio.run_until(drivers);
    studio.run_until("Model:");
    // The old model fades out.
    programme_peak(studio);
}

#[test]
fn a_slip_in_the_model_menu_is_muted_until_the_confirmed_wiring_is_back() {
    let mut studio = Studio::new();
    pick(&mut studio, "a stereo pair", "2 drivers");
    assert_eq!(programme_peak(&mut studio), 0.0);
    pass_speaker_check(&mut studio, 2);
    assert!(programme_peak(&mut studio) > 0.01);

    pick(&mut studio, "8-driver bar", "8 drivers");
    assert_eq!(studio.instance.silences(), [Silence::SpeakerCheckDue]);
    assert_eq!(programme_peak(&mut studio), 0.0);
    // The model that the plugin started with is no safer than another.
    pick(&mut studio, "24-driver", "24 drivers");
    assert_eq!(programme_peak(&mut studio), 0.0);

    let mut reopened = Studio::new();
    reopened.load(&studio.save());
    assert_eq!(programme_peak(&mut reopened), 0.0);
    pick(&mut reopened, "a stereo pair", "2 drivers");
    assert!(programme_peak(&mut reopened) > 0.01);

    // A project that was playing has confirmed its wiring.
    studio.load(&reopened.save());
    pick(&mut studio, "two headrests", "4 drivers");
    assert_eq!(programme_peak(&mut studio), 0.0);
    pick(&mut studio, "a stereo pair", "2 drivers");
    assert!(programme_peak(&mut studio) > 0.01);
}

#[test]
fn saving_a_trained_model_and_opening_it_leaves_its_check_due() {
    let mut editor = Editor::open(STEREO_CLASS);
    let instance = editor.instance.clone();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.safetensors");
    let mut parts = instance.models.playing().unwrap().to_parts();
    parts.name = "Mine".to_owned();
    fs::write(&path, parts.to_bytes().unwrap()).unwrap();

    // With nothing due, another model for the pair that plays needs no check.
    editor.open_model(&path);
    editor.wait_for("Model: Mine", || {});
    assert_eq!(instance.silences(), []);

    instance
        .models
        .choose(Choice::first(instance.class), ModelChange::Trained);
    editor.open_model(&path);
    editor.wait_for("Model: Mine", || {});
    assert_eq!(instance.silences(), [Silence::SpeakerCheckDue]);
}

#[test]
fn a_panic_on_the_audio_thread_is_shown_until_the_plugin_is_activated_again() {
    let mut editor = Editor::open(0);
    let mut player = Player::new(editor.instance.audio_handle());
    player.activate(&editor.instance.models, 48_000.0);
    let mut samples = [0.5; 16];
    // No host gives fewer samples than it says, so the cutting off of the inputs trusts it.
    editor.instance.safety.cut_off.cut();
    player.process(&mut [&mut samples], 64);
    assert_eq!(samples, [0.0; 16]);
    editor.wait_for("Muted: a fault in BSANN stopped the audio", || {});
    player.activate(&editor.instance.models, 48_000.0);
    assert_eq!(editor.instance.silences(), [Silence::InputsCutOff]);

    player.activate(&editor.instance.models, 22_050.0);
    editor.wait_for("Muted: the sample rate is 22050 Hz", || {});
}

/// If a frame or the closing of the window waited, this would never end.
#[test]
fn frames_and_closing_go_on_while_a_renderer_is_built_and_takes_wait_to_be_read() {
    let mut studio = Studio::new();
    let instance = studio.instance.clone();
    let model = instance.models.playing().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let sweep = Sweep::new(model.nominal()).audio(48_000);
    WavWriter::write_file(&folder.path().join("1.wav"), &sweep.channels[..1], 48_000).unwrap();
    let (release, released) = mpsc::channel::<()>();
    instance
        .jobs
        .run(Lane::Takes, move |_| released.recv().unwrap_or(()), drop);
    instance
        .calibrator
        .load_takes(model, folder.path().to_owned());

    instance.models.while_changing(|| {
        studio.editor().click("Model:");
        studio.editor().click("8-driver bar");
        for page in ["Array", "Calibrate", "Play"] {
            studio.click(page);
            assert!(studio.editor().shows("Loading…"));
        }
        studio.close_editor();
    });
    drop(release);
    studio.run_until("8 drivers");
    studio.run_until("Not loaded: 1.wav");
}
