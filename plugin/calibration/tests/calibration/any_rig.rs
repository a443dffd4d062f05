//! Drawn rigs with drawn faults end no worse than the model that came in, or are refused.
//!
//! That cannot hold for every rig: takes that are all spoilt in one way look like a fault of the
//! array.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Between two poses 5 cm apart, one model's score differs by this much.
const JUDGE_SCATTER_DB: f32 = 0.5;

/// Each kind of fault is in about half of the rigs.
fn draw_site(nominal: &Rig, random: &mut ChaCha8Rng) -> Site {
    let mut built = nominal.clone();
    let most_shift_m = [0.0, 0.0, 0.04, 0.2][random.random_range(0..4)];
    let most_gain_db = [0.0, 8.0][random.random_range(0..2)];
    let inverted_share = [0.0, 0.25][random.random_range(0..2)];
    let moved_share = [0.2, 1.0][random.random_range(0..2)];
    println!("{moved_share} of the drivers are up to {most_shift_m} m out");
    for driver in &mut built.drivers {
        let shift = vec3(
            random.random_range(-1.0..1.0),
            random.random_range(-1.0..1.0),
            0.0,
        );
        if random.random_bool(moved_share) {
            driver.position_m += most_shift_m * shift;
        }
        driver.trim.gain_db += most_gain_db * random.random_range(-1.0f32..1.0);
        driver.trim.invert ^= random.random_bool(inverted_share);
    }
    Site::new(&built, 1.0, &[], random.random())
}

/// `[driver]`, in samples: none, one channel's, a block's, or each its own.
fn draw_delays(drivers: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
    let most = 2400f32.powf(random.random_range(0.1..1.0)) as usize;
    let first = random.random_range(0..drivers);
    let kind = random.random_range(0..5);
    let late = |driver: usize| match kind {
        0 => most * usize::from(driver == first),
        1 => most * usize::from(driver >= first),
        2 => random.random_range(0..=most),
        _ => 0,
    };
    (0..drivers).map(late).collect()
}

/// A real rig may have kinds 1 to 3 too, so a lone take cannot show that it is spoilt by those.
fn spoil(responses: &mut [Audio], elsewhere: &[Audio], is_lone: bool, random: &mut ChaCha8Rng) {
    let kind = random.random_range(0..6);
    let kind = if is_lone {
        [0, 0, 4, 5, 4, 5][kind]
    } else {
        kind
    };
    let first = random.random_range(1..responses.len());
    for (driver, audio) in responses.iter_mut().enumerate() {
        let taps = &mut audio.channels[0];
        let is_after = driver >= first;
        match kind {
            0 if is_after => taps.clone_from(&elsewhere[driver].channels[0]),
            1 if is_after => delay(taps, 37),
            2 if is_after => taps.iter_mut().for_each(|tap| *tap *= -1.0),
            3 if is_after => taps.iter_mut().for_each(|tap| *tap *= 0.3),
            4 => taps
                .iter_mut()
                .for_each(|tap| *tap += random.random_range(-0.01..0.01)),
            5 if driver == first => taps.reverse(),
            _ => (),
        }
    }
}

/// What the calibration gained in dB, or why it was refused.
fn outcome(seed: u64) -> Result<f32, Refusal> {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let model = if seed % 8 == 7 {
        Model::reference().unwrap()
    } else {
        BAR.clone()
    };
    let nominal = model.rig();
    let site = draw_site(nominal, random);
    let late = draw_delays(nominal.drivers.len(), random);
    let wired = Wired { site: &site, late };
    let count = [1, 2, 4, 4, 6, 12][random.random_range(0..6)];
    let taped = [0, 2][random.random_range(0..2)];
    let spoilt_share = [0.0, 0.25][random.random_range(0..2)];

    println!("{count} takes, {taped} taped, late by {:?}", wired.late);

    let (mut takes, mut rejected) = (Vec::new(), Vec::new());
    for (index, position_m) in microphone_positions_m(nominal, count)
        .into_iter()
        .enumerate()
    {
        let mut responses = wired.responses(&[Receiver::Microphone(position_m)]);
        if random.random_bool(spoilt_share) {
            let elsewhere = wired.responses(&[Receiver::Microphone(position_m + 0.1)]);
            spoil(&mut responses, &elsewhere, count == 1, random);
            println!("take {index} is spoilt");
        }
        let miking = Miking::Microphone {
            position_m: (index < taped).then_some(position_m),
        };
        match Take::from_impulse_responses(nominal, "take", &responses, miking) {
            Ok(take) => takes.push(take),
            Err(fault) => rejected.push(Rejected {
                name: "take".to_owned(),
                fault,
            }),
        }
    }
    let calibrated = calibrate(&model, &takes, rejected, None, &mut |_| {
        ControlFlow::Continue(())
    })?;
    println!("{:?}", calibrated.sentences(60.0));
    let judge = wired.judge(nominal);
    Ok(
        judge.score_db(&calibrated.model, Latency::Normal)
            - judge.score_db(&model, Latency::Normal),
    )
}

/// A lone take in which the microphone moved, and two that may be spoilt.
#[test]
fn too_few_takes_to_outvote_a_spoilt_one_are_not_believed() {
    for seed in [10_306, 10_804] {
        assert!(matches!(outcome(seed), Err(Refusal::Unsettled(_))));
    }
}

/// `RIG_CASES` draws more of them, and `RIG_FIRST` others.
#[test]
fn drawn_rigs_end_no_worse_or_refused() {
    let number =
        |name: &str, usual: u64| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let (first, cases) = (number("RIG_FIRST", 0), number("RIG_CASES", 24));
    let mut counts: BTreeMap<String, u64> = BTreeMap::new();
    let mut losses_db = Vec::new();
    for seed in first..first + cases {
        let outcome = outcome(seed);
        println!("case {seed}: {outcome:.2?}");
        let kind = match outcome {
            Ok(gain_db) => {
                losses_db.extend((gain_db < -JUDGE_SCATTER_DB).then_some((seed, -gain_db)));
                "calibrated".to_owned()
            }
            Err(refusal) => format!("{refusal:?}")
                .chars()
                .take_while(char::is_ascii_alphabetic)
                .collect(),
        };
        *counts.entry(kind).or_default() += 1;
    }
    println!("{counts:?}");
    assert_eq!(losses_db, []);
    assert!(
        2 * counts["calibrated"] > cases,
        "refusing all would pass too"
    );
}
