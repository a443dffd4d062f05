//! A temporary folder to run the tool in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};
use serde_json::Value;
use tempfile::TempDir;

/// The height of each click that `write_clicks` writes.
pub const CLICK: f32 = 0.25;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `rig.csv`, a small array on scattered outputs, and `recipe.toml`, which trains it in a
    /// moment.
    pub fn with_small_rig() -> Self {
        let folder = Self::new();
        let rig = "channel,x,y\n1,-0.4,0\n2,-0.15,0\n5,0.15,0\n6,0.4,0\n";
        folder.write("rig.csv", rig);
        let shipped = Path::new(env!("CARGO_MANIFEST_DIR")).join("../recipes/steered.toml");
        // The shipped values become comments.
        let recipe = fs::read_to_string(shipped)
            .unwrap()
            .replace("hidden = ", "hidden = [16, 8] #")
            .replace("batch = ", "batch = 4 #");
        folder.write("recipe.toml", &recipe);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The tool, with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bsann"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    /// Asserts that the command succeeds, and returns what it prints.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{line}: {message}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// Asserts that the command succeeds, and returns its notes and warnings.
    #[track_caller]
    pub fn notes(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{line}: {message}");
        message.into_owned()
    }

    #[track_caller]
    pub fn fails(&self, line: &str, reason: &str) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success(), "{line}: {message}");
        assert!(message.contains(reason), "{line}: {message}");
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(line)).unwrap()
    }

    /// `[channel][sample]`
    pub fn read_wav(&self, name: &str) -> Vec<Vec<f32>> {
        let reader = WavReader::open(self.path(name)).unwrap();
        let count = usize::from(reader.spec().channels);
        let mut channels = vec![Vec::new(); count];
        for (index, sample) in reader.into_samples().enumerate() {
            channels[index % count].push(sample.unwrap());
        }
        channels
    }

    /// A stereo file that is silent but for single samples, each at a (frame, channel).
    pub fn write_clicks(&self, name: &str, frames: usize, clicks: &[(usize, usize)]) {
        let spec = WavSpec {
            channels: 2,
            sample_rate: 48_000,
            bits_per_sample: 16,
            sample_format: SampleFormat::Int,
        };
        let click = (CLICK * 32_768.0) as i16;
        let mut writer = WavWriter::create(self.path(name), spec).unwrap();
        for frame in 0..frames {
            for channel in 0..2 {
                let is_click = clicks.contains(&(frame, channel));
                let sample = if is_click { click } else { 0 };
                writer.write_sample(sample).unwrap();
            }
        }
        writer.finalize().unwrap();
    }
}
