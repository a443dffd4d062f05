//! Bass management, judged by point sources in free field, which the engine does not assume.

use bsann_acoustics::{Driver, Response, Rig, Trim};
use bsann_engine::Listeners;
use bsann_engine::unstable::LEVEL;
use glam::{Vec3, vec3};

use super::*;

const CHANNEL: usize = 10;

/// The shipped bar, with drivers that reach down to `bottom_hz`, and a subwoofer.
pub fn with_subwoofer(bottom_hz: f32, crossover_hz: f32, position_m: Vec3) -> Arc<Model> {
    let bytes = include_bytes!("../../../../trained-models/bar8.safetensors");
    let mut parts = Model::from_bytes(bytes).unwrap().to_parts();
    let flat = Response::Rolloff {
        highpass_hz: 0.0,
        lowpass_hz: 0.0,
    };
    for driver in &mut parts.rig.drivers {
        driver.band_hz[0] = bottom_hz;
        driver.response = flat.clone();
    }
    parts.rig.subwoofers.push(Driver {
        channel: CHANNEL,
        kind: "subwoofer".to_owned(),
        position_m,
        aim: Vec3::NEG_Y,
        radius_m: 0.12,
        band_hz: [20.0, crossover_hz],
        response: flat,
        trim: Trim::default(),
    });
    assert_eq!(parts.format_version(), 6);
    Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap())
}

/// In the bass a head moves an ear outward by half its radius, and changes little else.
fn level_db(rig: &Rig, bank: &FilterBank, ear: usize, hz: f64) -> f64 {
    let side = [-1.0, 1.0][ear % 2];
    let ear_m = rig.area.seats()[ear / 2].position_m() + Vec3::X * side * 1.5 * 0.0875;
    let pressure = |driver: &Driver| {
        let path_m = f64::from(driver.position_m.distance(ear_m));
        let feed = spectrum_at(bank.taps(driver.channel - 1, ear), hz, bank.rate_hz());
        feed * Complex64::cis(-TAU * hz * path_m / 343.0) / path_m
    };
    let sum: Complex64 = rig.all_drivers().map(pressure).sum();
    db((sum / f64::from(LEVEL)).norm_sqr())
}

#[test]
fn the_response_at_the_seats_is_within_2_db_from_40_to_300_hz() {
    for (bottom_hz, crossover_hz, position_m, rate_hz) in [
        (40.0, 80.0, vec3(0.8, 0.2, -1.0), 48_000.0),
        (40.0, 50.0, vec3(-1.5, 0.5, -1.0), 44_100.0),
        (100.0, 100.0, vec3(0.0, -2.0, -1.0), 96_000.0),
        (100.0, 200.0, vec3(0.0, -0.2, -0.8), 48_000.0),
    ] {
        let model = with_subwoofer(bottom_hz, crossover_hz, position_m);
        let mut designer = Designer::new(model.clone(), rate_hz).unwrap();
        let bank = designer.filter_bank(Pose::SEATS.into());
        let mut worst_db: f64 = 0.0;
        for hz in (40..=300).step_by(10) {
            for ear in 0..4 {
                let level_db = level_db(model.rig(), &bank, ear, hz.into());
                assert!(level_db.abs() < 2.0, "{crossover_hz}: {level_db} at {hz}");
                worst_db = worst_db.max(level_db.abs());
            }
        }
        println!("crossing at {crossover_hz} Hz: within {worst_db:.2} dB");
    }
}

#[test]
fn it_has_only_the_bass_of_the_active_programmes_and_follows_no_head() {
    let model = with_subwoofer(40.0, 80.0, vec3(0.8, 0.2, -1.0));
    let mut designer = Designer::new(model, 48_000.0).unwrap();
    let seated = designer.filter_bank(Pose::SEATS.into());
    let moved = designer.filter_bank(Listeners {
        poses: [Pose::at(-0.2, -1.3), Pose::SEATS[1]],
        active: [true, false],
    });
    let taps = seated.taps(CHANNEL - 1, 0);
    assert_eq!(moved.taps(CHANNEL - 1, 0), taps);
    assert_eq!(energy(moved.taps(CHANNEL - 1, 2)), 0.0);
    let feed_db = |taps: &[f32], hz: f64| db(spectrum_at(taps, hz, 48_000.0).norm_sqr());
    // 24 dB an octave, either way.
    assert!(feed_db(taps, 640.0) < feed_db(taps, 40.0) - 60.0);
    assert!(feed_db(seated.taps(0, 0), 40.0) < feed_db(taps, 40.0) - 24.0);
}

/// Never replace the file. The expected values are spectra of its first export, taken with NumPy.
#[test]
fn a_version_6_model_gives_the_filters_it_always_did() {
    let model = Model::from_bytes(include_bytes!("../fixtures/subwoofer-v6.safetensors")).unwrap();
    let seats = model.rig().area.seats();
    let mut designer = Designer::new(Arc::new(model), 48_000.0).unwrap();
    let bank = designer.filter_bank(seats.into());
    for (output, input, hz, re, im) in [
        (2, 0, 60.0, 0.46971, -0.23648),
        (0, 0, 120.0, -0.29898, -0.31006),
        (1, 0, 3000.0, 0.05418, -0.08028),
    ] {
        let ours = spectrum_at(bank.taps(output, input), hz, 48_000.0);
        assert!((ours / Complex64::new(re, im) - 1.0).norm() < 1e-3);
    }
}

#[test]
fn the_renderer_plays_those_filters() {
    let model = with_subwoofer(40.0, 80.0, vec3(0.8, 0.2, -1.0));
    let mut designer = Designer::new(model.clone(), 48_000.0).unwrap();
    let bank = designer.filter_bank(Pose::SEATS.into());
    let taps = bank.taps(CHANNEL - 1, 0);
    let mut impulse = vec![0.0; taps.len()];
    impulse[0] = 1.0;
    let mut renderer = Renderer::new(model, 48_000.0, Destination::Loudspeakers).unwrap();
    let outputs = play_still(&mut renderer, &vec![impulse], Pose::SEATS);
    assert!(error_db(&outputs[CHANNEL - 1..CHANNEL], &[taps.to_vec()]) < -70.0);
}
