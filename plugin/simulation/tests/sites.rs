//! The simulator against values that are known without it.

use std::f32::consts::TAU;

use bsann_acoustics::{
    Area, DiffuseField, Driver, Pose, Receiver, Response, Rig, Rooms, SPEED_OF_SOUND_M_S, Trim,
};
use bsann_dsp::{Dft, delay_phasor, fft, inverse_fft};
use bsann_simulation::{HeadResponses, MeasuredHead, RATE_HZ, Random, Simulator, Site, Tolerances};
use glam::Vec3;
use rand::SeedableRng;

/// One small, flat driver at the origin.
fn rig() -> Rig {
    let driver = Driver {
        channel: 1,
        kind: "full range".to_owned(),
        position_m: Vec3::ZERO,
        aim: Vec3::NEG_Y,
        radius_m: 0.001,
        band_hz: [100.0, 20_000.0],
        response: Response::Rolloff {
            highpass_hz: 0.0,
            lowpass_hz: 0.0,
        },
        trim: Trim::default(),
    };
    Rig {
        name: String::new(),
        drivers: vec![driver],
        subwoofers: Vec::new(),
        channel_names: Default::default(),
        area: Area::default(),
        rooms: Rooms::default(),
        speed_of_sound_m_s: SPEED_OF_SOUND_M_S,
    }
}

fn response(site: &Site, y_m: f32) -> Vec<f32> {
    let microphone = Receiver::Microphone(Vec3::new(0.0, y_m, 0.0));
    site.impulse_responses(&[microphone])
        .remove(0)
        .channels
        .remove(0)
}

/// T30 in the octave round `centre_hz`, by Schroeder's backward integral.
fn rt60_s(taps: &[f32], centre_hz: f32) -> f32 {
    let mut spectrum = fft(taps, 2 * taps.len());
    for (bin, value) in spectrum.iter_mut().enumerate() {
        let hz = (bin * RATE_HZ as usize) as f32 / (2 * taps.len()) as f32;
        *value *= (-4.0 * (hz / centre_hz).log2().powi(2)).exp();
    }
    let filtered = &inverse_fft(spectrum, 2 * taps.len())[..taps.len()];
    let total: f32 = filtered.iter().map(|tap| tap * tap).sum();
    let time_s = |level_db: f32| {
        let mut rest = 0.0;
        let is_past = |tap: &f32| {
            rest += tap * tap;
            rest > total * 10f32.powf(level_db / 10.0)
        };
        filtered.iter().rposition(is_past).unwrap() as f32 / RATE_HZ as f32
    };
    2.0 * (time_s(-35.0) - time_s(-5.0))
}

#[test]
fn a_room_decays_at_about_its_rt60_and_longer_in_the_bass() {
    let mean_s = |centre_hz: f32| {
        let of_seed = |seed| {
            rt60_s(
                &response(&Site::new(&rig(), 0.0, &[], seed), -1.5),
                centre_hz,
            )
        };
        (0..6).map(of_seed).sum::<f32>() / 6.0
    };
    let [bass_s, middle_s, treble_s] = [200.0, 1000.0, 8000.0].map(mean_s);
    println!("{bass_s} {middle_s} {treble_s}");
    assert!((middle_s / 0.25 - 1.0).abs() < 0.2);
    assert!(bass_s > 1.05 * middle_s && treble_s < 0.9 * middle_s);
}

#[test]
fn a_cabin_decays_at_about_its_rt60_too() {
    for wanted_s in [0.05, 0.1] {
        let cabin = Rooms {
            width_m: [1.5; 2],
            depth_m: [2.6; 2],
            height_m: [1.2; 2],
            rt60_s: [wanted_s; 2],
            ear_height_m: [0.8; 2],
            front_wall_m: [0.5; 2],
            off_centre_m: [0.1; 2],
        };
        let rig = Rig {
            area: Area::around_one_seat([0.0, -1.0]),
            ..rig()
        };
        let of_seed = |seed| {
            let site = Site::draw(
                &mut Random::seed_from_u64(seed),
                &rig,
                &cabin,
                Tolerances::MATCHED,
            );
            rt60_s(&response(&site, -1.2), 1000.0)
        };
        let found_s = (0..6).map(of_seed).sum::<f32>() / 6.0;
        assert!(
            (found_s / wanted_s - 1.0).abs() < 0.25,
            "{wanted_s}: {found_s}"
        );
    }
}

#[test]
fn the_direct_sound_falls_with_distance_and_comes_sooner_in_warm_air() {
    let direct = |site: &Site, y_m: f32| {
        // 8 ms before a path of 1.2 m.
        let centre = (384.0 + (-y_m - 1.2) / SPEED_OF_SOUND_M_S * 48_000.0) as usize;
        let taps = &response(site, y_m)[centre - 60..centre + 60];
        Dft::new(&[2000.0], 48_000.0).of(taps, (centre - 60) as f64 / 48_000.0)[0]
    };
    let site = Site::new(&rig(), 0.0, &[], 1);
    let expected = delay_phasor(2000.0, 0.008 - 0.4 / 343.0) / 0.8;
    assert!((direct(&site, -0.8) / expected - 1.0).norm() < 0.02);
    // From 20 to 30 °C, sound goes from 343.2 to 349.0 m/s.
    let sooner = direct(&site.clone().warmer_by(10.0), -0.8) / direct(&site, -0.8);
    assert!((sooner.arg() - TAU * 2000.0 * (0.8 / 343.2 - 0.8 / 349.0)).abs() < 0.02);
}

#[test]
fn the_impulse_responses_have_the_plants_spectra() {
    let site = Site::new(&rig(), 1.0, &[], 2);
    let simulator = Simulator::new(&rig(), 1.2, vec![130.0, 700.0, 3100.0, 12_345.0]);
    let plant = simulator.plants(&site, Pose::SEATS).whole;
    let ears = &site.impulse_responses(&Pose::SEATS.map(Receiver::Head))[0].channels;
    for (ear, taps) in ears.iter().enumerate() {
        let spectrum = Dft::new(&simulator.hz, 48_000.0).of(taps, -0.008);
        for (lane, value) in spectrum.iter().enumerate() {
            let error = (value - plant.paths[0][0][ear].get(lane)).norm();
            assert!(
                error < 0.02,
                "ear {ear}, {} Hz: {error}",
                simulator.hz[lane]
            );
        }
    }
}

/// Two microphones in open air are a head whose every path is known from geometry.
#[test]
fn a_measured_pair_of_points_gives_the_delay_between_them_for_a_turned_head() {
    const HALF_WIDTH_M: f32 = 0.0875;
    const HZ: f32 = 900.0;
    let directions = DiffuseField::all_directions(2000);
    let ears_for = |direction: &Vec3| {
        let delay_s = |x: f32| f64::from(-x * direction.x / SPEED_OF_SOUND_M_S);
        [-HALF_WIDTH_M, HALF_WIDTH_M].map(|x| (vec![0.3], delay_s(x)))
    };
    let responses = HeadResponses {
        name: String::new(),
        rate_hz: 48_000,
        ears: directions.iter().map(ears_for).collect(),
        directions,
    };
    let mut simulator = Simulator::new(&rig(), 1.0, vec![HZ]);
    simulator.measured_head = Some(MeasuredHead::new(responses, simulator.groups()));
    // Turned left, so the right ear is 2 · 0.0875 m · sin 30° nearer.
    let pose = Pose {
        yaw_deg: 30.0,
        ..Pose::at(0.0, -2.0)
    };
    let plant = simulator
        .plants(&Site::new(&rig(), 0.0, &[], 1), [pose; 2])
        .direct;
    let [left, right, ..] = plant.paths[0][0].map(|path| path.get(0));
    let expected_rad = TAU * HZ * HALF_WIDTH_M / SPEED_OF_SOUND_M_S;
    assert!(
        ((right / left).arg() - expected_rad).abs() < 0.02,
        "{left} {right}"
    );
    assert!((left.norm() - 0.5).abs() < 0.005, "{left}");
}
