//! Chooses a model file inside the editor. A system dialog would block the host, or need libraries
//! that it may lack.

use std::path::{Path, PathBuf};
use std::{fs, io};

use egui::{Context, Id, Key, Modal, ScrollArea, TextEdit, Ui};

use super::theme;

/// A folder is read on the window's thread, which a huge one must not hold up.
const MOST_ENTRIES: usize = 5000;

pub enum Outcome {
    StillOpen,
    Cancelled,
    Chosen(PathBuf),
}

struct Entry {
    label: String,
    path: PathBuf,
}

pub struct FileBrowser {
    /// A folder or a file, as typed or pasted.
    typed: String,
    entries: io::Result<Vec<Entry>>,
}

impl FileBrowser {
    pub fn new() -> Self {
        Self::in_folder(&dirs::home_dir().unwrap_or_default())
    }

    fn in_folder(folder: &Path) -> Self {
        Self {
            typed: folder.display().to_string(),
            entries: list(folder),
        }
    }

    pub fn show(&mut self, context: &Context) -> Outcome {
        let modal = Modal::new(Id::unique("model browser"));
        let response = modal.show(context, |ui| self.show_contents(ui));
        let should_close = response.should_close();
        let mut outcome = response.inner;
        if let Outcome::Chosen(path) = &outcome
            && path.is_dir()
        {
            *self = Self::in_folder(path);
            outcome = Outcome::StillOpen;
        }
        match outcome {
            Outcome::StillOpen if should_close => Outcome::Cancelled,
            _ => outcome,
        }
    }

    /// What is chosen here may be a folder.
    fn show_contents(&mut self, ui: &mut Ui) -> Outcome {
        let mut outcome = Outcome::StillOpen;
        ui.set_width(520.0);
        let label = ui.label("A model file, or a folder to look in");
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
            if ui.button("Open").clicked() || is_entered {
                // Windows puts quotes around a copied path.
                let path = self.typed.trim().trim_matches('"');
                outcome = Outcome::Chosen(PathBuf::from(path));
            }
            if ui.button("Cancel").clicked() {
                outcome = Outcome::Cancelled;
            }
        });
        outcome
    }
}

/// The parent, then the folders, then the models.
fn list(folder: &Path) -> io::Result<Vec<Entry>> {
    let mut folders = Vec::new();
    let mut models = Vec::new();
    for entry in fs::read_dir(folder)?.flatten().take(MOST_ENTRIES) {
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if is_hidden {
            continue;
        }
        let path = entry.path();
        let extension = path.extension().unwrap_or_default();
        if path.is_dir() {
            folders.push(path);
        } else if extension.eq_ignore_ascii_case("safetensors") {
            models.push(path);
        }
    }
    folders.sort();
    models.sort();

    let mut entries = Vec::new();
    if let Some(parent) = folder.parent() {
        entries.push(Entry {
            label: "../".to_owned(),
            path: parent.to_owned(),
        });
    }
    for (paths, suffix) in [(folders, "/"), (models, "")] {
        for path in paths {
            let name = path.file_name().unwrap_or_default();
            let label = format!("{}{suffix}", name.display());
            entries.push(Entry { label, path });
        }
    }
    Ok(entries)
}
