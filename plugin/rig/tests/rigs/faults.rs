//! Files as users bring them, which are easily misread.

use super::*;

#[test]
fn a_range_that_is_backwards_is_refused_by_its_key() {
    let text = include_str!("../faults/range-backwards.toml");
    assert_refused("rig.toml", text, &["z_m is -0.15"]);
    assert_refused("rig.toml", &format!("{text}per_seat = true"), &["z_m"]);
}

#[test]
fn channels_of_a_known_layout_are_whole_loudspeakers_with_no_lfe_too() {
    let bands_hz = |text: &str| -> Vec<[f32; 2]> {
        let rig = read("a.csv", text).unwrap();
        rig.drivers.iter().map(|driver| driver.band_hz).collect()
    };
    let five = include_str!("../faults/five-with-no-lfe.csv");
    assert_eq!(bands_hz(five), [[40.0, 20_000.0]; 5]);
    assert_eq!(read("a.csv", five).unwrap().channel_label(3), "3 (C)");
    assert_eq!(
        bands_hz("kind,x,y\nFL,-1,0\nFR,1,0\nsub,0,0"),
        [[40.0, 20_000.0]; 2]
    );

    // These are ways of loudspeakers, or may be bare drivers.
    assert_eq!(bands_hz("kind,x,y\nLF,0,0\nHF,1,0")[0], [100.0, 2000.0]);
    assert_eq!(bands_hz("kind,x,y\nLF,0,0\nLF,1,0")[0], [100.0, 2000.0]);
    assert_eq!(bands_hz("kind,x,y\nleft,0,0\nright,1,0")[0][0], 100.0);
}

#[test]
fn a_ring_gets_its_seat_at_its_centre_wherever_that_is() {
    let around_origin = include_str!("../faults/ring-around-the-origin.csv");
    let from_a_corner = "x,y\n1,3\n5,3\n3,1\n3,5\n";
    let five_around_origin = "x,y\n-1,1.73\n1,1.73\n0,2\n-1.88,-0.68\n1.88,-0.68\n";
    let five_around_seats = include_str!("../faults/five-with-no-lfe.csv");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ring.csv");
    for text in [
        around_origin,
        from_a_corner,
        five_around_origin,
        five_around_seats,
    ] {
        fs::write(&path, text).unwrap();
        let mut draft = parse_file(&path).unwrap();
        assert_eq!(
            draft.notes.concat().contains("are moved"),
            text != five_around_seats
        );
        draft.seat(1);
        let rig = draft.resolve(folder.path()).unwrap();
        let seat_m = rig.area.seats()[0].position_m();
        for driver in &rig.drivers {
            assert!(
                (driver.position_m.distance(seat_m) - 2.0).abs() < 0.01,
                "{text}"
            );
        }
    }
}

#[test]
fn layouts_that_are_meant_as_they_stand_are_not_moved() {
    let near_rears = "x,y\n-1.25,1.17\n1.25,1.17\n0,1.5\n-1.41,-1.51\n1.41,-1.51\n";
    let half_circle = "x,y\n-3,-1\n-2.1,1.1\n0,2\n2.1,1.1\n3,-1\n";
    let two_rows = "x,y\n-1,0.1\n1,0.1\n-1,-0.1\n1,-0.1\n";
    for (text, first_y_m) in [(near_rears, 1.17), (half_circle, -1.0), (two_rows, 0.1)] {
        assert_eq!(
            read("a.csv", text).unwrap().drivers[0].position_m.y,
            first_y_m
        );
    }
}

#[test]
fn the_column_speaker_holds_channels_or_names() {
    let rig = read("a.csv", "speaker,x,y\n7,-1,0\n2,1,0\n").unwrap();
    assert_eq!(rig.on_channel(7).unwrap().position_m.x, -1.0);
    let rig = read("a.csv", "Speaker,x,y\nThe one by the window,-1,0\nR,1,0\n").unwrap();
    assert_eq!(rig.channel_label(2), "2 (R)");
    let from_zero = read("a.csv", "speaker,x,y\n0,-1,0\n1,1,0\n").unwrap();
    assert_eq!(from_zero.on_channel(1).unwrap().position_m.x, -1.0);
}

#[test]
fn an_audyssey_file_is_named_whatever_its_extension() {
    for name in ["receiver.ady", "receiver.json"] {
        assert_refused(
            name,
            include_str!("../faults/receiver.ady"),
            &["an Audyssey file"],
        );
    }
}
