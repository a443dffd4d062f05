//! Chooses a file inside the editor. A system dialog would block the host, or need libraries
//! that it may lack.

use std::path::{Path, PathBuf};
use std::{fs, io};

use egui::{Context, Id, Key, Modal, ScrollArea, TextEdit, Ui};

use super::theme;
use crate::instance::Instance;

/// A folder is read on the window's thread, which a huge one must not hold up.
const MOST_ENTRIES: usize = 5000;

pub enum Outcome {
    StillOpen,
    Cancelled,
    Chosen(PathBuf),
}

/// What is being chosen.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub prompt: &'static str,
    /// Of the files to list.
    pub extensions: &'static [&'static str],
    /// For saving: the name to suggest.
    pub new_name: Option<&'static str>,
    /// Whether Open chooses the folder that is shown.
    pub may_be_folder: bool,
}

impl Wanted {
    pub const MODEL: Self = Self {
        prompt: "A model file, or a folder to look in",
        // A rig that is chosen here opens in the Array view.
        extensions: &["safetensors", "toml"],
        new_name: None,
        may_be_folder: false,
    };
    pub const RIG: Self = Self {
        prompt: "A rig file, a speaker table or an IEM layout, or a folder to look in",
        extensions: &["toml", "csv", "txt", "json"],
        ..Self::MODEL
    };
    pub const NEW_MODEL: Self = Self {
        prompt: "A new file for the model",
        new_name: Some("room.safetensors"),
        ..Self::MODEL
    };
}

struct Entry {
    label: String,
    path: PathBuf,
}

pub struct FileBrowser {
    wanted: Wanted,
    /// A folder or a file, as typed or pasted.
    typed: String,
    entries: io::Result<Vec<Entry>>,
}

impl FileBrowser {
    /// It opens where the last file was chosen.
    pub fn new(wanted: Wanted, instance: &Instance) -> Self {
        let last_folder = instance.last_folder.lock().clone();
        let folder = last_folder
            .filter(|folder| folder.is_dir())
            .or_else(dirs::home_dir);
        Self::in_folder(wanted, &folder.unwrap_or_default())
    }

    fn in_folder(wanted: Wanted, folder: &Path) -> Self {
        let suggested = wanted
            .new_name
            .map_or(folder.to_owned(), |name| folder.join(name));
        Self {
            wanted,
            typed: suggested.display().to_string(),
            entries: list(folder, wanted.extensions),
        }
    }

    pub fn is_for_saving(&self) -> bool {
        self.wanted.new_name.is_some()
    }

    pub fn show(&mut self, context: &Context, instance: &Instance) -> Outcome {
        let modal = Modal::new(Id::unique("file browser"));
        let response = modal.show(context, |ui| self.show_contents(ui));
        let should_close = response.should_close();
        let (mut outcome, is_confirmed) = response.inner;
        if let Outcome::Chosen(path) = &outcome
            && path.is_dir()
            && !(is_confirmed && self.wanted.may_be_folder)
        {
            *self = Self::in_folder(self.wanted, path);
            outcome = Outcome::StillOpen;
        }
        if let Outcome::Chosen(path) = &outcome {
            *instance.last_folder.lock() = path.parent().map(Path::to_owned);
        }
        match outcome {
            Outcome::StillOpen if should_close => Outcome::Cancelled,
            _ => outcome,
        }
    }

    /// What is chosen here may be a folder. Also returns whether it was by the button or Enter.
    fn show_contents(&mut self, ui: &mut Ui) -> (Outcome, bool) {
        let mut outcome = Outcome::StillOpen;
        let mut is_confirmed = false;
        ui.set_width(520.0);
        let label = ui.label(self.wanted.prompt);
        let field = TextEdit::singleline(&mut self.typed).desired_width(f32::INFINITY);
        let field = ui.add(field).labelled_by(label.id);

        let scroll_area = ScrollArea::vertical().auto_shrink(false).max_height(280.0);
        scroll_area.show(ui, |ui| match &self.entries {
            Ok(entries) => {
                for entry in entries {
                    if ui.selectable_label(false, &entry.label).clicked() {
                        outcome = Outcome::Chosen(entry.path.clone());
                    }
                }
            }
            Err(fault) => {
                ui.label(theme::warning(fault.to_string()));
            }
        });

        ui.horizontal(|ui| {
            let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            let verb = if self.is_for_saving() { "Save" } else { "Open" };
            if ui.button(verb).clicked() || is_entered {
                // Windows puts quotes around a copied path.
                let path = self.typed.trim().trim_matches('"');
                outcome = Outcome::Chosen(PathBuf::from(path));
                is_confirmed = true;
            }
            if ui.button("Cancel").clicked() {
                outcome = Outcome::Cancelled;
            }
        });
        (outcome, is_confirmed)
    }
}

/// On Windows no folder leads to the other drives.
#[cfg(windows)]
fn drives() -> Vec<Entry> {
    // SAFETY: this is its declaration in fileapi.h. Unlike a look at each letter, it wakes no disk.
    unsafe extern "system" {
        safe fn GetLogicalDrives() -> u32;
    }
    let present = GetLogicalDrives();
    let letters = ('A'..='Z')
        .zip(0..)
        .filter(|(_, bit)| present & (1 << bit) != 0);
    let entry = |(letter, _)| Entry {
        label: format!("Drive {letter}:"),
        path: PathBuf::from(format!("{letter}:\\")),
    };
    letters.map(entry).collect()
}

#[cfg(not(windows))]
fn drives() -> Vec<Entry> {
    Vec::new()
}

/// The parent or else the drives, then the folders, then the files.
fn list(folder: &Path, extensions: &[&str]) -> io::Result<Vec<Entry>> {
    let mut folders = Vec::new();
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)?.flatten().take(MOST_ENTRIES) {
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if is_hidden {
            continue;
        }
        let path = entry.path();
        let extension = path.extension().unwrap_or_default();
        if path.is_dir() {
            folders.push(path);
        } else if extensions
            .iter()
            .any(|wanted| extension.eq_ignore_ascii_case(wanted))
        {
            files.push(path);
        }
    }
    folders.sort();
    files.sort();

    let mut entries = match folder.parent() {
        Some(parent) => vec![Entry {
            label: "../".to_owned(),
            path: parent.to_owned(),
        }],
        None => drives(),
    };
    for (paths, suffix) in [(folders, "/"), (files, "")] {
        for path in paths {
            let name = path.file_name().unwrap_or_default();
            let label = format!("{}{suffix}", name.display());
            entries.push(Entry { label, path });
        }
    }
    Ok(entries)
}

#[cfg(all(test, windows))]
mod tests {
    use super::*;

    #[test]
    fn the_top_of_a_drive_leads_to_every_drive() {
        let entries = list(Path::new("C:\\"), &[]).unwrap();
        for letter in 'C'..='Z' {
            let root = PathBuf::from(format!("{letter}:\\"));
            assert!(!root.exists() || entries.iter().any(|entry| entry.path == root));
        }
    }
}
