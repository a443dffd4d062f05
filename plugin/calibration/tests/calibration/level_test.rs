//! The level test finds its own chirps, and nothing else.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// From the chirps' samples to the test's level.
const GAIN: f32 = 0.126;
const SAMPLES: usize = 160_000;

fn mono(samples: Vec<f32>) -> Audio {
    Audio {
        rate_hz: 48_000,
        channels: vec![samples],
    }
}

fn noisy(audio: &Audio, gain: f32, noise: f32) -> Audio {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let samples = audio.channels[0].iter();
    let mix = samples.map(|sample| gain * sample + noise * random.random_range(-1.0..1.0));
    mono(mix.collect())
}

#[test]
fn ticks_beeps_and_noise_are_no_signal() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for nominal in [BAR.rig(), Model::reference().unwrap().rig()] {
        let test = LevelTest::new(nominal, 48_000);
        for case in 0..24 {
            let mut samples = vec![0.0; SAMPLES];
            let length = [1, 40, 1000][case % 3];
            let turn_rad: f32 = 0.01 * 200f32.powf(random.random());
            // One, or a metronome's.
            let interval = [SAMPLES, 24_000][case % 2];
            for start in (random.random_range(0..90_000)..SAMPLES - length).step_by(interval) {
                for (index, sample) in samples[start..][..length].iter_mut().enumerate() {
                    *sample = 1e-3 * (turn_rad * index as f32).cos();
                }
            }
            let recording = noisy(&mono(samples), 1.0, [0.0, 1e-6][case / 12]);
            assert_eq!(test.judge(&recording), LevelVerdict::NoSignal(0), "{case}");
            assert_eq!(test.judge_loop(&recording, GAIN), LoopVerdict::Open);
        }
    }
}

#[test]
fn a_loop_is_told_from_crosstalk_and_a_loud_input_is_not_called_safe() {
    let test = LevelTest::new(BAR.rig(), 48_000);
    let mut feeds = vec![vec![0.0; SAMPLES]; 8];
    for chirp in &test.chirps {
        let feed = &mut feeds[chirp.output][chirp.start + 20_000..];
        for (sample, played) in feed.iter_mut().zip(&chirp.samples) {
            *sample = GAIN * played;
        }
    }
    let heard = BAR_SITE.play(&feeds, &[Receiver::Microphone(vec3(-0.5, -1.0, 0.0))]);
    for (gain, noise, expected) in [
        (0.03, 1e-4, LoopVerdict::Closed(0)),
        (1.0, 0.05, LoopVerdict::Closed(0)),
        (1e-4, 1e-7, LoopVerdict::Open),
        (0.0, 0.003, LoopVerdict::Open),
        (0.3, 0.7, LoopVerdict::Masked(0)),
    ] {
        let verdict = test.judge_loop(&noisy(&heard, gain, noise), GAIN);
        assert_eq!(verdict, expected, "{gain} {noise}");
    }
}

#[test]
fn perfect_silence_is_no_pass_for_chirps_that_a_converter_would_round_away() {
    let test = LevelTest::new(BAR.rig(), 48_000);
    let verdict = |gain: f32| test.judge_loop(&mono(vec![0.0; SAMPLES]), gain * GAIN);
    // At -96 dBFS, and 20 dB less through the loop, they lack 25.7 dB to the last of 16 bits.
    let LoopVerdict::TooQuiet { lacking_db } = verdict(0.001) else {
        panic!("it passed");
    };
    assert!((lacking_db - 25.7).abs() < 0.1, "{lacking_db}");
    assert_eq!(verdict(0.03), LoopVerdict::Open);
}
