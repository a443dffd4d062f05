//! What `camera` refuses. `tests/hosts` runs it with the real networks.

use std::fs;

use crate::folder::Folder;

#[test]
fn missing_or_damaged_weights_are_named() {
    let folder = Folder::new();
    for named in [
        "--fetch-weights",
        "shelf",
        "@mediapipe/face_detection@",
        "@mediapipe/face_mesh@",
    ] {
        folder.fails("camera --weights shelf", named);
    }
    fs::create_dir(folder.path("shelf")).unwrap();
    folder.write("shelf/face_detection_full_range.tflite", "TFL3");
    folder.fails(
        "camera --weights shelf",
        "face_detection_full_range.tflite: it is damaged",
    );
}

#[test]
fn a_scene_that_no_camera_could_see_is_refused() {
    let folder = Folder::new();
    for (flags, reason) in [
        ("--seat=0,1", "in front of each seat"),
        ("--seat=0,-1 --seat=0.1,-1", "apart"),
        ("--seat=0,-1 --seat=1,-1 --seat=2,-1", "at most two"),
        ("--at=0,0,nan", "in metres"),
        ("--field-of-view 180", "25 to 130"),
        (
            "--model pair --turn-port 1 --turn-port 2",
            "more turn ports",
        ),
    ] {
        folder.fails(&format!("camera --weights shelf {flags}"), reason);
    }
}
