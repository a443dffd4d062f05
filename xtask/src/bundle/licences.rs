//! The licences of the crates that are linked into the plugin and the tool.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;
use serde_json::Value;

use super::{PACKAGE, cargo};

pub fn notices() -> Result<String> {
    let tree = cargo(&[
        "tree",
        "--locked",
        "--edges=normal",
        "--prefix=none",
        "--package",
        PACKAGE,
        "--package",
        "xtask",
    ])?;
    let linked: BTreeSet<Vec<&str>> = tree
        .lines()
        .map(|line| line.split(' ').take(2).collect())
        .collect();
    let metadata: Value = serde_json::from_str(&cargo(&[
        "metadata",
        "--locked",
        "--format-version=1",
        "--filter-platform=host-tuple",
    ])?)?;
    let (mut list, mut texts) = (String::new(), BTreeMap::<String, Vec<String>>::new());
    for package in metadata["packages"]
        .as_array()
        .into_iter()
        .flatten()
        .filter(|package| !package["source"].is_null())
    {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        if linked.contains(&vec![field("name"), &format!("v{}", field("version"))]) {
            let title = format!("{} {}", field("name"), field("version"));
            list += &format!(
                "{title}: {}; source: {}\n",
                field("license"),
                field("repository")
            );
            for text in licence_texts(
                Path::new(field("manifest_path"))
                    .parent()
                    .unwrap_or(Path::new("")),
            ) {
                texts.entry(text).or_default().push(title.clone());
            }
        }
    }
    let texts: String = texts
        .iter()
        .map(|(text, titles)| format!("\n\n======== {}\n\n{text}", titles.join(", ")))
        .collect();
    Ok(format!(
        "BSANN is built with these crates. Their licences follow the list.\n\n{list}{texts}"
    ))
}

/// Embedded fonts keep theirs beside them.
fn licence_texts(folder: &Path) -> Vec<String> {
    let files = |folder: &Path| {
        std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .collect::<Vec<_>>()
    };
    let is_licence = |path: &std::path::PathBuf| {
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        ["licen", "copying", "notice", "unlicense"]
            .iter()
            .any(|stem| name.starts_with(stem))
    };
    let of_fonts = files(&folder.join("fonts"))
        .into_iter()
        .filter(|path| crate::files::extension(path) == "txt");
    files(folder)
        .into_iter()
        .filter(is_licence)
        .chain(of_fonts)
        .filter_map(|path| std::fs::read_to_string(path).ok())
        .collect()
}
