//! Match Loudness, on sines whose loudness BS.1770 gives: at 997 Hz on both channels, a peak of
//! -20 dBFS is -20 LUFS. `tests/hosts` measures speech and music with ffmpeg.

use super::*;

const RATE_HZ: usize = 48_000;
const SILENCE: f64 = -400.0;

/// Each row is some seconds, and both programmes' loudness during them.
fn sines(rows: &[(usize, [f64; 2])], rate_hz: usize) -> Audio {
    let sine = |n: usize| (TAU * 997.0 * n as f64 / rate_hz as f64).sin();
    let second: Vec<f64> = (0..rate_hz).map(sine).collect();
    let mut inputs = vec![Vec::new(); INPUTS];
    for &(seconds, lufs) in rows {
        for (input, samples) in inputs.iter_mut().enumerate() {
            let peak = 10f64.powf(lufs[input / 2] / 20.0);
            let sines = second.iter().cycle().take(seconds * rate_hz);
            samples.extend(sines.map(|sine| (peak * sine) as f32));
        }
    }
    inputs
}

fn matching() -> Controls {
    let mut controls = Controls::from(Pose::SEATS);
    controls.match_loudness = true;
    controls
}

/// In each second, of a steady programme that plays alone in the outputs. The first has no ride.
fn gains_db(rows: &[(usize, [f64; 2])], programme: usize, mut controls: Controls) -> Vec<f64> {
    controls.programme_gains[1 - programme] = 0.0;
    controls.output_gain = 0.1;
    let mut renderer = renderer(48_000.0);
    let mut energies = Vec::new();
    for &(seconds, lufs) in rows {
        let inputs = sines(&[(1, lufs)], RATE_HZ);
        for _ in 0..seconds {
            let outputs = play_still(&mut renderer, &inputs, controls);
            energies.push(energy(&outputs[0][RATE_HZ / 2..]));
        }
    }
    energies.iter().map(|one| db(one / energies[0])).collect()
}

fn is_near(gains_db: &[f64], expected_db: f64, tolerance_db: f64) -> bool {
    let errors_db = gains_db.iter().map(|gain_db| gain_db - expected_db);
    errors_db
        .map(f64::abs)
        .all(|error_db| error_db < tolerance_db)
}

#[test]
fn the_meters_read_the_standards_loudness_at_any_rate() {
    for rate_hz in [44_100, 96_000] {
        let mut renderer = renderer(rate_hz as f32);
        let inputs = sines(&[(9, [-23.0, SILENCE])], rate_hz);
        play_still(&mut renderer, &inputs, Pose::SEATS);
        let [first, second] = renderer.take_meters().loudness_lufs;
        assert!((first.unwrap() + 23.0).abs() < 0.1, "{first:?}");
        assert_eq!(second, None);
    }
}

#[test]
fn the_louder_comes_down_within_10_s_and_by_at_most_12_db() {
    for (other_lufs, expected_db) in [(-19.0, -10.0), (-29.0, -12.0)] {
        let rows = [(12, [-9.0, other_lufs])];
        let louder_db = gains_db(&rows, 0, matching());
        assert!(is_near(&louder_db[10..], expected_db, 0.2), "{louder_db:?}");
        assert!(louder_db.windows(2).all(|db| (db[1] - db[0]).abs() < 3.05));
        assert!(is_near(&gains_db(&rows, 1, matching()), 0.0, 0.01));
    }
}

#[test]
fn chimes_start_no_ride_in_silence_or_over_a_programme() {
    let chime = |seconds: usize| (seconds, [-13.0, -25.0]);
    let silence = |seconds: usize| (seconds, [-13.0, SILENCE]);
    let mut rows = vec![silence(7), chime(5), silence(10)];
    rows.extend([chime(2), silence(6)].repeat(4));
    assert!(is_near(&gains_db(&rows, 0, matching()), 0.0, 0.01));

    let music = |seconds: usize| (seconds, [-20.0, -26.0]);
    let rows = [music(15), (5, [-20.0, -12.0]), music(5)];
    let gains_db = gains_db(&rows, 0, matching());
    assert!(is_near(&gains_db[9..], -6.0, 0.1), "{gains_db:?}");
}

#[test]
fn it_holds_through_10_s_of_pause_and_is_back_within_20_s_of_a_fade_out() {
    let song = |seconds: usize| (seconds, [-13.0, -23.0]);
    let mut rows = vec![song(12), (10, [-13.0, -55.0]), song(18)];
    rows.extend((1..=8).map(|step| (1, [-13.0, -23.0 - 5.0 * f64::from(step)])));
    rows.push((20, [-13.0, SILENCE]));
    let gains_db = gains_db(&rows, 0, matching());
    assert!(is_near(&gains_db[10..52], -10.0, 0.2), "{gains_db:?}");
    assert!(is_near(&gains_db[64..], 0.0, 0.01), "{gains_db:?}");
}

#[test]
fn loud_and_quiet_passages_hardly_ride_the_other_programme() {
    // By the standard's gate and mean, 8 LU gives -22.4 LUFS in all, and 20 LU gives -20.
    for (quiet_lufs, expected_db) in [(-28.0, -7.4), (-40.0, -5.0)] {
        let rows = [(15, [-15.0, -20.0]), (15, [-15.0, quiet_lufs])].repeat(3);
        let gains_db = gains_db(&rows, 0, matching());
        assert!(is_near(&gains_db[30..], expected_db, 1.1), "{gains_db:?}");
    }
}

#[test]
fn noise_or_a_listener_who_is_off_turns_nothing_down() {
    let mut alone = matching();
    alone.listeners.active[1] = false;
    for (other_lufs, controls) in [(-46.0, matching()), (-25.0, alone)] {
        let gains_db = gains_db(&[(8, [-15.0, other_lufs])], 0, controls);
        assert!(is_near(&gains_db, 0.0, 0.01), "{gains_db:?}");
    }
}

#[test]
fn any_block_size_and_a_reset_give_the_same_samples() {
    let inputs = sines(&[(7, [-15.0, -25.0])], RATE_HZ);
    let mut renderer = renderer(48_000.0);
    let first = play_still(&mut renderer, &inputs, matching());
    renderer.reset();
    let again = play(&mut renderer, &inputs, |done| (1 + done % 977, matching()));
    assert!(first == again);
}
