//! A microphone that is left on an input.

use super::calibrating::{bar_studio, test_level};
use super::studio::Studio;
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
fn a_probe_too_quiet_to_come_back_is_no_pass_and_names_a_gain_that_will_do() {
    let (mut studio, _) = bar_studio(&[]);
    let probe = |studio: &mut Studio, gain_db: f32| {
        studio.set_output_gain_db(gain_db);
        studio.peak_over(1);
        studio.click("Reconnect the programmes");
        while studio.instance.calibrator.logbook.read().progress.is_some() {
            studio.step();
        }
        studio.instance.calibrator.logbook.read().reconnect_refusal
    };
    studio.microphone_gain = 0.3;
    let refusal = probe(&mut studio, -60.0).unwrap();
    let (_, advice) = refusal.split_once("Raise Output Gain to ").unwrap();
    let gain_db: f32 = advice.split(' ').next().unwrap().parse().unwrap();
    assert!((-40.0..-10.0).contains(&gain_db), "{refusal}");
    assert!(probe(&mut studio, gain_db).unwrap().contains("still hears"));
    assert!(studio.instance.safety.cut_off.is_on());

    studio.unplug();
    assert_eq!(probe(&mut studio, gain_db), None);
    assert!(!studio.instance.safety.cut_off.is_on());
}
