//! No output replaces an input or another output, and none is left half written.

use std::fs;

use crate::folder::Folder;

#[test]
fn no_command_replaces_what_it_reads_or_has_written() {
    let folder = Folder::with_small_rig();
    folder.write_clicks("in.wav", 100, &[(0, 0)]);
    folder.write("r.csv", "20 80\n20000 80\n");
    folder.write("s.csv", "x,y,response\n-0.2,0,r.csv\n0.2,0,r.csv\n");
    fs::create_dir(folder.path("take")).unwrap();
    folder.write_clicks("take/1.wav", 100, &[(0, 0)]);
    let names = [
        "in.wav",
        "r.csv",
        "s.csv",
        "rig.csv",
        "recipe.toml",
        "take/1.wav",
    ];
    let before = names.map(|name| folder.read(name));
    for line in [
        "train --rig rig.csv --steps 4 --out rig.csv --force",
        "train --rig s.csv --steps 4 --out ./r.csv --force",
        "train --recipe recipe.toml --steps 4 --out recipe.toml --force",
        "render in.wav in.wav --out nowhere/../in.wav",
        "rig import s.csv --out r.csv --force",
        "evaluate --rig s.csv --report r.csv",
        "calibrate take --out take/1.wav --force",
    ] {
        folder.fails(line, "is one of the inputs");
    }
    for line in [
        "export --out c-input1.wav --camilladsp c.yml --jconvolver c.conf",
        "export --out a.wav --jconvolver b/../a.wav",
    ] {
        folder.fails(line, "two outputs are one file");
    }
    assert!(names.map(|name| folder.read(name)) == before);
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), names.len());
}

#[test]
fn jconvolver_gets_quotes_only_for_a_name_that_needs_them() {
    let folder = Folder::new();
    for (name, written) in [
        ("plain.wav", " 1 plain.wav\n"),
        ("Jo's desk.wav", " 1 \"Jo\\'s desk.wav\"\n"),
    ] {
        assert!(
            folder
                .command("export --jconvolver j.conf --out")
                .arg(name)
                .output()
                .unwrap()
                .status
                .success()
        );
        assert!(
            String::from_utf8(folder.read("j.conf"))
                .unwrap()
                .contains(written),
            "{name}"
        );
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_render_leaves_no_hidden_file() {
    use std::process::{Command, Stdio};

    for signal in ["INT", "TERM"] {
        let folder = Folder::new();
        // It waits for ever for a programme, with its output begun.
        let mut child = folder
            .command("render /dev/stdin /dev/stdin --out o.wav")
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        let files = || fs::read_dir(folder.path("")).unwrap().count();
        while files() == 0 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::yield_now();
        }
        let _open_pipe = child.stdin.take();
        let kill = format!("kill -{signal} {}", child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(files(), 0);
    }
}
