//! What goes wrong with two loudspeakers at home is corrected, or named.

use bsann_acoustics::{Pose, Response, butterworth};
use bsann_dsp::{fft, inverse_fft};
use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::pair::pair;
use super::*;

static PAIR: LazyLock<Arc<Model>> = LazyLock::new(|| Arc::new(pair()));
static DESK: LazyLock<Site> = LazyLock::new(|| Site::new(PAIR.rig(), 0.3, &[], 1));

fn seat() -> Pose {
    PAIR.rig().area.seats()[0]
}

/// The first is at the seat by eye, if `has_axis`.
fn takes(wired: &Wired, has_axis: bool) -> Vec<Take> {
    let seat_m = seat().position_m();
    let take = |(index, [x_m, y_m]): (usize, [f32; 2])| {
        let responses = wired.responses(&[Receiver::Microphone(seat_m + vec3(x_m, y_m, 0.0))]);
        let by_eye = Miking::ByEye { position_m: seat_m };
        let miking = if index == 0 && has_axis {
            by_eye
        } else {
            ANYWHERE
        };
        Take::from_impulse_responses(PAIR.rig(), "take", &responses, miking).unwrap()
    };
    let offsets_m = [[0.005, 0.01], [-0.15, 0.0], [0.15, 0.02], [0.0, -0.15]];
    offsets_m.into_iter().enumerate().map(take).collect()
}

fn ear_take(nominal: &Rig, responses: &[Audio]) -> Take {
    let miking = Miking::Ears([Some(nominal.area.seats()[0]), None]);
    Take::from_impulse_responses(nominal, "ears", responses, miking).unwrap()
}

fn xtc_db(model: &Arc<Model>, take: &Take) -> f32 {
    let curves = Scorer::new(model.clone(), Latency::Normal).score(take);
    curves.unwrap().separation().xtc_db
}

/// `response` is of the frequency in hertz.
fn filtered(samples: &[f32], response: impl Fn(f32) -> Complex32) -> Vec<f32> {
    let length = (2 * samples.len()).next_power_of_two();
    let mut spectrum = fft(samples, length);
    for (bin, value) in spectrum.iter_mut().enumerate() {
        *value *= response(bin as f32 * 48_000.0 / length as f32);
    }
    inverse_fft(spectrum, length)[..samples.len()].to_vec()
}

#[test]
fn a_late_channel_is_found_from_the_take_at_the_seat_and_costs_little() {
    let mut in_step_db = None;
    for (channel, samples) in [(1, 0), (2, 15), (1, 72), (2, 144), (2, 960)] {
        let wired = Wired::new(&DESK, |own| samples * usize::from(own == channel));
        let calibrated = try_to_calibrate(&PAIR, &takes(&wired, true)).unwrap();
        let [late_ms, early_ms] =
            [channel - 1, 2 - channel].map(|one| calibrated.drivers[one].delay_ms);
        assert!(
            (late_ms - early_ms - samples as f32 / 48.0).abs() < 0.04,
            "{late_ms}"
        );
        assert!(calibrated.rejected.is_empty());
        assert_eq!(calibrated.faults().len(), usize::from(samples > 0));
        let ears = ear_take(PAIR.rig(), &wired.responses(&[Receiver::Head(seat())]));
        let after_db = xtc_db(&calibrated.model, &ears);
        assert!(
            after_db > *in_step_db.get_or_insert(after_db) - 0.7,
            "{samples}: {after_db}"
        );

        let reopened = Calibrated::reopen(calibrated.model.clone(), calibrated.bytes.clone());
        assert_eq!(
            reopened.unwrap().sentences(60.0),
            calibrated.sentences(60.0)
        );
    }
}

#[test]
fn with_nothing_to_fix_the_axis_it_asks_for_a_take_at_the_seat() {
    for samples in [0, 96, 960] {
        let wired = Wired::new(&DESK, |channel| samples * usize::from(channel == 2));
        let said = match try_to_calibrate(&PAIR, &takes(&wired, false)) {
            Ok(calibrated) if samples == 0 => calibrated.caveats().concat(),
            outcome => outcome.err().unwrap().to_string(),
        };
        assert!(said.contains("Make a take at the seat"), "{said}");
    }
}

#[test]
fn a_loudspeaker_that_is_duller_than_its_twin_gets_a_sentence() {
    let mut screened = DESK.clone();
    screened.built.drivers[1].response = Response::Rolloff {
        highpass_hz: 0.0,
        lowpass_hz: 5000.0,
    };
    let calibrated = try_to_calibrate(&PAIR, &takes(&Wired::new(&screened, |_| 0), true)).unwrap();
    let sentences = calibrated.tone_changes(&Tone::new(&calibrated.model).unwrap());
    assert!(
        sentences[0].starts_with("Channel 2 is duller"),
        "{sentences:?}"
    );
    assert!(sentences[0].contains("something before it"));
    assert!(!sentences.concat().contains("Channel 1"));
}

#[test]
fn an_all_pass_in_both_loudspeakers_changes_no_result() {
    let responses = DESK.impulse_responses(&[Receiver::Head(seat())]);
    let fit_db = |corner_hz: f32| {
        let all_pass = |hz: f32| Complex32::new(corner_hz, -hz) / Complex32::new(corner_hz, hz);
        let mut responses = responses.clone();
        for taps in responses.iter_mut().flat_map(|audio| &mut audio.channels) {
            *taps = filtered(taps, all_pass);
        }
        let take = ear_take(PAIR.rig(), &responses);
        let calibrated = try_to_calibrate(&PAIR, std::slice::from_ref(&take)).unwrap();
        xtc_db(&calibrated.model, &take)
    };
    let without_db = fit_db(1e7);
    for corner_hz in [150.0, 400.0, 1000.0] {
        assert!(
            (fit_db(corner_hz) - without_db).abs() < 0.4,
            "{corner_hz} Hz"
        );
    }
}

#[test]
fn one_ear_take_with_the_spacing_typed_wrongly_is_accepted_or_asks_for_the_distances() {
    let mut refusals = 0;
    for share in [0.4, 0.8, 1.2, 2.5] {
        let mut site = DESK.clone();
        for driver in &mut site.built.drivers {
            driver.position_m.x *= share;
        }
        let take = ear_take(
            PAIR.rig(),
            &site.impulse_responses(&[Receiver::Head(seat())]),
        );
        if let Err(refusal) = try_to_calibrate(&PAIR, &[take]) {
            let text = refusal.to_string();
            assert!(
                text.contains("Measure from channel 1 to channel 2"),
                "{text}"
            );
            refusals += 1;
        }
    }
    assert!((1..4).contains(&refusals));
}

#[test]
fn what_spoils_a_whole_sweep_is_named() {
    let paths = DESK.paths(&[Receiver::Microphone(seat().position_m())]);
    let recording = |wiring: &dyn Fn(&mut Vec<Vec<f32>>)| {
        let mut feeds = Sweep::new(PAIR.rig()).audio(48_000).channels;
        wiring(&mut feeds);
        Recorder::USB.record(&paths.play(&feeds))
    };
    let fault = |audio: Audio| Take::from_recording(PAIR.rig(), "take", &audio, ANYWHERE).err();
    for output in 0..2 {
        let dead = fault(recording(&|feeds| feeds[output].fill(0.0)));
        assert_eq!(dead, Some(TakeFault::Dead(output + 1)));
        for late_ms in [150, 300] {
            let late = fault(recording(&|feeds| {
                delay(&mut feeds[output], 48 * late_ms);
                feeds[1 - output].extend(vec![0.0; 48 * late_ms]);
            }));
            let Some(TakeFault::TooLate(channel, found_ms)) = late else {
                panic!("{late:?}");
            };
            assert!(channel == output + 1 && (found_ms - late_ms as f64).abs() < 5.0);
        }
    }

    // A sweep of 44.1 kHz, played at 48.
    let fast = recording(&|feeds| *feeds = Sweep::new(PAIR.rig()).audio(44_100).channels);
    assert!(
        fault(fast)
            .unwrap()
            .to_string()
            .contains("109% of its speed")
    );

    let mut rumbling = recording(&|_| {});
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let samples = &mut rumbling.channels[0];
    let noise: Vec<f32> = samples
        .iter()
        .map(|_| random.random_range(-4.0..4.0))
        .collect();
    for (sample, rumble) in samples
        .iter_mut()
        .zip(filtered(&noise, |hz| butterworth(70.0, hz).powi(2)))
    {
        *sample = 0.1 * *sample + rumble;
    }
    assert_eq!(fault(rumbling), Some(TakeFault::Rumble));
}
