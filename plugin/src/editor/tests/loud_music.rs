//! Under its limiter the plugin is a linear filter, however loud and dense the programme is.

use std::f32::consts::TAU;

use bsann_dsp::{energy, power_db};
use clack_extensions::render::RenderMode;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::studio::Studio;

const RATE_HZ: f32 = 48_000.0;
const SECONDS: usize = 3;
const QUIET_GAIN: f32 = 0.01;

fn sine(hz: f32, time_s: f32) -> f32 {
    (TAU * (hz * time_s).fract()).sin()
}

fn chord(time_s: f32) -> f32 {
    let notes = [55.0, 110.3, 164.8, 277.2, 1318.5].map(|hz| sine(hz, time_s));
    notes.iter().sum::<f32>() / 5.0
}

type Signal = fn(f32, f32) -> f32;

/// From the time and a sample of white noise to a sample. All of them reach full scale.
const PROGRAMMES: [(&str, Signal); 4] = [
    ("a bass drum that rings", |time_s, noise| {
        0.98 * sine(49.0, time_s) * (-0.3 * (time_s % 1.5)).exp() + 0.02 * noise
    }),
    ("a swelling tone", |time_s, _| {
        (8.0 * (time_s - 1.0)).exp().min(1.0) * sine(1000.0, time_s)
    }),
    ("a limited mix", |time_s, noise| {
        (time_s.min(1.0) * (4.0 * chord(time_s) + 0.3 * noise)).tanh()
    }),
    ("a clipped mix", |time_s, noise| {
        (10.0 * time_s * chord(time_s) + 0.1 * noise).clamp(-1.0, 1.0)
    }),
];

#[test]
fn loud_programmes_played_live_equal_a_bounce_of_them_40_db_down() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut studios = [RenderMode::Realtime, RenderMode::Offline].map(|mode| {
        let mut studio = Studio::new();
        studio.set_render_mode(mode);
        // This keeps the limiter idle.
        studio.set_output_gain_db(-12.0);
        studio
    });
    for (input, (name, programme)) in PROGRAMMES.into_iter().enumerate() {
        let times_s = (0..SECONDS * RATE_HZ as usize).map(|index| index as f32 / RATE_HZ);
        let loud: Vec<f32> = times_s
            .map(|time_s| programme(time_s, random.random_range(-1.0..1.0)))
            .collect();
        let play = |studio: &mut Studio, gain: f32| {
            let mut inputs = vec![vec![0.0; loud.len()]; 4];
            inputs[input] = loud.iter().map(|sample| gain * sample).collect();
            studio.process(inputs).concat()
        };
        let live = play(&mut studios[0], 1.0);
        let bounced = play(&mut studios[1], QUIET_GAIN);
        assert_eq!(studios[0].instance.meters.take().limiter_gain, 1.0);

        let pairs = live.iter().zip(&bounced);
        let errors: Vec<f32> = pairs
            .map(|(live, quiet)| live - quiet / QUIET_GAIN)
            .collect();
        let error_db = power_db((energy(&errors) / energy(&live)) as f32);
        println!("{name}: {error_db:.0} dB");
        assert!(energy(&live) > 1.0 && error_db < -80.0, "{name}");
    }
}
