//! Files as users have them: each is read rightly, or refused with the cure.

use std::f32::consts::TAU;
use std::fs;
use std::path::Path;

use serde_json::json;

use crate::folder::Folder;
use crate::signals::{energy, similarity};

/// With all of `tests/faults`.
fn folder() -> Folder {
    let folder = Folder::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/faults")).unwrap() {
        let entry = entry.unwrap();
        fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
    }
    folder
}

fn levels_db(folder: &Folder, name: &str, at_hz: &str) -> Vec<f64> {
    let levels = folder.json(&format!("inspect {name} --json --at {at_hz}"));
    levels["db"]
        .as_array()
        .unwrap()
        .iter()
        .map(|db| db.as_f64().unwrap())
        .collect()
}

#[test]
fn no_title_is_taken_for_a_header() {
    let folder = folder();
    let rows = "50 74 90\n1000 86 -20\n20000 80 -120\n";
    let mut names = [
        "phase-as-level",
        "level-as-frequency",
        "phase-dropped",
        "refused-twice",
        "refused-no-frequency",
    ]
    .map(|name| format!("title-{name}.frd"))
    .to_vec();
    for title in [
        "Frequency response, 1 m, on axis",
        "Frequency response, gated, on axis",
        "SPL vs frequency",
        "Frequency and level",
        "On-axis frequency response",
        "Amplitude and phase",
        "Tweeter, gated, raw",
        "8 ohm woofer",
        "Woofer SPL in dB",
        "Frequenzgang Pegel gemessen",
        "Time windowed response",
    ] {
        for (mark, delimiter) in [("* ", "\t"), ("", " "), ("", ","), ("# ", ",")] {
            let name = format!("{}.frd", names.len());
            folder.write(
                &name,
                &format!("{mark}{title}\n{}", rows.replace(' ', delimiter)),
            );
            names.push(name);
        }
    }
    for name in names {
        let response = folder.json(&format!("inspect {name} --json --at 50,1000,20000"));
        let text = String::from_utf8(folder.read(&name)).unwrap();
        assert_eq!(response["db"], json!([74.0, 86.0, 80.0]), "{text}");
        assert_eq!(response["has_phase"], true, "{text}");
    }
    folder.write("pasted.txt", "Hz\u{a0}Real\u{a0}Imag\n100 0 2\n1000 0 2\n");
    assert!((levels_db(&folder, "pasted.txt", "500")[0] - 6.02).abs() < 0.01);
    folder.write("real.txt", &format!("Freq SPL Coherence\n{rows}"));
    assert_eq!(folder.json("inspect real.txt --json")["has_phase"], false);
}

#[test]
fn linear_and_complex_values_are_converted_and_gaps_skipped_aloud() {
    let folder = folder();
    folder.write("a.csv", "Linear magnitude;f (kHz)\n0,5;0,1\n1;1\n0,25;10\n");
    folder.write(
        "b.csv",
        "Frequency,Pressure [mPa]\n100,500\n1000,1000\n10000,250\n",
    );
    for name in [
        "real-imag.txt",
        "linear-pascal.csv",
        "linear-magnitude.csv",
        "a.csv",
        "b.csv",
    ] {
        assert_eq!(
            levels_db(&folder, name, "100,1000,10000"),
            [-6.021, 0.0, -12.041],
            "{name}"
        );
    }
    folder.write("windows.txt", "100 80\n500 -1.#INF00\n1000 86\n");
    folder.write("phase.frd", "100 80 10\n500 83 NaN\n1000 86 20\n");
    for name in [
        "gap-na.frd",
        "gap-inf.txt",
        "gap-star.txt",
        "windows.txt",
        "phase.frd",
    ] {
        assert_eq!(levels_db(&folder, name, "1000"), [86.0], "{name}");
        assert!(
            folder
                .notes(&format!("inspect {name}"))
                .contains("skipped 1 of its rows"),
            "{name}"
        );
    }
    assert_eq!(levels_db(&folder, "gap-after-space.txt", "1000"), [88.0]);
    let notes = folder.notes("inspect gap-after-space.txt");
    assert!(notes.contains("skipped 1 of its rows"), "{notes}");
    assert_eq!(folder.json("inspect phase.frd --json")["has_phase"], true);
    assert!(
        folder
            .run("inspect dense-rows.txt")
            .contains("to 20000.0 Hz")
    );
}

#[test]
fn what_is_not_read_is_named_with_the_cure_by_inspect_and_by_its_command() {
    let folder = folder();
    folder.write("muted.csv", "x,y,gain\n0,0,-inf\n1,0,0\n");
    for (line, reason) in [
        ("inspect layout.xml", "XML layouts are not read"),
        ("rig import layout.xml", "XML layouts are not read"),
        ("inspect time-samples.tmd", "samples against time"),
        ("inspect time-samples-ms.txt", "samples against time"),
        ("inspect tone.opus", "convert it to WAV or FLAC"),
        ("rig check poses-one-head.csv", "poses over time"),
        (
            "rig check muted.csv",
            "line 2: it holds a value that is not a number",
        ),
        (
            "render mono-then-stereo.mp3 tone.wav --out o.wav",
            "channels change part way",
        ),
        ("render tone.wav --out o.wav", "four channels"),
    ] {
        folder.fails(line, reason);
    }
    folder.write("takes.csv", "file,x1,y1\na.wav,-0.5,-1\n");
    for (name, kind) in [
        ("polar.csv", "rig"),
        ("poses-one-head.csv", "poses"),
        ("poses-motive.csv", "poses"),
        ("poses-opentrack.csv", "poses"),
        ("takes.csv", "take_poses"),
    ] {
        assert_eq!(
            folder.json(&format!("inspect {name} --json"))["kind"],
            kind,
            "{name}"
        );
    }
}

#[test]
fn layouts_have_their_kinds_and_directions() {
    let folder = folder();
    let drivers = folder.json("inspect kinds.csv --json")["drivers"].take();
    for tweeter in 2..6 {
        assert_eq!(drivers[tweeter]["band_hz"], json!([2000.0, 20_000.0]));
    }
    assert!(
        folder
            .notes("inspect kinds.csv")
            .contains("the band of \"hf\" is a guess")
    );
    folder.write("odd.csv", "x,y,kind,band_low\n0,0,left,\n1,0,right,300\n");
    let notes = folder.notes("inspect odd.csv");
    assert!(
        notes.contains("\"left\" is UNKNOWN") && !notes.contains("right"),
        "{notes}"
    );

    folder.write("radius.csv", "Az (deg);Radius\n30;2\n-30;2\n");
    for name in ["polar.csv", "radius.csv"] {
        let position_m =
            folder.json(&format!("inspect {name} --json"))["drivers"][0]["position_m"].take();
        for (axis, expected_m) in [-1.0, 0.732, 0.0].into_iter().enumerate() {
            assert!(
                (position_m[axis].as_f64().unwrap() - expected_m).abs() < 0.001,
                "{position_m}"
            );
        }
    }
    folder.write(
        "repeated.csv",
        &format!(
            "x,y,kind\n{}",
            "-0.1,0,woofer\n0.1,0,woofer\n".repeat(20_000)
        ),
    );
    assert!(
        folder
            .run("rig import repeated.csv")
            .contains("with 2 drivers")
    );
}

#[test]
fn pose_tables_hold_their_gaps_and_render_says_what_is_amiss() {
    let folder = folder();
    let notes = |name: &str| {
        folder.notes(&format!(
            "render tone.wav tone.wav --poses {name} --out o.wav"
        ))
    };
    assert!(notes("poses-late.csv").contains("the heads never move"));
    assert!(notes("poses-outside.csv").contains("listener 1 is outside the area"));
    assert!(notes("poses-nan.csv").contains("is held, first at line 3"));
    let notes = notes("poses-motive.csv");
    assert!(
        notes.contains("\"head\" as listener 1")
            && !notes.contains("outside")
            && !notes.contains("warning")
    );
    for (name, from_m, to_m) in [
        ("nan", -0.5, -0.4),
        ("one-head", -0.5, -0.4),
        ("motive", -0.5, -0.47),
        ("opentrack", -0.504, -0.5),
    ] {
        let range_m =
            folder.json(&format!("inspect poses-{name}.csv --json"))["ranges"]["x1"].take();
        for (end, expected_m) in [from_m, to_m].into_iter().enumerate() {
            assert!(
                (range_m[end].as_f64().unwrap() - expected_m).abs() < 1e-4,
                "{name}: {range_m}"
            );
        }
    }
}

#[test]
fn all_of_each_audio_file_is_played() {
    let folder = folder();
    let frames = |name: &str| {
        folder.json(&format!("inspect {name} --json"))["frames"]
            .as_u64()
            .unwrap()
    };
    let first_ear = |name: &str| {
        folder.run(&format!("render {name} {name} --headphones 1 --out o.wav"));
        folder.read_wav("o.wav").remove(0)
    };
    let expected = first_ear("tone.wav");
    let tone = folder.read("tone.wav");
    let stating =
        |size: u32, after: &[u8]| [&tone[..40], &size.to_le_bytes(), &tone[44..], after].concat();
    fs::write(folder.path("stale.wav"), stating(4000, b"")).unwrap();
    fs::write(
        folder.path("short.wav"),
        stating(9594, b"LIST\x04\0\0\0INFO"),
    )
    .unwrap();
    fs::write(
        folder.path("long.wav"),
        stating(9606, b"LIST\x04\0\0\0INFO"),
    )
    .unwrap();
    fs::write(folder.path("piped.wav"), stating(u32::MAX, b"")).unwrap();
    for name in [
        "rf64.wav",
        "riff-short.wav",
        "form-long.aiff",
        "length-zero.wav",
        "stale.wav",
        "short.wav",
        "long.wav",
        "piped.wav",
        "tone.caf",
        "tone-alac.m4a",
    ] {
        assert!(first_ear(name) == expected, "{name}");
    }
    for name in ["tone.mp3", "tone.ogg", "adpcm.wav"] {
        assert!(similarity(&first_ear(name), &expected) > 0.98, "{name}");
    }
    assert_eq!(frames("tone.mp3"), 4800);
    assert!(energy(&first_ear("tone.m4a")) > 0.8 * energy(&expected));

    let seconds = |name: &str| {
        frames(name) as f64
            / folder.json(&format!("inspect {name} --json"))["rate_hz"]
                .as_f64()
                .unwrap()
    };
    assert!((5.0..5.2).contains(&seconds("vbr-no-header.mp3")));
    // As ffmpeg plays them.
    assert!((seconds("joined.mp3") - 0.409).abs() < 0.001);
    assert!((seconds("untagged-8k.mp3") - 0.1).abs() < 0.001);
    fs::write(folder.path("cut.wav"), &tone[..5000]).unwrap();
    assert!(
        folder
            .notes("inspect cut.wav")
            .contains("ends before its header says")
    );
    fs::write(folder.path("empty.wav"), &tone[..44]).unwrap();
    folder.fails("render empty.wav tone.wav --out o.wav", "holds no samples");
}

#[test]
fn render_takes_four_channels_and_inspect_reads_our_own_feeds() {
    let folder = Folder::new();
    let write = |name: &str, channels: std::ops::Range<usize>| {
        let spec = hound::WavSpec {
            channels: channels.len() as u16,
            sample_rate: 44_100,
            bits_per_sample: 24,
            sample_format: hound::SampleFormat::Int,
        };
        let mut writer = hound::WavWriter::create(folder.path(name), spec).unwrap();
        for frame in 0..3000 {
            for channel in channels.clone() {
                let turns = frame as f32 * (channel + 1) as f32 / 100.0;
                writer
                    .write_sample((1e6 * (TAU * turns).sin()) as i32)
                    .unwrap();
            }
        }
        writer.finalize().unwrap();
    };
    write("one.wav", 0..2);
    write("two.wav", 2..4);
    write("both.wav", 0..4);
    folder.run("render one.wav two.wav --out apart.wav");
    folder.run("render both.wav --out joined.wav");
    assert!(folder.read("apart.wav") == folder.read("joined.wav"));
    assert_eq!(folder.json("inspect joined.wav --json")["channels"], 24);
}

#[test]
fn a_curve_from_0_hz_is_flat_and_a_clocks_timestamps_are_named() {
    let folder = folder();
    let flat_db = levels_db(&folder, "flat-in-two-rows.txt", "30,16000");
    assert_eq!(flat_db, [0.0, 0.0]);
    folder.fails("inspect phone-log.csv", "a timestamp in nanoseconds");
    folder.write("log.csv", "time,yaw\n1700000000000,0\n1700000000020,1\n");
    folder.fails("inspect log.csv", "a timestamp in milliseconds");
}

#[test]
fn a_row_of_totals_is_no_take_unless_a_file_has_its_name() {
    let folder = Folder::new();
    folder.write(
        "poses.csv",
        "file,x,y\na.wav,6,-1\nb.wav,3,-1\nTotal,9,-2\nSumme:,90,\n",
    );
    assert_eq!(folder.json("inspect poses.csv --json")["rows"], 2);
    folder.write_clicks("Total.wav", 100, &[(0, 0)]);
    assert_eq!(folder.json("inspect poses.csv --json")["rows"], 3);
}

#[test]
fn a_head_with_only_the_horizontal_plane_gets_a_warning() {
    let folder = Folder::new();
    let head = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/head.sofa");
    fs::copy(head, folder.path("head.sofa")).unwrap();
    let figures = folder.json("evaluate --model pair --head head.sofa --json");
    let note = figures["note"].as_str().unwrap();
    assert!(note.contains("from 0° to 0°") && note.contains("\"tilted\""));
}
