//! The Calibrate view with two loudspeakers, and a microphone on a clock of its own.

use bsann_acoustics::Response;
use bsann_simulation::Site;

use super::calibrating::{choose_path, measure, microphone, model, test_level};
use super::studio::Studio;
use super::*;

/// After four takes, each 1 cm beside its cross. The right loudspeaker is 1.5 ms late, and dull.
fn measured_pair() -> (Studio, Vec<Pose>) {
    let mut studio = Studio::new();
    let pair = Choice::first(&CLASSES[STEREO_CLASS]);
    studio.instance.models.restore(pair);
    studio.instance.calibrator.link.disown_stream();
    studio.peak_over(2);
    studio.click("Calibrate");
    let mut site = Site::new(model(&studio).nominal(), 0.3, &[], 1);
    site.built.drivers[1].trim.delay_ms = -1.5;
    site.built.drivers[1].response = Response::Rolloff {
        highpass_hz: 0.0,
        lowpass_hz: 7000.0,
    };

    let mut crosses = Vec::new();
    for number in 1..=4 {
        let logbook = studio.instance.calibrator.logbook.read();
        let cross = logbook.next_position(&model(&studio));
        studio.listen_at(
            &site,
            &microphone([cross.x_m + 0.007, cross.y_m - 0.007]),
            0,
        );
        crosses.push(cross);
        if number == 1 {
            studio.step();
            test_level(&mut studio);
        }
        measure(&mut studio, &format!("Take {number} is recorded"));
        let outcome = if number < 3 {
            "Make three or more".to_owned()
        } else {
            format!("From {number} takes")
        };
        studio.run_until(&outcome);
    }
    (studio, crosses)
}

fn apply(studio: &mut Studio) {
    let before = model(studio);
    studio.click("Apply");
    while Arc::ptr_eq(&before, &model(studio)) {
        studio.step();
    }
}

#[test]
fn a_pair_is_calibrated_by_its_crosses_and_its_tone_is_set_with_no_takes() {
    let (mut studio, crosses) = measured_pair();
    let fit = studio.instance.calibrator.logbook.read().fit.unwrap();
    for (index, (cross, sensor)) in crosses.iter().zip(fit.calibrated.sensors()).enumerate() {
        let distance_m = |other: &Pose| other.position_m().distance(cross.position_m());
        assert!(
            crosses[..index]
                .iter()
                .all(|earlier| distance_m(earlier) > 0.1)
        );
        assert!(sensor.receiver.position_m().distance(cross.position_m()) < 0.025);
    }
    for text in [
        "From the seat, that is",
        "Channel 2 is duller",
        "samples late",
        "extra drive",
    ] {
        assert!(studio.editor().shows(text), "{text}");
    }
    apply(&mut studio);

    // In another instance, as when the project is opened again.
    let state = studio.save();
    let mut studio = Studio::new();
    studio.load(&state);
    studio.click("Calibrate");
    studio.run_until("The model in use, from 4 takes");
    let stored = studio.instance.calibrator.logbook.read().stored.unwrap();
    assert_eq!(stored.sentences(), fit.sentences());

    let gain_db = |studio: &Studio, hz: f32| {
        let ratio = model(studio).voicing(hz) / fit.calibrated.model.voicing(hz);
        util::gain_to_db(ratio.norm())
    };
    studio.editor().type_number("Bass shelf", "-6");
    studio.run_until("lowers the whole tone");
    assert_eq!(gain_db(&studio, 30.0), 0.0);
    apply(&mut studio);
    assert!((gain_db(&studio, 30.0) + 6.0).abs() < 0.3);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("house.txt");
    fs::write(&path, "20 90\n20000 0\n").unwrap();
    choose_path(
        &mut studio,
        "House curve…",
        &path,
        "which no house curve does",
    );
    fs::write(&path, "0 0\n1000 0\n16000 -16\n").unwrap();
    choose_path(&mut studio, "House curve…", &path, "house.txt");
    studio.run_until("The house curve is the target");
    studio.run_until("From 4 takes");
    apply(&mut studio);
    assert!(gain_db(&studio, 8000.0) < gain_db(&studio, 1000.0) - 6.0);
}

#[test]
fn without_its_calibration_a_model_is_still_predicted_in_the_measured_room() {
    let calibrated = include_bytes!("../../../engine/tests/fixtures/calibrated-v2.safetensors");
    let site = ModelFile::open(calibrated.to_vec()).unwrap();
    let mut editor = Editor::open(0);
    editor.instance.models.restore(Choice::File(site.clone()));
    editor.instance.models.bypass_calibration(true);
    let model = editor.instance.models.playing().unwrap();
    let [in_its_room, in_any_room] = [site.model.clone(), model.clone()].map(|site| {
        let situation = Situation {
            model: model.clone(),
            site,
            latency: bsann_engine::Latency::Normal,
            listeners: Pose::SEATS.into(),
            is_frozen: false,
            has_cancellation: true,
            stereo_priority: 0.5,
            octave: 1,
            region_m: egui::Rect::from_x_y_ranges(-1.0..=1.0, -1.5..=-0.5),
        };
        let prediction = PosePredictor::new(&situation).unwrap().predict(situation);
        let means = prediction.curves.mean();
        format!("{:.1} / {:.1} dB", means.ipi_db[0], means.xtc_db[0])
    });
    assert_ne!(in_its_room, in_any_room);
    editor.wait_for(&in_its_room, || {});
}
