//! Calibration finds what was built, and the listeners gain by it.

use bsann_acoustics::{Curves, Response, Separation};
use bsann_engine::unstable::Parts;

use super::*;

/// The yardstick is the same model in the same room, on an array built exactly as specified.
fn perfect_array_db(model: &Arc<Model>, seed: u64) -> f32 {
    let site = Site::new(model.rig(), 0.0, &[], seed);
    Judge::new(&site, model.rig()).score_db(model, Latency::Normal)
}

#[test]
fn recorded_sweeps_find_a_badly_built_array_and_make_it_better_than_a_perfect_one() {
    let model = Model::reference().unwrap();
    let nominal = model.rig();
    let site = Site::new(nominal, 1.0, &[4, 17], 1);
    let positions_m = microphone_positions_m(nominal, 12);
    let record = |(index, &position_m): (usize, &Vec3)| {
        let recorder = Recorder {
            clock_ppm: 37.0 * (index as f64 - 5.0),
            lead_s: 0.31 * index as f64,
            ..Recorder::USB
        };
        let recording =
            recorder.record(&sound(&site, nominal, &[Receiver::Microphone(position_m)]));
        let take = Take::from_recording(nominal, "take", &recording, ANYWHERE).unwrap();
        assert!(
            (take.clock_ppm.unwrap() - recorder.clock_ppm).abs() < 0.2,
            "{:?}",
            take.clock_ppm
        );
        take
    };
    let takes: Vec<Take> = positions_m.iter().enumerate().map(record).collect();
    let calibrated = try_to_calibrate(&model, &takes).unwrap();

    let inverted = calibrated
        .drivers
        .iter()
        .filter(|driver| driver.is_inverted);
    assert_eq!(
        inverted.map(|driver| driver.channel).collect::<Vec<_>>(),
        [4, 17]
    );
    assert!(calibrated.sentences(60.0)[0].starts_with("Channel 4 has inverted polarity"));
    assert!(!calibrated.needs_training());
    let found = calibrated.model.rig();
    assert!((found.speed_of_sound_m_s - site.built.speed_of_sound_m_s).abs() < 1.5);
    for (sensor, position_m) in calibrated
        .model
        .room()
        .unwrap()
        .sensors
        .iter()
        .zip(positions_m)
    {
        assert!(
            sensor.receiver.position_m().distance(position_m) < 0.015,
            "{sensor:?}"
        );
    }
    // Of the tweeters, in the plane of the microphones.
    let error_m = |rig: &Rig| -> f32 {
        let pairs = rig.drivers.iter().zip(&site.built.drivers).skip(8);
        pairs
            .map(|(ours, built)| (ours.position_m - built.position_m).truncate().length())
            .sum::<f32>()
            / 16.0
    };
    assert!(
        error_m(found) < 0.5 * error_m(nominal),
        "{} {}",
        error_m(found),
        error_m(nominal)
    );
    // Against the first of its kind, since the microphone's own gain is unknown.
    for (drivers, hz) in [(0..8, 1000.0), (8..24, 6000.0)] {
        let error = |driver: usize| {
            found.drivers[driver].sensitivity(hz).norm() / site.sensitivity(driver, hz).norm()
        };
        assert!(
            drivers
                .clone()
                .all(|driver| (error(driver) / error(drivers.start) - 1.0).abs() < 0.06)
        );
    }

    let judge = Judge::new(&site, nominal);
    let normal_db = judge.score_db(&calibrated.model, Latency::Normal);
    let perfect_db = perfect_array_db(&model, 1);
    assert!(judge.score_db(&model, Latency::Normal) < perfect_db - 3.0);
    let array_alone = calibrated.model.for_any_room();
    let true_values = Parts {
        rig: site.built.clone(),
        ..array_alone.to_parts()
    };
    let true_values = Model::from_bytes(&true_values.to_bytes().unwrap()).unwrap();
    let [found_db, true_db] =
        [array_alone, true_values].map(|model| judge.score_db(&Arc::new(model), Latency::Normal));
    assert!(found_db > true_db - 0.3);
    assert!(normal_db > perfect_db + 1.0);
    assert!(judge.score_db(&calibrated.model, Latency::Long) > normal_db);

    // The judge has no tracking error and no bodies, which the prediction allows for.
    let prediction = CalibratedPrediction::new(&calibrated, &takes, None);
    let Separation { izi_db, xtc_db } = prediction.predicted.normal.separation();
    assert!(
        (normal_db - 3.0..normal_db).contains(&izi_db.unwrap().midpoint(xtc_db)),
        "{izi_db:?} {xtc_db}"
    );
    assert!(
        prediction.cross_validation[0].error_share < 0.1
            && prediction.cross_validation[3].error_share > 0.5
    );
}

/// With perfect knowledge of the sound at one position, and from a take there with and without that
/// position stated.
fn gains_from_one_take_db(seed: u64) -> [f32; 3] {
    let site = Site::new(BAR.rig(), 1.0, &[], seed);
    let judge = Judge::new(&site, BAR.rig());
    let position_m = microphone_positions_m(BAR.rig(), 1)[0];
    let [calibrated, unplaced] = [Some(position_m), None].map(|stated_m| {
        let take = impulse_take(
            &site,
            BAR.rig(),
            &[Receiver::Microphone(position_m)],
            Miking::Microphone {
                position_m: stated_m,
            },
        );
        try_to_calibrate(&BAR, &[take]).unwrap()
    });

    // From one position, a driver's shift cannot be told from a delay.
    let mut parts = Parts {
        rig: BAR.rig().clone(),
        ..calibrated.model.for_any_room().to_parts()
    };
    for (driver, known) in parts.rig.drivers.iter_mut().enumerate() {
        let built = &site.built.drivers[driver];
        let further_m =
            built.position_m.distance(position_m) - known.position_m.distance(position_m);
        let hz = bsann_acoustics::log_spaced_hz([50.0, 22_000.0], 400);
        let values = hz
            .iter()
            .map(|&hz| site.sensitivity(driver, hz) * built.trim.at(hz));
        known.response = bsann_acoustics::Response::Measured {
            source: String::new(),
            db: values
                .clone()
                .map(|value| 20.0 * value.norm().log10())
                .collect(),
            phase_deg: values.map(|value| value.arg().to_degrees()).collect(),
            hz,
        };
        known.trim = built.trim;
        known.trim.delay_ms -= 1000.0 * further_m / 343.0;
    }
    let informed = Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap());
    let as_built_db = judge.score_db(&BAR, Latency::Normal);
    [&informed, &calibrated.model, &unplaced.model]
        .map(|model| judge.score_db(model, Latency::Normal) - as_built_db)
}

#[test]
fn one_take_gives_what_perfect_knowledge_of_the_sound_at_that_position_would() {
    let sites = [1, 2, 3, 4, 5, 6].map(gains_from_one_take_db);
    let [informed_db, found_db, unplaced_db] =
        [0, 1, 2].map(|kind| sites.iter().map(|gains_db| gains_db[kind]).sum::<f32>() / 6.0);
    println!("{sites:.2?}");
    assert!(informed_db > 1.0);
    assert!(
        sites
            .iter()
            .all(|[informed_db, found_db, _]| *found_db > informed_db - 0.3)
    );
    assert!(unplaced_db > 0.65 * found_db);
}

#[test]
fn a_perfect_array_never_gets_worse() {
    let site = Site::new(BAR.rig(), 0.0, &[], 3);
    let judge = Judge::new(&site, BAR.rig());
    let takes = microphone_takes(&site, BAR.rig(), 8);
    for count in [1, 2, 8] {
        let calibrated = try_to_calibrate(&BAR, &takes[..count]).unwrap();
        let [before_db, after_db] =
            [&BAR, &calibrated.model].map(|model| judge.figures_db(model, Latency::Normal));
        assert!(
            after_db[0] >= before_db[0] && after_db[1] >= before_db[1],
            "{count}"
        );
    }
}

#[test]
fn ear_takes_of_two_listeners_or_one_mix_with_a_microphones() {
    let nominal = BAR.rig();
    let mut takes = Vec::new();
    for (index, [x_m, y_m, yaw_deg]) in [
        [0.0, 0.0, 0.0],
        [0.09, 0.05, -20.0],
        [-0.08, 0.06, 15.0],
        [0.07, -0.09, 20.0],
        [-0.06, -0.08, -10.0],
    ]
    .into_iter()
    .enumerate()
    {
        let poses = nominal
            .area
            .seats()
            .map(|seat| seat.moved_by([x_m, y_m, 0.0, yaw_deg, 0.0, 0.0]));
        let mut responses = BAR_SITE.impulse_responses(&poses.map(Receiver::Head));
        for audio in &mut responses {
            // Ear microphones differ in level, and one is inverted in polarity.
            for (channel, gain) in audio.channels.iter_mut().zip([1.0, 0.6, -1.0, 1.0]) {
                for sample in channel {
                    *sample *= gain;
                }
            }
        }
        let mut stated = poses.map(Some);
        if index == 4 {
            stated[0] = None;
            for audio in &mut responses {
                audio.channels.drain(..2);
            }
        }
        takes.push(
            Take::from_impulse_responses(nominal, "ears", &responses, Miking::Ears(stated))
                .unwrap(),
        );
    }
    let judge = Judge::new(&BAR_SITE, nominal);
    let perfect_db = perfect_array_db(&BAR, 2);
    for microphones in [0, 2] {
        takes.extend(microphone_takes(&BAR_SITE, nominal, microphones));
        let calibrated = try_to_calibrate(&BAR, &takes).unwrap();
        assert!(calibrated.rejected.is_empty());
        assert!(judge.score_db(&calibrated.model, Latency::Normal) > perfect_db + 1.0);
        let held_out = CalibratedPrediction::new(&calibrated, &takes, None)
            .held_out
            .unwrap();
        assert!(
            Curves::separation_of(&held_out.normal).xtc_db
                > Curves::separation_of(&held_out.uncalibrated).xtc_db
        );
    }
}

#[test]
fn the_microphones_own_response_is_not_taken_for_the_drivers() {
    // Each sample plus half the one before: 1.5 at 0 Hz, and √1.25 at a quarter of the rate.
    let mut responses = BAR_SITE.impulse_responses(&[Receiver::Microphone(vec3(-0.3, -1.0, 0.0))]);
    let flat = Take::from_impulse_responses(BAR.rig(), "flat", &responses, ANYWHERE).unwrap();
    for taps in responses.iter_mut().flat_map(|audio| &mut audio.channels) {
        for index in (1..taps.len()).rev() {
            taps[index] += 0.5 * taps[index - 1];
        }
    }
    let dull = [Take::from_impulse_responses(BAR.rig(), "dull", &responses, ANYWHERE).unwrap()];
    let hz: Vec<f32> = (1..=100).map(|step| 200.0 * step as f32).collect();
    let own =
        |hz: &f32| 1.0 + 0.5 * num_complex::Complex32::cis(-std::f32::consts::TAU * hz / 48_000.0);
    let microphone = Response::Measured {
        source: String::new(),
        db: hz.iter().map(|hz| 20.0 * own(hz).norm().log10()).collect(),
        phase_deg: hz.iter().map(|hz| own(hz).arg().to_degrees()).collect(),
        hz,
    };
    let tilt = |takes: &[Take], microphone: Option<&Response>| {
        let calibrated = calibrate(&BAR, takes, Vec::new(), microphone, &mut |_| {
            ControlFlow::Continue(())
        })
        .unwrap();
        let shape = &calibrated.drivers[3].shape;
        shape.at(12_000.0).norm() / shape.at(1000.0).norm()
    };
    let truth = tilt(&[flat], None);
    assert!((tilt(&dull, None) / truth - 1.25f32.sqrt() / 1.5).abs() < 0.02);
    assert!((tilt(&dull, Some(&microphone)) / truth - 1.0).abs() < 0.02);
}

#[test]
fn a_driver_far_from_nominal_is_found_there_and_needs_training() {
    let mut site = Site::new(BAR.rig(), 1.0, &[], 2);
    site.built.drivers[7].position_m += vec3(0.07, -0.04, 0.0);
    let calibrated = try_to_calibrate(&BAR, &microphone_takes(&site, BAR.rig(), 8)).unwrap();
    let far = calibrated
        .drivers
        .iter()
        .filter(|driver| driver.needs_training());
    assert_eq!(far.map(|driver| driver.channel).collect::<Vec<_>>(), [8]);
    let found_m = calibrated.model.rig().drivers[7].position_m;
    assert!(found_m.distance(site.built.drivers[7].position_m) < 0.015);
}

#[test]
fn calibrating_a_calibrated_model_starts_from_its_table() {
    let takes = microphone_takes(&BAR_SITE, BAR.rig(), 2);
    let first = try_to_calibrate(&BAR, &takes).unwrap();
    assert!(try_to_calibrate(&first.model, &takes).unwrap().bytes == first.bytes);
}

#[test]
fn the_stereo_priority_steers_the_rooms_correction_by_itself() {
    // The network is deaf to it, so any change is the correction's.
    let mut parts = BAR.to_parts();
    let first = &mut parts.layers[0];
    let inputs = first.matrix.len() / first.bias.len();
    for row in first.matrix.chunks_mut(inputs) {
        row[inputs - 3..].fill(0.0);
    }
    let deaf = Model::from_bytes(&parts.to_bytes().unwrap()).unwrap();
    let calibrated = try_to_calibrate(&deaf, &microphone_takes(&BAR_SITE, BAR.rig(), 8)).unwrap();
    let judge = Judge::new(&BAR_SITE, BAR.rig());
    let [zones, stereo] = [0.0, 1.0].map(|priority| {
        let mut scorer = Scorer::new(calibrated.model.clone(), Latency::Normal);
        scorer.set_stereo_priority(priority);
        let figures = scorer.score(&judge.0).unwrap().separation();
        (figures.izi_db, figures.xtc_db)
    });
    assert!(
        zones.0.unwrap() > stereo.0.unwrap() + 1.0,
        "{zones:?} {stereo:?}"
    );
    assert!(stereo.1 > zones.1 + 1.0, "{zones:?} {stereo:?}");
}

/// A real head is no sphere: its ears hear each direction early or late, and not alike in each
/// band.
#[test]
fn ears_that_hear_the_bass_late_from_the_side_do_not_displace_the_woofers() {
    let model = Model::reference().unwrap();
    let nominal = model.rig();
    let site = Site::new(nominal, 0.0, &[], 2);
    let take = |[x_m, y_m, yaw_deg]: [f32; 3]| {
        let poses = nominal
            .area
            .seats()
            .map(|seat| seat.moved_by([x_m, y_m, 0.0, yaw_deg, 0.0, 0.0]));
        let mut responses = site.impulse_responses(&poses.map(Receiver::Head));
        for (driver, audio) in nominal.drivers.iter().zip(&mut responses).take(8) {
            for (pose, ears) in poses.iter().zip(audio.channels.chunks_mut(2)) {
                let towards = (driver.position_m - pose.position_m()).normalize();
                let rightwards = towards.dot(pose.orientation() * Vec3::X);
                for ear in ears {
                    ear.rotate_right((8.0 * rightwards.powi(2)).round() as usize);
                }
            }
        }
        Take::from_impulse_responses(nominal, "ears", &responses, Miking::Ears(poses.map(Some)))
            .unwrap()
    };
    let turn =
        |index: usize| [0.08, 0.06, 8.0].map(|reach| reach * (index as f32 * reach * 30.0).sin());
    let takes: Vec<Take> = (0..12).map(turn).map(take).collect();
    let drivers = try_to_calibrate(&model, &takes).unwrap().drivers;
    let farthest_m = drivers
        .iter()
        .map(|driver| driver.shift_m.length())
        .fold(0.0, f32::max);
    println!("{farthest_m} m");
    assert!(farthest_m < 0.01);
}
