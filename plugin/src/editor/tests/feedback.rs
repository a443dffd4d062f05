//! A microphone that is left on an input, or plugged in later.

use std::f32::consts::TAU;

use bsann_engine::{Controls, Destination, Renderer};
use clack_extensions::render::RenderMode;

use super::calibrating::{bar_studio, model, test_level};
use super::studio::{FRAME_SAMPLES, Studio, peak};
use super::*;

/// To within a decibel.
fn highest_accepted_gain(studio: &mut Studio) -> f32 {
    test_level(studio);
    studio.microphone_gain = 0.0;
    for gain_db in (20..40).rev() {
        studio.microphone_gain = util::db_to_gain(gain_db as f32);
        studio.click("Test the level");
        while studio.instance.calibrator.logbook.read().progress.is_some() {
            studio.step();
        }
        if studio
            .instance
            .calibrator
            .logbook
            .read()
            .level_dbfs
            .is_some()
        {
            assert!(gain_db < 39);
            return studio.microphone_gain;
        }
    }
    panic!("no gain was accepted");
}

#[test]
fn reconnecting_a_closed_loop_is_refused_and_no_output_passes_minus_20_dbfs() {
    let (mut studio, _) = bar_studio(&[]);
    for gain in [highest_accepted_gain(&mut studio), 0.1] {
        studio.microphone_gain = gain;
        studio.click("Reconnect the programmes");
        let mut loudest = studio.peak_over(1);
        while studio.instance.calibrator.logbook.read().progress.is_some() {
            loudest = loudest.max(studio.peak_over(1));
        }
        // Ten seconds more.
        loudest = loudest.max(studio.peak_over(60));
        assert!((0.01..0.1).contains(&loudest), "{loudest}");
        assert!(
            studio
                .editor()
                .shows("Input 1 still hears the loudspeakers")
        );
    }
    studio.unplug();
    studio.instance.notices.deliver();
    let notices = Arc::new(Mutex::new(Vec::new()));
    let noted = notices.clone();
    let messenger = move |notice| noted.lock().push(notice);
    studio
        .instance
        .notices
        .set_messenger(Some(Arc::new(messenger)));
    studio.reconnect();
    studio.instance.notices.deliver();
    assert!(notices.lock().contains(&Notice::Unsaved));
}

#[test]
fn a_loop_that_closes_in_play_is_muted_within_a_second_of_reaching_the_limiter() {
    let (mut studio, _) = bar_studio(&[]);
    for (microphone_gain, output_gain_db) in [(30.0, 10.0), (3.0, 20.0), (30.0, 0.0)] {
        studio.unplug();
        studio.peak_over(3);
        studio.reconnect();
        studio.set_output_gain_db(output_gain_db);
        studio.microphone_gain = microphone_gain;
        let mut peaks = Vec::new();
        for _ in 0..60 {
            let outputs = studio.step();
            let sample_peak = |index: usize| {
                let magnitudes = outputs.iter().map(|output| output[index].abs());
                magnitudes.fold(0.0, f32::max)
            };
            peaks.extend((0..FRAME_SAMPLES).map(sample_peak));
        }
        // At unity gain the converter clips first, which starts the clock sooner.
        let loudest = peaks.iter().copied().fold(0.0, f32::max);
        assert!(loudest > 0.99 || output_gain_db == 0.0 && loudest > 0.3);
        let reached = peaks.iter().position(|&peak| peak > 0.9 * loudest).unwrap();
        let muted = peaks.iter().rposition(|&peak| peak > 0.0).unwrap();
        let time_s = (muted - reached) as f32 / 48_000.0;
        println!("muted after {time_s:.2} s");
        assert!(time_s < 1.0);
        assert!(studio.editor().shows("Muted: input 1 fed back"));
    }
}

/// It swells into the limiter as feedback does, so in real time it is probed.
#[test]
fn a_bounce_is_the_engines_own_output_even_of_a_tone_that_mimics_feedback() {
    let tone = |index: usize| {
        let swell = (8.0 * (index as f32 / 48_000.0 - 1.0)).exp().min(1.0);
        swell * (TAU * (index % 48) as f32 / 48.0).sin()
    };
    let mut inputs = vec![vec![0.0; 144_000]; 4];
    inputs[2] = (0..144_000).map(tone).collect();
    let mut expected = vec![vec![0.0; inputs[0].len()]; 24];
    let mut bouncing = Studio::new();
    let mut renderer =
        Renderer::new(model(&bouncing), 48_000.0, Destination::Loudspeakers).unwrap();
    let mut ports = (&inputs[..], &mut expected[..]);
    renderer.process(&Controls::from(Pose::SEATS), inputs[0].len(), &mut ports);

    bouncing.set_render_mode(RenderMode::Offline);
    assert!(bouncing.process(inputs.clone()) == expected);

    let mut live = Studio::new();
    let played = live.process(inputs.clone());
    assert!(played != expected && peak(&played) > 0.0);
    assert!(played[10][130_000..] == expected[10][130_000..]);
    assert!(!live.instance.calibrator.link.are_inputs_cut_off());
}
