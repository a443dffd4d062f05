//! The Calibrate view, on a badly built bar in a simulated room.

use std::ops::ControlFlow;

use bsann_acoustics::{Curves, Receiver, Separation};
use bsann_calibration::{Audio, Miking, Scorer, Take, calibrate};
use bsann_engine::{Designer, Latency, Model};
use bsann_simulation::Site;
use glam::vec3;

use super::studio::Studio;
use super::*;
use crate::editor::calibrate::faults::of_drivers;

/// The first two are at the seats, by eye, as the view asks.
pub const POSITIONS_M: [[f32; 2]; 6] = [
    [-0.51, -0.98],
    [0.48, -1.01],
    [-0.32, -1.12],
    [0.68, -1.12],
    [-0.49, -0.84],
    [0.5, -1.2],
];

pub fn microphone([x_m, y_m]: [f32; 2]) -> [Receiver; 1] {
    [Receiver::Microphone(vec3(x_m, y_m, 0.0))]
}

/// In the Calibrate view, with the bar's model, and the microphone on input 1.
pub fn bar_studio(inverted: &[usize]) -> (Studio, Site) {
    let mut studio = Studio::new();
    let bar = ModelFile::open(crate::instance::built_in::BUILT_IN[0].bytes.to_vec()).unwrap();
    studio.instance.models.restore(Choice::File(bar));
    studio.click("Calibrate");
    let site = Site::new(model(&studio).nominal(), 1.0, inverted, 2);
    studio.listen_at(&site, &microphone(POSITIONS_M[0]), 0);
    studio.step();
    (studio, site)
}

pub fn test_level(studio: &mut Studio) {
    studio.click("Test the level");
    studio.run_until("The level is set");
}

pub fn model(studio: &Studio) -> Arc<Model> {
    studio.instance.models.playing().unwrap()
}

pub fn measure(studio: &mut Studio, outcome: &str) {
    studio.click("Measure");
    studio.run_until(outcome);
}

pub fn choose_path(studio: &mut Studio, button: &str, path: &Path, outcome: &str) {
    studio.click(button);
    studio.editor().type_path(path);
    studio.run_until(outcome);
}

/// The mean of IZI and XTC, at ears that no take was at.
fn score_db(site: &Site, model: &Arc<Model>) -> f32 {
    let poses = Pose::SEATS.map(|seat| seat.moved_by([0.04, -0.03, 0.0, 7.0, 0.0, 0.0]));
    let responses = site.impulse_responses(&poses.map(Receiver::Head));
    let take = Take::from_impulse_responses(
        model.nominal(),
        "",
        &responses,
        Miking::Ears(poses.map(Some)),
    );
    let curves = Scorer::new(model.clone(), Latency::Normal).score(&take.unwrap());
    let Separation { izi_db, xtc_db } = curves.unwrap().separation();
    izi_db.unwrap().midpoint(xtc_db)
}

/// As the tool does it, but with another reader of WAV files.
fn calibrate_folder(folder: &Path, numbers: &[usize]) -> Arc<Model> {
    let model = Model::from_bytes(&fs::read(folder.join("model.safetensors")).unwrap()).unwrap();
    let read = |number: &usize| {
        let file = hound::WavReader::open(folder.join(format!("take{number:03}.wav"))).unwrap();
        let audio = Audio {
            rate_hz: file.spec().sample_rate,
            channels: vec![file.into_samples().map(Result::unwrap).collect()],
        };
        // As the saved poses have it.
        let seat = Pose::SEATS.get(number - 1).map(|seat| seat.position_m());
        let anywhere = Miking::Microphone { position_m: None };
        let miking = seat.map_or(anywhere, |position_m| Miking::ByEye { position_m });
        Take::from_recording(model.nominal(), "", &audio, miking).unwrap()
    };
    let takes: Vec<Take> = numbers.iter().map(read).collect();
    let microphone = bsann_files::read_microphone(&folder.join("microphone.txt")).unwrap();
    let go_on = &mut |_: &str| ControlFlow::Continue(());
    calibrate(&model, &takes, Vec::new(), Some(&microphone), go_on)
        .unwrap()
        .model
}

#[test]
fn a_calibration_in_the_plugin_gains_what_its_saved_takes_gain_and_the_project_keeps_it() {
    let (mut studio, site) = bar_studio(&[3]);
    let uncalibrated = model(&studio);
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(path("mic.txt"), "20 0\n5000 0\n20000 1\n").unwrap();
    choose_path(
        &mut studio,
        "Calibration file…",
        &path("mic.txt"),
        "mic.txt",
    );
    test_level(&mut studio);
    measure(&mut studio, "Channel 3 has inverted polarity");
    assert!(
        of_drivers(&studio.instance.calibrator.logbook.read())[&3].contains("inverted polarity")
    );

    // The stand is moved during each countdown.
    studio.click("Automatic, after");
    studio.click("Measure");
    for (number, position_m) in (2..).zip(&POSITIONS_M[1..]) {
        studio.run_until(&format!("Take {number} starts in"));
        studio.listen_at(&site, &microphone(*position_m), 0);
    }
    studio.run_until("Take 7 starts in");
    studio.close_editor();
    studio.run_until("the editor was closed");
    studio.run_until("From 6 takes");
    let fit = studio.instance.calibrator.logbook.read().fit.unwrap();
    for (sensor, [x_m, y_m]) in fit
        .calibrated
        .model
        .room()
        .unwrap()
        .sensors
        .iter()
        .zip(POSITIONS_M)
    {
        assert!(sensor.receiver.position_m().distance(vec3(x_m, y_m, 0.0)) < 0.05);
    }

    studio.click("Apply");
    studio.run_until("Applied.");
    choose_path(
        &mut studio,
        "Save the takes…",
        &path("takes"),
        "The takes are saved",
    );
    choose_path(
        &mut studio,
        "Save the model…",
        &path("mic.txt"),
        "exists: choose another name",
    );
    choose_path(&mut studio, "Save the model…", &path("room"), "Saved ");
    let [before_db, plugin_db, tool_db] = [
        uncalibrated,
        model(&studio),
        calibrate_folder(&path("takes"), &[1, 2, 3, 4, 5, 6]),
    ]
    .map(|model| score_db(&site, &model));
    println!("{before_db:.2} dB, in the plugin {plugin_db:.2}, from the takes {tool_db:.2}");
    assert!(plugin_db > before_db + 3.0 && (plugin_db - tool_db).abs() < 0.3);

    // What is saved during a comparison is still the calibrated model.
    studio.unplug();
    studio.reconnect();
    studio.click("Without");
    studio.run_until("Only until this window closes");
    assert!(model(&studio).calibration().is_none());
    let mut reopened = Studio::new();
    reopened.load(&studio.save());
    let saved = Arc::new(Model::from_bytes(&fs::read(path("room")).unwrap()).unwrap());
    let bank = Designer::new(saved, 48_000.0)
        .unwrap()
        .filter_bank(Pose::SEATS.into());
    let mut impulse = vec![vec![0.0; 9000]; 4];
    impulse[0][0] = 1.0;
    let played = reopened.process(impulse);
    assert!(
        played[2]
            .iter()
            .zip(bank.taps(2, 0))
            .all(|(ours, tap)| (ours - tap).abs() < 1e-4)
    );

    studio.close_editor();
    // Closing waits for nothing, and the jobs of a lane end in order.
    let (sender, done) = std::sync::mpsc::channel();
    studio
        .instance
        .in_background(move |_| Ok(sender.send(())), |_, _| {});
    done.recv().unwrap();
    assert!(model(&studio).calibration().is_some());
    studio.click("Calibrate");
    studio.click("Go back");
    studio.run_until("as it was before");
    assert!(model(&studio).calibration().is_none() && studio.editor().shows("From 6 takes"));
}

#[test]
fn the_level_test_tells_silence_and_clipping_and_turns_a_hot_microphone_down() {
    let (mut studio, _) = bar_studio(&[]);
    studio.click("3");
    studio.click("Test the level");
    studio.run_until("No signal on input 3");
    studio.click("1");
    studio.microphone_gain = 200.0;
    studio.click("Test the level");
    studio.run_until("Input 1 clips");

    studio.microphone_gain = 10.0;
    test_level(&mut studio);
    measure(&mut studio, "Take 1 is recorded");
    let entries = studio.instance.calibrator.logbook.read().entries;
    let peak = studio::peak(&entries[0].recording.channels);
    assert!((0.1..0.5).contains(&peak), "{peak}");
}

#[test]
fn faults_are_put_on_their_drivers_and_a_take_can_be_redone_or_deleted() {
    let (mut studio, _) = bar_studio(&[]);
    let faults = |studio: &Studio| of_drivers(&studio.instance.calibrator.logbook.read());
    let dead: fn(&mut Vec<Vec<f32>>) = |feeds| feeds[4].fill(0.0);
    test_level(&mut studio);
    studio.wiring = dead;
    measure(&mut studio, "Take 1 is no good: channel 5 is dead");
    assert_eq!(faults(&studio)[&5], "silent");

    studio.wiring = |feeds| feeds.swap(1, 5);
    studio.click("Redo take 1");
    studio.run_until("channels 2 and 6 are swapped");
    assert_eq!(faults(&studio)[&6], "swapped with 2");

    studio.wiring = |_| {};
    studio.click("Redo take 1");
    studio.run_until("From 1 take");
    assert!(!faults(&studio).contains_key(&6));
    studio.wiring = dead;
    studio.click("Redo take 1");
    studio.run_until("Take 1 stays as it was");

    // With nothing between the two, so that the fit cannot end first.
    studio.instance.calibrator.fitter.revise(|_| {});
    studio.instance.calibrator.fitter.cancel();
    studio.run_until("The fit was cancelled");
    studio.click("Fit again");
    studio.run_until("From 1 take");
    studio.click("Delete take 1");
    studio.run_until("One take finds");
}

#[test]
fn ear_takes_use_the_poses_and_a_check_measures_the_gain() {
    let (mut studio, site) = bar_studio(&[]);
    let sit = |studio: &mut Studio, change: [f32; 6]| {
        let poses = Pose::SEATS.map(|seat| seat.moved_by(change));
        for (listener, pose) in studio.instance.parameters.listeners.iter().zip(poses) {
            for (axis, value) in listener.pose.iter().zip(pose.to_array()) {
                ParamSetter::new(&Host::default()).set_parameter(axis, value);
            }
        }
        studio.listen_at(&site, &poses.map(Receiver::Head), 0);
    };
    studio.click("In the ears");
    sit(&mut studio, [0.0; 6]);
    test_level(&mut studio);
    studio.click("Measure");
    studio.run_until("Take 1 is playing");
    studio
        .editor()
        .set(|instance| &instance.parameters.listeners[1].pose[0], 0.55);
    studio.run_until("listener 2 moved by 5.0 cm");

    for (number, change) in [
        (2, [0.06, 0.04, 0.0, 10.0, 0.0, 0.0]),
        (3, [-0.06, -0.04, 0.0, -8.0, 0.0, 0.0]),
    ] {
        sit(&mut studio, change);
        measure(&mut studio, &format!("Take {number} is recorded"));
    }
    studio.run_until("From 2 takes");
    studio.click("Apply");
    studio.run_until("Applied.");
    sit(&mut studio, [0.0; 6]);
    studio.step();
    studio.click("Check");
    studio.run_until("Measured: IZI");
    assert!(studio.editor().shows("Dots and rings: measured"));

    let check = studio.instance.calibrator.logbook.read().check.unwrap();
    let predict = |model: Arc<Model>| {
        let situation = Situation {
            stereo_priority: 0.5,
            site: model.clone(),
            model,
            latency: Latency::Normal,
            listeners: Pose::SEATS.into(),
            is_frozen: false,
            has_cancellation: true,
            octave: 1,
            region_m: egui::Rect::from_x_y_ranges(-1.0..=1.0, -1.5..=-0.5),
        };
        PosePredictor::new(&situation).unwrap().predict(situation)
    };
    let prediction = predict(model(&studio));
    let roomless = predict(Arc::new(model(&studio).for_any_room()));
    let [predicted, roomless] = [&prediction, &roomless].map(|prediction| prediction.curves.mean());
    let [measured, before] =
        [&check.curves, check.uncalibrated.as_ref().unwrap()].map(Curves::mean);
    println!("{before:?}\n{measured:?}\n{predicted:?}\n{roomless:?}");
    assert!(measured.xtc_db[0] > before.xtc_db[0] + 2.0);
    // The prediction allows for all that two takes leave unexplained, so it is lower than a
    // measurement between them. It must still show a clear gain.
    assert!((roomless.xtc_db[0] + 1.0..measured.xtc_db[0]).contains(&predicted.xtc_db[0]));
    assert!((before.ipi_db[0] + 2.0..measured.ipi_db[0]).contains(&predicted.ipi_db[0]));
    let [first, second] = prediction.map[MAP_SIZE[1] / 2 * MAP_SIZE[0] + MAP_SIZE[0] / 4];
    assert!(first > 3.0 * second);

    studio.click("Play");
    studio.editor().click("OSC");
    studio.click("Calibrate");
    measure(&mut studio, "Listener 1's tracker is silent");

    // Trackers that die after the click.
    for listener in 1..=2 {
        let address = format!("/bsann/listener/{listener}/xyz");
        studio.editor().receive(&address, &[0.0, -1.0, 0.0]);
    }
    studio.click("Automatic, after");
    studio.click("Measure");
    assert!(studio.instance.calibrator.logbook.read().progress.is_some());
    thread::sleep(Duration::from_millis(1100));
    studio.run_until("tracker is silent");
    assert_eq!(studio.instance.calibrator.logbook.read().entries.len(), 3);
}

#[test]
fn a_microphone_that_was_not_moved_stops_the_automatic_takes() {
    let (mut studio, site) = bar_studio(&[]);
    test_level(&mut studio);
    measure(&mut studio, "Take 1 is recorded");
    measure(&mut studio, "Take 2 is at the position of take 1");
    let [x_m, y_m] = POSITIONS_M[0];
    studio.listen_at(&site, &microphone([x_m, y_m - 0.04]), 0);
    studio.click("Automatic, after");
    measure(&mut studio, "nothing moved after take 3");
    assert_eq!(studio.instance.calibrator.logbook.read().entries.len(), 3);
}
