//! Moving heads: no clicks, and the same samples however they are rendered.

use std::f32::consts::PI;

use bsann_engine::Latency;

use super::*;

pub fn first_at(x_m: f32) -> Controls {
    [Pose::at(x_m, -1.0), Pose::SEATS[1]].into()
}

/// The share of the outputs' energy that is more than 300 Hz from a 1 kHz tone, over one second.
pub fn splatter_db(renderer: Renderer, x_m: impl Fn(f32) -> f32) -> f64 {
    splatter_under_db(renderer, |time_s| first_at(x_m(time_s)))
}

pub fn splatter_under_db(mut renderer: Renderer, controls_at: impl Fn(f32) -> Controls) -> f64 {
    let outputs = play(&mut renderer, &tone(1000.0, 54_000), |sample| {
        let time_s = sample as f32 / 48_000.0;
        (64, controls_at(time_s))
    });
    let hann = |(n, sample): (usize, &f32)| sample * (PI * n as f32 / 48_000.0).sin().powi(2);
    let mut splatter = 0.0;
    let mut all = 0.0;
    for output in &outputs {
        let windowed: Vec<f32> = output[6000..].iter().enumerate().map(hann).collect();
        all += energy(&windowed);
        // A tweeter's whole energy counts as splatter.
        if energy(&windowed) <= 1e-3 {
            splatter += energy(&windowed);
            continue;
        }
        for (hz, bin) in bsann_dsp::fft(&windowed, 48_000).iter().enumerate() {
            if !(700..=1300).contains(&hz) {
                splatter += f64::from(bin.norm_sqr()) / 24_000.0;
            }
        }
    }
    let splatter_db = db(splatter / all);
    println!("{splatter_db:.1} dB");
    splatter_db
}

pub fn sway_m(time_s: f32) -> f32 {
    -0.75 + (0.5 * time_s % 0.8 - 0.4).abs()
}

pub fn jumps_m(time_s: f32) -> f32 {
    let is_left = (time_s + 0.1) % 1.0 < 0.5;
    if is_left { -0.65 } else { -0.35 }
}

#[test]
fn a_sway_at_half_a_metre_a_second_leaves_under_minus_60_db() {
    assert!(splatter_db(renderer(48_000.0), sway_m) < -60.0);
}

#[test]
fn jumps_of_30_cm_twice_a_second_leave_under_minus_50_db() {
    assert!(splatter_db(renderer(48_000.0), jumps_m) < -50.0);
}

/// The pose and a gain change every 1,000 samples, where a host would split its block.
pub fn automated(renderer: &mut Renderer, mut block: impl FnMut() -> usize) -> Audio {
    play(renderer, &noise(9000, 0.9), |sample| {
        let changes = (sample / 1000) as f32;
        let mut controls = first_at(-0.7 + 0.05 * changes);
        controls.output_gain = 1.0 + changes;
        controls.stereo_priority = 0.1 * changes;
        let until_next_change = 1000 - sample % 1000;
        (block().min(until_next_change), controls)
    })
}

#[test]
fn any_block_sizes_give_the_same_samples_also_after_a_reset() {
    for rate_hz in [44_100.0, 96_000.0] {
        let mut renderer = renderer(rate_hz);
        let expected = automated(&mut renderer, || 64);
        for block in [1, 735, usize::MAX] {
            renderer.reset();
            assert!(automated(&mut renderer, || block) == expected, "{block}");
        }
        let mut random = random(3);
        renderer.reset();
        assert!(automated(&mut renderer, || random.random_range(0..200)) == expected);
    }
}

#[test]
fn every_instruction_set_matches_the_plainest() {
    let render_with = |level| {
        let destination = Destination::Loudspeakers;
        let renderer =
            Renderer::with_instructions(model(), 48_000.0, destination, Latency::Normal, level);
        automated(&mut renderer.unwrap(), || 128)
    };
    let levels = bsann_dsp::simd_levels();
    let plain = render_with(levels[0]);
    for level in levels {
        let error_db = error_db(&render_with(level), &plain);
        assert!(error_db < -90.0, "{level:?}: {error_db}");
    }
}

#[test]
fn a_head_that_has_moved_sounds_as_if_it_had_always_been_there() {
    let inputs = noise(8000, 0.1);
    let controls_at = |sample: usize| first_at(-0.8 + 1e-4 * sample.min(5000) as f32);
    let moved = play(&mut renderer(48_000.0), &inputs, |sample| {
        (100, controls_at(sample))
    });
    let still = play_still(&mut renderer(48_000.0), &inputs, controls_at(5000));
    for output in 0..OUTPUTS {
        assert!(moved[output][3000] != still[output][3000]);
        assert!(moved[output][6600..] == still[output][6600..]);
    }
}

#[test]
fn a_signal_after_a_long_silence_plays_as_a_first_one_does() {
    let mut renderer = renderer(48_000.0);
    let mut inputs = noise(1024, 0.1);
    for input in &mut inputs {
        input.resize(1024 + 4096, 0.0);
    }
    let first = play_still(&mut renderer, &inputs, Pose::SEATS);
    for output in &first {
        assert_eq!(energy(&output[1024 + renderer.tail_samples()..]), 0.0);
    }
    assert!(play_still(&mut renderer, &inputs, Pose::SEATS) == first);
}
