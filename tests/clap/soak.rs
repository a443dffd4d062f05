//! Eight instances at once, with random poses, blocks, model swaps, state loads and rate changes.
//!
//! `BSANN_SOAK_SECONDS` sets the audio that each instance plays. This test has a process to itself,
//! to watch its memory.

#[allow(dead_code, reason = "the other tests use the rest")]
mod host;

use std::sync::Barrier;

use host::{BAR_MODEL, Host, noise, random};
use rand::Rng;
use rand::seq::IndexedRandom;

const INSTANCES: usize = 8;
const CLASSES: [&str; 4] = [
    "bsann.array",
    "bsann.wide",
    "bsann.pairs",
    "bsann.headphones",
];
const RATES_HZ: [f64; 6] = [44_100.0, 48_000.0, 48_000.0, 88_200.0, 96_000.0, 192_000.0];
const DENSE_MODEL: &[u8] =
    include_bytes!("../../plugin/engine/tests/fixtures/dense-v1.safetensors");
const CHUNK: usize = 8192;

/// Plays for `seconds`, and ends as it began. The host checks each block for allocations.
fn soak(host: &mut Host, seed: u64, seconds: f64, states: &[Vec<u8>]) {
    let (mut random, mut rate_hz, mut played_s, quiet) =
        (random(seed), 48_000.0, 0.0, noise(CHUNK));
    let names: Vec<String> = host
        .parameters
        .iter()
        .map(|(name, _)| name.clone())
        .collect();
    while played_s < seconds {
        match random.random_range(0..40) {
            0 => {
                rate_hz = *RATES_HZ.choose(&mut random).unwrap();
                host.activate(rate_hz);
            }
            1..4 => _ = host.load(states.choose(&mut random).unwrap()),
            4 => {
                let state = host.save();
                assert!(host.load(&state));
            }
            _ => {}
        }
        let change = |time: usize| {
            // The twelve pose axes, then the three gains.
            let index = random.random_range(0..15);
            let limit = if index >= 12 {
                20.0
            } else if index % 6 < 3 {
                4.0
            } else {
                180.0
            };
            (
                time,
                names[index].as_str(),
                limit * random.random_range(-1.0f32..1.0).powi(3),
            )
        };
        let changes: Vec<_> = (0..CHUNK).step_by(400).map(change).collect();
        let gain = *[0.0, 1.0, 20.0, 1000.0].choose(&mut random).unwrap();
        let mut inputs: Vec<Vec<f32>> = quiet
            .iter()
            .map(|input| input.iter().map(|sample| sample * gain).collect())
            .collect();
        inputs[0][random.random_range(0..CHUNK)] = *[f32::NAN, f32::INFINITY, 1e30, 1e-40]
            .choose(&mut random)
            .unwrap();
        let outputs = host.play(&inputs, &changes, || random.random_range(0..1200));
        assert!(outputs.iter().flatten().all(|sample| sample.abs() <= 1.0));
        played_s += CHUNK as f64 / rate_hz;
    }
    host.load(&states[0]);
    host.activate(48_000.0);
}

#[test]
fn nothing_allocates_grows_or_leaves_the_range() {
    let seconds: f64 =
        std::env::var("BSANN_SOAK_SECONDS").map_or(20.0, |text| text.parse().unwrap());
    let resident_mb = || memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem >> 20);
    let (barrier, idle_mb) = (Barrier::new(INSTANCES), resident_mb());
    let instance = |index: usize| {
        let mut host = Host::running(CLASSES[index % 4], 48_000.0);
        let states = [
            host.save(),
            host.state_with_model(BAR_MODEL),
            host.state_with_model(DENSE_MODEL),
            host.state_with_model(&BAR_MODEL[..999]),
        ];
        host.play(
            &noise(CHUNK),
            &[(2000, "Listener 1 X", -0.4), (4000, "Listener 1 X", -0.5)],
            || 128,
        );
        barrier.wait();
        let started_mb = resident_mb();
        barrier.wait();
        let rounds = (0..4).map(|round| {
            // One thread may free a model that another made, so only the sum over threads means
            // anything.
            let bytes = allocation_counter::measure(|| {
                soak(
                    &mut host,
                    (4 * index + round) as u64,
                    seconds / 4.0,
                    &states,
                )
            })
            .bytes_current;
            (bytes, resident_mb())
        });
        (started_mb, rounds.collect::<Vec<_>>())
    };
    let results: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..INSTANCES)
            .map(|index| scope.spawn(move || instance(index)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    let grown_bytes: i64 = results
        .iter()
        .flat_map(|(_, rounds)| rounds)
        .map(|(bytes, _)| bytes)
        .sum();
    let resident: Vec<_> = results[0].1.iter().map(|(_, mb)| mb).collect();
    println!(
        "resident: {idle_mb} MB idle, {} MB started, {resident:?} MB after each quarter; the \
         heap grew by {grown_bytes} bytes",
        results[0].0
    );
    assert!(grown_bytes < 16 << 10);
}
