//! Drivers at the ears.

use bsann_engine::unstable::Parts;

use super::*;

const SHIPPED: &[u8] = include_bytes!("../../../../trained-models/headrests.safetensors");

pub fn headrests() -> Arc<Model> {
    Arc::new(Model::from_bytes(SHIPPED).unwrap())
}

/// With listener 1 moved from the seat.
fn moved(x_m: f32, y_m: f32) -> [Pose; 2] {
    let [first, second] = headrests().rig().area.seats();
    [first.moved_by([x_m, y_m, 0.0, 0.0, 0.0, 0.0]), second]
}

/// The gain from input 1 to all the drivers together, at each of some frequencies.
fn drives_db(poses: [Pose; 2]) -> [f64; 6] {
    let bank = Designer::new(headrests(), 48_000.0)
        .unwrap()
        .filter_bank(poses.into());
    [150.0, 400.0, 1000.0, 3000.0, 8000.0, 16_000.0].map(|hz| {
        let power = |output: usize| spectrum_at(bank.taps(output, 0), hz, 48_000.0).norm_sqr();
        db((0..4).map(power).sum())
    })
}

#[test]
fn an_ear_that_comes_to_its_driver_gets_no_burst_of_level() {
    let heard_db = |poses: [Pose; 2]| {
        let mut renderer = Renderer::new(headrests(), 48_000.0, Destination::Headphones).unwrap();
        db(energy(
            &play_still(&mut renderer, &tone(1000.0, 6000), poses)[0][3000..],
        ))
    };
    // The left ear ends 4 cm from its driver, a quarter of its distance at the seat.
    let close = moved(0.02, -0.16);
    assert!((heard_db(close) - heard_db(moved(0.0, 0.0))).abs() < 1.0);
    // In open air that would be 12 dB.
    let eased_db = drives_db(moved(0.0, 0.0))[2] - drives_db(close)[2];
    assert!((9.0..16.0).contains(&eased_db), "{eased_db}");
}

#[test]
fn a_head_that_leans_out_of_its_box_gets_little_more_drive_than_at_its_edge() {
    let at_edge_db = drives_db(moved(0.0, 0.15));
    println!(
        "At the seat {:.1?}, at the edge {at_edge_db:.1?}",
        drives_db(moved(0.0, 0.0))
    );
    for y_m in [0.2, 0.3, 0.6, 2.0] {
        let drives_db = drives_db(moved(0.0, y_m));
        println!("{y_m} m: {drives_db:.1?}");
        let mut pairs = drives_db.into_iter().zip(at_edge_db);
        assert!(pairs.all(|(drive_db, edge_db)| drive_db < edge_db + 3.0));
    }
}

#[test]
fn with_no_tracker_the_filters_ignore_the_poses() {
    let mut parts = Parts::from_bytes(SHIPPED).unwrap();
    let taps = |parts: &Parts, poses: [Pose; 2]| {
        let model = Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap());
        let bank = Designer::new(model, 48_000.0)
            .unwrap()
            .filter_bank(poses.into());
        bank.taps(1, 0).to_vec()
    };
    let at_seats = taps(&parts, moved(0.0, 0.0));
    assert!(taps(&parts, moved(0.05, 0.1)) != at_seats);
    parts.rig.area.is_tracked = false;
    assert!(taps(&parts, moved(0.05, 0.1)) == at_seats);
}

#[test]
fn a_stored_file_of_version_5_reads_back_whole_and_keeps_its_sound() {
    let stored: &[u8] = include_bytes!("../fixtures/headrests-v5.safetensors");
    let parts = Parts::from_bytes(stored).unwrap();
    assert_eq!(parts.format_version(), 5);
    assert!(parts.to_bytes().unwrap() == stored);

    let mut designer =
        Designer::new(Arc::new(Model::from_bytes(stored).unwrap()), 48_000.0).unwrap();
    let bank = designer.filter_bank(moved(0.05, 0.1).into());
    // As it was exported when the file was written.
    for (output, hz, re, im) in [
        (0, 300.0, -0.2404, -0.3463),
        (1, 1100.0, -0.0844, -0.1225),
        (0, 9000.0, -0.1649, -0.3796),
        (2, 500.0, -0.0008, -0.0610),
    ] {
        let expected = Complex64::new(re, im);
        let ours = spectrum_at(bank.taps(output, 0), hz, 48_000.0);
        assert!(
            (ours - expected).norm() < 2e-4,
            "output {output}, {hz} Hz: {ours}"
        );
    }
}
