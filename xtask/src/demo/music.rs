//! Two synthesised programmes that nobody could confuse, each with parts hard left and hard right.

use std::f32::consts::TAU;

use crate::random::{Random, seeded, uniform};

pub const RATE_HZ: u32 = 48_000;
const RATE: f32 = RATE_HZ as f32;
const SECONDS: f32 = 12.0;
const RMS: f32 = 0.05;

/// Left and right.
pub type Stereo = [Vec<f32>; 2];

fn silence() -> Stereo {
    [0, 1].map(|_| vec![0.0; (SECONDS * RATE) as usize])
}

fn note_hz(midi: i32) -> f32 {
    440.0 * ((midi - 69) as f32 / 12.0).exp2()
}

/// Adds `sound`, a function of the time since `start_s`, with short fades at both ends. `pan` is 0
/// for left and 1 for right.
fn add(
    stereo: &mut Stereo,
    start_s: f32,
    length_s: f32,
    pan: f32,
    mut sound: impl FnMut(f32) -> f32,
) {
    let (start, [left, right]) = ((start_s * RATE) as usize, stereo);
    for (index, (left, right)) in left
        .iter_mut()
        .zip(right)
        .skip(start)
        .take((length_s * RATE) as usize)
        .enumerate()
    {
        let time_s = index as f32 / RATE;
        let sample = sound(time_s) * (time_s / 0.002).min((length_s - time_s) / 0.03).min(1.0);
        *left += sample * (1.0 - pan).sqrt();
        *right += sample * pan.sqrt();
    }
}

fn levelled(mut stereo: Stereo) -> Stereo {
    let power = stereo
        .iter()
        .flatten()
        .map(|sample| sample * sample)
        .sum::<f32>()
        / (2.0 * SECONDS * RATE);
    stereo
        .iter_mut()
        .flatten()
        .for_each(|sample| *sample *= RMS / power.sqrt());
    stereo
}

/// Plucked arpeggios that change sides with each chord.
pub fn strings() -> Stereo {
    let mut stereo = silence();
    let chords = [
        [69, 72, 76, 81],
        [65, 69, 72, 77],
        [67, 72, 76, 79],
        [67, 71, 74, 79],
    ];
    for step in 0..56 {
        let hz = note_hz(chords[step / 7 % 4][[0, 1, 2, 3, 2, 3, 1][step % 7]]);
        let partial = |time_s: f32, harmonic: f32| {
            (TAU * (hz * harmonic * time_s).fract()).sin() * (-time_s * (3.0 + harmonic)).exp()
                / harmonic.sqrt()
        };
        add(
            &mut stereo,
            0.1 + 0.19 * step as f32,
            1.2,
            (step / 7 % 2) as f32,
            |time_s| {
                (1..=12)
                    .map(|harmonic| partial(time_s, harmonic as f32))
                    .sum()
            },
        );
    }
    levelled(stereo)
}

/// A snare in the middle, a hi-hat on the left and a cowbell on the right.
pub fn drums() -> Stereo {
    let (mut stereo, random) = (silence(), &mut seeded(0, "demo", 0));
    let noise = |random: &mut Random| uniform(random, [-1.0, 1.0]);
    let square = |hz: f32, time_s: f32| {
        [1.0, 3.0, 5.0]
            .iter()
            .map(|harmonic| (TAU * hz * harmonic * time_s).sin() / harmonic)
            .sum::<f32>()
    };
    for step in 0..80 {
        let start_s = 0.1 + 0.14 * step as f32;
        let mut last = 0.0;
        add(&mut stereo, start_s, 0.12, 0.0, |time_s| {
            let white = noise(random);
            0.4 * (white - std::mem::replace(&mut last, white))
                * (-time_s * if step % 2 == 0 { 35.0 } else { 70.0 }).exp()
        });
        if step % 8 == 4 {
            add(&mut stereo, start_s, 0.3, 0.5, |time_s| {
                (noise(random) + 0.5 * (TAU * 330.0 * time_s).sin()) * (-time_s * 16.0).exp()
            });
        }
        if [0, 3, 6, 10, 13].contains(&(step % 16)) {
            add(&mut stereo, start_s, 0.3, 1.0, |time_s| {
                0.4 * (square(562.0, time_s) + square(845.0, time_s)) * (-time_s * 14.0).exp()
            });
        }
    }
    levelled(stereo)
}
