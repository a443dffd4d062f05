//! Keeps takes that are unsaved when the plugin is unloaded. No format lets a plugin ask first, and
//! they are too large for a project.

use std::fs;
use std::path::PathBuf;
use std::time::{SystemTime, UNIX_EPOCH};

use nice_plug::nice_warn;

use super::logbook::Logbook;
use super::saving::write_folder;

/// Each is up to some hundred megabytes.
const MOST_FOLDERS: usize = 5;
const PREFIX: &str = "takes-";

pub struct Rescue {
    /// `None` keeps nothing.
    pub folder: Option<PathBuf>,
}

impl Default for Rescue {
    fn default() -> Self {
        let data = dirs::data_local_dir().filter(|_| !cfg!(test));
        Self {
            folder: data.map(|data| data.join("BSANN").join("unsaved")),
        }
    }
}

impl Rescue {
    /// The folders of takes that it has kept, oldest first.
    pub fn kept(&self) -> Vec<PathBuf> {
        let entries = self
            .folder
            .iter()
            .flat_map(fs::read_dir)
            .flatten()
            .flatten();
        let is_ours = |entry: &fs::DirEntry| {
            let name = entry.file_name();
            let time = name.to_str().and_then(|name| name.strip_prefix(PREFIX));
            time.is_some_and(|time| time.parse::<u64>().is_ok())
        };
        let mut folders: Vec<PathBuf> = entries.filter(is_ours).map(|entry| entry.path()).collect();
        folders.sort();
        folders
    }

    pub(super) fn keep_unsaved(&self, logbook: &Logbook) {
        let (Some(folder), 1..) = (&self.folder, logbook.unsaved_count()) else {
            return;
        };
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        let name = format!("{PREFIX}{}", now.unwrap_or_default().as_millis());
        if let Err(fault) = write_folder(logbook, &folder.join(name)) {
            nice_warn!("BSANN could not keep its unsaved takes: {fault:#}");
            return;
        }
        for old in self.kept().iter().rev().skip(MOST_FOLDERS) {
            // One that stays only takes room.
            let _ = fs::remove_dir_all(old);
        }
    }
}
