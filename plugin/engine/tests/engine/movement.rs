//! Moving heads: no clicks, and the same samples however they are rendered.

use bsann_engine::Pose;

use super::*;

fn first_at(x_m: f32) -> Controls {
    [Pose::at(x_m, -1.0), Pose::SEATS[1]].into()
}

/// The share of the outputs' energy that is more than 300 Hz from a 1 kHz tone, over one second.
fn splatter_db(x_m: impl Fn(f32) -> f32) -> f64 {
    let outputs = play(&mut renderer(48_000.0), &tone(1000.0, 54_000), |sample| {
        (64, first_at(x_m(sample as f32 / 48_000.0)))
    });
    let hann = |(n, sample): (usize, &f32)| {
        sample * (std::f32::consts::PI * n as f32 / 48_000.0).sin().powi(2)
    };
    let (mut near, mut all) = (0.0, 0.0);
    for output in &outputs {
        let windowed: Vec<f32> = output[6000..].iter().enumerate().map(hann).collect();
        all += energy(&windowed);
        // A tweeter's whole energy counts against us, which spares its spectrum.
        if energy(&windowed) > 1e-3 {
            near += (700..=1300)
                .map(|hz| spectrum_at(&windowed, hz.into(), 48_000.0).norm_sqr())
                .sum::<f64>()
                / 24_000.0;
        }
    }
    let splatter_db = db(1.0 - near / all);
    println!("{splatter_db:.1} dB");
    splatter_db
}

#[test]
fn a_sway_at_half_a_metre_a_second_leaves_under_minus_60_db() {
    assert!(splatter_db(|time_s| -0.75 + (0.5 * time_s % 0.8 - 0.4).abs()) < -60.0);
}

#[test]
fn jumps_of_30_cm_twice_a_second_leave_under_minus_50_db() {
    assert!(
        splatter_db(|time_s| if (time_s + 0.1) % 1.0 < 0.5 {
            -0.65
        } else {
            -0.35
        }) < -50.0
    );
}

/// The pose and a gain change every 1,000 samples, where a host would split its block.
fn automated(renderer: &mut Renderer, mut block: impl FnMut() -> usize) -> Audio {
    play(renderer, &noise(9000, 0.9), |sample| {
        let mut controls = first_at(-0.7 + 0.05 * (sample / 1000) as f32);
        controls.output_gain = 1.0 + (sample / 1000) as f32;
        (block().min(1000 - sample % 1000), controls)
    })
}

#[test]
fn any_block_sizes_give_the_same_samples_also_after_a_reset() {
    for rate_hz in [44_100.0, 96_000.0] {
        let (mut renderer, mut random) = (renderer(rate_hz), random(3));
        let expected = automated(&mut renderer, || 64);
        for block in [Some(1), Some(735), Some(usize::MAX), None] {
            renderer.reset();
            assert!(
                automated(&mut renderer, || block
                    .unwrap_or_else(|| random.random_range(0..200)))
                    == expected,
                "{block:?}"
            );
        }
    }
}

#[test]
fn every_instruction_set_matches_the_plainest() {
    let with = |level| {
        automated(
            &mut Renderer::with_instructions(model(), 48_000.0, Destination::Loudspeakers, level)
                .unwrap(),
            || 128,
        )
    };
    let levels = bsann_dsp::simd_levels();
    let plain = with(levels[0]);
    for level in levels {
        assert!(
            error_db(&with(level), &plain) < -90.0,
            "{level:?}: {}",
            error_db(&with(level), &plain)
        );
    }
}

#[test]
fn a_head_that_has_moved_sounds_as_if_it_had_always_been_there() {
    let inputs = noise(8000, 0.1);
    let moved = play(&mut renderer(48_000.0), &inputs, |sample| {
        (100, first_at(-0.8 + 1e-4 * sample.min(5000) as f32))
    });
    let still = play_still(
        &mut renderer(48_000.0),
        &inputs,
        first_at(-0.8 + 1e-4 * 5000.0),
    );
    assert!(
        (0..OUTPUTS).all(|output| moved[output][6600..] == still[output][6600..]
            && moved[output][3000] != still[output][3000])
    );
}

#[test]
fn a_signal_after_a_long_silence_plays_as_a_first_one_does() {
    let mut renderer = renderer(48_000.0);
    let inputs: Audio = noise(1024, 0.1)
        .into_iter()
        .map(|input| [input, vec![0.0; 4096]].concat())
        .collect();
    let first = play_still(&mut renderer, &inputs, Pose::SEATS);
    assert!(
        first
            .iter()
            .all(|output| energy(&output[1024 + renderer.tail_samples()..]) == 0.0)
    );
    assert!(play_still(&mut renderer, &inputs, Pose::SEATS) == first);
}
