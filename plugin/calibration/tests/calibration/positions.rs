//! Nominal positions and stated poses that are wrong.

use bsann_acoustics::Pose;
use rand::{Rng, SeedableRng};

use super::*;

#[test]
fn twelve_takes_find_a_table_that_was_put_down_by_eye() {
    let model = Model::reference().unwrap();
    let nominal = model.rig();
    for seed in [1, 2] {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut built = nominal.clone();
        for driver in &mut built.drivers {
            let mut draw_m = || random.random_range(-0.21..0.21);
            driver.position_m += vec3(draw_m(), draw_m(), 0.0);
        }
        let site = Site::new(&built, 1.0, &[], seed);
        let take = |(index, position_m): (usize, Vec3)| {
            let miking = Miking::Microphone {
                position_m: (index < 2).then_some(position_m),
            };
            impulse_take(&site, nominal, &[Receiver::Microphone(position_m)], miking)
        };
        let positions_m = microphone_positions_m(nominal, 12).into_iter().enumerate();
        let takes: Vec<Take> = positions_m.map(take).collect();
        let calibrated = try_to_calibrate(&model, &takes).unwrap();
        assert!(calibrated.needs_training() && calibrated.rejected.is_empty());
        for (found, built) in calibrated
            .model
            .rig()
            .drivers
            .iter()
            .zip(&site.built.drivers)
        {
            let error_m = (found.position_m - built.position_m).truncate().length();
            assert!(
                error_m < 0.04,
                "seed {seed}, channel {}: {error_m}",
                found.channel
            );
        }
    }
}

#[test]
fn one_ear_take_finds_a_head_that_is_not_where_its_row_says() {
    let model = Model::reference().unwrap();
    let nominal = model.rig();
    let site = Site::new(nominal, 0.3, &[], 1);
    let rows = nominal.area.seats();
    let heads = [rows[0].moved_by([0.05, 0.03, 0.0, 0.0, 0.0, 0.0]), rows[1]];
    let take = impulse_take(
        &site,
        nominal,
        &heads.map(Receiver::Head),
        Miking::Ears(rows.map(Some)),
    );
    let [first_m, second_m] = misplaced_heads(&model, &take);
    assert!((first_m.unwrap() - 0.058).abs() < 0.02 && second_m.is_none());

    let calibrated = try_to_calibrate(&model, std::slice::from_ref(&take)).unwrap();
    let heard = |heads: [Pose; 2]| {
        let ears = heads.map(Receiver::Head);
        impulse_take(&site, nominal, &ears, Miking::Ears(rows.map(Some)))
    };
    let as_stated = try_to_calibrate(&model, &[heard(rows)]).unwrap();
    let as_stated_db = Judge(heard(rows)).score_db(&as_stated.model, Latency::Normal);
    let displaced_db = Judge(heard(heads)).score_db(&calibrated.model, Latency::Normal);
    assert!(
        displaced_db > as_stated_db - 1.0,
        "{displaced_db} {as_stated_db}"
    );
    assert!(
        calibrated
            .sentences(60.0)
            .concat()
            .contains("Listener 1 was")
    );
    assert_eq!(misplaced_heads(&calibrated.model, &take), [None; 2]);
}
