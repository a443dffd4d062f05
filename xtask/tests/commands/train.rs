//! `train`: its seed, its care for existing files, and Ctrl-C.

#[cfg(unix)]
use std::io::{BufRead, BufReader};
#[cfg(unix)]
use std::process::{Command, Stdio};

use crate::folder::Folder;
use crate::signals::energy;

const TRAIN: &str = "train --rig rig.csv --recipe recipe.toml";

#[test]
fn train_is_seeded_reports_and_does_not_overwrite_unasked() {
    let folder = Folder::with_small_rig();
    let line = format!("{TRAIN} --steps 20");
    assert!(folder.run(&line).contains("held-out"));
    let first = folder.read("model.safetensors");
    folder.fails(&line, "--force");
    folder.run(&format!("{line} --force"));
    // Not `assert_eq`, which would print both files.
    assert!(folder.read("model.safetensors") == first);

    let description = folder.json("inspect model.safetensors --json");
    assert_eq!(description["format_version"], 7);
    folder.run("export --model model.safetensors --out filters.wav");
    let outputs = folder.read_wav("filters.wav");
    let is_fed: Vec<bool> = outputs.iter().map(|taps| energy(taps) > 0.0).collect();
    assert_eq!(is_fed, [true, true, false, false, true, true]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_checkpoint_and_no_model_and_resume_finishes() {
    let folder = Folder::with_small_rig();
    let line = format!("{TRAIN} --steps 3000");
    let mut child = folder
        .command(&line)
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines();
    // Warnings about the rig come earlier, while an interrupt still ends the tool at once.
    assert!(messages.any(|message| message.unwrap().starts_with("Training")));
    let interrupt = format!("kill -INT {}", child.id());
    let sent = Command::new("sh")
        .args(["-c", &interrupt])
        .status()
        .unwrap();
    assert!(sent.success());

    let last_message = messages.last().unwrap().unwrap();
    let status = child.wait().unwrap();
    assert!(last_message.contains("--resume"));
    assert!(!status.success());
    assert!(!folder.path("model.safetensors").exists());

    folder.fails(&line, "add --resume");
    folder.run(&format!("{line} --resume"));
    assert!(folder.path("model.safetensors").exists());
    assert!(!folder.path("model.safetensors.checkpoint").exists());
}

#[test]
fn a_network_too_heavy_for_real_time_is_warned_of_before_it_is_trained() {
    let folder = Folder::with_small_rig();
    let recipe = String::from_utf8(folder.read("recipe.toml")).unwrap();
    folder.write(
        "recipe.toml",
        &recipe.replace("[16, 8]", "[1024, 1024, 1024, 8]"),
    );
    assert!(
        folder
            .notes(&format!("{TRAIN} --steps 1"))
            .contains("too heavy for real time")
    );
}

#[test]
fn reproduce_gives_four_comparisons_with_a_measured_head_and_uses_its_models_again() {
    let folder = Folder::new();
    let head = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/head.sofa");
    std::fs::copy(head, folder.path("head.sofa")).unwrap();
    let own_head = folder.run("reproduce --steps 1");
    assert_eq!(own_head.matches("###").count(), 4);
    assert!(own_head.contains("| And the sphere |"));
    assert_ne!(folder.run("reproduce --steps 1 --head head.sofa"), own_head);
}
