//! Each way in which a measurement goes wrong is refused, by name.

use super::*;

const POSITION_M: Vec3 = vec3(-0.45, -0.95, 0.0);
static SOUND: LazyLock<Audio> =
    LazyLock::new(|| sound(&BAR_SITE, BAR.rig(), &[Receiver::Microphone(POSITION_M)]));

fn read(recording: &Audio) -> Result<Take, TakeFault> {
    Take::from_recording(BAR.rig(), "take", recording, ANYWHERE)
}

/// Of a good recording after `edit`.
fn fault(edit: impl FnOnce(&mut Vec<f32>)) -> TakeFault {
    let mut recording = Recorder::USB.record(&SOUND);
    edit(&mut recording.channels[0]);
    read(&recording).unwrap_err()
}

/// The sweep's feeds after `rewire`, at the bar's microphone.
fn rewired(rewire: impl FnOnce(&mut Vec<Vec<f32>>), position_m: Vec3) -> Result<Take, TakeFault> {
    let mut feeds = Sweep::new(BAR.rig()).audio(48_000).channels;
    rewire(&mut feeds);
    read(&Recorder::USB.record(&BAR_SITE.play(&feeds, &[Receiver::Microphone(position_m)])))
}

#[test]
fn any_dead_channel_is_named_even_the_one_that_plays_twice() {
    for channel in [1, 2, 5, 8] {
        let fault = rewired(|feeds| feeds[channel - 1].fill(0.0), POSITION_M).unwrap_err();
        assert_eq!(fault, TakeFault::Dead(channel));
    }
}

#[test]
fn swapped_channels_are_named_from_one_take_or_several() {
    for (count, [first, second]) in [(1, [2, 3]), (4, [1, 7]), (4, [4, 5])] {
        let take =
            |position_m| rewired(|feeds| feeds.swap(first - 1, second - 1), position_m).unwrap();
        let takes: Vec<Take> = microphone_positions_m(BAR.rig(), count)
            .into_iter()
            .map(take)
            .collect();
        let refusal = try_to_calibrate(&BAR, &takes).err().unwrap().to_string();
        assert!(
            refusal.starts_with(&format!("channels {first} and {second} are swapped")),
            "{refusal}"
        );
    }
}

#[test]
fn a_woofer_swapped_with_the_tweeter_above_it_is_named() {
    let nominal = Model::reference().unwrap().rig().clone();
    let mut feeds = Sweep::new(&nominal).audio(48_000).channels;
    feeds.swap(7, 23);
    let sound = Site::new(&nominal, 1.0, &[], 1).play(&feeds, &[Receiver::Microphone(POSITION_M)]);
    let fault = Take::from_recording(&nominal, "take", &Recorder::USB.record(&sound), ANYWHERE)
        .unwrap_err();
    assert!(
        matches!(fault, TakeFault::WrongKind(8) | TakeFault::Dead(8 | 24)),
        "{fault}"
    );
}

#[test]
fn another_rigs_sweep_is_told_from_ours() {
    let mut narrower = BAR.rig().clone();
    for driver in &mut narrower.drivers {
        driver.band_hz[0] *= 1.2;
    }
    let mut fewer = BAR.rig().clone();
    fewer.drivers.truncate(6);
    let reference = Model::reference().unwrap().rig().clone();
    for (played, assumed) in [
        (&narrower, BAR.rig()),
        (&fewer, BAR.rig()),
        (BAR.rig(), &fewer),
        (BAR.rig(), &reference),
    ] {
        let site = Site::new(played, 1.0, &[], 2);
        let recording =
            Recorder::USB.record(&sound(&site, played, &[Receiver::Microphone(POSITION_M)]));
        let fault = Take::from_recording(assumed, "take", &recording, ANYWHERE).unwrap_err();
        assert_eq!(fault, TakeFault::OtherSweep);
    }
}

#[test]
fn a_recording_cut_short_says_at_which_end() {
    for (kept_s, expected) in [
        (0.0..3.5, "end"),
        (0.0..5.2, "end"),
        (1.0..9.0, "start"),
        (2.5..9.0, "start"),
    ] {
        let fault = fault(|samples| {
            samples.truncate((kept_s.end * 48_000.0) as usize);
            samples.drain(..(kept_s.start * 48_000.0) as usize);
        });
        assert!(
            matches!(fault, TakeFault::CutShort { end, .. } if end == expected),
            "{kept_s:?}: {fault}"
        );
    }
}

#[test]
fn clipping_is_found_at_any_level_and_when_it_is_soft() {
    for scale in [1.0, 0.1] {
        let fault = fault(|samples| {
            for sample in samples {
                *sample = scale * (8.0 * *sample).clamp(-1.0, 1.0);
            }
        });
        assert!(matches!(fault, TakeFault::Clipped { .. }), "{fault}");
    }
    let fault = fault(|samples| {
        for sample in samples {
            *sample = (40.0 * *sample).atan();
        }
    });
    assert!(
        matches!(
            fault,
            TakeFault::Distorted { .. } | TakeFault::Clipped { .. }
        ),
        "{fault}"
    );
}

#[test]
fn dropouts_are_found_whether_samples_are_zeroed_or_lost() {
    // In the middle of the fourth chirp.
    let at = 48 * 2600;
    assert!(matches!(
        fault(|samples| samples[at..at + 64].fill(0.0)),
        TakeFault::Dropout { .. }
    ));
    for lost in [256, 2048] {
        let fault = fault(|samples| drop(samples.drain(at..at + lost)));
        assert!(
            matches!(fault, TakeFault::Dropout { .. }),
            "{lost}: {fault}"
        );
    }
    // A few lost samples pass for a slow clock, and show in the arrival times.
    let mut recording = Recorder::USB.record(&SOUND);
    recording.channels[0].drain(at..at + 64);
    let refusal = try_to_calibrate(&BAR, &[read(&recording).unwrap()])
        .err()
        .unwrap();
    assert!(refusal.to_string().contains("dropout"), "{refusal}");
}

#[test]
fn noise_is_refused_only_when_it_is_too_much() {
    let with = |noise: f32| {
        read(
            &Recorder {
                noise,
                ..Recorder::USB
            }
            .record(&SOUND),
        )
    };
    assert!(with(0.003).is_ok());
    assert!(
        matches!(with(0.06), Err(TakeFault::Noisy(_))),
        "{:?}",
        with(0.06).err()
    );
    assert_eq!(with(10.0).unwrap_err(), TakeFault::NoSweep);
    assert_eq!(fault(|samples| samples.fill(0.0)), TakeFault::Silent);
}

#[test]
fn a_microphone_that_moves_3_cm_is_refused_and_one_that_moves_2_mm_is_not() {
    let after_a_move = |shift_m: Vec3| {
        let mut moved = sound(
            &BAR_SITE,
            BAR.rig(),
            &[Receiver::Microphone(POSITION_M + shift_m)],
        );
        let half = moved.channels[0].len() / 2;
        moved.channels[0][..half].copy_from_slice(&SOUND.channels[0][..half]);
        read(&Recorder::USB.record(&moved)).err()
    };
    for direction in [Vec3::X, Vec3::Y, Vec3::Z] {
        assert_eq!(
            after_a_move(0.03 * direction),
            Some(TakeFault::Moved),
            "{direction}"
        );
    }
    assert_eq!(after_a_move(0.002 * Vec3::Y), None);
}

#[test]
fn swapped_ears_and_listeners_and_a_silent_ear_are_named() {
    let seats = BAR.rig().area.seats();
    let responses = BAR_SITE.impulse_responses(&seats.map(Receiver::Head));
    let refusal = |edit: fn(&mut Vec<Vec<f32>>)| {
        let mut responses = responses.clone();
        for audio in &mut responses {
            edit(&mut audio.channels);
        }
        match Take::from_impulse_responses(
            BAR.rig(),
            "take",
            &responses,
            Miking::Ears(seats.map(Some)),
        ) {
            Ok(take) => try_to_calibrate(&BAR, &[take]).err().unwrap().to_string(),
            Err(fault) => fault.to_string(),
        }
    };
    assert!(refusal(|ears| ears.swap(2, 3)).contains("listener 2's ears are swapped"));
    assert!(refusal(|ears| ears.rotate_left(2)).contains("the two listeners are swapped"));
    assert!(refusal(|ears| ears[1].fill(0.0)).contains("channel 2 is silent"));
}

#[test]
fn one_bad_take_among_good_ones_is_rejected_and_a_bad_majority_refused() {
    let mut takes = microphone_takes(&BAR_SITE, BAR.rig(), 4);
    let clean = try_to_calibrate(&BAR, &takes).unwrap();
    // Every other driver's response comes from somewhere else.
    let mut mixed = BAR_SITE.impulse_responses(&[Receiver::Microphone(POSITION_M)]);
    let elsewhere = BAR_SITE.impulse_responses(&[Receiver::Microphone(POSITION_M + 0.3)]);
    for driver in [1, 2, 5, 6] {
        mixed[driver] = elsewhere[driver].clone();
    }
    takes.insert(
        1,
        Take::from_impulse_responses(BAR.rig(), "mixed", &mixed, ANYWHERE).unwrap(),
    );
    let calibrated = try_to_calibrate(&BAR, &takes).unwrap();
    assert_eq!(
        calibrated.rejected,
        [Rejected {
            name: "mixed".into(),
            fault: TakeFault::FitsNoPosition
        }]
    );
    assert_eq!(calibrated.used, [0, 2, 3, 4]);
    assert!(calibrated.bytes == clean.bytes);

    let dead = |name: &str| Rejected {
        name: name.into(),
        fault: TakeFault::Dead(3),
    };
    let refusal = calibrate(
        &BAR,
        &takes[..1],
        vec![dead("a"), dead("b")],
        None,
        &mut |_| ControlFlow::Continue(()),
    );
    assert!(
        refusal
            .err()
            .unwrap()
            .to_string()
            .contains("a, b: channel 3 is dead")
    );
}

#[test]
fn no_takes_too_many_and_a_cancel_give_no_model() {
    let takes = microphone_takes(&BAR_SITE, BAR.rig(), 1);
    assert!(matches!(
        try_to_calibrate(&BAR, &[]),
        Err(Refusal::TakeCount(0))
    ));
    assert!(matches!(
        try_to_calibrate(&BAR, &vec![takes[0].clone(); 49]),
        Err(Refusal::TakeCount(49))
    ));
    let cancelled = calibrate(&BAR, &takes, Vec::new(), None, &mut |_| {
        ControlFlow::Break(())
    });
    assert!(matches!(cancelled, Err(Refusal::Cancelled)));
}

#[test]
fn a_hall_is_refused_for_its_reverberation_and_not_for_noise() {
    let hall = bsann_acoustics::Rooms {
        rt60_s: [2.5; 2],
        ..BAR.rig().rooms
    };
    let mut random = rand::SeedableRng::seed_from_u64(1);
    let site = Site::draw(
        &mut random,
        BAR.rig(),
        &hall,
        bsann_simulation::Tolerances::MATCHED,
    );
    let heard = sound(&site, BAR.rig(), &[Receiver::Microphone(POSITION_M)]);
    let fault = read(&Recorder::USB.record(&heard)).err().unwrap();
    assert!(matches!(fault, TakeFault::Reverberant(_)), "{fault}");
}
