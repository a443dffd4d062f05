//! A desk pair: its takes' common round trip, and its subwoofer.

use std::f32::consts::TAU;

use bsann_acoustics::{Curves, Driver, Response, Trim};
use bsann_engine::Designer;
use num_complex::Complex32;

use super::*;

const CROSSOVER_HZ: f32 = 80.0;
/// Through an interface.
const ROUND_TRIP_SAMPLES: usize = 1234;

pub fn pair() -> Model {
    let bytes = include_bytes!("../../../../trained-models/pair.safetensors");
    Model::from_bytes(bytes).unwrap()
}

/// As the editor records them. The first is at the seat by eye, and the others on a spiral round
/// it.
pub fn takes(
    site: &Site,
    nominal: &Rig,
    count: usize,
    stream: Option<u32>,
) -> (Vec<Take>, Vec<Vec3>) {
    let seat_m = nominal.area.seats()[0].position_m();
    let recorder = Recorder {
        clock_ppm: 0.0,
        lead_s: ROUND_TRIP_SAMPLES as f64 / 48_000.0,
        ..Recorder::USB
    };
    let take = |index: usize| {
        let radius_m = 0.015 + 0.16 * (index as f32 / count as f32).sqrt();
        let (sine, cosine) = (2.4 * index as f32).sin_cos();
        let position_m = seat_m + radius_m * vec3(cosine, 0.7 * sine, 0.0);
        let recording = recorder.record(&sound(site, nominal, &[Receiver::Microphone(position_m)]));
        let miking = match index {
            0 => Miking::ByEye { position_m: seat_m },
            _ => ANYWHERE,
        };
        let mut take = Take::from_recording(nominal, "take", &recording, miking).unwrap();
        take.stream = stream;
        (take, position_m)
    };
    (0..count).map(take).unzip()
}

fn xtc_db(site: &Site, model: &Arc<Model>) -> f32 {
    let nominal = model.nominal();
    let scorer = &mut Scorer::new(model.clone(), Latency::Normal);
    let curves = [[0.04, -0.03, 7.0], [-0.05, 0.02, -5.0], [0.0; 3]].map(|[x_m, y_m, yaw_deg]| {
        let pose = nominal.area.seats()[0].moved_by([x_m, y_m, 0.0, yaw_deg, 0.0, 0.0]);
        let miking = Miking::Ears([Some(pose), None]);
        scorer
            .score(&impulse_take(
                site,
                nominal,
                &[Receiver::Head(pose)],
                miking,
            ))
            .unwrap()
    });
    Curves::separation_of(&curves).xtc_db
}

#[test]
fn the_round_trip_locates_a_pairs_microphone_and_so_its_room_is_learnt() {
    let model = Arc::new(pair());
    let seeds = std::env::var("PAIR_SITES").map_or(2, |count| count.parse().unwrap());
    let mut gains_db = [0.0; 2];
    for seed in 1..=seeds {
        let site = Site::new(model.rig(), 1.0, &[], seed);
        let before_db = xtc_db(&site, &model);
        for (gain_db, stream) in gains_db.iter_mut().zip([None, Some(1)]) {
            let (takes, positions_m) = takes(&site, model.rig(), 12, stream);
            let calibrated = try_to_calibrate(&model, &takes).unwrap().model;
            let sensors = calibrated.room().unwrap().sensors.iter().zip(positions_m);
            let errors_m =
                sensors.map(|(sensor, true_m)| sensor.receiver.position_m().distance(true_m));
            let error_m = errors_m.sum::<f32>() / 12.0;
            let after_db = xtc_db(&site, &calibrated);
            println!("{seed}, {stream:?}: {before_db:.2} to {after_db:.2} dB, {error_m:.3} m off");
            assert!(after_db > before_db - 0.3);
            assert!(stream.is_none() || error_m < 0.025);
            *gain_db += (after_db - before_db) / seeds as f32;
        }
    }
    let [free_db, tied_db] = gains_db;
    println!("Gains of {free_db:.2} dB, and {tied_db:.2} dB with the round trip");
    assert!(tied_db > free_db + 2.0 && tied_db > 3.8);
}

pub fn with_subwoofer() -> Arc<Model> {
    let mut parts = pair().to_parts();
    parts.rig.subwoofers.push(Driver {
        channel: 3,
        kind: "subwoofer".to_owned(),
        position_m: vec3(0.7, 0.1, -0.9),
        aim: Vec3::NEG_Y,
        radius_m: 0.12,
        band_hz: [20.0, CROSSOVER_HZ],
        response: Response::Rolloff {
            highpass_hz: 0.0,
            lowpass_hz: 0.0,
        },
        trim: Trim::default(),
    });
    Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap())
}

/// The power at the ears around the crossover, over the power that it would have if the subwoofer
/// and the pair were in phase at each frequency. Then the subwoofer's octave over the pair's.
fn sum_and_balance_db(site: &Site, model: &Arc<Model>) -> [f32; 2] {
    let seats = model.rig().area.seats();
    let mut designer = Designer::new(model.clone(), 48_000.0).unwrap();
    let bank = designer.filter_bank(seats.into());
    let paths = site.paths(&[Receiver::Head(seats[0])]);
    let heard = |is_wanted: fn(usize) -> bool| {
        let feed = |output: usize| {
            let taps = bank.taps(output, 0).iter().zip(bank.taps(output, 1));
            taps.map(|(left, right)| (left + right) * f32::from(is_wanted(output)))
                .collect()
        };
        paths
            .play(&(0..3).map(feed).collect::<Vec<Vec<f32>>>())
            .channels
    };
    let parts = [heard(|output| output == 2), heard(|output| output < 2)];
    let power = |range_hz: [f32; 2], of: fn([Complex32; 2]) -> f32| -> f32 {
        let spectrum = |samples: &[f32], hz: f32| -> Complex32 {
            let turned =
                |(n, sample): (usize, &f32)| sample * Complex32::cis(-TAU * hz * n as f32 / 48e3);
            samples.iter().enumerate().map(turned).sum()
        };
        let at_ear = |ear: usize, hz| of(parts.each_ref().map(|part| spectrum(&part[ear], hz)));
        let at = |hz: f32| at_ear(0, hz) + at_ear(1, hz);
        bsann_acoustics::log_spaced_hz(range_hz, 24)
            .into_iter()
            .map(at)
            .sum()
    };
    let summed = |[low, high]: [Complex32; 2]| (low + high).norm_sqr();
    let in_phase = |[low, high]: [Complex32; 2]| (low.norm() + high.norm()).powi(2);
    [
        power([64.0, 100.0], summed) / power([64.0, 100.0], in_phase),
        power([40.0, 80.0], summed) / power([80.0, 160.0], summed),
    ]
    .map(bsann_acoustics::power_db)
}

#[test]
fn a_subwoofer_gets_its_level_delay_and_polarity() {
    let model = with_subwoofer();
    // How much louder and later it is, and whether it is inverted.
    for (seed, loud_db, late_ms, invert) in [
        (1, 8.0, 0.0, true),
        (2, -6.0, 18.0, false),
        (3, 0.0, 6.0, true),
    ] {
        let mut site = Site::new(model.rig(), 0.3, &[], seed);
        site.built.drivers[2].trim = Trim {
            gain_db: -loud_db,
            delay_ms: -late_ms,
            invert,
            output_delay_ms: 0.0,
        };
        let calibrated =
            try_to_calibrate(&model, &takes(&site, model.rig(), 4, Some(1)).0).unwrap();
        let before_db = sum_and_balance_db(&site, &model);
        let [sum_db, balance_db] = sum_and_balance_db(&site, &calibrated.model);
        println!(
            "{before_db:.1?} to {sum_db:.1}, {balance_db:.1}: {:?}",
            calibrated.about_subwoofers()
        );
        assert!(sum_db > -1.5 && balance_db.abs() < 2.0);
    }
}

#[test]
fn a_subwoofer_that_is_far_too_quiet_is_named() {
    let model = with_subwoofer();
    let mut site = Site::new(model.rig(), 0.3, &[], 1);
    site.built.drivers[2].trim.gain_db = 20.0;
    let refusal = try_to_calibrate(&model, &takes(&site, model.rig(), 2, None).0).err();
    assert!(matches!(refusal, Some(Refusal::SubwooferLevel(3, _))));
}

#[test]
fn a_panner_or_a_mono_switch_after_the_outputs_is_named() {
    let model = pair();
    let site = Site::new(model.rig(), 1.0, &[], 3);
    // `share` of each output's power reaches the other loudspeaker.
    let mixed_take = |position_m: Vec3, share: f32| {
        let own = site.impulse_responses(&[Receiver::Microphone(position_m)]);
        let mut mixed = own.clone();
        for (response, other) in mixed.iter_mut().zip(own.iter().rev()) {
            for (tap, other) in response.channels[0].iter_mut().zip(&other.channels[0]) {
                *tap = *tap * (1.0 - share).sqrt() + other * share.sqrt();
            }
        }
        Take::from_impulse_responses(model.rig(), "take", &mixed, ANYWHERE).unwrap()
    };
    let is_doubted = |takes: &[Take]| {
        let caveats = try_to_calibrate(&model, takes).unwrap().caveats();
        caveats.iter().any(|caveat| caveat.contains("a panner"))
    };

    let positions_m = microphone_positions_m(model.rig(), 4);
    let takes = |share: f32| [0, 2].map(|index| mixed_take(positions_m[index], share));
    assert!(!is_doubted(&takes(0.0)));
    for share in [0.15, 0.5] {
        let takes = takes(share);
        assert!(is_doubted(&takes[..1]), "{share}");
        let refusal = try_to_calibrate(&model, &takes).err();
        assert!(matches!(refusal, Some(Refusal::MixedChannels([1, 2]))));
    }
}
