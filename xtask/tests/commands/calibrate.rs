//! `sweep`, `calibrate` and `evaluate --measured`, round a simulated array and room.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use bsann_acoustics::Receiver;
use bsann_calibration::{Audio, Miking, Sweep, Take, calibrate};
use bsann_engine::{Model, Pose};
use bsann_files::{SavedTake, write_takes};
use bsann_simulation::{Recorder, Site};
use glam::vec3;
use hound::{SampleFormat, WavSpec, WavWriter};

use crate::folder::Folder;

const BAR: &[u8] = include_bytes!("../../../trained-models/bar8.safetensors");
const PAIR: &[u8] = include_bytes!("../../../trained-models/pair.safetensors");
const MICROPHONES_M: [[f32; 2]; 4] = [[-0.62, -0.9], [0.4, -1.1], [-0.38, -1.12], [0.63, -0.92]];

fn bar() -> Arc<Model> {
    Arc::new(Model::from_bytes(BAR).unwrap())
}

/// In 24 bits, as recorders write it.
fn write_audio(path: &Path, audio: &Audio) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let spec = WavSpec {
        channels: audio.channels.len() as u16,
        sample_rate: audio.rate_hz,
        bits_per_sample: 24,
        sample_format: SampleFormat::Int,
    };
    let mut writer = WavWriter::create(path, spec).unwrap();
    for frame in 0..audio.channels[0].len() {
        for channel in &audio.channels {
            writer.write_sample((channel[frame] * 2e6) as i32).unwrap();
        }
    }
    writer.finalize().unwrap();
}

/// With the bar's model, its sweep, and recordings of it as `take1.wav` to `take4.wav`.
fn measured(site: &Site) -> Folder {
    let folder = Folder::new();
    fs::write(folder.path("bar"), BAR).unwrap();
    folder.run("sweep --model bar --out sweep.wav");
    let feeds = folder.read_wav("sweep.wav");
    for (number, [x_m, y_m]) in (1..).zip(MICROPHONES_M) {
        let sound = site.play(&feeds, &[Receiver::Microphone(vec3(x_m, y_m, 0.0))]);
        let recorder = Recorder {
            rate_hz: 44_100,
            lead_s: 0.2 * f64::from(number),
            ..Recorder::USB
        };
        write_audio(
            &folder.path(&format!("take{number}.wav")),
            &recorder.record(&sound),
        );
    }
    folder
}

#[test]
fn a_calibration_finds_an_inverted_driver_and_gains_on_ears_that_it_never_saw() {
    let site = Site::new(bar().rig(), 1.0, &[3], 1);
    let folder = measured(&site);
    for (number, audio) in (1..).zip(site.impulse_responses(&Pose::SEATS.map(Receiver::Head))) {
        write_audio(&folder.path(&format!("ears/driver{number}.wav")), &audio);
    }
    folder.write("poses.csv", "file,x1,y1,x2,y2\nears,-0.5,-1,0.5,-1\n");
    folder.write("&lt;b.wav", "not audio");

    let takes = "take1.wav take2.wav take3.wav take4.wav";
    let found = folder.json(&format!(
        "calibrate --model bar {takes} &lt;b.wav --out room --json --report room.html"
    ));
    let drivers = found["drivers"].as_array().unwrap();
    assert!(
        drivers
            .iter()
            .all(|driver| driver["reversed"] == (driver["channel"] == 3))
    );
    assert_eq!(found["left_out"][0]["name"], "&lt;b.wav");
    assert!((found["takes"][1]["clock_ppm"].as_f64().unwrap() - 50.0).abs() < 0.5);
    let page = String::from_utf8(folder.read("room.html")).unwrap();
    assert!(page.contains("Channel 3 has inverted polarity") && page.contains("&amp;lt;b.wav"));
    assert!(!page.contains("&lt;b.wav") && !page.contains("NaN"));
    assert_eq!(page.matches("<svg").count(), 10);
    assert_eq!(folder.json("inspect room --json")["format_version"], 3);

    assert!(
        folder
            .run("inspect ears")
            .contains("driver8.wav: 4 channels at 48000 Hz")
    );
    folder.write("wrong.csv", "file,x1,y1,x2,y2\nears,-0.5,-1,0.2,-1.2\n");
    let notes = |poses: &str| {
        folder.notes(&format!(
            "evaluate --model room --measured ears --poses {poses}"
        ))
    };
    assert!(notes("wrong.csv").contains("listener 2 was about 3"));
    assert!(!notes("poses.csv").contains("from the row's position"));

    let score = |flags: &str| {
        let figures = folder.json(&format!(
            "evaluate {flags} --measured ears --poses poses.csv --json"
        ));
        assert!(figures["measured"] == true && figures["simulated"] == false);
        let sum_db: f64 = ["izi1", "izi2", "xtc1", "xtc2"]
            .iter()
            .map(|key| figures[key].as_f64().unwrap())
            .sum();
        (sum_db / 4.0, figures["fit"] == true)
    };
    let (before_db, _) = score("--model bar");
    let (after_db, is_fit) = score("--model room --report ears.html");
    assert!(
        after_db > before_db + 4.0 && !is_fit,
        "{before_db} {after_db}"
    );
    assert!(score("--model room --latency long").0 > after_db);
    // The audition has the room from the microphone's takes alone.
    let at_ears = folder.json("evaluate --model room --measured ears --poses poses.csv --json");
    let heard_db = crate::audition::heard_isolation_db(&folder, "--model room --room");
    for (heard_db, key) in heard_db.into_iter().zip(["ipi1", "xtc1"]) {
        let measured_db = at_ears[key].as_f64().unwrap();
        assert!(
            (heard_db - measured_db).abs() < 2.0,
            "{key}: {heard_db} {measured_db}"
        );
    }

    let printed = folder.run(&format!(
        "calibrate --model room {takes} ears --poses poses.csv --out fit"
    ));
    assert!(printed.contains("Channel 3 has inverted polarity"));
    assert!(score("--model fit").1);
    let simulated = folder.json("evaluate --model room --json");
    assert!(simulated["note"].as_str().unwrap().contains("not its room"));
    folder.fails(
        "evaluate --model bar --measured take1.wav --poses poses.csv",
        "isolation is measured at the ears",
    );
}

#[test]
fn an_array_far_from_nominal_gets_a_rig_that_trains_and_takes_the_same_takes() {
    let mut site = Site::new(bar().rig(), 0.5, &[], 1);
    site.built.drivers[0].position_m.x -= 0.08;
    let folder = measured(&site);
    let takes = "take1.wav take2.wav take3.wav take4.wav";
    folder.write("room.found.toml", "the user's own");
    let printed = folder.run(&format!(
        "calibrate --model bar {takes} --out room.safetensors --no-training"
    ));
    assert!(
        printed.contains("need new training. room.found-2.toml is the rig"),
        "{printed}"
    );
    assert_eq!(folder.read("room.found.toml"), b"the user's own");

    folder.run("train --rig room.found-2.toml --steps 2 --out new");
    let found = folder.json(&format!("calibrate --model new {takes} --out again --json"));
    assert_eq!(found["needs_training"], false);

    // With no flag it trains by itself, by the model's own recipe.
    folder.write(
        "bar.toml",
        include_str!("../../../trained-models/bar8.toml"),
    );
    folder.run("train --rig bar.toml --steps 2 --out quick");
    let found = folder.json(&format!(
        "calibrate --model quick {takes} --out auto --json"
    ));
    assert!(found["trained"] == true && found["needs_training"] == false);
    assert!((found["drivers"][0]["shift_m"][0].as_f64().unwrap() + 0.08).abs() < 0.02);
}

#[test]
fn two_loudspeakers_get_the_distances_that_would_check_their_table() {
    let folder = Folder::new();
    folder.write("pair.csv", "channel,x,y\n1,-0.4,0\n2,0.4,0\n");
    folder.run("train --rig pair.csv --steps 2 --out pair");
    let pair = Model::from_bytes(&folder.read("pair")).unwrap();
    let site = Site::new(pair.rig(), 1.0, &[], 1);
    let responses = site.impulse_responses(&[Receiver::Microphone(Pose::SEATS[0].position_m())]);
    for (number, audio) in (1..).zip(responses) {
        write_audio(&folder.path(&format!("take/{number}.wav")), &audio);
    }
    let output = folder
        .command("calibrate --model pair take --out room")
        .output()
        .unwrap();
    let notes = String::from_utf8(output.stderr).unwrap();
    assert!(
        notes.contains("Measure from channel 1 to channel 2") && notes.contains("0.80 m"),
        "{notes}"
    );
    assert!(
        !String::from_utf8(output.stdout)
            .unwrap()
            .contains("near nominal")
    );
}

#[test]
fn a_house_curve_a_shelf_and_a_tilt_set_the_tone_and_are_announced() {
    let folder = Folder::new();
    let pair = Model::from_bytes(PAIR).unwrap();
    let site = Site::new(pair.rig(), 0.3, &[], 1);
    let seat = Receiver::Microphone(pair.rig().area.seats()[0].position_m());
    for (number, audio) in (1..).zip(site.impulse_responses(&[seat])) {
        write_audio(&folder.path(&format!("take/{number}.wav")), &audio);
    }
    // How much louder than 1 kHz 4 kHz ends up.
    let treble_db = |flags: &str| {
        let line = format!("calibrate --model pair take --out room --force --json {flags}");
        let tone = &folder.json(line.trim())["tone"];
        let numbers = |key: &str| serde_json::from_value::<Vec<f32>>(tone[key].clone()).unwrap();
        let (hz, levels_db) = (numbers("hz"), numbers("calibrated_db"));
        let at = |wanted_hz: f32| levels_db[hz.partition_point(|&hz| hz < wanted_hz)];
        at(4000.0) - at(1000.0)
    };
    assert!((treble_db("--tilt -1.5") - treble_db("") + 3.0).abs() < 0.3);
    // The row at 0 Hz counts as 10 Hz, so this falls 10 dB a decade up to 10 kHz.
    folder.write("dark.txt", "0 20\n10000 -10\n20000 -10\n");
    folder.write("flat.txt", "0 0\n20000 0\n");
    assert!((treble_db("--target dark.txt") - treble_db("--target flat.txt") + 6.0).abs() < 1.0);
    let said = folder.run("calibrate --model pair take --out shelf --bass -6");
    assert!(said.contains("lowers the whole tone"), "{said}");

    folder.write("impedance.txt", "20 90\n20000 0\n");
    for (flags, reason) in [
        ("--target impedance.txt", "which no house curve does"),
        ("--target none.txt", "none.txt"),
        ("--bass 13", "the bass shelf"),
        ("--most-boost NaN", "the most boost"),
    ] {
        folder.fails(
            &format!("calibrate --model pair take --out x {flags}"),
            reason,
        );
    }
}

#[test]
fn nothing_is_overwritten_and_a_refusal_names_the_file() {
    let folder = measured(&Site::new(bar().rig(), 1.0, &[], 1));
    let take = folder.read("take1.wav");
    for (line, reason) in [
        ("sweep --out sweep.wav", "replace it with --force"),
        ("sweep --model bar --out bar --force", "one of the inputs"),
        (
            "calibrate --model bar take1.wav --out take1.wav --force",
            "one of the inputs",
        ),
        (
            "calibrate --model bar take1.wav --out sweep.wav",
            "replace it with --force",
        ),
        (
            "calibrate --model bar take1.wav --out x --report ./x",
            "are one file",
        ),
        (
            "calibrate take1.wav --out x",
            "take1.wav: it is not a recording of this rig's sweep",
        ),
        (
            "calibrate --model bar take9.wav --out x",
            "cannot read take9.wav",
        ),
    ] {
        folder.fails(line, reason);
    }
    assert!(folder.read("take1.wav") == take && folder.read("bar") == BAR);
    assert!(!folder.path("x").exists());
}

#[test]
fn export_and_render_take_long_latency() {
    let folder = Folder::new();
    assert!(
        folder
            .run("export --latency long --out f.wav")
            .contains("latency 2176 samples")
    );
    folder.write_clicks("click.wav", 100, &[(0, 0)]);
    folder.run("render click.wav click.wav --latency long --out feeds.wav");
    let tweeter = &folder.read_wav("feeds.wav")[12];
    let loudest = (0..tweeter.len()).max_by(|&a, &b| tweeter[a].abs().total_cmp(&tweeter[b].abs()));
    assert!(loudest.unwrap().abs_diff(2176) < 100);
}

#[test]
fn takes_as_the_plugin_saves_them_give_the_very_model_that_it_made() {
    let model = bar();
    let site = Site::new(model.rig(), 1.0, &[], 1);
    let feeds = Sweep::new(model.rig()).audio(48_000).channels;
    let [first, second] =
        Pose::SEATS.map(|seat| seat.moved_by([1.0 / 30.0, 0.0, 0.0, 1.234, 0.0, 0.0]));
    let poses = [[None; 2], [None, Some(second)], [Some(first), Some(second)]];
    let recordings = poses.map(|poses| {
        let mut receivers: Vec<Receiver> =
            poses.into_iter().flatten().map(Receiver::Head).collect();
        if receivers.is_empty() {
            receivers.push(Receiver::Microphone(vec3(-0.4, -1.1, 0.0)));
        }
        Recorder::USB.record(&site.play(&feeds, &receivers))
    });
    let mut takes = Vec::new();
    let mut saved = Vec::new();
    for (number, (poses, recording)) in (1..).zip(poses.into_iter().zip(&recordings)) {
        let miking = if number == 1 {
            Miking::Microphone { position_m: None }
        } else {
            Miking::Ears(poses)
        };
        takes.push(Take::from_recording(model.rig(), "", recording, miking).unwrap());
        saved.push(SavedTake {
            number,
            rate_hz: 48_000,
            channels: &recording.channels,
            poses,
            microphone_m: None,
            is_by_eye: false,
            stream: None,
        });
    }
    let made = calibrate(&model, &takes, Vec::new(), None, &mut |_| {
        ControlFlow::Continue(())
    });

    let folder = Folder::new();
    write_takes(&folder.path("saved"), &saved, BAR, None).unwrap();
    let files = "saved/take001.wav saved/take002.wav saved/take003.wav";
    folder.run(&format!(
        "calibrate --model saved/model.safetensors {files} --poses saved/poses.csv --out room"
    ));
    assert!(fs::read(folder.path("room")).unwrap() == made.unwrap().bytes);
    assert!(write_takes(&folder.path("saved"), &saved, BAR, None).is_err());
}
