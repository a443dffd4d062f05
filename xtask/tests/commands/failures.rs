//! How commands end when they cannot go on.

use std::{fs, io};

use crate::folder::Folder;

#[test]
fn bad_input_is_named_and_nothing_is_lost() {
    let folder = Folder::new();
    folder.write_clicks("a.wav", 100, &[(0, 0)]);
    folder.write("notes.wav", "not audio");
    folder.write("out.wav", "precious");
    folder.fails(
        "render a.wav notes.wav --out out.wav",
        "notes.wav: it is not a WAV",
    );
    folder.fails("render a.wav missing.flac --out out.wav", "missing.flac");
    folder.fails("render a.wav a.wav --out a.wav", "is one of the inputs");
    folder.fails("export --rate 8000 --out out.wav", "44100 to 192000");
    folder.fails("export --pose1=1 --out out.wav", "a pose is x,y");
    folder.fails(
        "export --model a.wav --out out.wav",
        "a.wav: not a usable BSANN model",
    );
    assert_eq!(folder.read("out.wav"), b"precious");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn a_closed_pipe_ends_a_command_without_a_message() {
    let folder = Folder::new();
    let (reader, writer) = io::pipe().unwrap();
    folder.run("rig new");
    drop(reader);
    let output = folder
        .command("rig check rig.toml")
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}
