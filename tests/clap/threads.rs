//! The main thread loads states while another thread processes.

use std::sync::mpsc::{self, Receiver};

use bsann_engine::Pose;
use rand::Rng;

use crate::expected::{assert_alike, feeds, feeds_of};
use crate::host::{ARRAY, AudioThread, Host};
use crate::models::{BAR_MODEL, STEERED_V1_MODEL};
use crate::signals::{HOP, SETTLING_SAMPLES, amplified, is_in_range, noise, peak, random, silence};

const ROUNDS: usize = 8;
const LOADS_PER_ROUND: usize = 6;
/// A swap takes three hops, so loads come both during one and after it.
const MOST_HOPS_BETWEEN_LOADS: usize = 4;

/// Loads each state once the audio thread has played its number of hops since the last.
fn load_while_playing(host: &mut Host, loads: &[(usize, &[u8])]) {
    // Each thread owns one end, so when either finishes or fails, the other does too.
    let (hop_sender, played_hops) = mpsc::channel();
    let play = move |audio_thread: &mut AudioThread| {
        let full_scale = amplified(&noise(HOP), 20.0);
        loop {
            let outputs = audio_thread.play(&full_scale, &[], || 128);
            assert!(is_in_range(&outputs));
            if hop_sender.send(()).is_err() {
                return;
            }
        }
    };
    let load = move |host: &mut Host| {
        for &(hops, state) in loads {
            wait_for_hops(&played_hops, hops);
            assert!(host.load(state));
        }
    };
    host.on_two_threads(play, load);
}

fn wait_for_hops(played_hops: &Receiver<()>, hops: usize) {
    // Those that were played during the last load do not count.
    while played_hops.try_recv().is_ok() {}
    for _ in 0..hops {
        played_hops.recv().expect("the audio thread failed");
    }
}

#[test]
fn states_load_while_another_thread_processes_and_the_last_one_plays() {
    let mut host = Host::running(ARRAY, 48_000.0);
    let inputs = noise(4 * HOP);
    let bar_feeds = feeds_of(BAR_MODEL, Pose::SEATS, &inputs);
    let steered_feeds = feeds_of(STEERED_V1_MODEL, Pose::SEATS, &inputs);
    // Each with what it plays. The truncated model mutes.
    let states = [
        (host.save(), Some(feeds(Pose::SEATS, &inputs))),
        (host.state_with_model(BAR_MODEL), Some(bar_feeds)),
        (host.state_with_model(STEERED_V1_MODEL), Some(steered_feeds)),
        (host.state_with_model(&BAR_MODEL[..999]), None),
    ];

    let mut random = random(3);
    for round in 0..ROUNDS {
        let (last_state, expected) = &states[round % states.len()];
        let mut loads = Vec::new();
        for _ in 1..LOADS_PER_ROUND {
            let hops = random.random_range(0..=MOST_HOPS_BETWEEN_LOADS);
            let (state, _) = &states[random.random_range(0..states.len())];
            loads.push((hops, &state[..]));
        }
        loads.push((1, last_state));
        load_while_playing(&mut host, &loads);

        // From here on the main thread does nothing that could help a stalled swap along.
        host.play(&silence(SETTLING_SAMPLES), &[], || 128);
        let outputs = host.play(&inputs, &[], || 128);
        match expected {
            Some(expected) => assert_alike(&outputs, expected),
            None => assert_eq!(peak(&outputs), 0.0),
        }
    }
}
