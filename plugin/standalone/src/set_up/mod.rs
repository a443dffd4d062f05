//! All that the application remembers. `docs/formats.md` describes the file.

mod audio;

use std::fs::{self, File, TryLockError};
use std::ops::Not;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bsann_files::{folder_of, read_text_up_to, remove_abandoned_partials, write_file};
use bsann_plugin::standalone::{Plugin, RemoteSettings, State};
use serde::{Deserialize, Serialize};

pub use audio::{Audio, Device, Source, System};

/// The newest. A file gets the oldest version that holds it.
const VERSION: u64 = 2;
const FIRST_VERSION: u64 = 1;
/// Twice the largest model, which is stored as text.
const MOST_BYTES: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents {
    version: u64,
    audio: Audio,
    /// A file that is written by hand may leave it out.
    plugin: Option<State>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    controls: Option<RemoteSettings>,
    #[serde(default, skip_serializing_if = "Not::not")]
    first_start: bool,
}

/// What a set-up holds beside the plugin's part.
pub struct Loaded {
    /// The devices.
    pub audio: Audio,
    /// Whether the user has yet to finish the first steps.
    pub is_first_start: bool,
    /// Those among the plugin's that it does not know.
    pub unknown_keys: Vec<String>,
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

    /// `None` if another process has it. The file need not exist yet.
    pub fn claim(path: &Path) -> Result<Option<Self>> {
        ensure!(!path.is_dir(), "{} is a folder", path.display());
        // Not the file itself, which each save replaces.
        let lock_path = path.with_added_extension("lock");
        // Windows refuses to lock a file that is open only to append.
        let lock = fs::create_dir_all(folder_of(&lock_path)).and_then(|()| {
            File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(lock_path)
        });
        if let Ok(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Ok(None);
        }
        remove_abandoned_partials(folder_of(path));
        Ok(Some(Self {
            path: path.to_owned(),
            _lock: lock.ok(),
        }))
    }

    /// Gives `plugin` its state, and returns the rest.
    pub fn load(&self, plugin: &Plugin) -> Result<Loaded> {
        let text = read_text_up_to(&self.path, MOST_BYTES)?;
        parse(&text, plugin).with_context(|| format!("{} is no usable set-up", self.path.display()))
    }

    /// Whatever happens meanwhile, the file is the old set-up or the new one.
    pub fn save(&self, audio: &Audio, plugin: &Plugin, is_first_start: bool) -> Result<()> {
        let controls = Some(plugin.remote_settings()).filter(|own| *own != Default::default());
        let is_as_before = audio.fits_first_version() && controls.is_none() && !is_first_start;
        let contents = Contents {
            version: if is_as_before { FIRST_VERSION } else { VERSION },
            audio: audio.clone(),
            plugin: Some(plugin.state()),
            controls,
            first_start: is_first_start,
        };
        write_file(&self.path, serde_json::to_vec_pretty(&contents)?)
    }
}

fn parse(text: &str, plugin: &Plugin) -> Result<Loaded> {
    let Versioned { version } = serde_json::from_str(text)?;
    ensure!(
        version <= VERSION,
        "a later release saved it (version {version}): update BSANN"
    );
    ensure!(version > 0, "there is no version 0");
    let contents: Contents = serde_json::from_str(text)?;
    contents.audio.check()?;
    let unknown_keys = contents
        .plugin
        .map(|state| plugin.restore(state))
        .transpose()?;
    plugin.restore_remote(contents.controls.unwrap_or_default());
    Ok(Loaded {
        audio: contents.audio,
        is_first_start: contents.first_start,
        unknown_keys: unknown_keys.unwrap_or_default(),
    })
}
