//! Each format as a user's file would go.

mod edits;
mod faults;
mod properties;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use bsann_acoustics::{Response, Rig, Trim};
use bsann_engine::Model;
use bsann_files::folder_of;
use bsann_rig::{Blueprint, Pattern, Ways, advice, draft_of, parse_file, reference_rig, rig_file};
use glam::Vec3;

const TWO_DRIVERS: &str = r#"version = 1
drivers = [
{ group = "a", position_m = [0, 0, 0] },
{ group = "b", position_m = [1, 0, 0] },
]
"#;

fn read_rig(path: &Path) -> Result<Rig> {
    let rig = parse_file(path)?.resolve(folder_of(path));
    rig.with_context(|| path.display().to_string())
}

/// Writes `files`, each a name and a text, into one folder, and reads the first.
fn read_first(files: &[(&str, &str)]) -> Result<Rig> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let (first_name, _) = files[0];
    read_rig(&folder.path().join(first_name))
}

fn read(name: &str, text: &str) -> Result<Rig> {
    read_first(&[(name, text)])
}

fn advice_text(rig: &Rig) -> String {
    advice(rig).iter().map(|line| format!("{line}\n")).collect()
}

fn in_workspace(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}

#[track_caller]
fn assert_refused(name: &str, text: &str, parts: &[&str]) {
    let fault = format!("{:#}", read(name, text).unwrap_err());
    assert!(parts.iter().all(|part| fault.contains(part)), "{fault}");
}

#[test]
fn the_shipped_rig_files_are_the_rigs_of_the_shipped_models() {
    assert_eq!(&reference_rig(), Model::reference().unwrap().rig());
    for name in ["bar8", "headrests", "pair"] {
        let path = in_workspace("trained-models").join(name);
        let rig = read_rig(&path.with_extension("toml")).unwrap();
        let bytes = fs::read(path.with_extension("safetensors")).unwrap();
        let model = Model::from_bytes(&bytes).unwrap();
        assert_eq!(&rig, model.rig());
    }
}

#[test]
fn a_version_2_rig_keeps_its_subwoofer() {
    let rig = read_rig(&in_workspace("tests/fixtures/rig-v2.toml")).unwrap();
    let subwoofer = &rig.subwoofers[0];
    assert_eq!((subwoofer.channel, subwoofer.band_hz), (3, [20.0, 90.0]));
    assert_eq!(rig.drivers[1].position_m, Vec3::new(0.5, 0.0, 0.0));
    assert_eq!(rig.drivers[1].band_hz, [40.0, 20_000.0]);
}

#[test]
fn a_version_3_rig_keeps_its_channels_names() {
    let rig = read_rig(&in_workspace("tests/fixtures/rig-v3.toml")).unwrap();
    let names = Vec::from_iter(rig.channel_names.values());
    assert_eq!(names, ["L", "R", "C", "LFE", "Ls", "Rs"]);
    assert_eq!(rig.channel_label(rig.subwoofers[0].channel), "4 (LFE)");
    let made = draft_of(&Blueprint::usual(Pattern::Surround51, 1), "").unwrap();
    assert_eq!(
        made.resolve(Path::new("")).unwrap().channel_names,
        rig.channel_names
    );
    let long = TWO_DRIVERS.replace("group = \"a\"", "name = \"The one behind the sofa\"");
    assert_refused("a.toml", &(long + "[groups.b]"), &["1 to 16 printable"]);
}

#[test]
fn with_per_seat_each_box_counts_from_its_seat() {
    let text = "version = 1\n\
                drivers = [{ position_m = [-0.4, -1.2, 0] }, { position_m = [0.5, -1.3, 0] }]\n\
                [area]\nper_seat = true\nseats_m = [[-0.25, -1], [0.5, -1.125]]\n\
                x_m = [-0.125, 0.25]\ny_m = [0, 0.125]\n";
    let area = read("rig.toml", text).unwrap().area;
    assert_eq!(area.of_listener(0).x_m, [-0.375, 0.0]);
    assert_eq!(area.of_listener(1).x_m, [0.375, 0.75]);
    assert_eq!(area.of_listener(1).y_m, [-1.125, -1.0]);
    let absolute = text.replace("[0, 0.125]", "[-1.2, -0.9]");
    assert_refused("rig.toml", &absolute, &["y_m counts from each seat"]);
}

#[test]
fn a_table_of_headrests_gets_its_seats_and_a_small_ring_does_not() {
    let headrests = "x,y\n-0.6,-1.15\n-0.4,-1.15\n0.2,-1.15\n0.4,-1.15\n0,0\n";
    let area = read("car.csv", headrests).unwrap().area;
    assert_eq!(area.seats_m.as_slice(), [[-0.5, -1.0], [0.3, -1.0]]);
    assert!(area.per_seat_m.is_some());
    let ring = "x,y\n-0.2,-1.2\n-0.2,-0.8\n0.2,-0.8\n0.2,-1.2\n";
    assert_eq!(read("ring.csv", ring).unwrap().area, reference_rig().area);
}

#[test]
fn a_table_needs_only_positions_and_takes_its_units_from_the_header() {
    let rig = read("my bar.csv", "Y [cm];x (mm)\n0;-250,5\n0;-250,5\n-2;250\n").unwrap();
    assert_eq!(rig.name, "my bar");
    assert_eq!(rig.drivers.len(), 2);
    assert_eq!(rig.area, reference_rig().area);
    let driver = &rig.drivers[1];
    let expected_m = Vec3::new(0.25, -0.02, 0.0);
    assert!(driver.position_m.abs_diff_eq(expected_m, 1e-6));
    assert!(driver.aim.y < -0.9);
    assert_eq!(driver.channel, 2);
    assert_eq!(driver.band_hz, [100.0, 20_000.0]);
}

#[test]
fn a_table_gives_channels_kinds_and_trims() {
    let table = "Kind,Channel,X,Y,Gain (dB),Delay,Polarity\n\
                 tweeter,24,0,0,-3,0.5,-\n\
                 Woofer,2,-0.3,0,,,+\n\
                 mid,7,0.3,0,,,\n";
    let drivers = read("a.csv", table).unwrap().drivers;
    let bands: Vec<_> = drivers
        .iter()
        .map(|driver| (driver.channel, driver.band_hz))
        .collect();
    let expected = [
        (2, [100.0, 500.0]),
        (7, [500.0, 4000.0]),
        (24, [4000.0, 20_000.0]),
    ];
    assert_eq!(bands, expected);
    assert_eq!(drivers[0].trim, Trim::default());
    let expected = Trim {
        gain_db: -3.0,
        delay_ms: 0.5,
        invert: true,
        output_delay_ms: 0.0,
    };
    assert_eq!(drivers[2].trim, expected);
}

#[test]
fn an_iem_layout_surrounds_the_seats_without_its_imaginary_speakers() {
    let layout = r#"{"LoudspeakerLayout":{"Loudspeakers":[
        {"Azimuth":90,"Elevation":0,"Radius":2,"IsImaginary":false,"Channel":3,"Gain":1},
        {"Azimuth":0,"Elevation":-90,"Radius":2,"IsImaginary":true,"Channel":3,"Gain":1},
        {"Azimuth":0,"Elevation":30,"Radius":2,"IsImaginary":false,"Channel":1,"Gain":1}
    ]}}"#;
    let drivers = read("a.json", layout).unwrap().drivers;
    let positions: Vec<_> = drivers
        .iter()
        .map(|driver| (driver.channel, driver.position_m.to_array()))
        .collect();
    assert_eq!(positions, [(3, [-2.0, -1.0, 0.0]), (1, [0.0, 0.7321, 1.0])]);
}

#[test]
fn measured_drivers_keep_their_relative_levels() {
    let groups = "[groups.a]\nresponse = \"a.frd\"\n[groups.b]\nresponse = \"b.frd\"\n";
    let rig = format!("{TWO_DRIVERS}{groups}");
    let with_second_response = |second: &str| {
        read_first(&[
            ("rig.toml", &rig),
            ("a.frd", "20 91\n20000 91\n"),
            ("b.frd", second),
        ])
    };

    let drivers = with_second_response("20 85\n20000 85\n").unwrap().drivers;
    assert!(matches!(drivers[0].response, Response::Measured { .. }));
    assert!((drivers[0].response.at(1000.0) - 1.995).norm() < 0.01);
    assert!((drivers[1].response.at(1000.0) - 1.0).norm() < 0.01);

    let fault = with_second_response("20 -5\n20000 -5\n").unwrap_err();
    assert!(format!("{fault:#}").contains("set response_offset_db"));
}

#[test]
fn faults_name_the_file_the_line_and_the_cure() {
    assert_refused(
        "a.csv",
        "channel,x,y\n1,0,0\n1,1,0\n",
        &["a.csv: line 3: channel 1 is also used at line 2: give each"],
    );
    assert_refused(
        "a.csv",
        "channel,x,y\n1,0,0\n25,1,0\n",
        &["line 3: the channel is 25"],
    );
    assert_refused("a.csv", "x,y\n-500,0\n500,0\n", &["line 2", "x (mm)"]);
    assert_refused("a.csv", "x,y\n0,0\n", &["2 to 24 drivers"]);
    assert_refused("a.csv", "0,0\n1,0\n", &["needs a header"]);
    assert_refused(
        "a.toml",
        &format!("{TWO_DRIVERS}[groups.a]\nraduis_m = 0.1\n"),
        &["a.toml", "line 7", "unknown field `raduis_m`", "`radius_m`"],
    );
    assert_refused("a.toml", TWO_DRIVERS, &["line 3: there is no [groups.a]"]);
    assert_refused(
        "a.toml",
        "version = 9\nnew_key = 1\n",
        &["format version 9", "update BSANN"],
    );
    assert_refused("a.json", "{\"Loudspeakers\": 1}", &["not an IEM layout"]);
}

#[test]
fn every_generated_rig_survives_its_file_whatever_its_name() {
    for pattern in Pattern::ALL {
        for (ways, listeners) in [(Ways::One, 1), (Ways::Two, 2), (Ways::Three, 2)] {
            let blueprint = Blueprint {
                count: 13,
                ways,
                has_subwoofer: ways == Ways::Two,
                ..Blueprint::usual(pattern, listeners)
            };
            let draft = draft_of(&blueprint, "a \"name\"\n[area]\\ é").unwrap();
            let text = rig_file::write(&draft).unwrap();
            let rig = read("rig.toml", &text).unwrap();
            assert_eq!(rig, draft.resolve(Path::new("")).unwrap());
            assert_eq!(rig.area.listeners(), listeners);
            let version = match (rig.channel_names.is_empty(), blueprint.has_subwoofer) {
                (false, _) => 3,
                (true, true) => 2,
                (true, false) => 1,
            };
            assert!(text.contains(&format!("version = {version}")));
            assert!(!pattern.is_array() || rig.drivers.len() == 13);
        }
    }
}

/// The angles are those of ITU-R BS.2051, and the second order that of VST3's `k71_4`.
#[test]
fn surround_layouts_have_the_usual_channel_orders() {
    let azimuths_deg = |pattern: Pattern, are_rears_first: bool| {
        let blueprint = Blueprint {
            are_rears_first,
            ..Blueprint::usual(pattern, 1)
        };
        let rig = draft_of(&blueprint, "")
            .unwrap()
            .resolve(Path::new(""))
            .unwrap();
        assert_eq!(rig.subwoofers[0].channel, 4);
        assert!(rig.drivers.is_sorted_by_key(|driver| driver.channel));
        let azimuth_deg = |driver: &bsann_acoustics::Driver| {
            let from_seat_m = driver.position_m - rig.area.seats()[0].position_m();
            assert!((from_seat_m.length() - 2.0).abs() < 1e-3);
            assert_eq!(from_seat_m.z, if driver.channel > 8 { 1.0 } else { 0.0 });
            (-from_seat_m.x).atan2(from_seat_m.y).to_degrees().round() as i32
        };
        rig.drivers.iter().map(azimuth_deg).collect::<Vec<_>>()
    };
    assert_eq!(
        azimuths_deg(Pattern::Surround51, false),
        [30, -30, 0, 110, -110]
    );
    assert_eq!(
        azimuths_deg(Pattern::Surround71, false),
        [30, -30, 0, 90, -90, 135, -135]
    );
    assert_eq!(
        azimuths_deg(Pattern::Surround714, true),
        [30, -30, 0, 135, -135, 90, -90, 45, -45, 135, -135]
    );
}

#[test]
fn advice_names_gaps_aliasing_and_too_few_drivers() {
    let table = "x,y,band low,band high\n\
                 -0.2,0,100,1000\n\
                 0.2,0,100,1000\n\
                 -0.1,0,3000,20000\n\
                 0.1,0,3000,20000\n";
    let text = advice_text(&read("a.csv", table).unwrap());
    for part in [
        "a gap from 1000 to 3000 Hz",
        "too few drivers for four ears (2)",
        // 343 m/s over 0.4 m and over 2·sin 26.6°.
        "Above about 959 Hz spatial aliasing",
    ] {
        assert!(text.contains(part), "{text}");
    }
    assert!(!advice_text(&reference_rig()).contains("Warning"));
}

#[test]
fn a_version_1_rig_still_means_the_same() {
    let rig = read_rig(&in_workspace("tests/fixtures/rig-v1.toml")).unwrap();
    let on = |channel: usize| {
        rig.drivers
            .iter()
            .find(|driver| driver.channel == channel)
            .unwrap()
    };
    assert_eq!(on(3).position_m, Vec3::new(-0.3, 0.0, -0.1));
    assert_eq!(on(3).aim, Vec3::NEG_Y);
    assert_eq!(on(3).radius_m, 0.06);
    assert_eq!(on(3).trim.gain_db, -2.0);
    assert_eq!(on(3).trim.delay_ms, 0.5);
    assert_eq!(on(1).radius_m, 0.04);
    assert_eq!(on(1).band_hz, [80.0, 1800.0]);
    assert_eq!(on(1).response, on(3).response);
    assert!(on(1).trim.invert);
    assert_eq!(on(24).band_hz, [1800.0, 18_000.0]);
    assert_eq!(rig.area.x_m, [-0.8, 0.7]);
    assert_eq!(rig.area.yaw_deg, 40.0);
    assert_eq!(rig.rooms.rt60_s, [0.2, 0.4]);
}

#[test]
fn a_surround_table_has_whole_loudspeakers_and_a_subwoofer_that_is_not_steered() {
    let table = "kind,azimuth,distance\nLF,30,2\nRF,-30,2\nC,0,2\nLFE,45,2\nLs,110,2\nRs,-110,2\n";
    let rig = read("5.1.csv", table).unwrap();
    assert_eq!(rig.drivers.len(), 5);
    assert!(
        rig.drivers
            .iter()
            .all(|driver| driver.band_hz == [40.0, 20_000.0])
    );
    assert_eq!(rig.subwoofers[0].channel, 4);
    assert_eq!(rig.subwoofers[0].band_hz, [20.0, 80.0]);
    assert!(advice_text(&rig).contains("every listener hears that band"));
}

#[test]
fn a_subwoofer_crosses_where_small_drivers_start_unless_its_band_is_stated() {
    let with = |row: &str| {
        read(
            "a.csv",
            &format!("kind,x,y,band high\nfr,-1,0,\nfr,1,0,\n{row}"),
        )
    };
    assert_eq!(with("sub,0,0,").unwrap().crossover_hz(), Some(100.0));
    let gapped = with("sub,0,0,60").unwrap();
    assert!(advice_text(&gapped).contains("a gap from the crossover at 60 Hz"));
    assert_eq!(with("sub,0,0,500").unwrap().drivers.len(), 3);
    let fault = with("sub,0,0,60\nsub,2,0,90").unwrap_err();
    assert!(format!("{fault:#}").contains("give them one crossover"));
}

#[test]
fn a_version_1_subwoofer_with_a_band_stays_steered() {
    let text =
        TWO_DRIVERS.replace("\"b\"", "\"sub\"") + "[groups.a]\n[groups.sub]\nband_hz = [60, 160]";
    assert_eq!(read("a.toml", &text).unwrap().subwoofers, []);
}
