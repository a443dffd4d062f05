//! Chooses a file inside the editor. A system dialog would block the host, or need libraries
//! that it may lack.

use std::path::{Path, PathBuf};

use bsann_files::extension;
use egui::{Align2, Context, Vec2};
use egui_file::{FileDialog, State};

use crate::instance::Instance;

/// It fits the least window.
const SIZE: [f32; 2] = [560.0, 400.0];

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
    pub action: Action,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    OpenFile,
    OpenFolder,
    /// With this name suggested.
    Save(&'static str),
}

impl Wanted {
    pub const MODEL: Self = Self {
        prompt: "A model file",
        // A rig that is chosen here opens in the Array view.
        extensions: &["safetensors", "toml"],
        action: Action::OpenFile,
    };
    pub const RIG: Self = Self {
        prompt: "A rig file, a speaker table or an IEM layout",
        extensions: &["toml", "csv", "txt", "json"],
        ..Self::MODEL
    };
    pub const NEW_MODEL: Self = Self {
        prompt: "A new file for the model",
        action: Action::Save("room.safetensors"),
        ..Self::MODEL
    };
}

pub struct FileBrowser {
    action: Action,
    dialog: FileDialog,
}

impl FileBrowser {
    /// It opens where the last file was chosen.
    pub fn new(wanted: Wanted, instance: &Instance) -> Self {
        let last_folder = instance.last_folder.lock().clone();
        let folder = last_folder
            .filter(|folder| folder.is_dir())
            .or_else(dirs::home_dir);
        let is_listed = move |path: &Path| wanted.extensions.contains(&&*extension(path));
        let dialog = match wanted.action {
            Action::OpenFile => FileDialog::open_file(),
            Action::OpenFolder => FileDialog::select_folder(),
            Action::Save(name) => FileDialog::save_file().default_filename(name),
        };
        let mut dialog = dialog
            .title(wanted.prompt)
            .initial_path(folder.unwrap_or_default())
            .show_files_filter(Box::new(is_listed))
            // A rename could replace another file unasked.
            .show_rename(false)
            .show_new_folder(false)
            .anchor(Align2::CENTER_CENTER, Vec2::ZERO)
            .default_size(SIZE);
        dialog.open();
        Self {
            action: wanted.action,
            dialog,
        }
    }

    pub fn is_for_saving(&self) -> bool {
        matches!(self.action, Action::Save(_))
    }

    pub fn show(&mut self, context: &Context, instance: &Instance) -> Outcome {
        let dialog = self.dialog.show(context);
        match (dialog.state(), dialog.path()) {
            (State::Open, _) => Outcome::StillOpen,
            (State::Selected, Some(path)) => {
                *instance.last_folder.lock() = path.parent().map(Path::to_owned);
                Outcome::Chosen(path.to_owned())
            }
            _ => Outcome::Cancelled,
        }
    }
}
