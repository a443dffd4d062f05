//! No slip loses a calibration or its takes.

use bsann_calibration::Sweep;
use bsann_files::WavWriter;
use bsann_simulation::Recorder;

use super::calibrating::{
    POSITIONS_M, bar_studio, choose_path, measure, microphone, model, test_level,
};
use super::studio::Studio;
use super::*;
use crate::calibrator::Rescue;
use crate::editor::calibrate::faults::of_drivers;
use crate::editor::window::LEAST_SIZE;

fn take_count(studio: &Studio) -> usize {
    let model = model(studio);
    let calibration = model.calibration();
    calibration.map_or(0, |calibration| calibration.fingerprints.len())
}

#[test]
fn a_reopened_project_shows_saves_and_adds_to_its_calibration() {
    // Three takes as a recorder leaves them, and a file that is none.
    let (mut studio, site) = bar_studio(&[3]);
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let sweep = Sweep::new(model(&studio).nominal()).audio(48_000);
    WavWriter::write_file(&path("sweep.wav"), &sweep.channels, 48_000).unwrap();
    for (number, &position_m) in POSITIONS_M[1..4].iter().enumerate() {
        let heard = Recorder::USB.record(&site.play(&sweep.channels, &microphone(position_m)));
        WavWriter::write_file(&path(&format!("{number}.wav")), &heard.channels, 48_000).unwrap();
    }
    let load = |studio: &mut Studio, outcome: &str| {
        choose_path(studio, "Load takes…", folder.path(), outcome)
    };
    load(
        &mut studio,
        "loaded: 3. Not loaded: sweep.wav: it has 8 channels",
    );
    studio.run_until("polarity: Apply corrects that");
    studio.click("Apply");
    studio.run_until("polarity: corrected");

    let mut reopened = Studio::new();
    reopened.close_editor();
    reopened.load(&studio.save());
    reopened.run_until("The model in use, from 3 takes");
    assert!(reopened.editor().shows("polarity: corrected"));
    let logbook = reopened.instance.calibrator.logbook.read();
    let fit = studio.instance.calibrator.logbook.read().fit.unwrap();
    assert!(of_drivers(&logbook)[&3].contains("inverted polarity"));
    let coverage = &logbook.stored.unwrap().prediction.coverage;
    assert_eq!(coverage.unknown, fit.prediction.coverage.unknown);
    choose_path(&mut reopened, "Save the model…", &path("room"), "Saved ");
    assert!(fs::read(path("room")).unwrap() == fit.calibrated.bytes);

    // One new take does not replace three unasked.
    reopened.listen_at(&site, &microphone(POSITIONS_M[0]), 0);
    test_level(&mut reopened);
    measure(&mut reopened, "From 1 take");
    reopened.click("Apply");
    assert!(
        reopened
            .editor()
            .shows("has 3 takes that the new one lacks")
    );
    reopened.click("Keep it");
    assert_eq!(take_count(&reopened), 3);
    load(&mut reopened, "From 4 takes");
    load(&mut reopened, "loaded: 0");
    reopened.run_until("From 4 takes");
    reopened.click("Apply");
    reopened.run_until("Applied.");
    assert_eq!(take_count(&reopened), 4);

    // Nor does a built-in model.
    reopened.editor().click("Model:");
    reopened.editor().click("Built in: the 24");
    reopened.run_until("The project no longer keeps");
    reopened.run_until("Model: ");
    assert!(!reopened.editor().shows("Applied."));
    reopened.click("Go back");
    reopened.run_until("as it was before");
    assert_eq!(take_count(&reopened), 4);

    let harness = &mut reopened.editor().harness;
    harness.get_by_label("All findings…").click_accesskit();
    harness.set_size(LEAST_SIZE.into());
    harness.run_steps(5);
    let window = egui::Rect::from_min_size(Pos2::ZERO, LEAST_SIZE.into());
    for text in [
        "The calibrated model corrects that",
        "would help most",
        "Close",
    ] {
        let mut labels = harness.get_all_by_label_contains(text);
        assert!(
            labels.all(|label| window.contains_rect(label.rect())),
            "{text}"
        );
    }
}

#[test]
fn deleted_takes_come_back_and_unsaved_ones_outlast_the_plugin() {
    let data = tempfile::tempdir().unwrap();
    let rescue = || Rescue {
        folder: Some(data.path().to_owned()),
    };
    let fingerprints = |studio: &Studio| -> Vec<u32> {
        let logbook = studio.instance.calibrator.logbook.read();
        logbook.takes().map(|(_, take)| take.fingerprint).collect()
    };
    let (mut studio, site) = bar_studio(&[]);
    *studio.instance.calibrator.rescue.lock() = rescue();
    test_level(&mut studio);
    measure(&mut studio, "Not yet in a file: 1 take");
    let first = fingerprints(&studio)[0];
    studio.listen_at(&site, &microphone(POSITIONS_M[1]), 0);
    studio.click("Redo take 1");
    studio.run_until("Take 1 is recorded");
    studio.click("Start again");
    studio.click("Delete all takes");
    assert!(fingerprints(&studio).is_empty());
    studio.click("Undo the deletion");
    studio.click("Undo the deletion");
    let both = fingerprints(&studio);
    assert!(both.len() == 2 && both[1] == first);
    drop(studio);

    let (mut next, _) = bar_studio(&[]);
    next.close_editor();
    *next.instance.calibrator.rescue.lock() = rescue();
    next.click("Load the last unsaved takes");
    next.run_until("From 2 takes");
    assert_eq!(fingerprints(&next), both);
    drop(next);
    assert_eq!(rescue().kept().len(), 1);
}
