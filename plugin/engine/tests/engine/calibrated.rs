//! A calibrated model keeps every promise of the engine, whatever its room holds.

use bsann_acoustics::{EARS, MeasuredRoom, Physics, Ray, Receiver, Sensor, Source, log_spaced_hz};
use bsann_engine::unstable::{Calibration, Parts};
use bsann_engine::{Latency, Listeners};
use fearless_simd::{Level, dispatch};
use proptest::prelude::*;

use super::movement::{automated, first_at, jumps_m, splatter_db, sway_m};
use super::*;

const LATENCIES: [Latency; 2] = [Latency::Normal, Latency::Long];
const WOOFERS: usize = 8;

/// The reference model with a made-up room: decaying noise of `level`, at a few heads and
/// microphones round each seat. A level of 0.05 is about as loud as the direct sound.
fn parts(seed: u64, level: f32) -> Parts {
    let mut random = random(seed);
    let mut sensors = Vec::new();
    for (take, x_m) in [-0.7, -0.5, -0.3, 0.3, 0.5, 0.7].into_iter().enumerate() {
        let pose = Pose::at(x_m, -1.0);
        for receiver in [
            Receiver::Head(pose),
            Receiver::Microphone(glam::vec3(x_m, -1.2, 0.0)),
        ] {
            sensors.push(Sensor {
                receiver,
                take,
                uncertainty_m: 0.002,
            });
        }
    }
    let mut response = |_| -> Vec<f32> {
        let envelope = |tap: usize| {
            if tap < 140 {
                0.0
            } else {
                (-(tap as f32 - 140.0) / 160.0).exp()
            }
        };
        (0..1024)
            .map(|tap| level * envelope(tap) * random.random_range(-1.0f32..1.0))
            .collect()
    };
    let room = MeasuredRoom {
        reflections: (0..18)
            .map(|_| (0..WOOFERS).map(&mut response).collect())
            .collect(),
        sensors,
        reverberation_hz: vec![100.0, 20_000.0],
        reverberation: vec![0.8; 2],
        noise: Default::default(),
    };
    let calibration = Calibration {
        findings: Vec::new(),
        unexplained_share: 0.0,
        caveats: Vec::new(),
        has_full_bass: false,
        equaliser: None,
        nominal: model().rig().clone(),
        tracker_offsets: Default::default(),
        fingerprints: vec![1; 6],
        room: Some(room),
    };
    Parts {
        calibration: Some(calibration),
        ..model().to_parts()
    }
}

fn load(parts: &Parts) -> Arc<Model> {
    Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap())
}

pub fn calibrated_model() -> Arc<Model> {
    load(&parts(1, 0.05))
}

fn renderer(rate_hz: f32, latency: Latency) -> Renderer {
    Renderer::with_latency(
        calibrated_model(),
        rate_hz,
        Destination::Loudspeakers,
        latency,
    )
    .unwrap()
}

fn bank(
    model: Arc<Model>,
    rate_hz: f32,
    latency: Latency,
    listeners: impl Into<Listeners>,
) -> FilterBank {
    Designer::with_latency(model, rate_hz, latency)
        .unwrap()
        .filter_bank(listeners.into())
}

/// `[output][tap]` for input 1, padded to one length.
fn first_filters(bank: &FilterBank) -> Audio {
    let padded = |output: usize| {
        let mut taps = bank.taps(output, 0).to_vec();
        taps.resize(1 << 14, 0.0);
        taps
    };
    (0..OUTPUTS).map(padded).collect()
}

#[test]
fn the_renderer_plays_the_filter_bank_from_its_first_sample() {
    for (rate_hz, latency) in [
        (48_000.0, Latency::Normal),
        (44_100.0, Latency::Long),
        (96_000.0, Latency::Long),
    ] {
        let bank = bank(calibrated_model(), rate_hz, latency, Pose::SEATS);
        // Smooth, so that the low band's aliases do not count.
        let pulse: Vec<f32> = (0..256)
            .map(|n| 0.02 * (-((n as f32 - 128.0) * 5e3 / rate_hz).powi(2)).exp())
            .collect();
        let length = bank.taps(0, 0).len() + pulse.len();
        let mut input = pulse.clone();
        input.resize(length, 0.0);
        let outputs = play_still(&mut renderer(rate_hz, latency), &vec![input], Pose::SEATS);

        let mut expected = vec![vec![0.0; length]; OUTPUTS];
        for (output, sums) in expected.iter_mut().enumerate() {
            for (lag, sample) in pulse.iter().enumerate() {
                for (sum, tap) in sums[lag..].iter_mut().zip(bank.taps(output, 0)) {
                    *sum += sample * tap;
                }
            }
        }
        let error_db = error_db(&outputs, &expected);
        assert!(error_db < -70.0, "{rate_hz} Hz: {error_db}");
    }
}

#[test]
fn long_latency_only_delays_a_model_with_no_room() {
    let inputs = noise(6000, 0.1);
    for (rate_hz, extra) in [(48_000.0, 1536), (44_100.0, 1412), (192_000.0, 6144)] {
        let mut inputs = inputs.clone();
        for input in &mut inputs {
            input.resize(6000 + extra, 0.0);
        }
        let [normal, long] = LATENCIES.map(|latency| {
            let mut renderer =
                Renderer::with_latency(model(), rate_hz, Destination::Loudspeakers, latency)
                    .unwrap();
            (
                renderer.latency_samples(),
                play_still(&mut renderer, &inputs, Pose::SEATS),
            )
        });
        assert_eq!(long.0, normal.0 + extra);
        let early: Audio = normal
            .1
            .iter()
            .map(|output| output[..6000].to_vec())
            .collect();
        let late: Audio = long
            .1
            .iter()
            .map(|output| output[extra..].to_vec())
            .collect();
        assert!(error_db(&late, &early) < -100.0, "{rate_hz} Hz");
    }
}

#[test]
fn the_correction_is_there_near_the_takes_and_gone_far_from_them() {
    let change_db = |poses: [Pose; 2]| {
        let [corrected, plain] = [calibrated_model(), model()]
            .map(|model| first_filters(&bank(model, 48_000.0, Latency::Long, poses)));
        error_db(&corrected, &plain)
    };
    assert!(change_db(Pose::SEATS) > -30.0);
    assert!(change_db([Pose::at(-4.0, -4.0), Pose::at(4.0, -4.0)]) < -60.0);
}

#[test]
fn in_a_dead_room_the_level_of_a_source_a_little_to_one_side_stays_within_half_a_decibel() {
    let mut dead = parts(1, 0.0);
    let room = dead.calibration.as_mut().unwrap().room.as_mut().unwrap();
    room.reverberation = vec![0.0; 2];
    let (rig, layout) = (&dead.rig, &dead.layout);
    // A group of frequencies for each third of an octave.
    let hz = log_spaced_hz([100.0, 2000.0], 13 * 8);
    let groups = bsann_dsp::in_lanes(&hz);
    let propagation = layout.propagation(rig, groups, Physics::FULL);
    let sources: Vec<Source> = rig.drivers.iter().map(Source::from).collect();
    let mut rays: [[Ray; EARS]; OUTPUTS] = Default::default();
    propagation.direct_rays(&sources, Pose::SEATS, &mut rays);
    let level_db = |bank: &FilterBank, group: usize| {
        let mut pressures = [Complex64::ZERO; 8];
        for (output, driver) in rig.drivers.iter().enumerate() {
            let wave = dispatch!(Level::new(), simd => {
                propagation.wave(simd, &rays[output][0], group).store()
            });
            for (lane, pressure) in pressures.iter_mut().enumerate() {
                let hz = hz[8 * group + lane];
                let path = wave.get(lane) * driver.sensitivity(hz);
                let of_input = |input| spectrum_at(bank.taps(output, input), hz.into(), 48_000.0);
                let filter = of_input(0) + 0.6 * of_input(1);
                *pressure += filter * Complex64::new(path.re.into(), path.im.into());
            }
        }
        db(pressures.iter().map(Complex64::norm_sqr).sum())
    };
    for latency in LATENCIES {
        let [corrected, plain] =
            [load(&dead), model()].map(|model| bank(model, 48_000.0, latency, Pose::SEATS));
        let change_db = |group: usize| level_db(&corrected, group) - level_db(&plain, group);
        let changes_db: Vec<f64> = (0..13).map(change_db).collect();
        println!("{latency:?}: {changes_db:.2?}");
        assert!(
            changes_db.iter().all(|db| db.abs() < 0.5),
            "{changes_db:.2?}"
        );
    }
}

#[test]
fn the_corrected_response_is_the_same_at_every_rate() {
    let response = |rate_hz: f32| -> Audio {
        let bank = bank(calibrated_model(), rate_hz, Latency::Long, Pose::SEATS);
        let latency_s = Latency::Long.samples(rate_hz) as f64 / f64::from(rate_hz);
        let at = |hz: f64| {
            spectrum_at(bank.taps(2, 0), hz, rate_hz) * Complex64::cis(TAU * hz * latency_s)
        };
        (0..60)
            .map(|step| at(110.0 * 1.05f64.powi(step)))
            .map(|value| vec![value.re as f32, value.im as f32])
            .collect()
    };
    for rate_hz in [44_100.0, 64_000.0, 192_000.0] {
        let error_db = error_db(&response(rate_hz), &response(48_000.0));
        assert!(error_db < -25.0, "{rate_hz} Hz: {error_db}");
    }
}

#[test]
fn any_block_sizes_give_the_same_samples_whatever_came_before() {
    let mut renderer = renderer(48_000.0, Latency::Normal);
    let expected = automated(&mut renderer, || 64);
    for block in [1, 735] {
        renderer.reset();
        assert!(automated(&mut renderer, || block) == expected, "{block}");
    }
    for prepared_x_m in [-0.7, -0.2] {
        renderer.prepare(&first_at(prepared_x_m));
        assert!(
            automated(&mut renderer, || 128) == expected,
            "{prepared_x_m}"
        );
    }
}

#[test]
fn within_half_a_second_of_a_move_it_sounds_as_if_the_head_had_always_been_there() {
    let inputs = noise(36_000, 0.1);
    let controls_at = |sample: usize| first_at(-0.7 + 2e-5 * sample.min(8000) as f32);
    for latency in LATENCIES {
        let moved = play(&mut renderer(48_000.0, latency), &inputs, |sample| {
            (100, controls_at(sample))
        });
        let still = play_still(&mut renderer(48_000.0, latency), &inputs, controls_at(8000));
        assert!(moved[0][6000] != still[0][6000]);
        assert!((0..OUTPUTS).all(|output| moved[output][32_000..] == still[output][32_000..]));
    }
}

#[test]
fn moving_heads_stay_within_the_click_limits() {
    for latency in LATENCIES {
        assert!(splatter_db(renderer(48_000.0, latency), sway_m) < -60.0);
        assert!(splatter_db(renderer(48_000.0, latency), jumps_m) < -50.0);
    }
}

#[test]
fn an_inactive_listeners_pose_is_ignored() {
    let filters = |other: Pose| {
        let listeners = Listeners {
            poses: [Pose::SEATS[0], other],
            active: [true, false],
        };
        let bank = bank(calibrated_model(), 48_000.0, Latency::Normal, listeners);
        assert_eq!(energy(bank.taps(0, 2)), 0.0);
        first_filters(&bank)
    };
    assert!(filters(Pose::SEATS[1]) == filters(Pose::at(0.1, -1.4)));
}

#[test]
fn a_trackers_offset_is_added_to_its_poses() {
    let mut offset = parts(1, 0.05);
    offset.calibration.as_mut().unwrap().tracker_offsets[0] = [0.125, 0.0, 0.0, 8.0, 0.0, 0.0];
    let true_poses = [
        Pose {
            yaw_deg: 8.0,
            ..Pose::at(-0.375, -1.0)
        },
        Pose::SEATS[1],
    ];
    let ours = bank(load(&offset), 48_000.0, Latency::Normal, Pose::SEATS);
    let expected = bank(calibrated_model(), 48_000.0, Latency::Normal, true_poses);
    assert!(first_filters(&ours) == first_filters(&expected));
}

#[test]
fn a_calibrated_file_has_the_lowest_version_that_holds_it_and_reads_back_whole() {
    let bytes = parts(1, 0.05).to_bytes().unwrap();
    let read = Parts::from_bytes(&bytes).unwrap();
    assert_eq!(read.format_version(), 3);
    let of_an_older_model =
        Parts::from_bytes(include_bytes!("../fixtures/calibrated-v2.safetensors"));
    assert_eq!(of_an_older_model.unwrap().format_version(), 2);
    assert!(read.to_bytes().unwrap() == bytes);
    assert!(calibrated_model().to_parts().to_bytes().unwrap() == bytes);
    let plain = calibrated_model().uncalibrated().to_parts();
    assert!(plain.to_bytes().unwrap() == model().to_parts().to_bytes().unwrap());
}

#[test]
fn a_calibration_that_does_not_fit_its_model_is_refused() {
    let reason = |edit: fn(&mut Calibration)| {
        let mut parts = parts(1, 0.05);
        edit(parts.calibration.as_mut().unwrap());
        Model::from_bytes(&parts.to_bytes().unwrap())
            .err()
            .unwrap()
            .to_string()
    };
    fn room(calibration: &mut Calibration) -> &mut MeasuredRoom {
        calibration.room.as_mut().unwrap()
    }
    for (reason, expected) in [
        (
            reason(|calibration| calibration.nominal.drivers[0].band_hz[0] = 50.0),
            "other drivers",
        ),
        (
            reason(|calibration| calibration.tracker_offsets[1][0] = 9.0),
            "tracker's offset",
        ),
        (
            reason(|calibration| room(calibration).sensors.truncate(3)),
            "do not fit",
        ),
        (
            reason(|calibration| room(calibration).reverberation[0] = -1.0),
            "reverberation",
        ),
        (
            reason(|calibration| room(calibration).reflections[0][0][0] = 1e9),
            "not finite",
        ),
    ] {
        assert!(reason.contains(expected), "{reason}");
    }
}

proptest! {
    #![proptest_config(seeded_cases(12))]

    /// The correction may not raise the drive past the effort limit, 2.5, at its own bins. Those
    /// are 48,000 / 8,192 Hz apart. Where the network's filters are near it, it may add a fifth to
    /// their power.
    #[test]
    fn no_room_makes_a_filter_that_harms_a_driver(
        seed in 0..1000u64,
        level_db in -60.0f32..90.0,
        x_m in -0.9f32..0.0,
    ) {
        let mut wild = parts(seed, 10f32.powf(level_db / 20.0));
        // With no unknown part to hold it back.
        let calibration = wild.calibration.as_mut().unwrap();
        calibration.room.as_mut().unwrap().reverberation = vec![0.0; 2];
        check_drive(load(&wild), first_at(x_m).listeners);
    }
}

fn check_drive(corrected: Arc<Model>, listeners: Listeners) {
    let woofer = model().rig().drivers[0].clone();
    let equaliser = woofer.response.inverse(woofer.band_hz);
    let [corrected, plain] =
        [corrected, model()].map(|model| bank(model, 48_000.0, Latency::Normal, listeners));
    let level = |bank: &FilterBank, output: usize, hz: f64| {
        spectrum_at(bank.taps(output, 0), hz, 48_000.0).norm()
    };
    let drive = |bank: &FilterBank, hz: f64| {
        let power: f64 = (0..WOOFERS)
            .map(|output| level(bank, output, hz).powi(2))
            .sum();
        power.sqrt() / f64::from(equaliser(hz as f32).norm())
    };
    for hz in (8..300)
        .step_by(3)
        .map(|bin| f64::from(bin) * 48_000.0 / 8192.0)
    {
        assert!(
            drive(&corrected, hz) < 1.001 * (1.2f64.sqrt() * drive(&plain, hz)).max(2.5),
            "{hz} Hz"
        );
    }
    for output in 0..WOOFERS {
        for hz in [4000.0, 5500.0, 9000.0, 11_000.0] {
            assert!(level(&corrected, output, hz) < 1e-3, "{hz} Hz");
        }
        for hz in [0.0, 48_000.0 / 2048.0] {
            assert!(
                level(&corrected, output, hz) < level(&plain, output, hz) + 0.1001,
                "{hz} Hz"
            );
        }
    }
    assert!(
        (WOOFERS..OUTPUTS)
            .all(|tweeter| first_filters(&corrected)[tweeter] == first_filters(&plain)[tweeter])
    );
}

proptest! {
    #![proptest_config(seeded_cases(12))]

    #[test]
    fn the_correction_is_60_db_down_an_octave_past_any_crossover(
        seed in 0..1000u64,
        crossover_hz in 180.0f32..880.0,
        lower_drivers in 1..WOOFERS,
    ) {
        check_crossover(seed, crossover_hz, lower_drivers);
    }
}

/// The first `lower_drivers` woofers end at `crossover_hz`, and the others start there.
fn check_crossover(seed: u64, crossover_hz: f32, lower_drivers: usize) {
    let mut parts = parts(seed, 0.05);
    for (index, driver) in parts.rig.drivers[..WOOFERS].iter_mut().enumerate() {
        driver.band_hz[usize::from(index < lower_drivers)] = crossover_hz;
    }
    parts.calibration.as_mut().unwrap().nominal = parts.rig.clone();
    let corrected = load(&parts);
    let [corrected, plain] = [corrected.clone(), Arc::new(corrected.for_any_room())]
        .map(|model| bank(model, 48_000.0, Latency::Normal, Pose::SEATS));
    let mut loudest_inside = 0f64;
    for (output, driver) in parts.rig.drivers[..WOOFERS].iter().enumerate() {
        for hz in (1..400)
            .step_by(2)
            .map(|bin| bin as f32 * 48_000.0 / 8192.0)
        {
            let [corrected, plain] = [&corrected, &plain]
                .map(|bank| spectrum_at(bank.taps(output, 0), hz.into(), 48_000.0));
            let level = (corrected - plain).norm();
            let is_under = output >= lower_drivers && hz < crossover_hz / 2.0;
            if is_under || hz > 2.0 * driver.band_hz[1] {
                assert!(level < 1.05e-3, "output {output}, {hz} Hz: {level}");
            }
            loudest_inside = loudest_inside.max(level);
        }
    }
    assert!(
        loudest_inside > 0.03,
        "no correction would pass too: {loudest_inside}"
    );
}
