//! The renderer plays the designer's filters, and those do at the ears what they should.

use bsann_engine::{Listeners, Pose, latency_samples};

use super::*;

const RATES_HZ: [f32; 6] = [44_100.0, 48_000.0, 64_000.0, 88_200.0, 96_000.0, 192_000.0];

#[test]
fn the_renderer_matches_direct_convolution_with_the_filter_bank() {
    let poses = [
        Pose::from_array([-0.3, -1.2, 0.1, 15.0, -5.0, 8.0]),
        Pose::at(0.7, -0.9),
    ];
    for rate_hz in RATES_HZ {
        let (bank, mut renderer) = (
            designer(rate_hz).filter_bank(poses.into()),
            renderer(rate_hz),
        );
        let inputs = noise(bank.taps(0, 0).len() + 300, 0.05);
        let (outputs, times) = (play_still(&mut renderer, &inputs, poses), || {
            (0..inputs[0].len()).step_by(37)
        });
        let direct = |output: usize, time: usize| {
            let past = |input: usize| {
                inputs[input][..=time]
                    .iter()
                    .rev()
                    .zip(bank.taps(output, input))
            };
            (0..INPUTS)
                .flat_map(past)
                .map(|(&sample, &tap)| f64::from(sample) * f64::from(tap))
                .sum::<f64>() as f32
        };
        // The woofers run at a lower rate, so their error holds its aliases.
        for (band, limit_db) in [(0..8, -70.0), (8..24, -100.0)] {
            let ours: Audio = band
                .clone()
                .map(|output| times().map(|time| outputs[output][time]).collect())
                .collect();
            let expected: Audio = band
                .map(|output| times().map(|time| direct(output, time)).collect())
                .collect();
            assert!(
                error_db(&ours, &expected) < limit_db,
                "{rate_hz} Hz: {} dB",
                error_db(&ours, &expected)
            );
        }
    }
}

#[test]
fn no_tone_leaves_aliases_above_minus_70_db() {
    for hz in (100..24_000).step_by(500) {
        let outputs = play_still(&mut renderer(48_000.0), &tone(hz.into(), 7680), Pose::SEATS);
        // A whole number of periods, after the filters have filled.
        let residue = |output: &Vec<f32>| {
            energy(&output[2880..])
                - spectrum_at(&output[2880..], hz.into(), 48_000.0).norm_sqr() / 2400.0
        };
        let input = energy(&tone(hz.into(), 4800)[0]);
        assert!(
            outputs.iter().map(residue).sum::<f64>() < 1e-7 * input,
            "{hz} Hz"
        );
    }
}

/// The direct sound at a point, from drivers that are points with the reference rig's roll-offs.
fn pressure(bank: &FilterBank, input: usize, point_m: glam::Vec3, hz: f64) -> Complex64 {
    let model = model();
    let path = |driver: &bsann_acoustics::Driver| {
        let (distance_m, response) = (
            f64::from(driver.position_m.distance(point_m)),
            driver.response.at(hz as f32),
        );
        let travel = Complex64::cis(-std::f64::consts::TAU * hz * distance_m / 343.0) / distance_m;
        spectrum_at(bank.taps(driver.channel - 1, input), hz, bank.rate_hz())
            * Complex64::new(response.re.into(), response.im.into())
            * travel
    };
    model.rig().drivers.iter().map(path).sum()
}

#[test]
fn sound_arrives_after_the_reported_latency_and_the_mean_flight_at_every_rate() {
    assert!(latency_samples(48_000.0) <= 768);
    let flight_s = f64::from(model().layout().reference_m) / 343.0;
    for rate_hz in RATES_HZ {
        let bank = designer(rate_hz).filter_bank(Pose::SEATS.into());
        let spectrum: Vec<_> = (4..100)
            .map(|step| 67.0 * f64::from(step))
            .map(|hz| (hz, pressure(&bank, 1, glam::vec3(-0.4125, -1.0, 0.0), hz)))
            .collect();
        let at = |time_s: f64| {
            spectrum
                .iter()
                .map(|(hz, value)| (value * Complex64::cis(std::f64::consts::TAU * hz * time_s)).re)
                .sum::<f64>()
        };
        let arrival_s = (1000..2400)
            .map(|step| f64::from(step) * 1e-5)
            .max_by(|a, b| at(*a).total_cmp(&at(*b)))
            .unwrap();
        let reported_s = renderer(rate_hz).latency_samples() as f64 / f64::from(rate_hz);
        assert!(
            (arrival_s - flight_s - reported_s).abs() < 5e-5,
            "{rate_hz} Hz: {arrival_s} s"
        );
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
            let power = |listener: usize| {
                [500.0, 900.0, 1500.0, 3000.0]
                    .map(|hz| pressure(&bank, input, poses[listener].position_m(), hz).norm_sqr())
                    .iter()
                    .sum::<f64>()
            };
            assert!(db(power(input / 2) / power(1 - input / 2)) > 10.0);
        }
    }
}

#[test]
fn filters_keep_out_of_other_drivers_bands_and_out_of_the_subsonic_range() {
    for rate_hz in [44_100.0, 96_000.0] {
        let bank = designer(rate_hz).filter_bank(Pose::SEATS.into());
        let loudest = |output: usize, hz: &[f64]| {
            let each = hz
                .iter()
                .flat_map(|&hz| (0..INPUTS).map(move |input| (hz, input)));
            each.map(|(hz, input)| spectrum_at(bank.taps(output, input), hz, rate_hz).norm_sqr())
                .fold(0.0, f64::max)
        };
        assert!(
            db(loudest(12, &[50.0, 300.0, 800.0, 1000.0]) / loudest(12, &[3000.0, 6000.0])) < -50.0
        );
        assert!(
            db(loudest(0, &[4000.0, 9000.0, 11_000.0, 13_000.0]) / loudest(0, &[500.0, 1000.0]))
                < -50.0
        );
        assert!(db(loudest(0, &[10.0, 20.0, 30.0]) / loudest(0, &[100.0, 130.0, 160.0])) < -10.0);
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
    assert_eq!(
        play_still(&mut renderer(48_000.0), &inputs, alone(Pose::at(0.1, -1.4))),
        both_programmes
    );
    assert!(energy(&both_programmes[0]) > 0.0);
}

#[test]
fn rates_outside_the_range_are_refused() {
    for rate_hz in [0.0, 32_000.0, 384_000.0, f32::NAN] {
        let fault = Renderer::new(model(), rate_hz, Destination::Loudspeakers)
            .err()
            .unwrap();
        assert!(fault.to_string().contains("44100 to 192000"));
    }
}
