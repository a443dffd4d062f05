//! Output files that appear whole or not at all.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

/// Is written beside its final name, and takes that name on `commit`. Dropped uncommitted, it is
/// removed.
pub struct PendingFile {
    file: File,
    path: PathBuf,
    /// `None` for a device, which must not be replaced.
    partial: Option<tempfile::TempPath>,
}

impl PendingFile {
    pub fn create(path: &Path) -> Result<Self> {
        let create = || -> Result<Self> {
            let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            ensure!(!path.is_dir(), "it is a folder: give a file's name");
            if path.exists() && !path.is_file() {
                return Ok(Self {
                    file: File::create(&path)?,
                    path,
                    partial: None,
                });
            }
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            std::fs::create_dir_all(folder)?;
            // Made by hand, so that it gets the permissions of an ordinary file.
            let partial = tempfile::Builder::new()
                .prefix(".bsann-")
                .suffix(".partial")
                .make_in(folder, |name| File::create_new(name))?;
            let (file, partial) = partial.into_parts();
            Ok(Self {
                file,
                path,
                partial: Some(partial),
            })
        };
        create().with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn commit(self) -> Result<()> {
        let Self {
            file,
            path,
            partial,
        } = self;
        let Some(partial) = partial else {
            return Ok(());
        };
        let synced = file.sync_all();
        drop(file);
        synced
            .and_then(|()| Ok(partial.persist(&path)?))
            .with_context(|| format!("cannot write {}", path.display()))
    }

    fn explain(&self, fault: std::io::Error) -> std::io::Error {
        std::io::Error::new(
            fault.kind(),
            format!("cannot write {}: {fault}", self.path.display()),
        )
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.file.write(bytes).map_err(|fault| self.explain(fault))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.file.flush()
    }
}

impl Seek for PendingFile {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.file.seek(to).map_err(|fault| self.explain(fault))
    }
}

pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut file = PendingFile::create(path)?;
    file.write_all(bytes.as_ref())?;
    file.commit()
}

pub fn refuse_to_overwrite_inputs<'a>(
    out: &Path,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let Ok(real) = out.canonicalize() else {
        return Ok(());
    };
    let is_input = inputs
        .into_iter()
        .any(|input| input.canonicalize().is_ok_and(|input| input == real));
    ensure!(
        !is_input,
        "{} is one of the inputs: choose another name for the output",
        out.display()
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unfinished_file_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model");
        write_file(&path, "old").unwrap();
        PendingFile::create(&path)
            .unwrap()
            .write_all(b"half")
            .unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
