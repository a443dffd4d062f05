//! All that the application remembers. `docs/formats.md` describes the file.

use std::fs::{self, File, TryLockError};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use bsann_engine::unstable::RATES_HZ;
use bsann_files::{read_text_up_to, write_file};
use bsann_plugin::standalone::{Plugin, State};
use serde::{Deserialize, Serialize};

const VERSION: u64 = 1;
/// Twice the largest model, which is stored as text.
const MOST_BYTES: u64 = 256 << 20;
const BUFFER_FRAMES: RangeInclusive<u32> = 16..=8192;
const CHANNELS: RangeInclusive<usize> = 1..=1024;

/// The way to the devices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum System {
    /// ALSA, CoreAudio or WASAPI.
    #[default]
    Native,
    /// A JACK server that is running.
    Jack,
    /// Through its JACK library, with an output for each listener.
    PipeWire,
}

/// Both must match, since a system may give a number that it has used to another device.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Device {
    /// The system's own.
    pub id: String,
    /// As the user sees it.
    pub name: String,
}

/// Two neighbouring channels of an input device, or its last one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    /// Where it comes from.
    pub device: Device,
    /// Counted from 1.
    pub first_channel: usize,
}

/// The devices. Nothing is chosen at first, so nothing plays and nothing is recorded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Audio {
    /// Where all the devices are.
    pub system: System,
    /// Output n of the plugin goes to its channel n.
    pub output: Option<Device>,
    /// One for each listener.
    pub programmes: [Option<Source>; 2],
    /// It is heard by the calibration alone.
    pub microphone: Option<Source>,
    /// A server has its own.
    pub rate_hz: u32,
    /// `None` is 512, or a server's own.
    pub buffer_frames: Option<u32>,
}

impl Default for Audio {
    fn default() -> Self {
        Self {
            system: System::default(),
            output: None,
            programmes: [None, None],
            microphone: None,
            rate_hz: 48_000,
            buffer_frames: None,
        }
    }
}

impl Audio {
    fn check(&self) -> Result<()> {
        let [lowest, highest] = [RATES_HZ.start(), RATES_HZ.end()];
        let is_usable = RATES_HZ.contains(&(self.rate_hz as f32));
        ensure!(is_usable, "rate_hz must be from {lowest} to {highest}");

        let [least, most] = [BUFFER_FRAMES.start(), BUFFER_FRAMES.end()];
        let frames = self.buffer_frames.unwrap_or(*least);
        let is_usable = BUFFER_FRAMES.contains(&frames);
        ensure!(is_usable, "buffer_frames must be from {least} to {most}");

        for source in self.programmes.iter().chain([&self.microphone]).flatten() {
            let is_usable = CHANNELS.contains(&source.first_channel);
            ensure!(
                is_usable,
                "first_channel must be from 1 to {}",
                CHANNELS.end()
            );
        }
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents {
    version: u64,
    audio: Audio,
    /// A file that is written by hand may leave it out.
    plugin: Option<State>,
}

#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

/// A set-up's file, which no other process has open.
pub struct SetUpFile {
    path: PathBuf,
    /// `None` in a folder that cannot be written to, where no other process can save either.
    _lock: Option<File>,
}

impl SetUpFile {
    /// In the user's folder for settings.
    pub fn usual_path() -> Result<PathBuf> {
        let folder = dirs::config_dir().context("there is no folder for settings: use --set-up")?;
        Ok(folder.join("bsann").join("set-up.json"))
    }

    /// The file need not exist yet.
    pub fn claim(path: &Path) -> Result<Self> {
        ensure!(!path.is_dir(), "{} is a folder", path.display());
        // Not the file itself, which each save replaces.
        let lock_path = path.with_added_extension("lock");
        let lock = fs::create_dir_all(lock_path.parent().unwrap_or(path))
            .and_then(|()| File::options().append(true).create(true).open(lock_path));
        if let Ok(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            bail!(
                "another BSANN is running with {}: stop it first",
                path.display()
            );
        }
        Ok(Self {
            path: path.to_owned(),
            _lock: lock.ok(),
        })
    }

    /// Gives `plugin` its state, and returns the rest.
    pub fn load(&self, plugin: &Plugin) -> Result<Audio> {
        let text = read_text_up_to(&self.path, MOST_BYTES)?;
        parse(&text, plugin).with_context(|| format!("{} is no usable set-up", self.path.display()))
    }

    /// Whatever happens meanwhile, the file is the old set-up or the new one.
    pub fn save(&self, audio: &Audio, plugin: &Plugin) -> Result<()> {
        let contents = Contents {
            version: VERSION,
            audio: audio.clone(),
            plugin: Some(plugin.state()),
        };
        write_file(&self.path, serde_json::to_vec_pretty(&contents)?)
    }
}

fn parse(text: &str, plugin: &Plugin) -> Result<Audio> {
    let Versioned { version } = serde_json::from_str(text)?;
    ensure!(
        version <= VERSION,
        "a later release saved it (version {version}): update BSANN"
    );
    ensure!(version > 0, "there is no version 0");
    let contents: Contents = serde_json::from_str(text)?;
    contents.audio.check()?;
    if let Some(state) = contents.plugin {
        plugin.restore(state)?;
    }
    Ok(contents.audio)
}
