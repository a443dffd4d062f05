//! Headphones with a room, true poses and frozen filters. The tool's tests compare their leakage
//! with `evaluate`'s.

use bsann_engine::Latency;

use super::calibrated::calibrated_model;
use super::*;

fn in_room(model: Arc<Model>, rate_hz: f32) -> Renderer {
    Renderer::new(model, rate_hz, Destination::HeadphonesInRoom).unwrap()
}

/// `[ear]`: the response to a click on one input.
fn click(renderer: &mut Renderer, controls: impl Into<Controls>, input: usize) -> Audio {
    renderer.reset();
    let mut inputs = vec![vec![0.0; renderer.tail_samples() + 2000]; INPUTS];
    inputs[input][0] = 0.1;
    let outputs = play_still(renderer, &inputs, controls);
    assert_eq!(energy(&outputs[2..].concat()), 0.0);
    assert_eq!(energy(&outputs[0][renderer.tail_samples()..]), 0.0);
    outputs[..2].to_vec()
}

/// Of listener 1's left input, at its own ear and at the other.
fn levels_db(renderer: &mut Renderer, controls: Controls) -> [f64; 2] {
    let ears = click(renderer, controls, 0);
    [0, 1].map(|ear| db(energy(&ears[ear])))
}

#[test]
fn a_head_four_metres_away_hears_a_quarter_of_the_pressure_and_no_stereo() {
    let mut renderer = Renderer::new(model(), 48_000.0, Destination::Headphones).unwrap();
    let [seated_db, opposite_db] = levels_db(&mut renderer, Pose::SEATS.into());
    assert!(seated_db - opposite_db > 15.0);
    let far = [Pose::at(-2.0, -4.0), Pose::SEATS[1]];
    let [own_db, opposite_db] = levels_db(&mut renderer, far.into());
    assert!(own_db < seated_db - 6.0, "{own_db} {seated_db}");
    assert!((own_db - opposite_db).abs() < 6.0, "{own_db} {opposite_db}");
}

#[test]
fn frozen_filters_are_those_of_the_seats_and_a_moved_head_loses_its_stereo() {
    let mut frozen = Controls::from([Pose::at(-0.35, -1.0), Pose::SEATS[1]]);
    frozen.frozen = true;
    let inputs = noise(3000, 0.05);
    let at_seats = play_still(&mut renderer(48_000.0), &inputs, Pose::SEATS);
    assert!(play_still(&mut renderer(48_000.0), &inputs, frozen) == at_seats);

    let mut renderer = in_room(model(), 48_000.0);
    let [own_db, opposite_db] = levels_db(&mut renderer, frozen.listeners.into());
    assert!(own_db - opposite_db > 10.0);
    let [own_db, opposite_db] = levels_db(&mut renderer, frozen);
    assert!(own_db - opposite_db < 3.0);
}

#[test]
fn the_room_is_as_loud_at_every_rate() {
    let leak_db = |rate_hz: f32| {
        let ears = click(&mut in_room(model(), rate_hz), Pose::SEATS, 2);
        // A click's spectrum is as high at any rate, but its energy is spread wider.
        db(energy(&ears.concat()) * f64::from(rate_hz))
    };
    let expected_db = leak_db(48_000.0);
    for rate_hz in [44_100.0, 96_000.0, 192_000.0] {
        assert!((leak_db(rate_hz) - expected_db).abs() < 0.7, "{rate_hz} Hz");
    }
}

#[test]
fn any_block_size_gives_the_same_room_with_no_allocation() {
    let inputs = noise(30_000, 0.05);
    let controls = |start: usize| {
        let hop = (start / 512) as f32;
        let mut controls = Controls::from([Pose::at(-0.5 + 0.002 * hop, -1.0), Pose::SEATS[1]]);
        controls.monitored = usize::from(hop > 40.0);
        controls.listeners.active[0] = !(20.0..30.0).contains(&hop);
        controls
    };
    for model in [model(), calibrated_model()] {
        for latency in [Latency::Normal, Latency::Long] {
            let destination = Destination::HeadphonesInRoom;
            let mut renderer =
                Renderer::with_latency(model.clone(), 48_000.0, destination, latency).unwrap();
            let expected = play(&mut renderer, &inputs, |start| (512, controls(start)));
            assert!(is_within_full_scale(&expected) && energy(&expected[0][29_000..]) > 0.0);
            renderer.reset();
            let uneven = |start: usize| (37.min(512 - start % 512), controls(start));
            assert!(play(&mut renderer, &inputs, uneven) == expected);

            let mut outputs = expected;
            let counted = allocation_counter::measure(|| {
                renderer.process(&controls(0), 30_000, &mut (&inputs[..], &mut outputs[..]));
            });
            assert_eq!(counted.count_total, 0);
        }
    }
}
