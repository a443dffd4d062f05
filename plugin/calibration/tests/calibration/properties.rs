//! Whatever a recorder does within reason, the take is the same; and whatever a take holds, the
//! result is a refusal or a safe model.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng};

use super::*;

const POSITION_M: Vec3 = vec3(0.3, -0.9, 0.0);
static SOUND: LazyLock<Audio> =
    LazyLock::new(|| sound(&BAR_SITE, BAR.rig(), &[Receiver::Microphone(POSITION_M)]));
static FROM_IMPULSES: LazyLock<Calibrated> = LazyLock::new(|| {
    let take = impulse_take(
        &BAR_SITE,
        BAR.rig(),
        &[Receiver::Microphone(POSITION_M)],
        ANYWHERE,
    );
    try_to_calibrate(&BAR, &[take]).unwrap()
});

static JUDGE: LazyLock<Judge> = LazyLock::new(|| Judge::new(&BAR_SITE, BAR.rig()));

fn seeded_cases(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

fn check_recorder(recorder: Recorder, gain: f32, is_stereo: bool) {
    let mut recording = recorder.record(&SOUND);
    for sample in &mut recording.channels[0] {
        *sample *= gain;
    }
    if is_stereo {
        recording
            .channels
            .insert(0, vec![0.0; recording.channels[0].len()]);
    }
    let take = Take::from_recording(BAR.rig(), "take", &recording, ANYWHERE).unwrap();
    assert!(
        (take.clock_ppm.unwrap() - recorder.clock_ppm).abs() < 0.5,
        "{:?}",
        take.clock_ppm
    );
    let calibrated = try_to_calibrate(&BAR, &[take]).unwrap();
    for (ours, expected) in calibrated.drivers.iter().zip(&FROM_IMPULSES.drivers) {
        assert!(
            (ours.gain_db - expected.gain_db).abs() < 0.3,
            "{} {}",
            ours.gain_db,
            expected.gain_db
        );
        assert!(!ours.is_inverted);
    }
    // One take cannot tell a driver's delay from its position, so their joint effect is compared.
    let [ours_db, expected_db] =
        [&calibrated, &FROM_IMPULSES].map(|one| JUDGE.score_db(&one.model, Latency::Normal));
    assert!(
        (ours_db - expected_db).abs() < 0.2,
        "{ours_db} {expected_db}"
    );
}

/// Responses that are each scaled, delayed, coloured and buried in noise at random.
fn check_wild_take(seed: u64, wildness: f32) {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let mut responses = BAR_SITE.impulse_responses(&[Receiver::Microphone(POSITION_M)]);
    for taps in responses.iter_mut().flat_map(|audio| &mut audio.channels) {
        let mut draw = || wildness * random.random_range(-1.0f32..1.0);
        let gain = 10f32.powf(draw()).copysign(draw());
        let echo = draw();
        let echo_delay = 1 + (20.0 * draw().abs()) as usize;
        taps.rotate_right((8.0 * draw().abs()) as usize);
        for index in (echo_delay..taps.len()).rev() {
            taps[index] = gain * (taps[index] + echo * taps[index - echo_delay] + 0.003 * draw());
        }
    }
    let Ok(take) = Take::from_impulse_responses(BAR.rig(), "wild", &responses, ANYWHERE) else {
        return;
    };
    let Ok(calibrated) = try_to_calibrate(&BAR, &[take]) else {
        return;
    };
    for (found, drawn) in calibrated
        .model
        .rig()
        .drivers
        .iter()
        .zip(&BAR.rig().drivers)
    {
        assert_eq!(found.band_hz, drawn.band_hz);
        for hz in bsann_acoustics::log_spaced_hz([10.0, 22_000.0], 200) {
            // 6 dB of trim and 6 dB of shape.
            assert!(
                drawn.sensitivity(hz).norm() / found.sensitivity(hz).norm() < 4.0,
                "{hz} Hz"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded_cases(8))]

    #[test]
    fn any_rate_clock_start_gain_and_polarity_give_the_same_findings(
        rate_hz in prop::sample::select(vec![32_000, 44_100, 48_000, 96_000]),
        clock_ppm in -300.0..300.0,
        lead_s in 0.0..6.0,
        gain in prop_oneof![0.01f32..4.0, -4.0f32..-0.01],
        is_stereo: bool,
    ) {
        check_recorder(Recorder { rate_hz, clock_ppm, lead_s, noise: 1e-4 }, gain, is_stereo);
    }
}

proptest! {
    #![proptest_config(seeded_cases(24))]

    #[test]
    fn no_measurement_lifts_a_driver_by_more_than_12_db(seed: u64, wildness in 0.2f32..1.3) {
        check_wild_take(seed, wildness);
    }

    #[test]
    fn any_samples_give_a_take_or_a_fault(
        rate_hz in prop::sample::select(vec![0, 8000, 48_000, 500_000]),
        channels in 0..6usize,
        samples in prop::collection::vec(prop_oneof![9 => -1.0f32..1.0, 1 => Just(0.0)], 0..3000),
        oddity in prop::sample::select(vec![0.0, 1e-42, 1e9, f32::NAN]),
    ) {
        let audio = Audio { rate_hz, channels: vec![[samples, vec![oddity]].concat(); channels] };
        prop_assert!(Take::from_recording(BAR.rig(), "any", &audio, ANYWHERE).is_err());
        let take = Take::from_impulse_responses(BAR.rig(), "any", &vec![audio; 8], ANYWHERE);
        if let Ok(Ok(calibrated)) = take.map(|take| try_to_calibrate(&BAR, &[take])) {
            prop_assert!(Model::from_bytes(&calibrated.bytes).is_ok());
        }
    }
}
