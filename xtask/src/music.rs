//! Two synthesised programmes that nobody could confuse, each with parts hard left and hard right.

use std::f32::consts::TAU;

use bsann_dsp::mean;

use crate::random::{Random, seeded, uniform};

pub const RATE_HZ: u32 = 48_000;
const SAMPLES_PER_S: f32 = RATE_HZ as f32;
const PROGRAMME_S: f32 = 12.0;
const PROGRAMME_RMS: f32 = 0.05;
const FIRST_NOTE_S: f32 = 0.1;
const FADE_IN_S: f32 = 0.002;
const FADE_OUT_S: f32 = 0.03;

// Values of `Note::pan`.
const LEFT: f32 = 0.0;
const CENTRE: f32 = 0.5;
const RIGHT: f32 = 1.0;

/// Left and right.
pub type Stereo = [Vec<f32>; 2];

/// When and where a sound is played.
struct Note {
    start_s: f32,
    length_s: f32,
    pan: f32,
}

/// Plucked arpeggios that change sides with each chord.
pub fn strings() -> Stereo {
    /// As MIDI notes: A minor, F, C and G.
    const CHORDS: [[i32; 4]; 4] = [
        [69, 72, 76, 81],
        [65, 69, 72, 77],
        [67, 72, 76, 79],
        [67, 71, 74, 79],
    ];
    /// Which of its chord's notes each step of a bar plays.
    const ARPEGGIO: [usize; 7] = [0, 1, 2, 3, 2, 3, 1];
    const BARS: usize = 8;
    const STEP_S: f32 = 0.19;

    let mut stereo = silence();
    for step in 0..BARS * ARPEGGIO.len() {
        let bar = step / ARPEGGIO.len();
        let chord = CHORDS[bar % CHORDS.len()];
        let hz = midi_hz(chord[ARPEGGIO[step % ARPEGGIO.len()]]);
        let note = Note {
            start_s: FIRST_NOTE_S + STEP_S * step as f32,
            length_s: 1.2,
            pan: [LEFT, RIGHT][bar % 2],
        };
        add(&mut stereo, note, |time_s| pluck(hz, time_s));
    }
    levelled(stereo)
}

/// A snare in the middle, a hi-hat on the left and a cowbell on the right.
pub fn drums() -> Stereo {
    const BARS: usize = 5;
    const STEPS_PER_BAR: usize = 16;
    const SNARE_STEPS: [usize; 2] = [4, 12];
    const COWBELL_STEPS: [usize; 5] = [0, 3, 6, 10, 13];
    const STEP_S: f32 = 0.14;

    let mut stereo = silence();
    let mut random = seeded(0, "demo", 0);
    for step in 0..BARS * STEPS_PER_BAR {
        let start_s = FIRST_NOTE_S + STEP_S * step as f32;
        let note = |length_s: f32, pan: f32| Note {
            start_s,
            length_s,
            pan,
        };
        let decay_per_s = [35.0, 70.0][step % 2];
        add(
            &mut stereo,
            note(0.12, LEFT),
            hi_hat(&mut random, decay_per_s),
        );
        if SNARE_STEPS.contains(&(step % STEPS_PER_BAR)) {
            add(&mut stereo, note(0.3, CENTRE), snare(&mut random));
        }
        if COWBELL_STEPS.contains(&(step % STEPS_PER_BAR)) {
            add(&mut stereo, note(0.3, RIGHT), cowbell);
        }
    }
    levelled(stereo)
}

fn midi_hz(midi_note: i32) -> f32 {
    440.0 * ((midi_note - 69) as f32 / 12.0).exp2()
}

/// Twelve harmonics, of which the higher are weaker and die sooner.
fn pluck(hz: f32, time_s: f32) -> f32 {
    let partial = |harmonic: f32| {
        let cycles = hz * harmonic * time_s;
        let wave = (TAU * cycles.fract()).sin();
        wave * decay(time_s, 3.0 + harmonic) / harmonic.sqrt()
    };
    (1..=12).map(|harmonic| partial(harmonic as f32)).sum()
}

/// The differences of white noise, which are mostly treble.
fn hi_hat(random: &mut Random, decay_per_s: f32) -> impl FnMut(f32) -> f32 {
    let mut previous = 0.0;
    move |time_s| {
        let white = noise(random);
        let difference = white - previous;
        previous = white;
        0.4 * difference * decay(time_s, decay_per_s)
    }
}

fn snare(random: &mut Random) -> impl FnMut(f32) -> f32 {
    move |time_s| {
        let rattle = noise(random);
        let skin = 0.5 * (TAU * 330.0 * time_s).sin();
        (rattle + skin) * decay(time_s, 16.0)
    }
}

fn cowbell(time_s: f32) -> f32 {
    0.4 * (square(562.0, time_s) + square(845.0, time_s)) * decay(time_s, 14.0)
}

/// Only its first three partials, so that it cannot alias.
fn square(hz: f32, time_s: f32) -> f32 {
    let partial = |harmonic: f32| (TAU * hz * harmonic * time_s).sin() / harmonic;
    [1.0, 3.0, 5.0].into_iter().map(partial).sum()
}

fn noise(random: &mut Random) -> f32 {
    uniform(random, [-1.0, 1.0])
}

fn decay(time_s: f32, per_s: f32) -> f32 {
    (-time_s * per_s).exp()
}

fn silence() -> Stereo {
    [0, 1].map(|_| vec![0.0; samples(PROGRAMME_S)])
}

fn samples(time_s: f32) -> usize {
    (time_s * SAMPLES_PER_S) as usize
}

/// Adds `sound`, a function of the time since the note's start, with short fades at both ends.
fn add(stereo: &mut Stereo, note: Note, mut sound: impl FnMut(f32) -> f32) {
    let [left, right] = stereo;
    let start = samples(note.start_s);
    let end = left.len().min(start + samples(note.length_s));
    for index in start..end {
        let time_s = (index - start) as f32 / SAMPLES_PER_S;
        let fade_in = time_s / FADE_IN_S;
        let fade_out = (note.length_s - time_s) / FADE_OUT_S;
        let sample = sound(time_s) * fade_in.min(fade_out).min(1.0);
        // The power is the same at any pan.
        left[index] += sample * (1.0 - note.pan).sqrt();
        right[index] += sample * note.pan.sqrt();
    }
}

fn levelled(mut stereo: Stereo) -> Stereo {
    let power = mean(stereo.iter().flatten().map(|sample| sample * sample));
    let gain = PROGRAMME_RMS / power.sqrt();
    for sample in stereo.iter_mut().flatten() {
        *sample *= gain;
    }
    stereo
}
