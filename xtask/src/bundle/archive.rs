//! The release archive for this system.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::write::GzEncoder;

use super::{BUNDLES, build, licences};
use crate::files::{PendingFile, write_file};

const FROM_SOURCE: [&str; 5] = ["README.md", "LICENSE", "docs", "recipes", "trained-models"];

pub fn dist() -> Result<()> {
    let target = build()?;
    let name = format!("bsann-{}-{OS}-{ARCH}", env!("CARGO_PKG_VERSION"));
    let (path, notices) = (
        target.join("dist").join(format!("{name}.tar.gz")),
        target.join("THIRD-PARTY-LICENSES.txt"),
    );
    write_file(&notices, licences::notices()?)?;

    let mut archive = tar::Builder::new(GzEncoder::new(
        PendingFile::create(&path)?,
        flate2::Compression::default(),
    ));
    archive.mode(tar::HeaderMode::Deterministic);
    archive.append_path_with_name(
        std::env::current_exe()?,
        Path::new(&name).join(format!("bsann{EXE_SUFFIX}")),
    )?;
    let bundles = BUNDLES.map(|bundle| target.join("bundled").join(bundle));
    for source in bundles
        .into_iter()
        .chain([notices])
        .chain(FROM_SOURCE.map(PathBuf::from))
    {
        let inside = Path::new(&name).join(source.file_name().unwrap_or_default());
        let added = if source.is_dir() {
            archive.append_dir_all(inside, &source)
        } else {
            archive.append_path_with_name(&source, inside)
        };
        added.with_context(|| format!("cannot add {}", source.display()))?;
    }
    archive.into_inner()?.finish()?.commit()?;
    println!("Wrote {}", path.display());
    Ok(())
}
