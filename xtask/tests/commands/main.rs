//! The tool as users run it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bsann"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    fn fails(&self, line: &str, reason: &str) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(reason),
            "{line}: {message}"
        );
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(line)).unwrap()
    }

    /// `[channel][sample]`
    fn read_wav(&self, name: &str) -> Vec<Vec<f32>> {
        let reader = hound::WavReader::open(self.path(name)).unwrap();
        let channels = reader.spec().channels.into();
        let samples: Vec<f32> = reader.into_samples().map(Result::unwrap).collect();
        (0..channels)
            .map(|channel| {
                samples
                    .iter()
                    .skip(channel)
                    .step_by(channels)
                    .copied()
                    .collect()
            })
            .collect()
    }

    /// A stereo file that is silent but for single samples of 0.25, each at a (frame, channel).
    fn write_clicks(&self, name: &str, frames: usize, clicks: &[(usize, usize)]) {
        let spec = hound::WavSpec {
            channels: 2,
            sample_rate: 48_000,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        (0..2 * frames).for_each(|at| {
            writer
                .write_sample(if clicks.contains(&(at / 2, at % 2)) {
                    8192i16
                } else {
                    0
                })
                .unwrap()
        });
        writer.finalize().unwrap();
    }

    /// A small array on scattered outputs, and a recipe that trains it in a moment.
    fn with_small_rig() -> Self {
        let folder = Self::new();
        folder.write(
            "rig.csv",
            "channel,x,y\n1,-0.4,0\n2,-0.15,0\n5,0.15,0\n6,0.4,0\n",
        );
        let recipe = std::fs::read_to_string(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../recipes/steered.toml"),
        )
        .unwrap();
        folder.write(
            "recipe.toml",
            &recipe
                .replace("hidden = ", "hidden = [16, 8] #")
                .replace("batch = ", "batch = 4 #"),
        );
        folder
    }
}

const TRAIN: &str = "train --rig rig.csv --recipe recipe.toml";

fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum()
}

#[test]
fn render_follows_a_pose_table_with_the_filters_that_export_writes() {
    let folder = Folder::new();
    folder.write_clicks("one.wav", 5000, &[(0, 1)]);
    folder.write_clicks("two.wav", 30_000, &[(24_000, 0)]);
    folder.write("poses.csv", "time,x1,yaw2\n0.1,-0.3,0\n0.3,-0.7,15\n");
    folder.run("render one.wav two.wav --poses poses.csv --out feeds.wav");
    let feeds = folder.read_wav("feeds.wav");
    assert!(feeds.len() == 24 && (32_000..33_000).contains(&feeds[0].len()));
    for (poses, input, start) in [
        ("--pose1 -0.3,-1", 1, 0),
        ("--pose1=-0.7,-1 --pose2=0.5,-1,15", 2, 24_000),
    ] {
        folder.run(&format!("export {poses} --out filters.wav"));
        for (feed, filters) in feeds.iter().zip(folder.read_wav("filters.wav")) {
            let filter = filters.chunks(filters.len() / 4).nth(input).unwrap();
            let errors: Vec<f32> = filter
                .iter()
                .zip(&feed[start..])
                .map(|(tap, sample)| tap - 4.0 * sample)
                .collect();
            assert!(energy(&errors) < 1e-7 * energy(filter));
        }
    }
}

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
    assert_eq!(std::fs::read(folder.path("out.wav")).unwrap(), b"precious");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn train_is_seeded_reports_and_does_not_overwrite_unasked() {
    let folder = Folder::with_small_rig();
    assert!(
        folder
            .run(&format!("{TRAIN} --steps 20"))
            .contains("held-out")
    );
    let first = std::fs::read(folder.path("model.safetensors")).unwrap();
    folder.fails(&format!("{TRAIN} --steps 20"), "--force");
    folder.run(&format!("{TRAIN} --steps 20 --force"));
    assert!(std::fs::read(folder.path("model.safetensors")).unwrap() == first);
    assert_eq!(
        folder.json("inspect model.safetensors --json")["format_version"],
        1
    );
    folder.run("export --model model.safetensors --out filters.wav");
    assert_eq!(
        folder
            .read_wav("filters.wav")
            .iter()
            .map(|filters| energy(filters) > 0.0)
            .collect::<Vec<_>>(),
        [true, true, false, false, true, true]
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_checkpoint_and_no_model_and_resume_finishes() {
    use std::io::BufRead;
    let (folder, line) = (Folder::with_small_rig(), format!("{TRAIN} --steps 3000"));
    let mut child = folder
        .command(&line)
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The first line comes after the handler is in place.
    let mut messages = std::io::BufReader::new(child.stderr.take().unwrap()).lines();
    messages.next();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert!(
        messages.last().unwrap().unwrap().contains("--resume") && !child.wait().unwrap().success()
    );
    assert!(!folder.path("model.safetensors").exists());
    folder.fails(&line, "add --resume");
    folder.run(&format!("{line} --resume"));
    assert!(
        folder.path("model.safetensors").exists()
            && !folder.path("model.safetensors.checkpoint").exists()
    );
}

#[test]
fn a_model_that_knows_its_drivers_and_trims_is_flat_where_one_that_does_not_is_not() {
    let folder = Folder::with_small_rig();
    folder.write(
        "peaky.frd",
        "20 80\n300 80\n1000 90\n3000 80\n8000 72\n20000 85\n",
    );
    let rows = "1,-0.4,0,peaky.frd,-6,1,yes\n2,-0.15,0,peaky.frd,0,0,no\n5,0.15,0,peaky.frd,3,0,no\n6,0.4,0,peaky.frd,0,0.5,yes\n";
    folder.write(
        "real.csv",
        &format!("channel,x,y,response,gain,delay,invert\n{rows}"),
    );
    let [naive, informed] = ["rig.csv", "real.csv"].map(|rig| {
        folder.run(&format!(
            "train --rig {rig} --recipe recipe.toml --steps 100 --force"
        ));
        let seats = folder
            .json("evaluate --model model.safetensors --rig real.csv --rt60 0.1 --json")["seats"]
            .take();
        ["tone_db", "score"].map(|key| seats[key].as_f64().unwrap())
    });
    assert!(
        informed[0] < 1.2 && naive[0] > 3.0 && informed[1] > naive[1] + 3.0,
        "{informed:?} {naive:?}"
    );
}

#[test]
fn the_shipped_model_beats_contrast_control_follows_tilt_and_gains_from_an_empty_seat() {
    let figures = Folder::new().json("evaluate --json --seed 7");
    let db = |pointer: &str| figures.pointer(pointer).unwrap().as_f64().unwrap();
    for group in ["seats", "moved", "tilted"] {
        assert!(
            db(&format!("/{group}/score")) > db(&format!("/peers/contrast_control/{group}/score")),
            "{figures:#}"
        );
    }
    assert!(db("/tilted/score") > db("/peers/fixed_at_the_seats/tilted/score"));
    assert!(
        db("/tilted/interaural_deg") < 0.7 * db("/peers/fixed_at_the_seats/tilted/interaural_deg"),
        "{figures:#}"
    );
    assert!(
        db("/solo/xtc1") > db("/seats/xtc1") + 0.3 && db("/solo/xtc2") > db("/seats/xtc2") + 0.3,
        "{figures:#}"
    );
}

#[test]
fn demo_writes_feeds_ears_and_a_report_in_which_names_stay_text() {
    let folder = Folder::with_small_rig();
    folder.run("rig import rig.csv --name <script>&\"x\"");
    folder.run("train --rig rig.toml --recipe recipe.toml --steps 200");
    assert!(
        folder
            .run("demo --model model.safetensors --out here")
            .contains("between ears (XTC)")
    );
    assert_eq!(folder.read_wav("here/feeds.wav").len(), 24);
    let page = std::fs::read_to_string(folder.path("here/report.html")).unwrap();
    assert!(
        page.contains("&lt;script&gt;&amp;&quot;x&quot;")
            && !page.contains("<script")
            && !page.contains("src=")
            && !page.contains("NaN")
    );
    assert!(page.contains("simulated") && page.matches("<svg").count() == 5);

    // Each listener's ears follow the loudness of their own programme more than that of the other.
    let envelope = |name: String, delay: usize| -> Vec<f32> {
        folder.read_wav(&name)[0][delay..]
            .chunks(2400)
            .take(200)
            .map(energy)
            .collect()
    };
    let likeness = |listener: usize, programme: usize| {
        let (ears, source) = (
            envelope(format!("here/listener{listener}.wav"), 1152),
            envelope(format!("here/programme{programme}.wav"), 0),
        );
        ears.iter()
            .zip(&source)
            .map(|(ear, source)| ear * source)
            .sum::<f32>()
            / (energy(&ears) * energy(&source)).sqrt()
    };
    assert!(likeness(1, 1) > likeness(1, 2) && likeness(2, 2) > likeness(2, 1));
}

#[test]
fn inspect_tells_the_kinds_of_file_apart() {
    let folder = Folder::with_small_rig();
    folder.write("driver.frd", "250 80\n1000 90\n4000 70\n");
    folder.write("poses.csv", "time,x1\n0,-0.5\n2,-0.25\n");
    folder.write_clicks("music.wav", 100, &[(0, 0), (9, 1)]);
    for (name, kind) in [
        ("rig.csv", "rig"),
        ("recipe.toml", "recipe"),
        ("driver.frd", "response"),
        ("poses.csv", "poses"),
        ("music.wav", "audio"),
    ] {
        assert_eq!(folder.json(&format!("inspect {name} --json"))["kind"], kind);
    }
    assert_eq!(
        folder.json("inspect driver.frd --json --at 500,4000")["db"],
        serde_json::json!([85.0, 70.0])
    );
    folder.fails("inspect driver.frd --at 100", "covers 250 to 4000 Hz");
}

#[test]
fn track_replays_a_table_to_a_listener_that_prints_it() {
    use std::io::BufRead;
    let folder = Folder::new();
    folder.write("poses.csv", "time,x2,yaw2\n0,0.25,-10\n");
    let mut listener = folder
        .command("track --listen --port 0 --seconds 20")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let greeting = std::io::BufReader::new(listener.stderr.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    folder.run(&format!(
        "track --poses poses.csv --port {}",
        greeting.rsplit(':').next().unwrap()
    ));
    let lines: Vec<String> = std::io::BufReader::new(listener.stdout.take().unwrap())
        .lines()
        .take(4)
        .map(Result::unwrap)
        .collect();
    listener.kill().and_then(|()| listener.wait()).unwrap();
    assert!(
        lines[2].contains("/bsann/listener/2/pose")
            && lines[3]
                .contains("listener 2, from the array: x 0.250, y -1.000, z 0.000, yaw -10.000"),
        "{lines:?}"
    );
}

#[test]
fn a_closed_pipe_ends_a_command_without_a_message() {
    let (folder, (reader, writer)) = (Folder::new(), std::io::pipe().unwrap());
    folder.run("rig new");
    drop(reader);
    let output = folder
        .command("rig check rig.toml")
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}
