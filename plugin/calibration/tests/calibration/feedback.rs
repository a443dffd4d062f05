//! The engine's feedback guard, with a simulated room between the outputs and an input.

use std::collections::VecDeque;
use std::f32::consts::TAU;

use bsann_acoustics::Receiver;
use bsann_engine::unstable::FeedbackGuard;
use bsann_engine::{Controls, Destination, Model, OUTPUTS, Pose, Renderer};
use bsann_simulation::{Paths, Site};
use glam::vec3;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const RATE_HZ: f32 = 48_000.0;
const BLOCK: usize = 1024;
const BLOCK_S: f32 = BLOCK as f32 / RATE_HZ;
const STEP: usize = 64;

/// The renderer behind the guard, with a signal on input 1.
struct Guarded {
    renderer: Renderer,
    guard: FeedbackGuard,
    controls: Controls,
    has_tripped: bool,
    has_probed: bool,
    has_limited: bool,
}

impl Guarded {
    fn new() -> Self {
        let model = Model::reference().unwrap();
        Self {
            renderer: Renderer::new(model, RATE_HZ, Destination::Loudspeakers).unwrap(),
            guard: FeedbackGuard::new(RATE_HZ),
            controls: Pose::SEATS.into(),
            has_tripped: false,
            has_probed: false,
            has_limited: false,
        }
    }

    fn play(&mut self, input: &[f32]) -> Vec<Vec<f32>> {
        let mut outputs = vec![Vec::new(); OUTPUTS];
        for step in input.chunks(STEP) {
            let mut probed = step.to_vec();
            self.guard.listen(&mut [&mut probed], 0..step.len());
            self.has_probed |= probed != step;
            let mut feeds = [[0.0; STEP]; OUTPUTS];
            let mut ports = (&[probed][..], &mut feeds[..]);
            self.renderer
                .process(&self.controls, step.len(), &mut ports);
            self.has_limited |= self.renderer.limiter_gain() < 1.0;
            self.has_tripped |= self.guard.judge(self.renderer.limiter_gain()) == Some(0);
            for (output, feed) in outputs.iter_mut().zip(feeds) {
                output.extend(&feed[..step.len()]);
            }
        }
        outputs
    }
}

#[derive(Debug)]
struct Loop {
    gain_db: f32,
    /// Whether the microphone's converter clips at full scale.
    clips: bool,
    /// Besides the renderer's latency and the air.
    delay_blocks: usize,
    /// The peak of the music that shares the input.
    music: f32,
}

/// Chords of three notes with overtones, which change twice a second, and a drum on each.
fn music(time_s: f32, random: &mut ChaCha8Rng) -> f32 {
    let beat = (2.0 * time_s) as usize;
    let age_s = time_s - 0.5 * beat as f32;
    let root_hz = [110.0, 146.8, 130.8, 164.8][beat % 4];
    let partials = [1.0, 1.26, 1.5, 2.0, 2.52, 3.0, 4.0, 6.0];
    let partial = |ratio: f32| (TAU * root_hz * ratio * age_s).sin() / ratio;
    let chord: f32 = partials.map(partial).iter().sum();
    let drum = random.random_range(-1.0..1.0) * (-30.0 * age_s).exp();
    0.2 * chord * (-2.0 * age_s).exp() + 0.3 * drum
}

/// The time from the first saturation, of the limiter or the converter, until the guard trips.
/// `None` if nothing saturates.
fn time_to_trip_s(paths: &Paths, case: &Loop) -> Option<f32> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut guarded = Guarded::new();
    let mut arriving = VecDeque::from(vec![0.0; 32 * BLOCK]);
    let mut saturated_s = None;
    for block in 0..200 {
        let now_s = block as f32 * BLOCK_S;
        // The microphone is plugged in after half a second.
        let gain = 10f32.powf(case.gain_db / 20.0) * f32::from(now_s > 0.5);
        let ceiling = if case.clips { 1.0 } else { 1e3 };
        let mut input = Vec::new();
        for (index, heard) in arriving.drain(..BLOCK).enumerate() {
            let microphone: f32 = gain * (heard + random.random_range(-1e-4..1e-4));
            guarded.has_limited |= microphone.abs() > ceiling;
            let music = case.music * music(now_s + index as f32 / RATE_HZ, &mut random);
            input.push(microphone.clamp(-ceiling, ceiling) + music);
        }
        arriving.extend([0.0; BLOCK]);
        let heard = paths.play(&guarded.play(&input)).channels.remove(0);
        let due = arriving.iter_mut().skip((case.delay_blocks - 1) * BLOCK);
        for (sum, sample) in due.zip(heard) {
            *sum += sample;
        }
        if guarded.has_limited {
            saturated_s.get_or_insert(now_s);
        }
        if guarded.has_tripped {
            return Some(now_s + BLOCK_S - saturated_s.unwrap_or(now_s));
        }
    }
    // One that saturates only at the end has not had its second.
    let has_had_time = saturated_s? < 3.0;
    has_had_time.then_some(f32::INFINITY)
}

/// `FEEDBACK_CASES` draws more of them.
#[test]
fn any_loop_that_saturates_is_found_within_a_second() {
    let cases = std::env::var("FEEDBACK_CASES").map_or(12, |count| count.parse().unwrap());
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let mut times_s = Vec::new();
    // These two go on growing under the probe: one into its converter's clipping, and one by 10 dB.
    let growing = [95, 178];
    for seed in 0..cases.max(200) {
        let position_m = vec3(random.random_range(-0.9..0.0), -1.0, 0.0);
        let case = Loop {
            gain_db: random.random_range(6.0..36.0),
            clips: random.random(),
            delay_blocks: random.random_range(1..=4),
            music: [0.0, 0.1, 0.7][random.random_range(0..3)],
        };
        if seed >= cases && !growing.contains(&seed) {
            continue;
        }
        let site = Site::new(Model::reference().unwrap().nominal(), 1.0, &[], seed);
        let time_s = time_to_trip_s(&site.paths(&[Receiver::Microphone(position_m)]), &case);
        println!("{case:?}: {time_s:?}");
        times_s.extend(time_s);
    }
    assert!(2 * times_s.len() > cases as usize);
    assert!(times_s.iter().all(|&time_s| time_s < 1.0));
}

/// Whether the guard added its probe. It must not trip.
fn is_probed(output_gain: f32, mut signal: impl FnMut(f32) -> f32) -> bool {
    let mut guarded = Guarded::new();
    guarded.controls.output_gain = output_gain;
    let times_s = (0..4 * RATE_HZ as usize).map(|index| index as f32 / RATE_HZ);
    guarded.play(&times_s.map(&mut signal).collect::<Vec<_>>());
    assert!(!guarded.has_tripped);
    guarded.has_probed
}

fn sine(hz: f32, time_s: f32) -> f32 {
    (TAU * (f64::from(hz) * f64::from(time_s)).fract() as f32).sin()
}

#[test]
fn tones_notes_and_loud_music_pass_untouched() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for output_gain in [1.0, 10.0] {
        for hz in [60.0, 440.0, 1000.0, 9000.0] {
            let begins = |time_s: f32| f32::from(time_s > 0.31);
            assert!(!is_probed(output_gain, |t| begins(t) * sine(hz, t)));
            assert!(!is_probed(output_gain, |t| sine(hz, t).signum()));
        }
        assert!(!is_probed(output_gain, |_| random.random_range(-1.0..1.0)));
    }
    // A sweep, a slow swell to -6 dBFS, notes of a second with attacks of 10 ms, and music.
    assert!(!is_probed(1.0, |t| sine(100.0, (1.3 * t).exp())));
    assert!(!is_probed(1.0, |t| t.min(2.0) / 4.0 * sine(440.0, t)));
    let envelope = |age_s: f32| (100.0 * age_s).min(1.0) * f32::from(age_s < 0.9);
    assert!(!is_probed(1.0, |t| envelope(t.fract()) * sine(220.0, t)));
    assert!(!is_probed(1.0, |t| music(t, &mut random)));
    assert!(!is_probed(1.0, |t| (2.0 * music(t, &mut random)).tanh()));
}

#[test]
fn what_mimics_feedback_is_probed_and_never_trips_the_guard() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for hz in [150.0, 1000.0, 6000.0] {
        let swell = |time_s: f32| (8.0 * (time_s - 1.0)).exp().min(1.0);
        assert!(is_probed(1.0, |t| swell(t) * sine(hz, t)));
        let clipped = |t: f32| (10.0 * swell(t) * sine(hz, t)).clamp(-1.0, 1.0);
        assert!(is_probed(4.0, clipped));
    }
    let crushed = |t: f32| (20.0 * t * music(t, &mut random)).clamp(-1.0, 1.0);
    assert!(is_probed(1.0, crushed));
}
