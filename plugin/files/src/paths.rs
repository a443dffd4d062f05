//! What a path says of its file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// A file's extension in lower case.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// Without its folder, to show to users.
pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// That which the names inside a file count from.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// `None` if it cannot be read, or is shorter.
pub fn first_bytes<const COUNT: usize>(path: &Path) -> Option<[u8; COUNT]> {
    let mut start = [0; COUNT];
    File::open(path).ok()?.read_exact(&mut start).ok()?;
    Some(start)
}

/// Tells the user how the file was read.
pub fn print_notes(path: &Path, notes: &[String]) {
    for note in notes {
        eprintln!("note: {}: {note}", path.display());
    }
}
