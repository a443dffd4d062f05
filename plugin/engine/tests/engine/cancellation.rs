//! With no cancellation: as loud and as late, inside the bands, and with no click.

use bsann_acoustics::{Isolation, Receiver};
use bsann_simulation::Site;

use super::movement::splatter_under_db;
use super::*;

const PAIR: &[u8] = include_bytes!("../../../../trained-models/pair.safetensors");
const HEADRESTS: &[u8] = include_bytes!("../../../../trained-models/headrests.safetensors");
const CALIBRATED: &[u8] = include_bytes!("../fixtures/calibrated-v2.safetensors");

fn load(bytes: &[u8]) -> Arc<Model> {
    Arc::new(Model::from_bytes(bytes).unwrap())
}

fn bank(model: &Arc<Model>, has_cancellation: bool) -> FilterBank {
    let mut designer = Designer::new(model.clone(), 48_000.0).unwrap();
    designer.set_cancellation(has_cancellation);
    designer.filter_bank(model.rig().area.seats().into())
}

/// ITU-R BS.1770's two filters at 48 kHz, from its tables.
fn k_weight(hz: f64) -> f64 {
    let gain = |taps: [f32; 3]| spectrum_at(&taps, hz, 48_000.0).norm_sqr();
    gain([1.535_124_9, -2.691_696_2, 1.198_392_8]) / gain([1.0, -1.690_659_3, 0.732_480_77])
        * gain([1.0, -2.0, 1.0])
        / gain([1.0, -1.990_047_5, 0.990_072_25])
}

fn taps_of(bank: &FilterBank) -> impl Fn(usize, usize) -> Vec<f32> {
    |output, input| bank.taps(output, input).to_vec()
}

/// Of pink noise on each channel of programme 1 alone, and on both alike, at listener 1's ears.
fn loudness_db(site: &Site, taps: impl Fn(usize, usize) -> Vec<f32>) -> f64 {
    let paths = site.paths(&[Receiver::Head(site.built.area.seats()[0])]);
    let [left, right] = [0, 1].map(|input| {
        let feeds: Audio = (0..site.built.output_count())
            .map(|output| taps(output, input))
            .collect();
        paths.play(&feeds).channels
    });
    let mut power = 0.0;
    for hz in (0..200).map(|step| 50.0 * 320f64.powf(f64::from(step) / 199.0)) {
        for (left, right) in left.iter().zip(&right) {
            let [left, right] = [left, right].map(|ear| spectrum_at(ear, hz, 48_000.0));
            power +=
                k_weight(hz) * (left.norm_sqr() + right.norm_sqr() + (left + right).norm_sqr());
        }
    }
    db(power)
}

#[test]
fn it_is_as_loud_in_a_room_and_with_a_head_that_the_engine_does_not_know() {
    for model in [load(PAIR), load(HEADRESTS), model()] {
        let site = Site::new(model.rig(), 0.0, &[], 3);
        let [on_db, off_db] =
            [true, false].map(|is_on| loudness_db(&site, taps_of(&bank(&model, is_on))));
        println!("{}: {:+.2} dB", model.name(), off_db - on_db);
        assert!((off_db - on_db).abs() < 1.0);
    }
}

#[test]
fn a_pair_plays_plain_left_and_right_at_the_reported_latency() {
    let plain = bank(&load(PAIR), false);
    for side in 0..2 {
        assert_eq!(energy(plain.taps(side, 1 - side)), 0.0);
        let taps = plain.taps(side, side);
        let peak = (0..taps.len()).max_by(|&a, &b| taps[a].abs().total_cmp(&taps[b].abs()));
        assert_eq!(peak, Some(bsann_engine::latency_samples(48_000.0)));
        let level_db = |hz: f64| db(spectrum_at(taps, hz, 48_000.0).norm_sqr());
        assert!(level_db(50.0) > level_db(1000.0) - 2.0);
        for hz in [60.0, 100.0, 500.0, 2000.0, 10_000.0, 16_000.0] {
            assert!((level_db(hz) - level_db(1000.0)).abs() < 1.5, "{hz} Hz");
        }
    }
}

#[test]
fn an_array_has_less_stereo_and_keeps_to_its_bands() {
    let model = model();
    let predictor = model.predictor(&model.rig().metric_hz(20_000.0, 64));
    let xtc_db = |has_cancellation: bool| {
        let radiated = bank(&model, has_cancellation).radiated(model.rig(), predictor.hz());
        Isolation::mean(predictor.plant(Pose::SEATS).isolation(&radiated)).xtc_db[0]
    };
    assert!(xtc_db(false) < xtc_db(true) - 2.0);
    for model in [model.clone(), load(CALIBRATED)] {
        let plain = bank(&model, false);
        for driver in model
            .rig()
            .drivers
            .iter()
            .filter(|one| one.band_hz[0] > 1000.0)
        {
            let below_hz = f64::from(driver.band_hz[0]) / 2.0;
            let feed = spectrum_at(plain.taps(driver.channel - 1, 0), below_hz, 48_000.0);
            assert!(db(feed.norm_sqr()) < -60.0, "channel {}", driver.channel);
        }
    }
}

#[test]
fn switching_twice_a_second_leaves_no_more_than_a_heads_jump_may() {
    for model in [load(PAIR), model(), load(CALIBRATED)] {
        let seats = model.rig().area.seats();
        let renderer = Renderer::new(model, 48_000.0, Destination::Loudspeakers).unwrap();
        let controls_at = |time_s: f32| {
            let mut controls = Controls::from(seats);
            controls.cancellation = (time_s + 0.1) % 1.0 < 0.5;
            controls
        };
        assert!(splatter_under_db(renderer, controls_at) < -50.0);
    }
}

#[test]
fn the_level_given_up_against_plain_playback_is_as_predicted() {
    for model in [load(PAIR), load(HEADRESTS)] {
        let site = Site::new(model.rig(), 0.0, &[], 3);
        let bank = bank(&model, true);
        // The first two drivers of either rig are listener 1's left and right.
        let wire = |output: usize, input: usize| vec![f32::from(output == input)];
        let expected_db = loudness_db(&site, taps_of(&bank)) - loudness_db(&site, wire);
        let predicted_db = f64::from(model.level_against_playback_db());
        println!("{}: {expected_db:.1} dB", model.name());
        assert!((predicted_db - expected_db).abs() < 1.0, "{predicted_db}");
    }
}
