//! The renderer plays the designer's filters, and those do at the ears what they should.

use bsann_acoustics::Driver;
use bsann_engine::{Listeners, latency_samples};
use glam::Vec3;

use super::*;

const RATES_HZ: [f32; 6] = [44_100.0, 48_000.0, 64_000.0, 88_200.0, 96_000.0, 192_000.0];

/// One sample of one output.
pub fn direct_convolution(bank: &FilterBank, inputs: &Audio, output: usize, time: usize) -> f32 {
    let mut sum = 0.0;
    for (input, samples) in inputs.iter().enumerate() {
        let past = samples[..=time].iter().rev();
        for (&sample, &tap) in past.zip(bank.taps(output, input)) {
            sum += f64::from(sample) * f64::from(tap);
        }
    }
    sum as f32
}

#[test]
fn the_renderer_matches_direct_convolution_with_the_filter_bank() {
    let poses = [
        Pose::from_array([-0.3, -1.2, 0.1, 15.0, -5.0, 8.0]),
        Pose::at(0.7, -0.9),
    ];
    for rate_hz in RATES_HZ {
        let bank = designer(rate_hz).filter_bank(poses.into());
        let inputs = noise(bank.taps(0, 0).len() + 300, 0.05);
        let outputs = play_still(&mut renderer(rate_hz), &inputs, poses);
        // The woofers run at a lower rate, so their error holds its aliases.
        for (band, limit_db) in [(0..8, -70.0), (8..24, -100.0)] {
            let mut ours = Vec::new();
            let mut expected = Vec::new();
            for output in band {
                for time in (0..inputs[0].len()).step_by(37) {
                    ours.push(outputs[output][time]);
                    expected.push(direct_convolution(&bank, &inputs, output, time));
                }
            }
            let error_db = error_db(&[ours], &[expected]);
            assert!(error_db < limit_db, "{rate_hz} Hz: {error_db} dB");
        }
    }
}

#[test]
fn no_tone_leaves_aliases_above_minus_70_db() {
    for hz in (100..24_000).step_by(500).map(f64::from) {
        let outputs = play_still(&mut renderer(48_000.0), &tone(hz, 7680), Pose::SEATS);
        let residue = |output: &Vec<f32>| {
            // A whole number of periods, after the filters have filled.
            let steady = &output[2880..];
            let tone_energy = spectrum_at(steady, hz, 48_000.0).norm_sqr() / 2400.0;
            energy(steady) - tone_energy
        };
        let alias_energy: f64 = outputs.iter().map(residue).sum();
        let input_energy = energy(&tone(hz, 4800)[0]);
        assert!(alias_energy < 1e-7 * input_energy, "{hz} Hz");
    }
}

/// The direct sound at a point, from drivers that are points with the reference rig's roll-offs.
fn pressure(bank: &FilterBank, input: usize, point_m: Vec3, hz: f64) -> Complex64 {
    let path = |driver: &Driver| {
        let filter = spectrum_at(bank.taps(driver.channel - 1, input), hz, bank.rate_hz());
        let response = driver.response.at(hz as f32);
        let response = Complex64::new(response.re.into(), response.im.into());
        let distance_m = f64::from(driver.position_m.distance(point_m));
        let travel = Complex64::cis(-TAU * hz * distance_m / 343.0) / distance_m;
        filter * response * travel
    };
    model().rig().drivers.iter().map(path).sum()
}

/// When the impulse response from `input` to a point peaks, to within 10 µs.
fn arrival_s(bank: &FilterBank, input: usize, point_m: Vec3) -> f64 {
    let spectrum: Vec<(f64, Complex64)> = (4..100)
        .map(|step| 67.0 * f64::from(step))
        .map(|hz| (hz, pressure(bank, input, point_m, hz)))
        .collect();
    let response_at = |time_s: f64| -> f64 {
        spectrum
            .iter()
            .map(|(hz, value)| (value * Complex64::cis(TAU * hz * time_s)).re)
            .sum()
    };
    (1000..2400)
        .map(|step| f64::from(step) * 1e-5)
        .max_by(|&a, &b| response_at(a).total_cmp(&response_at(b)))
        .unwrap()
}

#[test]
fn sound_arrives_after_the_reported_latency_and_the_mean_flight_at_every_rate() {
    assert!(latency_samples(48_000.0) <= 768);
    let flight_s = f64::from(model().layout().reference_m) / 343.0;
    let right_ear_m = Vec3::new(-0.4125, -1.0, 0.0);
    for rate_hz in RATES_HZ {
        let bank = designer(rate_hz).filter_bank(Pose::SEATS.into());
        let arrival_s = arrival_s(&bank, 1, right_ear_m);
        let reported_s = renderer(rate_hz).latency_samples() as f64 / f64::from(rate_hz);
        let error_s = arrival_s - flight_s - reported_s;
        assert!(error_s.abs() < 5e-5, "{rate_hz} Hz: {arrival_s} s");
    }
}

#[test]
fn each_programme_is_loud_at_its_own_listener_even_with_the_seats_swapped() {
    for poses in [
        Pose::SEATS,
        [Pose::SEATS[1], Pose::SEATS[0]],
        [Pose::at(-0.8, -1.3), Pose::at(0.1, -0.9)],
    ] {
        let bank = designer(48_000.0).filter_bank(poses.into());
        for input in 0..INPUTS {
            let power = |listener: usize| -> f64 {
                let head_m = poses[listener].position_m();
                let power_at = |hz| pressure(&bank, input, head_m, hz).norm_sqr();
                [500.0, 900.0, 1500.0, 3000.0].map(power_at).iter().sum()
            };
            let own = input / 2;
            assert!(db(power(own) / power(1 - own)) > 10.0);
        }
    }
}

/// The power of an output's strongest filter at any of `all_hz`, in decibels.
fn loudest_db(bank: &FilterBank, output: usize, all_hz: &[f64]) -> f64 {
    let mut loudest = 0f64;
    for &hz in all_hz {
        for input in 0..INPUTS {
            let value = spectrum_at(bank.taps(output, input), hz, bank.rate_hz());
            loudest = loudest.max(value.norm_sqr());
        }
    }
    db(loudest)
}

#[test]
fn filters_keep_out_of_other_drivers_bands_and_out_of_the_subsonic_range() {
    for rate_hz in [44_100.0, 96_000.0] {
        let bank = designer(rate_hz).filter_bank(Pose::SEATS.into());
        let tweeter_db = |hz: &[f64]| loudest_db(&bank, 12, hz);
        let woofer_db = |hz: &[f64]| loudest_db(&bank, 0, hz);

        let below_tweeter_db = tweeter_db(&[50.0, 300.0, 800.0, 1000.0]);
        assert!(below_tweeter_db - tweeter_db(&[3000.0, 6000.0]) < -50.0);
        let above_woofer_db = woofer_db(&[4000.0, 9000.0, 11_000.0, 13_000.0]);
        assert!(above_woofer_db - woofer_db(&[500.0, 1000.0]) < -50.0);
        let subsonic_db = woofer_db(&[10.0, 20.0, 30.0]);
        assert!(subsonic_db - woofer_db(&[100.0, 130.0, 160.0]) < -10.0);
    }
}

#[test]
fn an_inactive_listeners_programme_is_muted_and_their_pose_is_ignored() {
    let alone = |other: Pose| Listeners {
        poses: [Pose::SEATS[0], other],
        active: [true, false],
    };
    let mut inputs = noise(4000, 0.1);
    let both_programmes = play_still(&mut renderer(48_000.0), &inputs, alone(Pose::SEATS[1]));
    inputs.truncate(2);
    let one_programme = play_still(&mut renderer(48_000.0), &inputs, alone(Pose::at(0.1, -1.4)));
    assert_eq!(one_programme, both_programmes);
    assert!(energy(&both_programmes[0]) > 0.0);
}

#[test]
fn rates_outside_the_range_are_refused() {
    for rate_hz in [0.0, 32_000.0, 384_000.0, f32::NAN] {
        let result = Renderer::new(model(), rate_hz, Destination::Loudspeakers);
        let fault = result.err().unwrap();
        assert!(fault.to_string().contains("44100 to 192000"));
    }
}
