//! The tone at simulated ears, which the calibration's own prediction has no part in.

use bsann_acoustics::{Response, Rooms, log_spaced_hz, power_db};
use bsann_dsp::{Dft, k_weight, mean};
use bsann_engine::unstable::{Parts, ToneTarget, Weights};
use bsann_engine::{Designer, FilterBank};
use bsann_simulation::{Random, Tolerances};
use rand::SeedableRng;

use super::pair::{pair, takes, with_subwoofer};
use super::*;

const OCTAVES_HZ: [f32; 8] = [62.5, 125.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3];

fn load(parts: Parts) -> Arc<Model> {
    Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap())
}

/// The network's small corrections suit any distance, so it need not be trained again.
fn from_further_off(mut parts: Parts, by_m: f32) -> Parts {
    let area = &mut parts.rig.area;
    area.y_m = area.y_m.map(|y_m| y_m - by_m);
    area.seats_m = match area.seats().map(|seat| [seat.x_m, seat.y_m - by_m]) {
        [seat_m, _] if area.has_one_seat() => bsann_acoustics::Seats::One([seat_m]),
        seats_m => bsann_acoustics::Seats::Two(seats_m),
    };
    parts.layout.reference_m += by_m;
    parts.layout.has_high_pass = true;
    parts
}

fn living_room_pair() -> Arc<Model> {
    let mut parts = from_further_off(pair().to_parts(), 1.3);
    for driver in &mut parts.rig.drivers {
        driver.position_m.x *= 2.5;
    }
    parts.layout.reference_m = 2.5;
    load(parts)
}

/// 5.1 at 2 m, with plain beams.
fn surround() -> Arc<Model> {
    let mut parts = with_subwoofer().to_parts();
    let seat_m = parts.rig.area.seats()[0].position_m();
    let loudspeaker = parts.rig.drivers[0].clone();
    let at = |(channel, azimuth_deg): (usize, f32)| {
        let (sine, cosine) = azimuth_deg.to_radians().sin_cos();
        let way = vec3(-sine, cosine, 0.0);
        bsann_acoustics::Driver {
            channel,
            position_m: seat_m + 2.0 * way,
            aim: -way,
            ..loudspeaker.clone()
        }
    };
    parts.rig.drivers = [(1, 30.0), (2, -30.0), (4, 0.0), (5, 110.0), (6, -110.0)]
        .map(at)
        .to_vec();
    parts.layout.reference_m = 2.0;
    for band in &mut parts.layout.bands {
        band.drivers = (0..5).collect();
    }
    let last = parts.layers.last_mut().unwrap();
    let outputs = parts.layout.output_count();
    *last = Weights {
        matrix: vec![0.0; outputs * last.matrix.len() / last.bias.len()],
        bias: vec![0.0; outputs],
    };
    load(parts)
}

fn living_room(rig: &Rig, seed: u64) -> Site {
    let rooms = Rooms {
        rt60_s: [0.4; 2],
        ..rig.rooms
    };
    Site::draw(
        &mut Random::seed_from_u64(seed),
        rig,
        &rooms,
        Tolerances::USUAL.times(0.3),
    )
}

fn calibrated_in(site: &Site, model: &Model) -> Calibrated {
    let takes = match model.rig().area.listeners() {
        1 => takes(site, model.rig(), 4, Some(1)).0,
        _ => microphone_takes(site, model.rig(), 6),
    };
    try_to_calibrate(model, &takes).unwrap()
}

fn bank(model: &Arc<Model>, has_cancellation: bool) -> FilterBank {
    let mut designer = Designer::new(model.clone(), 48_000.0).unwrap();
    designer.set_cancellation(has_cancellation);
    designer.filter_bank(model.rig().area.seats().into())
}

/// Of a centred source.
fn feeds(bank: &FilterBank) -> Vec<Vec<f32>> {
    let feed = |output: usize| {
        let taps = bank.taps(output, 0).iter().zip(bank.taps(output, 1));
        taps.map(|(left, right)| left + right).collect()
    };
    (0..bank.outputs()).map(feed).collect()
}

fn octaves_db(channels: &[Vec<f32>]) -> [f32; OCTAVES_HZ.len()] {
    OCTAVES_HZ.map(|hz| {
        let dft = Dft::new(&log_spaced_hz([hz / 1.41, hz * 1.41], 96), 48_000.0);
        let spectra = channels.iter().flat_map(|samples| dft.of(samples, 0.0));
        power_db(mean(spectra.map(|value| value.norm_sqr())))
    })
}

/// Listener 1's ears in a site.
struct Ears(bsann_simulation::Paths);

impl Ears {
    fn new(site: &Site) -> Self {
        Self(site.paths(&[Receiver::Head(site.built.area.seats()[0])]))
    }

    fn hear_db(&self, model: &Arc<Model>, has_cancellation: bool) -> [f32; OCTAVES_HZ.len()] {
        octaves_db(&self.0.play(&feeds(&bank(model, has_cancellation))).channels)
    }

    fn change_db(&self, from: &Arc<Model>, to: &Arc<Model>) -> [f32; OCTAVES_HZ.len()] {
        let [before_db, after_db] = [from, to].map(|model| self.hear_db(model, true));
        std::array::from_fn(|octave| after_db[octave] - before_db[octave])
    }
}

fn loudness_db(levels_db: [f32; OCTAVES_HZ.len()]) -> f32 {
    let octaves = OCTAVES_HZ.iter().zip(levels_db);
    power_db(
        octaves
            .map(|(&hz, db)| k_weight(hz) * 10f32.powf(db / 10.0))
            .sum(),
    )
}

#[test]
fn the_rooms_correction_keeps_every_octaves_level_and_the_loudness_with_cancellation_off() {
    let array = load(from_further_off(BAR.to_parts(), 1.0));
    let seed = std::env::var("TONE_SEED").map_or(1, |seed| seed.parse().unwrap());
    for model in [living_room_pair(), surround(), array] {
        let site = living_room(model.rig(), seed);
        let calibrated = calibrated_in(&site, &model).model;
        let ears = Ears::new(&site);
        let changes_db = ears.change_db(&Arc::new(calibrated.for_any_room()), &calibrated);
        let [on_db, off_db] =
            [true, false].map(|is_on| loudness_db(ears.hear_db(&calibrated, is_on)));
        println!(
            "{} drivers: {changes_db:+.1?}, off {:+.1} dB",
            model.rig().drivers.len(),
            off_db - on_db
        );
        let under_band = OCTAVES_HZ.partition_point(|&hz| hz < model.rig().lowest_edge_hz());
        assert!(changes_db[under_band..].iter().all(|db| db.abs() < 2.0));
        assert!((off_db - on_db).abs() < 1.0);
    }
}

/// Both have a peak of 6 dB at 4 kHz, and roll off at 24 dB an octave under 200 Hz.
fn small_loudspeakers(model: &Model) -> Site {
    let mut site = living_room(model.rig(), 2);
    let level_db = |hz: f32| {
        let peak_db = 6.0 * (-(hz / 4000.0).log2().powi(2) * 2.0).exp();
        (peak_db - power_db(1.0 + (200.0 / hz).powi(8))).max(-60.0)
    };
    for driver in &mut site.built.drivers {
        driver.response = bsann_files::minimum_phase_table("small", level_db);
    }
    site
}

#[test]
fn whole_loudspeakers_keep_their_sound_and_get_no_more_drive_under_their_range() {
    let model = Arc::new(pair());
    let site = small_loudspeakers(&model);
    let calibrated = calibrated_in(&site, &model);
    let changes_db = Ears::new(&site).change_db(&model, &calibrated.model);
    assert!(
        changes_db.iter().all(|db| db.abs() < 1.5),
        "{changes_db:.1?}"
    );
    let tone = Tone::new(&calibrated.model).unwrap();
    assert_eq!(calibrated.tone_changes(&tone), [""; 0]);

    let target = ToneTarget {
        bass_db: 12.0,
        ..ToneTarget::default()
    };
    let with_shelf = calibrated.clone().with_target(&target).unwrap();
    let before_db = octaves_db(&feeds(&bank(&model, true)));
    for calibrated in [calibrated, with_shelf] {
        let after_db = octaves_db(&feeds(&bank(&calibrated.model, true)));
        assert!(
            (0..2).all(|octave| after_db[octave] < before_db[octave] + 1.0),
            "{after_db:.1?}"
        );
    }
}

#[test]
fn a_house_curve_a_shelf_and_a_tilt_reach_the_ears_within_the_limit_on_boost() {
    let model = living_room_pair();
    let site = living_room(model.rig(), 3);
    let as_it_was = calibrated_in(&site, &model);
    let ears = Ears::new(&site);
    let with = |target: ToneTarget| as_it_was.clone().with_target(&target).unwrap();

    // A shelf of 5 dB has 4.1 dB left at 62.5 Hz, and the tilt adds 2 dB there. In the lowest third
    // of that octave a boost is still fading in.
    let dark = ToneTarget {
        bass_db: 5.0,
        tilt_db_per_octave: -0.5,
        most_boost_db: 12.0,
        house_curve: None,
    };
    let changes_db = ears.change_db(&as_it_was.model, &with(dark.clone()).model);
    let expected_db = [5.4, 3.4, 1.3, 0.5, 0.0, -0.5, -1.0, -1.5];
    let mut errors_db = changes_db
        .iter()
        .zip(expected_db)
        .map(|(db, expected)| db - expected);
    assert!(errors_db.all(|db| db.abs() < 1.0), "{changes_db:.1?}");

    let limited = with(ToneTarget {
        most_boost_db: 2.0,
        ..dark.clone()
    });
    assert!(ears.change_db(&as_it_was.model, &limited.model)[0] < 2.3);
    assert!(limited.with_target(&ToneTarget::default()).unwrap().bytes == as_it_was.bytes);
    let sentences = with(dark.clone()).tone_changes(&Tone::new(&with(dark).model).unwrap());
    let whole = sentences.last().unwrap();
    assert!(whole.contains("raises the whole tone") && whole.contains("target"));

    // A curve that falls by 1.5 dB an octave, as a microphone at the seat hears it.
    let falling = Response::Measured {
        source: "falling".to_owned(),
        hz: vec![20.0, 20_480.0],
        db: vec![15.0, 0.0],
        phase_deg: vec![0.0; 2],
    };
    let housed = with(ToneTarget {
        house_curve: Some(falling),
        most_boost_db: 12.0,
        ..ToneTarget::default()
    });
    let at_seat =
        Receiver::Microphone(model.rig().area.seats()[0].position_m() + vec3(0.07, 0.0, 0.0));
    let heard_db = octaves_db(
        &site
            .play(&feeds(&bank(&housed.model, true)), &[at_seat])
            .channels,
    );
    let rest_db: Vec<f32> = (0..8)
        .map(|octave| heard_db[octave] + 1.5 * octave as f32)
        .collect();
    let level_db = mean(rest_db.iter().copied());
    println!("{rest_db:.1?}");
    assert!(rest_db.iter().all(|db| (db - level_db).abs() < 2.0));
}

#[test]
fn a_subwoofer_that_an_earlier_release_set_gets_the_rest_of_the_rooms_gain() {
    let model = surround();
    let site = living_room(model.rig(), 4);
    let calibrated = calibrated_in(&site, &model).model;
    let mut parts = calibrated.to_parts();
    assert_eq!(parts.format_version(), 7);
    parts.calibration.as_mut().unwrap().has_full_bass = false;
    let subwoofer = |model: &Arc<Model>| octaves_db(&feeds(&bank(model, true))[2..3])[0];
    let lift_db = subwoofer(&load(parts)) - subwoofer(&calibrated);

    // The room's gain at the seat, in the octave above the crossover.
    let seat = [Receiver::Microphone(
        model.rig().area.seats()[0].position_m(),
    )];
    let responses = site.impulse_responses(&seat).into_iter().take(5);
    let responses: Vec<Vec<f32>> = responses.flat_map(|audio| audio.channels).collect();
    let room_db = octaves_db(&responses)[1] - power_db(1.0 / 4.0);
    assert!(
        room_db > 4.0 && (lift_db - room_db / 2.0).abs() < 1.0,
        "{lift_db}, {room_db}"
    );
}

/// A pair and a subwoofer with a target, by the first release that has one. Never replace it.
const TONED_V7: &[u8] = include_bytes!("../../../engine/tests/fixtures/toned-v7.safetensors");

#[test]
fn a_stored_target_opens_whole_and_keeps_its_sound() {
    let model = Model::from_bytes(TONED_V7).unwrap();
    let calibration = model.calibration().unwrap();
    let target = &calibration.equaliser.as_ref().unwrap().target;
    assert!(target.house_curve.is_some() && calibration.has_full_bass);
    assert_eq!([target.bass_db, target.tilt_db_per_octave], [4.0, -0.5]);
    let levels_db = [40.0, 400.0, 4000.0].map(|hz| 20.0 * model.voicing(hz).norm().log10());
    for (level_db, stored_db) in levels_db.into_iter().zip([5.41, 0.20, -0.24]) {
        assert!((level_db - stored_db).abs() < 0.02, "{levels_db:.2?}");
    }
}
