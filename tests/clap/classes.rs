//! The other ways in.

use bsann_engine::Pose;

use super::*;

#[test]
fn the_classes_and_their_buses_are_as_released() {
    let entry = host::entry();
    let descriptors = entry.get_plugin_factory().unwrap().plugin_descriptors();
    let classes: Vec<_> = descriptors
        .map(|class| {
            [class.id(), class.name()].map(|text| text.unwrap().to_str().unwrap().to_owned())
        })
        .collect();
    let expected = [
        ("bsann.array", "BSANN", vec![4], vec![24]),
        ("bsann.wide", "BSANN Wide", vec![24], vec![24]),
        ("bsann.pairs", "BSANN Pairs", vec![2; 2], vec![2; 12]),
        ("bsann.headphones", "BSANN Headphones", vec![4], vec![2]),
    ];
    assert_eq!(classes.len(), expected.len());
    for (class, (id, name, inputs, outputs)) in classes.iter().zip(expected) {
        let host = Host::new(id);
        assert_eq!(
            (class, &host.input_buses, &host.output_buses),
            (&[id, name].map(str::to_owned), &inputs, &outputs)
        );
    }
}

#[test]
fn the_wide_class_ignores_its_other_inputs() {
    let inputs = noise(3000);
    let wide = [inputs.clone(), vec![vec![0.5; 3000]; 20]].concat();
    assert_alike(
        &Host::running("bsann.wide", 48_000.0).play(&wide, &[], || 128),
        &feeds(Pose::SEATS, &inputs),
    );
}

#[test]
fn the_pairs_class_takes_programme_2_from_its_side_chain() {
    let inputs = noise(3000);
    assert_alike(
        &Host::running("bsann.pairs", 48_000.0).play(&inputs, &[], || 128),
        &feeds(Pose::SEATS, &inputs),
    );
}

#[test]
fn the_pairs_class_plays_on_with_buses_disabled() {
    let (mut host, inputs) = (
        Host::running("bsann.pairs", 48_000.0),
        noise(3000)[..2].to_vec(),
    );
    // No side chain; the second output bus has no channels, and those after the third are not there
    // at all.
    (host.input_buses, host.output_buses) = (vec![2], vec![2, 0, 2]);
    let expected = feeds(Pose::SEATS, &inputs);
    assert_alike(
        &host.play(&inputs, &[], || 128),
        &[&expected[..2], &expected[4..6]].concat(),
    );
}

#[test]
fn the_headphone_class_plays_either_listeners_ears() {
    let inputs = noise(3000);
    for monitored in 0..2 {
        let mut controls = Controls::from(Pose::SEATS);
        controls.monitored = monitored;
        let outputs = Host::running("bsann.headphones", 48_000.0).play(
            &inputs,
            &[(0, "Headphone Listener", monitored as f32 + 1.0)],
            || 128,
        );
        assert_alike(
            &outputs,
            &rendered(
                Model::reference().unwrap(),
                48_000.0,
                Destination::Headphones,
                controls,
                &inputs,
            ),
        );
    }
}
