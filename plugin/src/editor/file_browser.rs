//! Chooses a model file inside the editor. A system dialog would block the host, or need libraries
//! that it may lack.

use std::path::{Path, PathBuf};

use egui::{Context, Id, Key, Modal, ScrollArea, TextEdit};

use super::theme;

const MOST_ENTRIES: usize = 5000;

pub struct FileBrowser {
    /// A folder or a file, as typed or pasted.
    typed: String,
    /// Each with its label: the parent, then folders, then models.
    entries: Result<Vec<(String, PathBuf)>, String>,
}

impl FileBrowser {
    pub fn new() -> Self {
        Self::in_folder(&dirs::home_dir().unwrap_or_default())
    }

    fn in_folder(folder: &Path) -> Self {
        let list = |entries: std::fs::ReadDir| {
            let paths = entries
                .flatten()
                .take(MOST_ENTRIES)
                .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
            let mut paths: Vec<(bool, PathBuf)> = paths
                .map(|entry| (!entry.path().is_dir(), entry.path()))
                .collect();
            paths.retain(|(is_file, path)| {
                !is_file
                    || path
                        .extension()
                        .is_some_and(|extension| extension.eq_ignore_ascii_case("safetensors"))
            });
            paths.sort();
            let label = |(is_file, path): (bool, PathBuf)| {
                (
                    format!(
                        "{}{}",
                        path.file_name().unwrap_or_default().display(),
                        if is_file { "" } else { "/" }
                    ),
                    path,
                )
            };
            folder
                .parent()
                .map(|parent| ("../".to_owned(), parent.to_owned()))
                .into_iter()
                .chain(paths.into_iter().map(label))
                .collect()
        };
        Self {
            typed: folder.display().to_string(),
            entries: std::fs::read_dir(folder)
                .map(list)
                .map_err(|fault| fault.to_string()),
        }
    }

    /// `Some` when the browser is done, holding the file unless it was cancelled.
    pub fn show(&mut self, context: &Context) -> Option<Option<PathBuf>> {
        let (mut chosen, mut is_cancelled) = (None, false);
        let modal = Modal::new(Id::unique("model browser")).show(context, |ui| {
            ui.set_width(520.0);
            let label = ui.label("A model file, or a folder to look in");
            let field = ui
                .add(TextEdit::singleline(&mut self.typed).desired_width(f32::INFINITY))
                .labelled_by(label.id);
            ScrollArea::vertical()
                .auto_shrink(false)
                .max_height(280.0)
                .show(ui, |ui| match &self.entries {
                    Ok(entries) => {
                        chosen = entries
                            .iter()
                            .filter(|(label, _)| ui.selectable_label(false, label).clicked())
                            .map(|(_, path)| path.clone())
                            .last()
                    }
                    Err(fault) => drop(ui.label(theme::warning(fault))),
                });
            ui.horizontal(|ui| {
                if ui.button("Open").clicked()
                    || field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter))
                {
                    // Windows puts quotes around a copied path.
                    chosen = Some(PathBuf::from(self.typed.trim().trim_matches('"')));
                }
                is_cancelled = ui.button("Cancel").clicked();
            });
        });
        if let Some(folder) = chosen.take_if(|path| path.is_dir()) {
            *self = Self::in_folder(&folder);
        }
        (chosen.is_some() || is_cancelled || modal.should_close()).then_some(chosen)
    }
}
