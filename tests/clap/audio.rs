//! Parameters, automation and blocks.

use bsann_engine::{Controls, Model, Pose};
use rand::Rng;

use crate::expected::{assert_alike, feeds};
use crate::host::{ANNOUNCED_FRAMES, ARRAY, Host};
use crate::signals::{noise, peak, random, starting_at};

#[test]
fn each_output_carries_its_own_drivers_feed_and_each_pose_parameter_its_own_axis() {
    let poses = [
        [-0.25, -1.25, 0.125, 22.5, -11.25, 5.625],
        [0.75, -0.875, -0.0625, -11.25, 16.875, -22.5],
    ];
    let mut names = Vec::new();
    for listener in 1..=2 {
        for axis in ["X", "Y", "Z", "Yaw", "Pitch", "Roll"] {
            names.push(format!("Listener {listener} {axis}"));
        }
    }
    let mut changes = Vec::new();
    for (name, value) in names.iter().zip(poses.concat()) {
        changes.push((0, name.as_str(), value));
    }
    changes.extend([
        (0, "Programme 1 Gain", -20.0),
        (0, "Programme 2 Gain", 6.0),
        (0, "Output Gain", -6.0),
    ]);
    let mut controls = Controls::from(poses.map(Pose::from_array));
    controls.programme_gains = [0.1, 1.995_262];
    controls.output_gain = 0.501_187;

    let inputs = noise(3000);
    let outputs = Host::running(ARRAY, 48_000.0).play(&inputs, &changes, || 256);
    assert_alike(&outputs, &feeds(controls, &inputs));
}

#[test]
fn automation_gives_the_same_samples_in_blocks_of_any_length() {
    let changes: Vec<_> = (1..60)
        .map(|step| (301 * step, "Listener 1 X", -0.8 + 0.01 * step as f32))
        .collect();
    let inputs = noise(20_000);
    let expected = Host::running(ARRAY, 48_000.0).play(&inputs, &changes, || 64);
    assert!(expected != feeds(Pose::SEATS, &inputs));

    let mut random = random(2);
    // Random lengths include 0, and the last is far beyond what the host announced.
    for fixed_frames in [Some(1), Some(735), None, Some(16 * ANNOUNCED_FRAMES)] {
        let block_frames = || fixed_frames.unwrap_or_else(|| random.random_range(0..9) * 37);
        let outputs = Host::running(ARRAY, 48_000.0).play(&inputs, &changes, block_frames);
        assert!(outputs == expected, "{fixed_frames:?}");
    }
}

#[test]
fn the_measured_delay_is_the_reported_one() {
    // This tweeter faces listener 1's right ear. Its feed leads or lags by its path's difference
    // from the mean.
    let tweeter = 9;
    let model = Model::reference().unwrap();
    let tweeter_m = model.rig().drivers[tweeter].position_m;
    let path_m = tweeter_m.distance([-0.4125, -1.0, 0.0].into());
    let lead_s = f64::from(path_m - model.layout().reference_m) / 343.0;

    let mut impulse = vec![vec![0.0; 4000]; 2];
    impulse[1][0] = 0.1;
    for rate_hz in [44_100.0, 48_000.0, 96_000.0, 192_000.0] {
        let mut host = Host::running(ARRAY, rate_hz);
        let feed = &host.play(&impulse, &[], || 512)[tweeter];
        let loudest = (0..feed.len())
            .max_by(|&a, &b| feed[a].abs().total_cmp(&feed[b].abs()))
            .unwrap();
        let measured_s = loudest as f64 / rate_hz + lead_s;
        let reported_s = host.latency_samples() as f64 / rate_hz;
        assert!((measured_s - reported_s).abs() < 1.5e-4, "{rate_hz} Hz");
    }
}

#[test]
fn bypass_and_an_unsupported_rate_mute() {
    let changes = [(3000, "Bypass", 1.0)];
    let outputs = Host::running(ARRAY, 48_000.0).play(&noise(6000), &changes, || 128);
    assert!(peak(&outputs) > 0.01);
    assert_eq!(peak(&starting_at(&outputs, 3800)), 0.0);

    let outputs = Host::running(ARRAY, 22_050.0).play(&noise(3000), &[], || 128);
    assert_eq!(peak(&outputs), 0.0);
}

#[test]
fn switching_a_listener_off_reaches_the_engine() {
    let mut controls = Controls::from(Pose::SEATS);
    controls.listeners.active[0] = false;
    let inputs = noise(3000);
    let changes = [(0, "Listener 1 Active", 0.0)];
    let outputs = Host::running(ARRAY, 48_000.0).play(&inputs, &changes, || 128);
    assert_alike(&outputs, &feeds(controls, &inputs));
}
