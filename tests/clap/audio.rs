//! Parameters, automation and blocks.

use bsann_engine::Pose;
use rand::Rng;

use super::host::{ANNOUNCED_FRAMES, random};
use super::*;

#[test]
fn each_output_carries_its_own_drivers_feed_and_each_pose_parameter_its_own_axis() {
    let (inputs, values) = (
        noise(3000),
        [
            [-0.25, -1.25, 0.125, 22.5, -11.25, 5.625],
            [0.75, -0.875, -0.0625, -11.25, 16.875, -22.5],
        ],
    );
    let names: Vec<_> = (1..=2)
        .flat_map(|n| {
            ["X", "Y", "Z", "Yaw", "Pitch", "Roll"].map(|axis| format!("Listener {n} {axis}"))
        })
        .collect();
    let mut changes: Vec<_> = names
        .iter()
        .zip(values.concat())
        .map(|(name, value)| (0, name.as_str(), value))
        .collect();
    changes.extend([
        (0, "Programme 1 Gain", -20.0),
        (0, "Programme 2 Gain", 6.0),
        (0, "Output Gain", -6.0),
    ]);
    let mut controls = Controls::from(values.map(Pose::from_array));
    (controls.programme_gains, controls.output_gain) = ([0.1, 1.995_262], 0.501_187);
    assert_alike(
        &Host::running(ARRAY, 48_000.0).play(&inputs, &changes, || 256),
        &feeds(controls, &inputs),
    );
}

#[test]
fn automation_gives_the_same_samples_in_blocks_of_any_length() {
    let changes: Vec<_> = (1..60)
        .map(|step| (301 * step, "Listener 1 X", -0.8 + 0.01 * step as f32))
        .collect();
    let (inputs, mut random) = (noise(20_000), random(2));
    let expected = Host::running(ARRAY, 48_000.0).play(&inputs, &changes, || 64);
    assert!(expected != feeds(Pose::SEATS, &inputs));
    // Random lengths include 0, and the last is far beyond what the host announced.
    for block in [Some(1), Some(735), None, Some(16 * ANNOUNCED_FRAMES)] {
        let outputs = Host::running(ARRAY, 48_000.0).play(&inputs, &changes, || {
            block.unwrap_or_else(|| random.random_range(0..9) * 37)
        });
        assert!(outputs == expected, "{block:?}");
    }
}

#[test]
fn the_measured_delay_is_the_reported_one() {
    let model = Model::reference().unwrap();
    for rate_hz in [44_100.0, 48_000.0, 96_000.0, 192_000.0] {
        let (mut host, mut impulse) = (Host::running(ARRAY, rate_hz), vec![0.0; 4000]);
        impulse[0] = 0.1;
        // This tweeter faces listener 1's right ear. Its feed leads or lags by its path's
        // difference from the mean.
        let feed = host
            .play(&[vec![0.0; 4000], impulse], &[], || 512)
            .swap_remove(9);
        let loudest = (0..feed.len())
            .max_by(|&a, &b| feed[a].abs().total_cmp(&feed[b].abs()))
            .unwrap();
        let path_m = model.rig().drivers[9]
            .position_m
            .distance([-0.4125, -1.0, 0.0].into());
        let measured_s =
            loudest as f64 / rate_hz + f64::from(path_m - model.layout().reference_m) / 343.0;
        assert!(
            (measured_s - host.latency_samples() as f64 / rate_hz).abs() < 1.5e-4,
            "{rate_hz} Hz"
        );
    }
}

#[test]
fn bypass_and_an_unsupported_rate_mute() {
    let outputs =
        Host::running(ARRAY, 48_000.0).play(&noise(6000), &[(3000, "Bypass", 1.0)], || 128);
    assert!(peak(&outputs) > 0.01 && peak(&from(&outputs, 3800)) == 0.0);
    assert_eq!(
        peak(&Host::running(ARRAY, 22_050.0).play(&noise(3000), &[], || 128)),
        0.0
    );
}

#[test]
fn switching_a_listener_off_reaches_the_engine() {
    let (inputs, mut controls) = (noise(3000), Controls::from(Pose::SEATS));
    controls.listeners.active[0] = false;
    assert_alike(
        &Host::running(ARRAY, 48_000.0).play(&inputs, &[(0, "Listener 1 Active", 0.0)], || 128),
        &feeds(controls, &inputs),
    );
}
