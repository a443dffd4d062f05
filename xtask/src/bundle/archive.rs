//! The release archive for this system.

use std::env;
use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;
use tar::{Builder, HeaderMode};

use super::licences;
use super::names::built_bundles;
use crate::files::{PendingFile, write_file};

const FROM_SOURCE: [&str; 5] = ["README.md", "LICENSE", "docs", "recipes", "trained-models"];

/// Packs the bundles in cargo's `target` folder with this tool and the docs, and returns the
/// archive's path. The current folder must be the workspace's root.
pub fn write_archive(target: &Path) -> Result<PathBuf> {
    let notices = target.join("THIRD-PARTY-LICENSES.txt");
    write_file(&notices, licences::notices()?)?;

    let name = format!("bsann-{}-{OS}-{ARCH}", env!("CARGO_PKG_VERSION"));
    let path = target.join("dist").join(format!("{name}.tar.gz"));
    let encoder = GzEncoder::new(PendingFile::create(&path)?, Compression::default());
    let mut archive = Builder::new(encoder);
    archive.mode(HeaderMode::Deterministic);

    let top_folder = Path::new(&name);
    let tool = top_folder.join(format!("bsann{EXE_SUFFIX}"));
    archive.append_path_with_name(env::current_exe()?, tool)?;
    let sources = built_bundles(target)
        .into_iter()
        .chain([notices])
        .chain(FROM_SOURCE.map(PathBuf::from));
    for source in sources {
        let inside = top_folder.join(source.file_name().unwrap_or_default());
        let added = if source.is_dir() {
            archive.append_dir_all(inside, &source)
        } else {
            archive.append_path_with_name(&source, inside)
        };
        added.with_context(|| format!("cannot add {}", source.display()))?;
    }

    let encoder = archive.into_inner()?;
    let file = encoder.finish()?;
    file.commit()?;
    Ok(path)
}
