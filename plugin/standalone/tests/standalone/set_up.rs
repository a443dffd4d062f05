//! The file in which the application keeps everything.

use std::fs;
use std::path::Path;

use bsann_plugin::standalone::Plugin;
use bsann_standalone::{Loaded, SetUpFile, System};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

const STORED: &str = include_str!("../fixtures/set-up-v1.json");

fn load(folder: &Path, text: impl AsRef<[u8]>) -> Result<(Loaded, Plugin), String> {
    let path = folder.join("set-up.json");
    fs::write(&path, text).unwrap();
    let plugin = Plugin::default();
    let audio = SetUpFile::claim(&path).unwrap().unwrap().load(&plugin);
    Ok((audio.map_err(|fault| format!("{fault:#}"))?, plugin))
}

#[test]
fn stored_set_ups_open_whole_and_are_saved_as_they_were() {
    let second_version = include_str!("../fixtures/set-up-v2.json");
    for (text, system) in [(STORED, System::Jack), (second_version, System::PipeWire)] {
        let folder = tempfile::tempdir().unwrap();
        let (loaded, plugin) = load(folder.path(), text).unwrap();
        assert_eq!((loaded.audio.system, loaded.unknown_keys), (system, vec![]));
        let path = folder.path().join("again.json");
        let file = SetUpFile::claim(&path).unwrap().unwrap();
        file.save(&loaded.audio, &plugin, loaded.is_first_start)
            .unwrap();

        let saved: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        let stored: Value = serde_json::from_str(text).unwrap();
        for key in ["version", "audio", "controls", "first_start"] {
            assert_eq!(saved[key], stored[key]);
        }
        for part in ["params", "fields"] {
            for (key, value) in stored["plugin"][part].as_object().unwrap() {
                assert_eq!(saved["plugin"][part][key], *value, "{key}");
            }
        }
    }
}

#[test]
fn a_mistyped_key_is_named_and_what_a_killed_save_left_is_removed() {
    let folder = tempfile::tempdir().unwrap();
    let partial = folder.path().join(".bsann-a1B2c3.partial");
    fs::write(&partial, &STORED[..100]).unwrap();
    let mistyped = STORED.replace("output_gain", "ouput_gain");
    let (loaded, _) = load(folder.path(), mistyped).unwrap();
    assert_eq!(loaded.unknown_keys, ["ouput_gain"]);
    assert!(!partial.exists());
}

#[test]
fn a_fault_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for (pointer, value, cause) in [
        ("/version", json!(3), "a later release"),
        ("/audio/rate_hz", json!(8000), "rate_hz must be"),
        ("/audio/buffer_frames", json!(0), "buffer_frames must be"),
        ("/audio/microphone/first_channel", json!(0), "first_channel"),
        ("/audio/system", json!("oss"), "expected one of"),
        ("/plugin/params/output_gain/f32", json!(90), "output_gain"),
        ("/plugin/params/bypass", json!({"i32": 1}), "bypass"),
        ("/plugin/params/latency/string", json!("short"), "latency"),
    ] {
        let mut set_up: Value = serde_json::from_str(STORED).unwrap();
        *set_up.pointer_mut(pointer).unwrap() = value;
        let fault = load(folder.path(), set_up.to_string()).err().unwrap();
        assert!(fault.contains(cause), "{fault}");
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused_and_a_damaged_one_never_panics() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..40 {
        let mut bytes = STORED.trim().as_bytes().to_vec();
        let offset = random.random_range(0..bytes.len());
        assert!(load(folder.path(), &bytes[..offset]).is_err());
        bytes[offset] = random.random();
        if let Err(fault) = load(folder.path(), bytes) {
            assert!(fault.contains("set-up.json"), "{fault}");
        }
    }
}

#[test]
fn a_set_up_has_one_user_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new folder/set-up.json");
    let first = SetUpFile::claim(&path).unwrap();
    assert!(first.is_some() && SetUpFile::claim(&path).unwrap().is_none());
    drop(first);
    assert!(SetUpFile::claim(&path).unwrap().is_some());
}
