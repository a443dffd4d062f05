use bsann_acoustics::{Response, Trim};
use glam::Vec3;

use super::generate::{Array, Kind, Shape};
use super::*;

/// Reads the first of `files`.
fn read(files: &[(&str, &str)]) -> Result<Rig> {
    let folder = tempfile::tempdir().unwrap();
    files
        .iter()
        .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    read_rig(&folder.path().join(files[0].0))
}

#[test]
fn the_shipped_rig_files_are_the_rigs_of_the_shipped_models() {
    assert_eq!(
        &reference_rig(),
        bsann_engine::Model::reference().unwrap().rig()
    );
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../trained-models");
    assert_eq!(
        &read_rig(&folder.join("bar8.toml")).unwrap(),
        crate::files::read_model(&folder.join("bar8.safetensors"))
            .unwrap()
            .rig()
    );
}

#[test]
fn a_table_needs_only_positions_and_takes_its_units_from_the_header() {
    let rig = read(&[("my bar.csv", "Y [cm];x (mm)\n0;-250,5\n0;-250,5\n-2;250\n")]).unwrap();
    assert_eq!(
        (rig.name.as_str(), rig.drivers.len(), rig.area),
        ("my bar", 2, reference_rig().area)
    );
    let driver = &rig.drivers[1];
    assert!(
        driver
            .position_m
            .abs_diff_eq(Vec3::new(0.25, -0.02, 0.0), 1e-6)
            && driver.aim.y < -0.9
    );
    assert_eq!((driver.channel, driver.band_hz), (2, [100.0, 20_000.0]));
}

#[test]
fn a_table_gives_channels_kinds_and_trims() {
    let table = "Kind,Channel,X,Y,Gain (dB),Delay,Polarity\ntweeter,24,0,0,-3,0.5,-\nWoofer,2,-0.3,0,,,+\nmid,7,0.3,0,,,\n";
    let drivers = read(&[("a.csv", table)]).unwrap().drivers;
    let bands: Vec<_> = drivers
        .iter()
        .map(|driver| (driver.channel, driver.band_hz))
        .collect();
    assert_eq!(
        bands,
        [
            (2, [100.0, 500.0]),
            (7, [500.0, 4000.0]),
            (24, [4000.0, 20_000.0])
        ]
    );
    assert_eq!(
        (drivers[0].trim, drivers[2].trim),
        (
            Trim::default(),
            Trim {
                gain_db: -3.0,
                delay_ms: 0.5,
                invert: true
            }
        )
    );
}

#[test]
fn an_iem_layout_surrounds_the_seats_without_its_imaginary_speakers() {
    let speaker = |azimuth, elevation, imaginary, channel| {
        format!(
            r#"{{"Azimuth":{azimuth},"Elevation":{elevation},"Radius":2,"IsImaginary":{imaginary},"Channel":{channel},"Gain":1}}"#
        )
    };
    let speakers = [
        speaker(90, 0, false, 3),
        speaker(0, -90, true, 3),
        speaker(0, 30, false, 1),
    ]
    .join(",");
    let rig = read(&[(
        "a.json",
        &format!(r#"{{"LoudspeakerLayout":{{"Loudspeakers":[{speakers}]}}}}"#),
    )])
    .unwrap();
    let places: Vec<_> = rig
        .drivers
        .iter()
        .map(|driver| (driver.channel, driver.position_m.to_array()))
        .collect();
    assert_eq!(places, [(3, [-2.0, -1.0, 0.0]), (1, [0.0, 0.7321, 1.0])]);
}

const TWO_DRIVERS: &str = "version = 1\ndrivers = [\n{ group = \"a\", position_m = [0, 0, 0] },\n{ group = \"b\", position_m = [1, 0, 0] },\n]\n";

#[test]
fn measured_drivers_keep_their_relative_levels() {
    let rig = format!(
        "{TWO_DRIVERS}[groups.a]\nresponse = \"a.frd\"\n[groups.b]\nresponse = \"b.frd\"\n"
    );
    let drivers = read(&[
        ("rig.toml", &rig),
        ("a.frd", "20 91\n20000 91\n"),
        ("b.frd", "20 85\n20000 85\n"),
    ])
    .unwrap()
    .drivers;
    assert!(matches!(drivers[0].response, Response::Measured { .. }));
    assert!(
        (drivers[0].response.at(1000.0) - 1.995).norm() < 0.01
            && (drivers[1].response.at(1000.0) - 1.0).norm() < 0.01
    );
    let fault = read(&[
        ("rig.toml", &rig),
        ("a.frd", "20 91\n20000 91\n"),
        ("b.frd", "20 -5\n20000 -5\n"),
    ])
    .unwrap_err();
    assert!(format!("{fault:#}").contains("set response_offset_db"));
}

#[test]
fn faults_name_the_file_the_line_and_the_cure() {
    let mistyped = format!("{TWO_DRIVERS}[groups.a]\nraduis_m = 0.1\n");
    for (name, text, parts) in [
        (
            "a.csv",
            "channel,x,y\n1,0,0\n1,1,0\n",
            &["a.csv: line 3: channel 1 is also used at line 2: give each"][..],
        ),
        (
            "a.csv",
            "channel,x,y\n1,0,0\n25,1,0\n",
            &["line 3: the channel is 25"],
        ),
        ("a.csv", "x,y\n-500,0\n500,0\n", &["line 2", "x (mm)"]),
        ("a.csv", "x,y\n0,0\n", &["2 to 24 drivers"]),
        ("a.csv", "0,0\n1,0\n", &["needs a header"]),
        (
            "a.toml",
            &mistyped,
            &["a.toml", "line 7", "unknown field `raduis_m`", "`radius_m`"],
        ),
        ("a.toml", TWO_DRIVERS, &["line 3: there is no [groups.a]"]),
        (
            "a.toml",
            "version = 9\nnew_key = 1\n",
            &["format version 9", "update BSANN"],
        ),
        ("a.json", "{\"Loudspeakers\": 1}", &["not an IEM layout"]),
    ] {
        let fault = format!("{:#}", read(&[(name, text)]).unwrap_err());
        assert!(parts.iter().all(|part| fault.contains(part)), "{fault}");
    }
}

#[test]
fn every_generated_rig_survives_its_file_whatever_its_name() {
    for shape in [Shape::Line, Shape::Arc, Shape::Ring] {
        for kind in [Kind::FullRange, Kind::TwoWay, Kind::ThreeWay] {
            let draft = Array {
                count: 13,
                spacing: 0.1,
                shape,
                kind,
                radius: None,
            }
            .draft("a \"name\"\n[area]\\ é")
            .unwrap();
            let rig = read(&[("rig.toml", &rig_file::write(&draft).unwrap())]).unwrap();
            assert_eq!(
                (&rig, rig.drivers.len()),
                (&draft.resolve(Path::new("")).unwrap(), 13)
            );
        }
    }
}

#[test]
fn advice_names_gaps_aliasing_and_too_few_drivers() {
    let rig = read(&[(
        "a.csv",
        "x,y,band low,band \
         high\n-0.2,0,100,1000\n0.2,0,100,1000\n-0.1,0,3000,20000\n0.1,0,3000,20000\n",
    )])
    .unwrap();
    let advice = advice::advice(&rig).join("\n");
    // 343 m/s over 0.4 m and over 2·sin 26.6°.
    for part in [
        "a gap from 1000 to 3000 Hz",
        "too few drivers for four ears (2)",
        "Above about 959 Hz spatial aliasing",
    ] {
        assert!(advice.contains(part), "{advice}");
    }
    assert!(
        !advice::advice(&reference_rig())
            .concat()
            .contains("Warning")
    );
}

#[test]
fn a_version_1_rig_still_means_the_same() {
    let rig =
        read_rig(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/rig-v1.toml"))
            .unwrap();
    let on = |channel| {
        rig.drivers
            .iter()
            .find(|driver| driver.channel == channel)
            .unwrap()
    };
    assert_eq!(
        (on(3).position_m, on(3).aim),
        (Vec3::new(-0.3, 0.0, -0.1), Vec3::NEG_Y)
    );
    assert_eq!(
        (on(3).radius_m, on(1).radius_m, on(1).band_hz),
        (0.06, 0.04, [80.0, 1800.0])
    );
    assert_eq!(
        (on(3).trim.gain_db, on(3).trim.delay_ms, on(1).trim.invert),
        (-2.0, 0.5, true)
    );
    assert_eq!(
        (on(24).band_hz, on(1).response == on(3).response),
        ([1800.0, 18_000.0], true)
    );
    assert_eq!(
        (rig.area.x_m, rig.area.yaw_deg, rig.rooms.rt60_s),
        ([-0.8, 0.7], 40.0, [0.2, 0.4])
    );
}
