//! Output files that appear whole or not at all.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use crate::ledger;

const PARTIAL_PREFIX: &str = ".bsann-";
const PARTIAL_SUFFIX: &str = ".partial";

/// Is written beside its final name, and takes that name on `commit`. Dropped uncommitted, it is
/// removed.
pub struct PendingFile {
    file: File,
    path: PathBuf,
    /// The name that it has until then. `None` for a device, which is written directly since it
    /// must not be replaced.
    partial: Option<TempPath>,
}

impl PendingFile {
    /// Makes any folders that `path` needs. It refuses a file that the [`ledger`] has.
    pub fn create(path: &Path) -> Result<Self> {
        ledger::begin_output(path)?;
        Self::open(path).with_context(|| cannot_write(path))
    }

    fn open(path: &Path) -> Result<Self> {
        // Through a link it is the target that must be replaced.
        let real = ledger::real_path(path);
        ensure!(!real.is_dir(), "it is a folder: give a file's name");
        let is_device = path.exists() && !path.is_file();
        if is_device {
            return Ok(Self {
                file: File::create(path)?,
                path: path.to_owned(),
                partial: None,
            });
        }
        let path = real;
        let (file, partial) = create_partial_beside(&path)?;
        Ok(Self {
            file,
            path,
            partial: Some(partial),
        })
    }

    /// The file takes its final name.
    pub fn commit(self) -> Result<()> {
        let Some(partial) = self.partial else {
            return Ok(());
        };
        rename_when_synced(self.file, partial, &self.path)
            .with_context(|| cannot_write(&self.path))?;
        ledger::end_output(&self.path)
    }

    /// Names the file in a fault that must stay an `io::Error`.
    fn explain(&self, fault: io::Error) -> io::Error {
        let message = format!("{}: {fault}", cannot_write(&self.path));
        io::Error::new(fault.kind(), message)
    }
}

/// In the same folder, because a rename is atomic only within one file system.
fn create_partial_beside(path: &Path) -> io::Result<(File, TempPath)> {
    let folder = path.parent().unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    // Made by hand, so that it gets the permissions of an ordinary file.
    let partial = tempfile::Builder::new()
        .prefix(PARTIAL_PREFIX)
        .suffix(PARTIAL_SUFFIX)
        .make_in(folder, |name| {
            ledger::note_partial(name, || File::create_new(name))
        })?;
    // The lock ends with the process, which tells a file that is being written from an abandoned
    // one. Some file systems have no locks.
    let _ = partial.as_file().try_lock();
    Ok(partial.into_parts())
}

/// Removes the unfinished files in `folder` that killed processes have left.
pub fn remove_abandoned_partials(folder: &Path) {
    for entry in std::fs::read_dir(folder.join("."))
        .into_iter()
        .flatten()
        .flatten()
    {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        let is_partial = name.starts_with(PARTIAL_PREFIX) && name.ends_with(PARTIAL_SUFFIX);
        let is_file = entry.file_type().is_ok_and(|kind| kind.is_file());
        if is_partial
            && is_file
            && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            // One that stays only takes room.
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

fn rename_when_synced(file: File, partial: TempPath, path: &Path) -> io::Result<()> {
    let synced = file.sync_all();
    // Closed first, since some systems neither rename nor remove an open file.
    drop(file);
    synced?;
    Ok(partial.persist(path)?)
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|fault| self.explain(fault))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for PendingFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to).map_err(|fault| self.explain(fault))
    }
}

/// Writes the whole file, or leaves what was there.
pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut file = PendingFile::create(path)?;
    file.write_all(bytes.as_ref())?;
    file.commit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unfinished_file_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model");
        write_file(&path, "old").unwrap();
        let mut unfinished = PendingFile::create(&path).unwrap();
        unfinished.write_all(b"half").unwrap();
        drop(unfinished);
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_abandoned_file_is_removed_and_one_that_is_being_written_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let abandoned = folder.path().join(".bsann-x1Y2z3.partial");
        std::fs::write(&abandoned, "half").unwrap();
        let unfinished = PendingFile::create(&folder.path().join("model")).unwrap();
        remove_abandoned_partials(folder.path());
        assert!(!abandoned.exists());
        unfinished.commit().unwrap();
    }
}
